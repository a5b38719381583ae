import { CloudError } from '../../errors.ts';
import type { StreamedReply } from '../../http/request.ts';
import type { Path, ServerFile, ServerRead } from '../server.ts';
import type { Catalog } from './catalog.ts';
import type { Client } from './client.ts';
import { isMadeUp, madeUpTag, tagIn } from './tags.ts';

const TRIES = 5;
const PAST_THE_END = 416;
/**
 * A reply of this size fits into our buffers, so the server is done with it before we read it. From 64 KB on, Node 24's
 * fetch throws an uncaught error if the server closes the connection while the reply lies unread.
 */
const BUFFERED_BYTES = 60 * 1024;

/**
 * Reads a file. The reply to a GET cannot describe it: it may have no size or another ETag than the listing, and for
 * a folder it is a web page. So the file is looked up as well, and the two must be of one version.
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
  const first = await bothAtOnce(lookUp(), get(client, path, read));
  let { file } = first;
  if (first.reply && isVersion(first.reply, file)) return { file, body: bytesOf(client, first.reply, file, read) };
  first.reply?.cancel();

  for (let tries = 0; tries < TRIES; tries++) {
    const reply = await get(client, path, read);
    const before = file;
    try {
      // Where the headers do not prove the version, the same tag before and after the GET does.
      if (!isVersion(reply, before)) file = await lookUp();
    } catch (error) {
      reply.cancel();
      throw error;
    }
    if (file.tag === before.tag || isVersion(reply, file)) return { file, body: bytesOf(client, reply, file, read) };
    reply.cancel();
  }
  const message = `"${path.at(-1)}" keeps changing on ${client.name}. Try again later.`;
  throw new CloudError('unreachable', message, { scope: 'item' });
}

/**
 * Saves a round trip. A long reply that comes first is given up: a server that answers one request at a time would
 * wait for us to read it, while we wait for the look-up.
 */
async function bothAtOnce(
  lookingUp: Promise<ServerFile>,
  getting: Promise<StreamedReply>,
): Promise<{ file: ServerFile; reply: StreamedReply | undefined }> {
  let isLookedUp = false;
  const kept = getting.then((reply) => {
    if (isLookedUp || Number(reply.headers.get('content-length') ?? Infinity) <= BUFFERED_BYTES) return reply;
    reply.cancel();
    return undefined;
  });
  // If both fail, the look-up's error is the one to report.
  kept.catch(() => undefined);
  try {
    const file = await lookingUp;
    isLookedUp = true;
    return { file, reply: await kept };
  } catch (error) {
    kept.then((reply) => reply?.cancel()).catch(() => undefined);
    throw error;
  }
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
