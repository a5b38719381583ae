import { CloudError } from '../../errors.ts';
import type { StreamedReply } from '../../http/request.ts';
import type { Path, ServerFile, ServerRead } from '../server.ts';
import type { Catalog } from './catalog.ts';
import type { Client } from './client.ts';
import { isMadeUp, madeUpTag, tagIn } from './tags.ts';

const TRIES = 5;
const PAST_THE_END = 416;

/**
 * Reads a file. The reply to a GET cannot describe it: it may have no size or another ETag than the listing, and for
 * a folder it is a web page. So the file is looked up at the same time, and the two must be of one version.
 */
export async function download(
  client: Client,
  catalog: Catalog,
  path: Path,
  read: ServerRead,
): Promise<{ file: ServerFile; body: AsyncIterable<Uint8Array> }> {
  const lookUp = async (): Promise<ServerFile> => {
    const found = await catalog.file(path, read);
    if (!found) throw new CloudError('notFound', `There is no file "${path.at(-1)}" on ${client.name}.`);
    return found.file;
  };
  /** The last look that ended before the GET began. */
  let earlier: ServerFile | undefined;
  for (let tries = 0; tries < TRIES; tries++) {
    const getting = get(client, path, read);
    // If the look-up fails first, its error is the one to report.
    getting.catch(() => undefined);
    try {
      // The same tag before and after the GET proves the version too.
      if (earlier) await getting;
      const file = await lookUp();
      const reply = await getting;
      if (isVersion(reply, file) || earlier?.tag === file.tag)
        return { file, body: bytesOf(client, reply, file, read) };
      reply.cancel();
      earlier = file;
    } catch (error) {
      getting.then((reply) => reply.cancel()).catch(() => undefined);
      throw error;
    }
  }
  const message = `"${path.at(-1)}" keeps changing on ${client.name}. Try again later.`;
  throw new CloudError('unreachable', message, { scope: 'item' });
}

function get(client: Client, path: Path, { range, signal, priority }: ServerRead): Promise<StreamedReply> {
  // HTTP cannot ask for no bytes.
  const last = range?.end === undefined ? '' : Math.max(range.end - 1, range.start);
  const headers = {
    'accept-encoding': 'identity',
    'cache-control': 'no-cache',
    // Without this, IIS runs a script in place of sending it.
    translate: 'f',
    ...(range && { range: `bytes=${range.start}-${last}` }),
  };
  return client.open({ signal, priority, url: client.url(path, 'file'), headers, accept: [PAST_THE_END] });
}

function isVersion({ headers, status }: StreamedReply, file: ServerFile): boolean {
  if (!isMadeUp(file.tag)) return tagIn(headers) === file.tag;
  const size = status === 206 ? headers.get('content-range')?.split('/')[1] : headers.get('content-length');
  return madeUpTag(Date.parse(headers.get('last-modified') ?? ''), Number(size)) === file.tag;
}

/** The bytes that were asked for, also from a server that ignores the range and sends the whole file. */
async function* bytesOf(
  client: Client,
  reply: StreamedReply,
  file: ServerFile,
  { range }: ServerRead,
): AsyncGenerator<Uint8Array> {
  const start = range?.start ?? 0;
  const end = Math.min(range?.end ?? Infinity, file.size);
  if (range && start >= end) return reply.cancel();
  const sentFrom = reply.status === 206 ? /^bytes (\d+)-/.exec(reply.headers.get('content-range') ?? '')?.[1] : 0;
  let position = Number(sentFrom);
  if (reply.status !== PAST_THE_END && position <= start) {
    for await (const bytes of reply.body) {
      const wanted = bytes.subarray(Math.max(start - position, 0), Math.max(end - position, 0));
      position += bytes.length;
      if (position > file.size) break;
      if (wanted.length > 0) yield wanted;
      if (position >= end && end < file.size) return;
    }
    if (position === end) return;
  }
  reply.cancel();
  throw new CloudError('damaged', `${client.name} sent "${file.name}" with another length than it lists. Try again.`);
}
