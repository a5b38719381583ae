import path from 'node:path';
import { launch } from './processes.ts';
import { type S3TestServer, s3Server } from './testServer.ts';

/** Cloudflare's own simulator of R2. Its endpoint has a path. */
export function startMiniflare(): Promise<S3TestServer> {
  return launch('miniflare', async (processes) => {
    // It keeps the objects in the temporary folder, and is given no chance to remove them.
    processes.env.TMPDIR = processes.env.TEMP = processes.folder;
    processes.start(process.execPath, path.join(import.meta.dirname, 'miniflareMain.ts'));
    const origin = await processes.until(() => /^Ready on (\S+)\n/m.exec(processes.output)?.[1]);
    return s3Server(`${origin}/cdn-cgi/local/r2/s3`, 'auto', processes.stop);
  });
}
