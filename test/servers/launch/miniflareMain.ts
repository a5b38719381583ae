/** The process that `startMiniflare` starts. */
import { Miniflare } from 'miniflare';
import { BUCKET, PASSWORD, USER } from './testServer.ts';

const simulator = new Miniflare({
  host: '127.0.0.1',
  port: 0,
  // Otherwise it fetches sample request data from Cloudflare.
  cf: false,
  modules: true,
  script: 'export default { fetch: () => new Response(null, { status: 404 }) };',
  r2Buckets: { FILES: { id: BUCKET, s3Credentials: { accessKeyId: USER, secretAccessKey: PASSWORD } } },
});
console.log(`Ready on ${(await simulator.ready).origin}`);
