import PQueue from 'p-queue';
import { forEachInParallel } from '../../../base/parallel.ts';
import { isCloudError } from '../../errors.ts';
import { ServerError } from '../../http/failures.ts';
import { rankOf } from '../../priority.ts';
import type { ServerFile, ServerWrite } from '../server.ts';
import type { S3Object } from './addresses.ts';
import { type Api, callOf } from './api.ts';
import { type Chunk, readChunk } from './checksums.ts';
import type { Conditions } from './conditions.ts';
import { bareEtag } from './dialect.ts';
import { isRefusal, unreadable } from './errors.ts';
import { headersForSave, metadataHeader, PART_SIZE } from './metadata.ts';
import { MOST_PARTS, Multipart, partSizeFor } from './multipart.ts';
import { nameOf, type Objects } from './objects.ts';
import { ResumeRecord } from './resumeRecord.ts';
import type { HeaderValues } from './signing.ts';

const MIB = 1024 * 1024;
export const MOST_BYTES_IN_ONE_REQUEST = 16 * MIB;
const USUAL_PART_BYTES = 8 * MIB;
/** S3 would take more, but parts are held in memory. */
export const MOST_FILE_BYTES = MOST_PARTS * 64 * MIB;
const PARTS_AT_ONCE = 4;

/** Writes objects. The server checks each request's bytes against their MD5. */
export class Uploads {
  private readonly api: Api;
  private readonly objects: Objects;
  private readonly conditions: Conditions;
  /** Shared by all uploads, so that many large files take little more memory than one. */
  private readonly partsInMemory = new PQueue({ concurrency: PARTS_AT_ONCE });

  constructor(api: Api, objects: Objects, conditions: Conditions) {
    this.api = api;
    this.objects = objects;
    this.conditions = conditions;
  }

  write(object: S3Object, write: ServerWrite): Promise<ServerFile | undefined> {
    return write.source.size > MOST_BYTES_IN_ONE_REQUEST ? this.writeInParts(object, write) : this.put(object, write);
  }

  /** Never repeated after a lost reply: a server that ignores the condition would overwrite what came in between. */
  private async put(object: S3Object, write: ServerWrite): Promise<ServerFile | undefined> {
    const { source, mtime } = write;
    const replaced = await this.replaced(object, write);
    const { bytes, md5 } = await readChunk(source, 0, source.size);
    const headers = { ...this.headersFor(object, write, replaced, bytes), 'content-md5': md5.toString('base64') };
    const reply = await this.conditions.require(object, write.condition, write, (conditionHeaders) =>
      this.api.send({
        ...callOf(write),
        method: 'PUT',
        target: object,
        headers: { ...headers, ...conditionHeaders },
        body: bytes,
        onProgress: (sent) => write.onProgress(sent),
      }),
    );
    write.onProgress(source.size);
    return this.objects.fromWrite(object, reply.headers, { size: source.size, mtime, md5: md5.toString('hex') });
  }

  private async writeInParts(object: S3Object, write: ServerWrite): Promise<ServerFile | undefined> {
    const { size } = write.source;
    const record = await ResumeRecord.load(object, write);
    const isResumed = record.uploadId !== undefined;
    let isCompleting = false;
    try {
      const multipart = await this.sendParts(object, write, record);
      await write.beforeCommit();
      isCompleting = true;
      const headers = await multipart.complete(record.etags(), this.conditions, write.condition);
      await record.clear();
      return this.objects.fromWrite(object, headers, { size, mtime: write.mtime });
    } catch (error) {
      // Asked to complete an upload that it has dropped, Ceph reports a fault of its own, and would do so for ever.
      const isLost =
        isRefusal(error, 'NoSuchUpload', 'InvalidPart') || (isResumed && isCompleting && error instanceof ServerError);
      const mayGoOn = write.signal?.aborted || isCloudError(error, 'unreachable', 'throttled', 'signedOut', 'damaged');
      if (mayGoOn && !isLost && write.resumeState) throw error;
      if (record.uploadId !== undefined) await new Multipart(this.api, object, record.uploadId, write).abandon();
      await record.clear();
      if (isLost && isResumed) return this.writeInParts(object, write);
      throw error;
    }
  }

  /** Reads the source once and in order. After a restart it reads the parts already sent too, to see that they still fit. */
  private async sendParts(object: S3Object, write: ServerWrite, record: ResumeRecord): Promise<Multipart> {
    const { source } = write;
    const partSize = partSizeFor(source.size, USUAL_PART_BYTES);
    const starts = Array.from({ length: Math.ceil(source.size / partSize) }, (_, index) => index * partSize);
    let multipart!: Multipart;
    let reading: Promise<unknown> = Promise.resolve();
    const read = async (start: number): Promise<Chunk> => {
      write.signal?.throwIfAborted();
      const chunk = await readChunk(source, start, Math.min(start + partSize, source.size));
      if (start === 0) multipart = await this.begin(object, write, record, chunk.bytes, partSize);
      return chunk;
    };
    let sentBytes = 0;
    const sendPart = async (start: number): Promise<void> => {
      const chunk = (await (reading = reading.then(() => read(start)))) as Chunk;
      let counted = 0;
      const count = (bytes: number): void => {
        sentBytes += bytes - counted;
        counted = bytes;
        write.onProgress(sentBytes);
      };
      await this.sendPart(multipart, start / partSize, chunk, record, count);
      count(chunk.bytes.length);
    };
    await forEachInParallel(starts, PARTS_AT_ONCE, (start) =>
      this.partsInMemory.add(() => sendPart(start), { priority: -rankOf(write) }),
    );
    return multipart;
  }

  private async begin(
    object: S3Object,
    write: ServerWrite,
    record: ResumeRecord,
    start: Uint8Array,
    partSize: number,
  ): Promise<Multipart> {
    if (record.uploadId !== undefined) return new Multipart(this.api, object, record.uploadId, write);
    if (record.outdated)
      await new Multipart(this.api, record.outdated.object, record.outdated.uploadId, write).abandon();
    const headers = {
      ...this.headersFor(object, write, await this.replaced(object, write), start),
      [metadataHeader(this.api.dialect, PART_SIZE)]: String(partSize),
    };
    const multipart = await Multipart.begin(this.api, object, headers, write);
    await record.begun(multipart.uploadId);
    return multipart;
  }

  private async sendPart(
    multipart: Multipart,
    index: number,
    chunk: Chunk,
    record: ResumeRecord,
    onProgress: (sentBytes: number) => void,
  ): Promise<void> {
    const md5 = chunk.md5.toString('base64');
    if (record.has(index, md5)) return;
    const request = { ...multipart.partRequest(index), headers: { 'content-md5': md5 }, body: chunk.bytes, onProgress };
    const etag = bareEtag((await this.api.send(request)).headers.get('etag'));
    if (etag === undefined) throw unreadable(this.api.name);
    await record.sent(index, md5, etag);
  }

  private async replaced(object: S3Object, write: ServerWrite): Promise<Headers | undefined> {
    return write.replaces ? this.objects.headUnlessJustSeen(object, write) : undefined;
  }

  private headersFor(
    object: S3Object,
    { mtime }: ServerWrite,
    replaced: Headers | undefined,
    start: Uint8Array,
  ): HeaderValues {
    return headersForSave({ name: nameOf(object), mtime, start }, replaced, this.api.dialect);
  }
}
