import { findOnPath, installAdvice } from '../../../scripts/lib/programs.ts';
import { launch } from './processes.ts';
import { PASSWORD, USER, webdavServer, type WebdavTestServer } from './testServer.ts';

/** `rclone serve webdav`, which ignores every condition on a write. */
export function startRcloneWebdav(): Promise<WebdavTestServer> {
  return launch('rclone-webdav', async (processes) => {
    if (!findOnPath('rclone')) throw new Error(installAdvice('rclone'));
    processes.start(
      'rclone',
      ...['serve', 'webdav', processes.makeFolder('files'), '--addr', '127.0.0.1:0', '--baseurl', '/dav'],
      ...['--user', USER, '--pass', PASSWORD],
      ...['--config', processes.write('rclone.conf', ''), '--cache-dir', processes.makeFolder('cache')],
    );
    const url = await processes.until(() => /http:\/\/127\.0\.0\.1:\d+\/dav\//.exec(processes.output)?.[0]);
    return webdavServer(url, processes.stop);
  });
}
