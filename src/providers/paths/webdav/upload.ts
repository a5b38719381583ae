import { CloudError, isCloudError } from '../../errors.ts';
import type { Reply } from '../../http/request.ts';
import { STALL_MS } from '../../http/watchdog.ts';
import type { Path, ServerFile, ServerWrite } from '../server.ts';
import type { Catalog } from './catalog.ts';
import type { Client } from './client.ts';
import type { Conditions } from './conditions.ts';
import { diagnoseCreation } from './diagnosis.ts';
import { tagIn } from './tags.ts';

const LONGEST_SILENCE_MS = 6 * 60 * 60_000;
/** Nextcloud refuses the whole upload for a time within the first day of 1970. */
const EARLIEST_MTIME_SECONDS = 24 * 60 * 60 + 1;

interface Needs {
  readonly client: Client;
  readonly catalog: Catalog;
  readonly conditions: Conditions;
}

/** Writes a file with one PUT, since WebDAV has no standard way to send it in parts. */
export async function upload(needs: Needs, path: Path, write: ServerWrite): Promise<ServerFile | undefined> {
  const { condition } = write;
  const send = async (headers: Record<string, string>, isLocked = false): Promise<ServerFile | undefined> =>
    written(needs, path, write, await put(needs.client, path, write, headers), isLocked);
  if (typeof condition === 'object') return needs.conditions.ifUnchanged(path, condition.tag, write, send);
  try {
    return await send(condition === 'absent' ? { 'if-none-match': '*' } : {});
  } catch (error) {
    throw write.replaces ? error : await diagnoseCreation(needs.catalog, error, { to: path }, write);
  }
}

function put(client: Client, path: Path, write: ServerWrite, conditions: Record<string, string>): Promise<Reply> {
  const { source, mtime, signal, priority } = write;
  const { keepsMtime, silenceMsPerMegabyte } = client.vendor;
  const seconds = Math.max(Math.floor(mtime / 1000), EARLIEST_MTIME_SECONDS);
  return client.send({
    signal,
    priority,
    method: 'PUT',
    url: client.url(path, 'file'),
    headers: { ...conditions, ...(keepsMtime && { 'x-oc-mtime': String(seconds) }) },
    body: source.size === 0 ? new Uint8Array() : { size: source.size, open: () => source.read(0, source.size) },
    stallMs: Math.min(STALL_MS + Math.floor((source.size / 1e6) * silenceMsPerMegabyte), LONGEST_SILENCE_MS),
    onProgress: (sentBytes) => write.onProgress(sentBytes),
  });
}

/**
 * The version that the PUT made. Its reply tells no time, and from Apache no ETag either, so the file is looked up.
 * What is found is ours only if we still hold the lock, or if it has the ETag of the reply.
 */
async function written(
  { client, catalog }: Needs,
  path: Path,
  write: ServerWrite,
  reply: Reply,
  isLocked: boolean,
): Promise<ServerFile | undefined> {
  const tag = tagIn(reply.headers);
  if (tag === undefined && !isLocked) return undefined;
  const found = await catalog.file(path, write).catch((error: unknown) => {
    // The write has landed, and must not be reported as refused.
    if (!isCloudError(error)) throw error;
  });
  const isOurs = found !== undefined && (tag === undefined || found.file.tag === tag);
  if (isOurs && found.file.size !== write.source.size) {
    const sizes = `${found.file.size} of the ${write.source.size} bytes`;
    throw new CloudError('damaged', `${client.name} stored ${sizes} of "${path.at(-1)}". Try again.`);
  }
  if (isOurs) return found.file;
  if (tag === undefined) return undefined;
  const modified = Date.parse(reply.headers.get('date') ?? '') || client.clock.now();
  return { kind: 'file', name: path.at(-1) ?? '', size: write.source.size, tag, modified };
}
