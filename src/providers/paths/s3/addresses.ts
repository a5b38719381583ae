/** Turns paths into buckets and keys, and those into URLs. */
import { isIP } from 'node:net';
import { CloudError } from '../../errors.ts';
import type { Path } from '../server.ts';
import type { S3Settings } from './settings.ts';

/** An object. Without a key, the bucket itself; without a bucket too, the list of buckets. */
export interface Target {
  readonly bucket?: string;
  readonly key?: string;
}

export type S3Object = Required<Target>;

/** A parameter that is undefined is left out. */
export type Query = Readonly<Record<string, string | undefined>>;

/** A dot is legal in a bucket's name, but no wildcard certificate covers the host that it would make. */
const HOST_LABEL = /^[a-z\d][a-z\d-]{1,61}[a-z\d]$/;
const DOT_SEGMENT = /(^|\/)\.\.?(\/|$)/;
const MOST_KEY_BYTES = 1024;

export class Addresses {
  private readonly settings: S3Settings;

  constructor(settings: S3Settings) {
    this.settings = settings;
  }

  /** The bucket and key of a file, or undefined where none can be, as among the buckets. */
  findObject(path: Path): S3Object | undefined {
    const { bucket, prefix } = this.folder(path);
    const key = prefix.slice(0, -1);
    return bucket === undefined || key === '' ? undefined : { bucket, key };
  }

  object(path: Path): S3Object {
    const object = this.findObject(path);
    if (object) return object;
    throw new CloudError('forbidden', 'Files and folders can only be kept inside a bucket.');
  }

  /** The empty object that keeps a folder in being. Its key ends in a slash. */
  marker(folder: Path): S3Object {
    return this.object([...folder, '']);
  }

  /** The keys below a folder begin with `prefix`. The folder of all buckets has no bucket. */
  folder(path: Path): { readonly bucket: string | undefined; readonly prefix: string } {
    const [bucket, ...names] = this.settings.bucket ? [this.settings.bucket, ...path] : path;
    return { bucket, prefix: names.map((name) => `${name}/`).join('') };
  }

  nameProblem(path: Path, kind: 'file' | 'folder'): string | undefined {
    const name = path.at(-1) ?? '';
    if (['', '.', '..'].includes(name)) return 'A name cannot be empty, "." or "..".';
    if (!name.isWellFormed()) return 'A name must be valid Unicode.';
    const keyBytes = Buffer.byteLength(this.folder(path).prefix) - (kind === 'file' ? 1 : 0);
    return keyBytes > MOST_KEY_BYTES ? `A path in a bucket can have at most ${MOST_KEY_BYTES} bytes.` : undefined;
  }

  endpoint(region: string): string {
    return this.settings.endpoint ?? `https://s3.${region}.amazonaws.com${region.startsWith('cn-') ? '.cn' : ''}`;
  }

  url({ bucket, key }: Target, region: string, query: Query = {}): string {
    const { protocol, host, hostname, pathname } = new URL(this.endpoint(region));
    const isInHost = bucket !== undefined && this.namesBucketInHost(bucket, hostname);
    const segments = [pathname.replace(/\/+$/, '')];
    if (bucket !== undefined && !isInHost) segments.push(encodeKey(bucket));
    if (key !== undefined) segments.push(encodeKey(key));
    const search = encodeQuery(query);
    return `${protocol}//${isInHost ? `${bucket}.` : ''}${host}${segments.join('/') || '/'}${search && `?${search}`}`;
  }

  private namesBucketInHost(bucket: string, hostname: string): boolean {
    const { endpoint, addressing = endpoint ? 'path' : 'virtual' } = this.settings;
    return addressing === 'virtual' && HOST_LABEL.test(bucket) && !isIP(hostname.replace(/^\[|\]$/g, ''));
  }
}

/** Whether a URL would take a part of the key for "this folder" or "the folder above". */
export function hasDotSegment(key: string): boolean {
  return DOT_SEGMENT.test(key);
}

/** In a URL, `a/../b` means `b`, however its dots are escaped. Escaping its slashes keeps it from reaching that key. */
export function encodeKey(key: string): string {
  if (key === '.' || key === '..') {
    throw new CloudError('forbidden', `No web address leads to an object named "${key}". Rename it with another tool.`);
  }
  return hasDotSegment(key) ? encodeStrictly(key) : key.split('/').map(encodeStrictly).join('/');
}

/** Sorted and escaped as a signature needs it. */
export function encodeQuery(query: Query): string {
  return Object.entries(query)
    .flatMap(([name, value]) => (value === undefined ? [] : [[encodeStrictly(name), encodeStrictly(value)] as const]))
    .sort(([a], [b]) => (a < b ? -1 : 1))
    .map((pair) => pair.join('='))
    .join('&');
}

function encodeStrictly(text: string): string {
  return encodeURIComponent(text).replace(/[!'()*]/g, (mark) => `%${mark.charCodeAt(0).toString(16).toUpperCase()}`);
}
