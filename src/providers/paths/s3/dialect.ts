/** Where Google Cloud Storage departs from S3. */
import { textAt, type XmlElement } from '../xml.ts';
import type { Condition } from '../server.ts';
import { amazonSigner } from './amazonSigner.ts';
import { googleSigner } from './googleSigner.ts';
import type { S3Settings } from './settings.ts';
import type { HeaderValues, Signer } from './signing.ts';

export interface Dialect {
  /** Begins the name of each header that is the service's own. */
  readonly prefix: 'x-amz' | 'x-goog';
  readonly defaultRegion: string;
  readonly signer: Signer;
  /** Whether a tag is an ETag, or else a generation: a number that grows with each write. */
  readonly tagsAreEtags: boolean;
  /** Whether it has conditions on the request that completes a multipart upload, and copies parts. */
  readonly hasFullMultipart: boolean;
  readonly versionParameter: string;
  readonly versionHeader: string;
  /** Sent with a request for the list of versions. */
  readonly versionListHeaders: HeaderValues;
  nameProblem?(name: string): string | undefined;
  tagOfReply(headers: Headers): string | undefined;
  tagOfListed(entry: XmlElement): string | undefined;
  conditionHeaders(condition: Condition): HeaderValues;
  copySourceHeaders(tag: string): HeaderValues;
}

export function dialectOf({ dialect, endpoint = '' }: S3Settings): Dialect {
  const isGoogle = dialect === 'gcs' || URL.parse(endpoint)?.hostname === 'storage.googleapis.com';
  return isGoogle ? google : amazon();
}

/** An ETag without its quotes, which servers put on some and not on others. A proxy may have marked it as weak. */
export function bareEtag(etag: string | null | undefined): string | undefined {
  return etag?.replace(/^(W\/)?"|"$/g, '') || undefined;
}

function amazon(): Dialect {
  return {
    prefix: 'x-amz',
    defaultRegion: 'us-east-1',
    signer: amazonSigner(),
    tagsAreEtags: true,
    hasFullMultipart: true,
    versionParameter: 'versionId',
    versionHeader: 'x-amz-version-id',
    versionListHeaders: {},
    tagOfReply: (headers) => bareEtag(headers.get('etag')),
    tagOfListed: (entry) => bareEtag(textAt(entry, 'ETag')),
    conditionHeaders: (condition): HeaderValues =>
      condition === 'absent' ? { 'if-none-match': '*' } : { 'if-match': `"${condition.tag}"` },
    copySourceHeaders: (tag) => ({ 'x-amz-copy-source-if-match': `"${tag}"` }),
  };
}

/** Google ignores If-Match and If-None-Match on a write. Generation 0 stands for a free name. */
const google: Dialect = {
  prefix: 'x-goog',
  defaultRegion: 'auto',
  signer: googleSigner,
  tagsAreEtags: false,
  hasFullMultipart: false,
  versionParameter: 'generation',
  versionHeader: 'x-goog-generation',
  versionListHeaders: { 'x-goog-interop-list-objects-format': 'enabled' },
  nameProblem: (name) => (/[\r\n]/.test(name) ? 'Google Cloud Storage allows no line break in a name.' : undefined),
  tagOfReply: (headers) => headers.get('x-goog-generation') ?? undefined,
  tagOfListed: (entry) => textAt(entry, 'Generation') ?? textAt(entry, 'VersionId'),
  conditionHeaders: (condition) => ({
    'x-goog-if-generation-match': condition === 'absent' ? '0' : generationOf(condition.tag),
  }),
  copySourceHeaders: (tag) => ({ 'x-goog-copy-source-if-generation-match': generationOf(tag) }),
};

/** Google calls a tag that is no number a bad request. Such a tag matches no object, and neither does generation 1. */
function generationOf(tag: string): string {
  return /^[1-9]\d{0,17}$/.test(tag) ? tag : '1';
}
