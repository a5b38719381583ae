import type { Description, Entry } from '../api.ts';
import { addressOf, choiceField, refuseOtherFields, textField, urlProblem } from './fields.ts';

export interface S3Entry {
  /** Absent for Amazon's own. */
  readonly endpoint?: string;
  readonly region?: string;
  /** Absent for all buckets. */
  readonly bucket?: string;
  readonly profile?: string;
  readonly anonymous?: boolean;
  readonly addressing?: 'path' | 'virtual';
  readonly dialect?: 'gcs';
}

const ACCESS_KEY = [
  { name: 'accessKeyId', label: 'Access key ID', visible: true },
  { name: 'secretAccessKey', label: 'Secret access key' },
];

// A region and a bucket can become part of the host's name, so neither may hold anything that ends it.
export function regionProblem(text: string): string | undefined {
  return /^[\w-]+$/.test(text) ? undefined : 'A region has only letters, digits and dashes, as in eu-west-1.';
}

export function bucketProblem(text: string): string | undefined {
  return /^\w[\w.-]*$/.test(text) ? undefined : 'Give the name of the bucket alone, with no "/", ":" or space.';
}

export function readS3Entry(entry: Entry): S3Entry {
  refuseOtherFields(entry, ['endpoint', 'region', 'bucket', 'profile', 'anonymous', 'addressing', 'dialect']);
  const read = {
    endpoint: textField(entry, 'endpoint', urlProblem),
    region: textField(entry, 'region', regionProblem),
    bucket: textField(entry, 'bucket', bucketProblem),
    profile: textField(entry, 'profile'),
    anonymous: choiceField(entry, 'anonymous', [true, false]),
    addressing: choiceField(entry, 'addressing', ['path', 'virtual']),
    dialect: choiceField(entry, 'dialect', ['gcs']),
  };
  if (read.anonymous && read.profile) throw new Error('It cannot have both "anonymous" and a "profile".');
  if (read.anonymous && !read.bucket) throw new Error('With "anonymous" it needs a "bucket".');
  return read;
}

export function describeS3(entry: Entry): Description {
  const { endpoint, region = '', bucket, profile, anonymous } = readS3Entry(entry);
  const host = addressOf(endpoint ?? amazonAddress(region));
  // The secret key only signs requests, and is never sent.
  return { address: bucket ? `${host}/${bucket}` : host, secrets: profile || anonymous ? [] : ACCESS_KEY };
}

/** A bucket's name means the same bucket in all regions of one of Amazon's clouds, so a corrected region changes no address. */
function amazonAddress(region: string): string {
  if (region.startsWith('cn-')) return 'https://s3.amazonaws.com.cn';
  return region.startsWith('us-gov-') ? 'https://s3.us-gov.amazonaws.com' : 'https://s3.amazonaws.com';
}
