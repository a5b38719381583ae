import type { HttpConnection } from '../../http/http.ts';

/** The part of an entry in `cloudfs.servers` that concerns S3. */
export interface S3Settings {
  /** Amazon's by default. It may have a path. */
  readonly endpoint?: string;
  readonly region?: string;
  /** Without it, the top folder holds all the buckets. */
  readonly bucket?: string;
  /** A profile in AWS's own configuration files. */
  readonly profile?: string;
  readonly anonymous?: boolean;
  /** Whether the bucket is named in the path or in the host. By default, in the host only on Amazon. */
  readonly addressing?: 'path' | 'virtual';
  /** Google's own endpoint implies it. */
  readonly dialect?: 'gcs';
}

export interface S3Needs extends Pick<HttpConnection, 'fetch' | 'clock' | 'log' | 'line'> {
  /** The server's name, for messages. */
  readonly name: string;
  /** The stored `accessKeyId`, `secretAccessKey` and perhaps `sessionToken`. The user may change them at any time. */
  secrets(): Promise<Readonly<Record<string, string>> | undefined>;
}

export interface Keys {
  readonly accessKeyId: string;
  readonly secretAccessKey: string;
  readonly sessionToken?: string;
}
