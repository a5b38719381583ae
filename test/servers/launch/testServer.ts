/** A server of someone else's making, running on loopback with empty storage. */
export type TestServer = S3TestServer | WebdavTestServer;

interface Running {
  /** The remote's options in rclone's own words. A password is given in the clear. */
  readonly rclone: Readonly<Record<string, string>>;
  /** Ends its processes and removes its files. */
  stop(): Promise<void>;
}

export interface S3TestServer extends Running {
  /** Its entry in `cloudfs.servers`. The bucket exists, and is addressed by path. */
  readonly settings: { type: 's3'; endpoint: string; region: string; bucket: string };
  readonly secret: { accessKeyId: string; secretAccessKey: string };
}

export interface WebdavTestServer extends Running {
  /** Its entry in `cloudfs.servers`. */
  readonly settings: { type: 'webdav'; url: string; user: string };
  readonly secret: { password: string };
}

export const USER = 'tester';
export const PASSWORD = 'sesame-for-tests';
export const BUCKET = 'bucket';

export function s3Server(endpoint: string, region: string, stop: Running['stop'], accessKeyId = USER): S3TestServer {
  return {
    settings: { type: 's3', endpoint, region, bucket: BUCKET },
    secret: { accessKeyId, secretAccessKey: PASSWORD },
    rclone: {
      type: 's3',
      provider: 'Other',
      endpoint,
      region,
      access_key_id: accessKeyId,
      secret_access_key: PASSWORD,
    },
    stop,
  };
}

export function webdavServer(url: string, stop: Running['stop']): WebdavTestServer {
  return {
    settings: { type: 'webdav', url, user: USER },
    secret: { password: PASSWORD },
    rclone: { type: 'webdav', vendor: 'other', url, user: USER, pass: PASSWORD },
    stop,
  };
}
