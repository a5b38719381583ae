import { checkServer } from '../checks/index.ts';
import { webdavChecks } from '../checks/webdav.ts';
import { startApache } from '../launch/apache.ts';

const server = checkServer(startApache, { lacks: ['mtimes', 'history', 'listTree'], protection: 'conditions' });

webdavChecks(server);
