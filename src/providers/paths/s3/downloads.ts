import { CloudError } from '../../errors.ts';
import { lengthOf, rangeHeader, type Resumable, resumableBody } from '../../http/download.ts';
import type { StreamedReply } from '../../http/request.ts';
import type { ServerFile, ServerRead } from '../server.ts';
import type { Query, S3Object } from './addresses.ts';
import { type Api, callOf } from './api.ts';
import { md5Hasher, partsHasher } from './checksums.ts';
import { isRefusal } from './errors.ts';
import { metadataHeader, PART_SIZE, RCLONE_MD5, storedEncoding } from './metadata.ts';
import { hasOwnKey, nameOf, type Objects } from './objects.ts';
import type { HeaderValues } from './signing.ts';

/** The encodings that fetch undoes by itself, which it cannot be told not to. */
const UNPACKED_BY_FETCH = /gzip|deflate|br|zstd/i;

interface Opened {
  readonly file: ServerFile;
  readonly body: AsyncIterable<Uint8Array>;
}

/** Reads objects. A download goes on after a dropped connection, and a whole one is checked. */
export class Downloads {
  private readonly api: Api;
  private readonly objects: Objects;

  constructor(api: Api, objects: Objects) {
    this.api = api;
    this.objects = objects;
  }

  async read(object: S3Object, read: ServerRead, versionId?: string): Promise<Opened> {
    const { range } = read;
    if (range?.end !== undefined && range.end <= range.start) return this.readNothing(object, read);
    let query: Query = { [this.api.dialect.versionParameter]: versionId };
    const open = (headers: HeaderValues): Promise<StreamedReply> =>
      this.api.open({ ...callOf(read), target: object, query, headers, accept: [416] });

    let first = await open(rangeHeader(range));
    if (isCompressed(first)) {
      first.cancel();
      query = { ...query, 'response-content-encoding': 'identity' };
      first = await this.openStoredBytes(object, () => open(rangeHeader(range)));
    }
    try {
      if (first.status === 416) {
        first.cancel();
        return await this.readNothing(object, read);
      }
      const file = this.objects.fromReply(object, first.headers, await this.sizeOf(object, first, read));
      const reopen = async (headers: HeaderValues): Promise<StreamedReply> => this.ofVersion(file, await open(headers));
      // The adapter checks a file's MD5 itself, though not that of an earlier version.
      const hash = file.md5 !== undefined && versionId === undefined ? undefined : this.checkFor(file, first);
      return { file, body: resumableBody({ name: file.name, first, range, reopen, hash }) };
    } catch (error) {
      first.cancel();
      throw error;
    }
  }

  /** For a range that is empty, or begins past the end. */
  private async readNothing(object: S3Object, read: ServerRead): Promise<Opened> {
    const file = await this.objects.stat(object, read);
    if (!file) throw new CloudError('notFound', `"${nameOf(object)}" is no longer on ${this.api.name}.`);
    const { start = 0, end = Infinity } = read.range ?? {};
    if (start < Math.min(end, file.size)) throw changedMeanwhile(file);
    return { file, body: (async function* () {})() };
  }

  /** Unpacked bytes would match neither the file's size nor its hash, so the server is asked not to name the encoding. */
  private async openStoredBytes(object: S3Object, open: () => Promise<StreamedReply>): Promise<StreamedReply> {
    try {
      const reply = await open();
      if (!isCompressed(reply)) return reply;
      reply.cancel();
    } catch (error) {
      if (!isRefusal(error) || error.kind !== 'forbidden') throw error;
    }
    const cause = `${this.api.name} does not hand out its stored bytes to CloudFS`;
    throw new CloudError('forbidden', `"${nameOf(object)}" is stored with a Content-Encoding, and ${cause}.`);
  }

  private async sizeOf(object: S3Object, reply: StreamedReply, read: ServerRead): Promise<number> {
    const headers = new Headers(reply.headers);
    headers.delete('content-encoding');
    const stated = lengthOf({ ...reply, headers });
    if (stated !== undefined) return stated;
    // A proxy may send the body in chunks, without its length.
    const file = await this.objects.stat(object, read);
    return file && this.ofVersion(file, reply) ? file.size : NaN;
  }

  private ofVersion(file: ServerFile, reply: StreamedReply): StreamedReply {
    if (this.api.dialect.tagOfReply(reply.headers) === file.tag) return reply;
    reply.cancel();
    throw changedMeanwhile(file);
  }

  /** The ETag of a multipart upload is no MD5. We note the size of the parts to check it by, and rclone notes the MD5. */
  private checkFor(file: ServerFile, { headers }: StreamedReply): Resumable['hash'] {
    const { dialect } = this.api;
    if (file.md5 !== undefined) return { hasher: md5Hasher(), expected: file.md5 };
    const partSize = Number(headers.get(metadataHeader(dialect, PART_SIZE)));
    if (partSize > 0 && file.tag.endsWith(`-${Math.ceil(file.size / partSize)}`) && !hasOwnKey(headers)) {
      return { hasher: partsHasher(partSize), expected: file.tag };
    }
    const noted = Buffer.from(headers.get(metadataHeader(dialect, RCLONE_MD5)) ?? '', 'base64');
    return noted.length === 16 ? { hasher: md5Hasher(), expected: noted.toString('hex') } : undefined;
  }
}

function isCompressed({ headers }: StreamedReply): boolean {
  return UNPACKED_BY_FETCH.test(storedEncoding(headers));
}

function changedMeanwhile({ name }: ServerFile): CloudError {
  return new CloudError('damaged', `"${name}" changed while it was downloaded. Try again.`);
}
