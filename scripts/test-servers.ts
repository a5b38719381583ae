/**
 * `npm run test:servers`: installs Ceph, Swift, Apache and sabre/dav, and runs the tests that need them.
 * Arguments select among the tests, as for `npm test`.
 */
import { provideServerPackages } from './lib/server-packages.ts';
import { cleanUpOnSignals } from './lib/temporary.ts';

cleanUpOnSignals();
const missing = provideServerPackages();
if (missing.length > 0) {
  console.error(`These Debian packages are missing: ${missing.join(' ')}. Install them, then try again.`);
  process.exit(1);
}
process.env.CLOUDFS_DEBIAN_SERVERS = '1';
const namesFiles = process.argv[2]?.startsWith('-') === false;
if (!namesFiles) process.argv.splice(2, 0, '/debian/');
await import('./test.ts');
