import fs from 'node:fs';
import path from 'node:path';
import { describe, expect, onTestFinished, test } from 'vitest';
import { findOnPath } from '../../scripts/lib/programs.ts';
import { provideServerPackages } from '../../scripts/lib/server-packages.ts';
import { removeFolder, temporaryFolder } from '../../scripts/lib/temporary.ts';

/** A machine whose PATH holds only stand-ins. Its packages start and enable a service as Debian's do. */
function install(ownPolicy?: string) {
  const folder = temporaryFolder('machine');
  onTestFinished(() => removeFolder(folder));
  const [bin, atBoot, policy, status, started] = ['bin', 'boot', 'policy', 'status', 'started'].map((name) =>
    path.join(folder, name),
  );
  const program = (file: string, body: string) => fs.writeFileSync(file, `#!/bin/sh\n${body}`, { mode: 0o755 });
  for (const made of [bin, atBoot]) fs.mkdirSync(made);
  for (const tool of ['env', 'sh', 'chmod', 'rm', 'cat']) fs.symlinkSync(findOnPath(tool), path.join(bin, tool));
  fs.writeFileSync(path.join(atBoot, 'ssh.service'), '');
  if (ownPolicy) program(policy, ownPolicy);
  program(path.join(bin, 'dpkg-query'), `cat '${status}'`);
  program(
    path.join(bin, 'apt-get'),
    `for word; do echo "$word installed" >> '${status}'; done
    : > '${atBoot}/swift.service'
    '${policy}'; [ $? = 101 ] || : > '${started}'`,
  );
  const missing = provideServerPackages({ env: { PATH: bin }, isRoot: true, fontFolders: [] }, { policy, atBoot });
  return { missing, started: fs.existsSync(started), hasPolicy: fs.existsSync(policy), atBoot: fs.readdirSync(atBoot) };
}

describe.runIf(process.platform === 'linux')("the servers' packages", () => {
  const quiet = { started: false, atBoot: ['ssh.service'] };

  test('start no service, now or at the next boot', () => {
    expect(install()).toEqual({ ...quiet, missing: [], hasPolicy: false });
  });

  test("leave the machine's own policy in place", () => {
    expect(install('exit 101')).toEqual({ ...quiet, missing: [], hasPolicy: true });
  });

  test('are not installed where that policy would start them', () => {
    expect(install('exit 0')).toEqual({ ...quiet, missing: expect.arrayContaining(['radosgw']), hasPolicy: true });
  });
});
