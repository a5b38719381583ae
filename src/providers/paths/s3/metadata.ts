/** What an object has besides its bytes. A write replaces all of it, so whatever is to stay must be sent again. */
import { contentTypeOf } from './contentTypes.ts';
import type { Dialect } from './dialect.ts';
import type { HeaderValues } from './signing.ts';

/** User metadata that describes the bytes, and so must not outlive them: rclone's, s3cmd's and our own. */
export const RCLONE_MD5 = 'md5chksum';
export const PART_SIZE = 'cloudfs-part-size';
const OF_THE_BYTES = [RCLONE_MD5, PART_SIZE, 's3cmd-attrs', 'goog-reserved-file-mtime'];

const CONTENT_HEADERS = /^(cache-control|expires|content-(type|disposition|language|encoding)|x-(amz|goog)-meta-.*)$/;
/** Even a copy on the server loses these. */
const STORAGE_HEADERS = [
  'storage-class',
  'website-redirect-location',
  'server-side-encryption',
  'server-side-encryption-aws-kms-key-id',
  'server-side-encryption-bucket-key-enabled',
];

export function metadataHeader({ prefix }: Dialect, name: string): string {
  return `${prefix}-meta-${name}`;
}

/** rclone keeps the time in `mtime`: in seconds with a fraction, or, through Google's own API, as RFC 3339 text. */
export function statedTime(headers: Headers, dialect: Dialect): number | undefined {
  const text = headers.get(metadataHeader(dialect, 'mtime')) ?? '';
  const [, seconds, fraction = ''] = /^(-?\d{1,12})(?:\.(\d*))?$/.exec(text) ?? [];
  if (seconds !== undefined) return Number(seconds + fraction.padEnd(3, '0').slice(0, 3));
  return /^\d{4}-\d\d-\d\dT/.test(text) ? Date.parse(text) || undefined : undefined;
}

/** The headers for writing a file, with what the object that it replaces had. `start` is how the new bytes begin. */
export function headersForSave(
  file: { readonly name: string; readonly mtime: number; readonly start: Uint8Array },
  replaced: Headers | undefined,
  dialect: Dialect,
): HeaderValues {
  const headers: Record<string, string> = replaced ? { ...allHeaders(replaced, dialect) } : {};
  for (const name of OF_THE_BYTES) delete headers[metadataHeader(dialect, name)];
  // A browser could not show plain text that claimed to be compressed.
  const isGzip = file.start[0] === 0x1f && file.start[1] === 0x8b;
  if (headers['content-encoding'] === 'gzip' && !isGzip) delete headers['content-encoding'];
  headers['content-type'] ??= contentTypeOf(file.name);
  headers[metadataHeader(dialect, 'mtime')] = (file.mtime / 1000).toFixed(3);
  return headers;
}

/** The headers that give a new object all that this one has. */
export function allHeaders(object: Headers, dialect: Dialect): HeaderValues {
  const isOwn = (name: string): boolean => !name.startsWith('x-') || name.startsWith(dialect.prefix);
  const headers = Object.fromEntries([...object].filter(([name]) => CONTENT_HEADERS.test(name) && isOwn(name)));
  const encoding = storedEncoding(object);
  if (encoding) headers['content-encoding'] = encoding;
  else delete headers['content-encoding'];
  // Google reports these for an object that has none: no caching if it is private, and an hour's if it is public.
  if (dialect.prefix === 'x-goog') {
    delete headers.expires;
    if (/^(private, max-age=0|public, max-age=3600)$/.test(headers['cache-control'] ?? ''))
      delete headers['cache-control'];
  }
  return { ...headers, ...storageHeaders(object, dialect) };
}

export function storageHeaders(object: Headers, { prefix }: Dialect): HeaderValues {
  const names = STORAGE_HEADERS.map((name) => `${prefix}-${name}`);
  const headers = Object.fromEntries([...object].filter(([name]) => names.includes(name)));
  // Google reports the key's version too, but takes only the key.
  const googleKey = object.get('x-goog-encryption-kms-key-name')?.replace(/\/cryptoKeyVersions\/.*/, '');
  return googleKey ? { ...headers, 'x-goog-encryption-kms-key-name': googleKey } : headers;
}

/** How the stored bytes are compressed, or empty. Some servers also keep `aws-chunked`, which was only the upload's. */
export function storedEncoding(object: Headers): string {
  const stated = object.get('x-goog-stored-content-encoding') ?? object.get('content-encoding') ?? '';
  return stated
    .split(/\s*,\s*/)
    .filter((coding) => !['identity', 'aws-chunked'].includes(coding))
    .join(', ');
}
