import { forEachInParallel } from '../../../base/parallel.ts';
import { CloudError, isCloudError } from '../../errors.ts';
import { serverError } from '../errors.ts';
import type { ServerCall, ServerFile } from '../server.ts';
import { textAt } from '../xml.ts';
import { encodeKey, type S3Object } from './addresses.ts';
import { type Api, callOf } from './api.ts';
import type { Conditions } from './conditions.ts';
import { bareEtag } from './dialect.ts';
import { isUnsupported, unreadable } from './errors.ts';
import { allHeaders, metadataHeader, PART_SIZE, storageHeaders } from './metadata.ts';
import { Multipart, partSizeFor } from './multipart.ts';
import { nameOf, type Objects } from './objects.ts';
import type { HeaderValues } from './signing.ts';

const MIB = 1024 * 1024;
const PARTS_AT_ONCE = 4;

export interface CopySizes {
  readonly mostInOneRequest: number;
  readonly part: number;
}

/** Amazon copies up to 5 GiB in one request, and Backblaze up to 5 GB. */
export const COPY_SIZES: CopySizes = { mostInOneRequest: 5e9, part: 512 * MIB };

type CopyCall = ServerCall & { readonly file: ServerFile };

/** Copies objects on the server, with their metadata and storage class. */
export class Copies {
  private readonly api: Api;
  private readonly objects: Objects;
  private readonly conditions: Conditions;
  private readonly sizes: CopySizes;

  constructor(api: Api, objects: Objects, conditions: Conditions, sizes: CopySizes) {
    this.api = api;
    this.objects = objects;
    this.conditions = conditions;
    this.sizes = sizes;
  }

  async copy(from: S3Object, to: S3Object, call: CopyCall): Promise<void> {
    const source = this.unchanged(from, call.file, await this.objects.headUnlessJustSeen(from, call));
    const needsParts = call.file.size > this.sizes.mostInOneRequest && this.api.dialect.hasFullMultipart;
    try {
      await (needsParts ? this.copyInParts(from, to, source, call) : this.copyAtOnce(from, to, source, call));
    } catch (error) {
      if (isUnsupported(error)) throw serverError('unsupported', error.message);
      throw error;
    }
  }

  private async copyAtOnce(from: S3Object, to: S3Object, source: Headers, call: CopyCall): Promise<void> {
    const { api } = this;
    const headers = {
      ...storageHeaders(source, api.dialect),
      [`${api.dialect.prefix}-copy-source`]: copySource(from),
      // R2 has a header of its own for a condition on the destination.
      ...(api.isR2 && { 'cf-copy-destination-if-none-match': '*' }),
    };
    const send = (sourceCondition: HeaderValues): Promise<unknown> =>
      this.conditions.offer('copy', to, 'absent', call, (condition) => {
        const request = { ...callOf(call), method: 'PUT', target: to };
        return api.sendLongJob(
          { ...request, headers: { ...headers, ...sourceCondition, ...condition } },
          'CopyObjectResult',
        );
      });
    try {
      await send(api.dialect.copySourceHeaders(call.file.tag));
    } catch (error) {
      if (!isCloudError(error, 'conflict')) throw error;
      // The server does not say which condition failed, and Swift refuses the right ETag of an object sent in parts.
      await this.compareBoth(from, to, call);
      await send({});
    }
  }

  private async copyInParts(from: S3Object, to: S3Object, source: Headers, call: CopyCall): Promise<void> {
    const { api } = this;
    const { size } = call.file;
    const partSize = partSizeFor(size, this.sizes.part);
    const metadata = { ...allHeaders(source, api.dialect), [metadataHeader(api.dialect, PART_SIZE)]: String(partSize) };
    const multipart = await Multipart.begin(api, to, metadata, call);
    const etags = new Array<string>(Math.ceil(size / partSize));
    try {
      await forEachInParallel(etags.keys(), PARTS_AT_ONCE, async (index) => {
        const range = `bytes=${index * partSize}-${Math.min(size, (index + 1) * partSize) - 1}`;
        const headers = { 'x-amz-copy-source': copySource(from), 'x-amz-copy-source-range': range };
        const { result } = await api.sendLongJob({ ...multipart.partRequest(index), headers }, 'CopyPartResult');
        const etag = bareEtag(textAt(result, 'ETag'));
        if (etag === undefined) throw unreadable(api.name);
        etags[index] = etag;
      });
      // R2 rejects a condition on a part, and Ceph ignores it, so only this shows that all came from one version.
      await this.compareBoth(from, to, call);
      await multipart.complete(etags, this.conditions, 'absent');
    } catch (error) {
      await multipart.abandon();
      throw error;
    }
  }

  private async compareBoth(from: S3Object, to: S3Object, call: CopyCall): Promise<void> {
    const [source, occupant] = await Promise.all([this.api.head(from, call), this.api.head(to, call)]);
    if (occupant) throw new CloudError('exists', `"${nameOf(to)}" exists already.`);
    this.unchanged(from, call.file, source);
  }

  private unchanged(from: S3Object, file: ServerFile, headers: Headers | undefined): Headers {
    if (!headers) throw new CloudError('notFound', `"${nameOf(from)}" is no longer on ${this.api.name}.`);
    if (this.api.dialect.tagOfReply(headers) === file.tag) return headers;
    throw new CloudError('conflict', `"${nameOf(from)}" was changed on ${this.api.name} meanwhile.`);
  }
}

function copySource({ bucket, key }: S3Object): string {
  return `/${encodeKey(bucket)}/${encodeKey(key)}`;
}
