import { createHash } from 'node:crypto';
import fs from 'node:fs';
import { freePorts, launch } from './processes.ts';
import { PASSWORD, USER, webdavServer, type WebdavTestServer } from './testServer.ts';

const MODULES = 'mpm_event authn_core authn_file authz_core authz_user auth_basic alias dir dav dav_fs'.split(' ');
const NOBODY = 65534;

/** Apache's mod_dav, below a path that needs escaping. */
export function startApache(): Promise<WebdavTestServer> {
  return launch('apache', async (processes) => {
    const [port] = await freePorts(1);
    const [files, locks] = ['files', 'locks'].map((name) => processes.makeFolder(name));
    const users = processes.write('users', `${USER}:{SHA}${createHash('sha1').update(PASSWORD).digest('base64')}\n`);
    // Apache does not serve as root.
    if (process.getuid() === 0) {
      for (const owned of [processes.folder, files, locks, users]) fs.chownSync(owned, NOBODY, NOBODY);
    }
    const config = [
      ...MODULES.map((name) => `LoadModule ${name}_module /usr/lib/apache2/modules/mod_${name}.so`),
      `Listen 127.0.0.1:${port}`,
      'ServerName 127.0.0.1',
      `User #${NOBODY}`,
      `Group #${NOBODY}`,
      'PidFile apache.pid',
      'ErrorLog "|/bin/cat"',
      `DocumentRoot "${processes.makeFolder('site')}"`,
      `DavLockDB "${locks}/locks"`,
      `Alias "/my files" "${files}"`,
      `<Directory "${files}">`,
      'Dav On',
      'DirectoryIndex disabled',
      'AuthType Basic',
      'AuthName files',
      `AuthUserFile "${users}"`,
      'Require valid-user',
      '</Directory>',
    ];
    const configFile = processes.write('apache.conf', config.join('\n'));
    processes.start('/usr/sbin/apache2', '-d', processes.folder, '-f', configFile, '-D', 'FOREGROUND');
    await processes.untilListening(port);
    return webdavServer(`http://127.0.0.1:${port}/my%20files/`, processes.stop);
  });
}
