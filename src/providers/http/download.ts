import { crc32 } from 'node:zlib';
import { CloudError } from '../errors.ts';
import type { DownloadOptions, Hasher } from '../provider.ts';
import { NetworkError } from './exchange.ts';
import type { StreamedReply } from './request.ts';

/** Drops in a row that brought no new byte. */
const MOST_FRUITLESS_DROPS = 3;

/** What proxies, sign-in portals and failing servers write their own answers in. */
const PAGE_TYPES = /^(text\/html|(text|application)\/([\w.-]+\+)?(xml|json))\b/i;
const PAGE_START = /^\W*(!doctype html|html\b|\?xml|error")/i;
const SNIFFED_BYTES = 64;

type Range = DownloadOptions['range'];

export interface Resumable {
  /** The file's name, for messages. */
  readonly name: string;
  /** The reply to a request made with `rangeHeader(range)`. */
  readonly first: StreamedReply;
  readonly range?: Range;
  /**
   * Asks for the same version again, with these headers, and at a fresh address where the service signs them.
   * Leave it out where the bytes may differ each time.
   */
  readonly reopen?: (headers: Record<string, string>) => Promise<StreamedReply>;
  /** Checked only for a whole file. */
  readonly hash?: { readonly hasher: Hasher; readonly expected: string };
}

export function rangeHeader(range: Range): Record<string, string> {
  if (!range || isWhole(range)) return {};
  return { range: `bytes=${range.start}-${range.end === undefined ? '' : range.end - 1}` };
}

/**
 * The bytes asked for, whether or not the server heeds Range, and across dropped connections.
 *
 * A whole file is checked against the service's hash. Services keep a wrong hash for some files, and serve others in
 * another form than they hashed. So bytes that fail it are still believed if they were served as a file and a second
 * download agrees with them. Otherwise the body ends in `damaged`.
 */
export async function* resumableBody(download: Resumable): AsyncGenerator<Uint8Array> {
  const { name, first, range, hash } = download;
  if (!hash || !isWhole(range)) {
    // No hash covers a part of a file, so only the headers can give away a page that was sent in its place.
    if (hash && isErrorPage(first)) {
      first.cancel();
      throw notTheFile(name);
    }
    return yield* resume(download);
  }
  const received = new Fingerprint();
  for await (const bytes of resume(download)) {
    hash.hasher.update(bytes);
    received.update(bytes);
    yield bytes;
  }
  if (hash.hasher.digest() === hash.expected) return;
  if (!wasServedAsFile(first, received)) throw notTheFile(name);
  if (!(await secondDownloadAgrees(download, received))) throw damaged(name);
}

/** Whether the headers are those of a page for a browser to show. A file of such a type comes as an attachment. */
export function isErrorPage(reply: StreamedReply): boolean {
  return reply.status === 200 && !isAttachment(reply) && PAGE_TYPES.test(reply.headers.get('content-type') ?? '');
}

export function notTheFile(name: string): CloudError {
  const advice = 'Try again, and check whether your network needs a sign-in.';
  return new CloudError('damaged', `Something other than "${name}" arrived while it was downloaded. ${advice}`);
}

/** Enough of a download to tell it from another that went wrong by accident. It costs far less than a second hash. */
class Fingerprint {
  size = 0;
  checksum = 0;
  /** The first bytes, as text. */
  start = '';

  update(bytes: Uint8Array): void {
    if (this.size < SNIFFED_BYTES) this.start += String.fromCharCode(...bytes.subarray(0, SNIFFED_BYTES - this.size));
    this.size += bytes.length;
    this.checksum = crc32(bytes, this.checksum);
  }
}

/** An error page or an empty reply can come twice alike, so a second download would prove nothing about them. */
function wasServedAsFile(reply: StreamedReply, received: Fingerprint): boolean {
  if (received.size === 0) return false;
  if (isAttachment(reply)) return true;
  const type = reply.headers.get('content-type');
  return type !== null && !type.startsWith('text/') && !isErrorPage(reply) && !PAGE_START.test(received.start);
}

/** It asks for two halves, since a cache or a proxy that spoilt the whole file would spoil it again in the same way. */
async function secondDownloadAgrees({ name, reopen }: Resumable, received: Fingerprint): Promise<boolean> {
  if (!reopen) return false;
  const middle = Math.floor(received.size / 2);
  const again = new Fingerprint();
  for (const range of middle === 0 ? [undefined] : [{ start: 0, end: middle }, { start: middle }]) {
    const first = await reopen(rangeHeader(range));
    for await (const bytes of resume({ name, first, range, reopen })) again.update(bytes);
    // The file is of another length, and the second half might begin past its end.
    if (again.size < middle || (lengthOf(first) ?? received.size) !== received.size) return false;
  }
  return again.size === received.size && again.checksum === received.checksum;
}

/** With `hash`, the caller checks the result, so a reply is not refused for its ETag. */
async function* resume({ name, first, range, reopen, hash }: Resumable): AsyncGenerator<Uint8Array> {
  const end = range?.end ?? Infinity;
  const isChecked = hash !== undefined && isWhole(range);
  let position = range?.start ?? 0;
  let fruitlessDrops = 0;
  let reply = first;
  for (;;) {
    let offset = firstByteOf(reply);
    try {
      if (offset > position || (!isChecked && isAnotherVersion(first, reply))) throw damaged(name);
      for await (const bytes of reply.body) {
        const wanted = bytes.subarray(Math.max(0, position - offset), Math.min(bytes.length, end - offset));
        offset += bytes.length;
        if (wanted.length > 0) {
          position += wanted.length;
          fruitlessDrops = 0;
          yield wanted;
        }
        if (position >= end) break;
      }
      break;
    } catch (error) {
      if (!(error instanceof NetworkError) || !reopen || ++fruitlessDrops > MOST_FRUITLESS_DROPS) throw error;
    } finally {
      reply.cancel();
    }
    // A drop may come after the last byte, and a range past the end is refused, so one byte is asked for again.
    reply = await reopen(rangeHeader({ start: Math.max(range?.start ?? 0, position - 1), end: range?.end }));
  }
}

/** The length of the whole file, where the reply states it. */
export function lengthOf({ status, headers }: StreamedReply): number | undefined {
  if (headers.has('content-encoding')) return undefined;
  const stated = status === 200 ? headers.get('content-length') : headers.get('content-range')?.split('/')[1];
  return /^\d+$/.test(stated ?? '') ? Number(stated) : undefined;
}

function damaged(name: string): CloudError {
  return new CloudError('damaged', `"${name}" changed or was damaged while it was downloaded. Try again.`);
}

function isAttachment({ headers }: StreamedReply): boolean {
  return /^attachment\b/i.test(headers.get('content-disposition') ?? '');
}

function isWhole(range: Range): boolean {
  return !range || (range.start === 0 && range.end === undefined);
}

function firstByteOf({ status, headers }: StreamedReply): number {
  if (status !== 206) return 0;
  return Number(/^bytes (\d+)-/.exec(headers.get('content-range') ?? '')?.[1] ?? Infinity);
}

function isAnotherVersion(first: StreamedReply, later: StreamedReply): boolean {
  const [before, now] = [first.headers.get('etag'), later.headers.get('etag')];
  return before !== null && now !== null && before !== now;
}
