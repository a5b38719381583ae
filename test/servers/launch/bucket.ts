import { AwsClient } from 'aws4fetch';
import type { S3TestServer } from './testServer.ts';

export interface BucketOptions {
  /** Whether the bucket keeps old versions. */
  readonly versioned?: boolean;
}

const VERSIONING_ON =
  '<VersioningConfiguration xmlns="http://s3.amazonaws.com/doc/2006-03-01/"><Status>Enabled</Status></VersioningConfiguration>';

/** Makes the server's bucket without the client under test. */
export async function makeBucket({ settings, secret }: S3TestServer, { versioned }: BucketOptions): Promise<void> {
  const client = new AwsClient({ ...secret, service: 's3', region: settings.region });
  async function put(query: string, body?: string): Promise<void> {
    const reply = await client.fetch(`${settings.endpoint}/${settings.bucket}${query}`, { method: 'PUT', body });
    if (!reply.ok) throw new Error(`The bucket could not be set up: ${reply.status} ${await reply.text()}`);
  }
  await put('');
  if (versioned) await put('?versioning', VERSIONING_ON);
}
