/** The requests of a multipart upload, which large uploads and large copies share. */
import { createHash } from 'node:crypto';
import type { Condition, ServerCall } from '../server.ts';
import { escapeXml, parseXml, textAt } from '../xml.ts';
import type { S3Object } from './addresses.ts';
import { type Api, callOf, type S3Request } from './api.ts';
import type { Conditions } from './conditions.ts';
import { bareEtag } from './dialect.ts';
import { unreadable } from './errors.ts';
import type { HeaderValues } from './signing.ts';

export const MOST_PARTS = 10_000;
const MIB = 1024 * 1024;

/** The least size in whole mebibytes that needs no more parts than S3 allows. R2 wants all but the last to be equal. */
export function partSizeFor(fileSize: number, usual: number): number {
  return Math.max(usual, Math.ceil(fileSize / MOST_PARTS / MIB) * MIB);
}

export class Multipart {
  readonly uploadId: string;
  private readonly api: Api;
  private readonly object: S3Object;
  private readonly call: ServerCall;

  constructor(api: Api, object: S3Object, uploadId: string, call: ServerCall) {
    this.api = api;
    this.object = object;
    this.uploadId = uploadId;
    this.call = callOf(call);
  }

  /** `headers` describe the object to be made. */
  static async begin(api: Api, object: S3Object, headers: HeaderValues, call: ServerCall): Promise<Multipart> {
    const request = { ...callOf(call), method: 'POST', target: object, query: { uploads: '' }, headers };
    // Repeating this can only leave an upload without parts behind.
    const { text } = await api.send({ ...request, idempotent: true });
    const uploadId = textAt(parseXml(text, 'InitiateMultipartUploadResult', api.name), 'UploadId');
    if (!uploadId) throw unreadable(api.name);
    return new Multipart(api, object, uploadId, call);
  }

  /** The request for a part, without its content. The first part has index 0. */
  partRequest(index: number): S3Request {
    const query = { partNumber: String(index + 1), uploadId: this.uploadId };
    return { ...this.call, method: 'PUT', target: this.object, query, idempotent: true };
  }

  /** Makes the object visible. The headers returned include its ETag, which the server states in the body. */
  async complete(etags: readonly string[], conditions: Conditions, condition: Condition | undefined): Promise<Headers> {
    const { api, object, call } = this;
    const parts = etags.map(
      (etag, index) => `<Part><PartNumber>${index + 1}</PartNumber><ETag>"${escapeXml(etag)}"</ETag></Part>`,
    );
    const body = `<CompleteMultipartUpload>${parts.join('')}</CompleteMultipartUpload>`;
    const offered = api.dialect.hasFullMultipart ? condition : undefined;
    const { reply, result } = await conditions.offer('complete', object, offered, call, (conditionHeaders) => {
      const headers = { ...conditionHeaders, 'content-type': 'application/xml' };
      return api.sendLongJob({ ...this.request('POST'), headers, body }, 'CompleteMultipartUploadResult');
    });
    const headers = new Headers(reply.headers);
    const etag = textAt(result, 'ETag');
    if (etag) headers.set('etag', etag);
    return api.dialect.tagOfReply(headers) === undefined ? ((await this.lookIfOurs(etags)) ?? headers) : headers;
  }

  /** Ceph 16 leaves the ETag out of its reply. An object with the ETag that our parts add up to has our content. */
  private async lookIfOurs(etags: readonly string[]): Promise<Headers | undefined> {
    const hash = createHash('md5').update(etags.join(''), 'hex').digest('hex');
    const headers = await this.api.head(this.object, this.call).catch(() => undefined);
    return bareEtag(headers?.get('etag')) === `${hash}-${etags.length}` ? headers : undefined;
  }

  /** Frees the parts, which are billed until then. It runs even after a cancellation, and its failure is ignored. */
  async abandon(): Promise<void> {
    await this.api.send({ ...this.request('DELETE'), signal: undefined }).catch(() => undefined);
  }

  private request(method: string): S3Request {
    return { ...this.call, method, target: this.object, query: { uploadId: this.uploadId } };
  }
}
