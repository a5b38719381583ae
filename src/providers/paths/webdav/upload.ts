import { randomBytes } from 'node:crypto';
import { CloudError, isCloudError } from '../../errors.ts';
import type { Reply } from '../../http/request.ts';
import { STALL_MS } from '../../http/watchdog.ts';
import { ignoring, PROBE_PREFIX } from '../items.ts';
import type { Path, ServerCall, ServerFile, ServerWrite } from '../server.ts';
import type { Catalog } from './catalog.ts';
import type { Client } from './client.ts';
import type { Conditions } from './conditions.ts';
import { diagnoseCreation } from './diagnosis.ts';
import { CannotTransfer, type Edits } from './edits.ts';
import { tagIn } from './tags.ts';

const LONGEST_SILENCE_MS = 6 * 60 * 60_000;
/** Nextcloud refuses the whole upload for a time within the first day of 1970. */
const EARLIEST_MTIME_SECONDS = 24 * 60 * 60 + 1;
/** A smaller body arrives almost together with its headers. */
const MOST_BYTES_UNSTAGED = 256 * 1024;

interface Needs {
  readonly client: Client;
  readonly catalog: Catalog;
  readonly conditions: Conditions;
  readonly edits: Edits;
}

/** Writes a file with one PUT, since WebDAV has no standard way to send it in parts. */
export class Uploads {
  private readonly needs: Needs;
  private shouldStage: boolean;

  constructor(needs: Needs) {
    this.needs = needs;
    this.shouldStage = !needs.client.vendor.stagesUploads;
  }

  async write(path: Path, write: ServerWrite): Promise<ServerFile | undefined> {
    const { catalog, conditions } = this.needs;
    const { condition } = write;
    if (typeof condition === 'object') {
      return conditions.ifUnchanged(path, condition.tag, write, (headers, lock) => {
        const signal = AbortSignal.any([write.signal, lock?.lapsing].filter((each) => each !== undefined));
        return this.send(path, { ...write, signal }, headers, lock !== undefined);
      });
    }
    if (!write.replaces && write.source.size > MOST_BYTES_UNSTAGED && this.shouldStage) {
      const staged = await this.stage(path, write);
      if (staged !== 'refused') return staged;
      await write.beforeCommit();
    }
    try {
      return await this.send(path, write, condition === 'absent' ? { 'if-none-match': '*' } : {}, false);
    } catch (error) {
      throw write.replaces ? error : await diagnoseCreation(catalog, error, { to: path }, write);
    }
  }

  /**
   * Uploads a new file under a hidden name and then renames it. Sent straight to its name, it would overwrite a file
   * that someone made there meanwhile, and on some servers a broken upload would leave half a file. The hidden name is
   * a probe's, so the adapter leaves it out of listings, and removes it if we cannot.
   */
  private async stage(path: Path, write: ServerWrite): Promise<ServerFile | undefined | 'refused'> {
    const { catalog, edits } = this.needs;
    const hidden = [...path.slice(0, -1), PROBE_PREFIX + randomBytes(16).toString('hex')];
    const remove = (): Promise<void> => edits.removeFile(hidden, { isProbe: true }).catch(ignoring('notFound'));
    let uploaded: ServerFile | undefined;
    try {
      // Where this user may write but not delete, the hidden file could stay for good.
      await remove();
      uploaded = await this.send(hidden, write, {}, true);
      await write.beforeCommit();
      await edits.transfer('MOVE', hidden, path, 'file', write);
    } catch (error) {
      await remove().catch(() => undefined);
      const cannotMove = error instanceof CannotTransfer;
      if (cannotMove) this.shouldStage = false;
      if (cannotMove || isCloudError(error, 'forbidden', 'badName', 'notFound')) return 'refused';
      throw error;
    }
    const found = await lookUpAfterWrite(catalog, path, write);
    return found?.tag === uploaded?.tag ? found : undefined;
  }

  private async send(
    path: Path,
    write: ServerWrite,
    headers: Record<string, string>,
    isOursAlone: boolean,
  ): Promise<ServerFile | undefined> {
    return written(this.needs, path, write, await put(this.needs.client, path, write, headers), isOursAlone);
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
 * What is found is ours only if nobody else can have written it, or if it has the ETag of the reply. The reply alone
 * proves nothing, since it may come from a proxy. Without proof this gives undefined, and the adapter reads the file back.
 */
async function written(
  { client, catalog }: Needs,
  path: Path,
  write: ServerWrite,
  reply: Reply,
  isOursAlone: boolean,
): Promise<ServerFile | undefined> {
  const tag = tagIn(reply.headers);
  if (tag === undefined && !isOursAlone) return undefined;
  const found = await lookUpAfterWrite(catalog, path, write);
  if (!found || (tag !== undefined && found.tag !== tag)) return undefined;
  if (found.size === write.source.size) return found;
  const sizes = `${found.size} of the ${write.source.size} bytes`;
  throw new CloudError('damaged', `${client.name} stored ${sizes} that were sent. Try again.`);
}

/** The write has landed, so a failure here must not pass for its refusal. */
async function lookUpAfterWrite(catalog: Catalog, path: Path, call: ServerCall): Promise<ServerFile | undefined> {
  try {
    return (await catalog.file(path, call))?.file;
  } catch (error) {
    if (!isCloudError(error)) throw error;
    return undefined;
  }
}
