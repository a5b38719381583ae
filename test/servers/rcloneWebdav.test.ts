import { checkServer } from './checks/index.ts';
import { webdavChecks } from './checks/webdav.ts';
import { startRcloneWebdav } from './launch/rcloneWebdav.ts';

// It ignores every condition. Its locks protect a save over an existing file, but nothing protects a new file.
const server = checkServer(startRcloneWebdav, { lacks: ['mtimes', 'history', 'listTree'], protection: 'comparison' });

webdavChecks(server);
