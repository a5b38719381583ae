import path from 'node:path';
import { launch } from './processes.ts';
import { PASSWORD, USER, webdavServer, type WebdavTestServer } from './testServer.ts';

/** sabre/dav, the library under Nextcloud, though Debian's release of it is far older. */
export function startSabre(): Promise<WebdavTestServer> {
  return launch('sabre', async (processes) => {
    processes.makeFolder('files');
    Object.assign(processes.env, { DAV_FOLDER: processes.folder, DAV_USER: USER, DAV_PASSWORD: PASSWORD });
    // With one worker no two requests would overlap, and a race would prove nothing.
    processes.env.PHP_CLI_SERVER_WORKERS = '4';
    processes.start('php', '-q', '-S', '127.0.0.1:0', path.join(import.meta.dirname, 'sabre.php'));
    const origin = await processes.until(() => /\((http:\/\/127\.0\.0\.1:\d+)\)/.exec(processes.output)?.[1]);
    return webdavServer(`${origin}/dav/`, processes.stop);
  });
}
