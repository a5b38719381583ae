/** The server that `npm start` shows beside the drives: an S3 bucket in Cloudflare's simulator of R2. */
import { AwsClient } from 'aws4fetch';
import { sampleFiles } from '../../test/emulator/samples.ts';
import { startMiniflare } from '../../test/servers/launch/miniflare.ts';
import type { WorkspaceFolder } from './profile.ts';

const README = `# Sample server

This is an S3 bucket in a simulator on this computer. Its files are made up, and it is new at each start.

- Edit \`Notes/todo.md\` and save, as on the drives.
- The setting \`cloudfs.servers\` names it. To add your own S3 or WebDAV server, run **CloudFS: Add Server...**
`;

export interface SampleServer {
  readonly settings: Record<string, unknown>;
  readonly folder: WorkspaceFolder;
}

/** The server ends with this process. Its key goes into our environment, from which an editor inherits it. */
export async function startSampleServer(): Promise<SampleServer> {
  const { settings, secret } = await startMiniflare();
  const client = new AwsClient({ ...secret, service: 's3', region: settings.region });
  for (const [path, content] of Object.entries({ ...sampleFiles('server'), 'README.md': README })) {
    const url = [settings.endpoint, settings.bucket, ...path.split('/').map(encodeURIComponent)].join('/');
    const reply = await client.fetch(url, { method: 'PUT', body: Buffer.from(content) });
    if (!reply.ok) throw new Error(`The sample server refused ${path} with HTTP ${reply.status}.`);
  }
  Object.assign(process.env, { AWS_ACCESS_KEY_ID: secret.accessKeyId, AWS_SECRET_ACCESS_KEY: secret.secretAccessKey });
  process.env.AWS_ENDPOINT_URL_S3 = settings.endpoint;
  delete process.env.AWS_SESSION_TOKEN;
  delete process.env.AWS_PROFILE;
  return {
    settings: { 'cloudfs.servers': { sample: settings } },
    folder: { uri: 'cloudfs://sample/', name: 'S3 server' },
  };
}
