import { checkServer } from '../checks/index.ts';
import { webdavChecks } from '../checks/webdav.ts';
import { startSabre } from '../launch/sabre.ts';

const server = checkServer(startSabre, { lacks: ['mtimes', 'history', 'listTree'], protection: 'conditions' });

webdavChecks(server);
