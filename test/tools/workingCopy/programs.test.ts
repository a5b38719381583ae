/** Real programs work in a copy, and rclone judges the result. */
import { execFile, spawn } from 'node:child_process';
import { once } from 'node:events';
import fs from 'node:fs';
import path from 'node:path';
import { promisify } from 'node:util';
import { expect, onTestFinished, test } from 'vitest';
import { SCHEMES } from '../../support/index.ts';
import { rcloneOn } from '../../support/rclone.ts';
import { FOLDER, startCopy } from './rig.ts';

const numbers = (from: number, to: number) => Array.from({ length: to - from }, (_, index) => from + index);
const fileOf = (n: number) => `src/part${n % 10}/file${n}.ts`;

const GIT = {
  GIT_CONFIG_GLOBAL: '/dev/null',
  GIT_CONFIG_NOSYSTEM: '1',
  ...Object.fromEntries(
    ['AUTHOR', 'COMMITTER'].flatMap((role) => [
      [`GIT_${role}_NAME`, 'Test'],
      [`GIT_${role}_EMAIL`, 'test@example.com'],
    ]),
  ),
};

test.each(SCHEMES)(
  'on %s, the cloud follows Git, sed, mv, rm, npm and a growing log',
  { timeout: 300_000 },
  async (scheme) => {
    const { local, cloud, top, root, emulator, copy, window } = await startCopy(scheme);
    const rclone = await rcloneOn(emulator, { schemes: [scheme] });
    onTestFinished(() => rclone.close());
    const env = { ...process.env, ...GIT, npm_config_cache: path.join(top, 'npm cache') };
    const shell = (script: string) => promisify(execFile)('sh', ['-ec', script], { cwd: root, env });
    /** No Sync Now: the copy has to notice by itself. */
    const inStep = async () => {
      const isSynced = (inside: string) => !/^(\.git|node_modules)(\/|$)/.test(inside);
      const expected = Object.fromEntries(Object.entries(local.snapshot()).filter(([inside]) => isSynced(inside)));
      await expect.poll(cloud.snapshot, { timeout: 120_000, interval: 500 }).toEqual(expected);
      const ignored = ['.git', '.cloudfs', 'node_modules'].map((name) => `--exclude=/${name}/**`);
      await rclone.run('check', root, `${scheme}:${FOLDER}`, ...ignored);
      expect([window.holds(), copy.status().problems, copy.status().largeDeletions]).toEqual([[], [], []]);
    };

    // The branches differ in 500 files: 300 are edited, 100 deleted and 100 added.
    copy.pause();
    await shell('git init -q -b main');
    for (const n of numbers(0, 400)) local.write(fileOf(n), `main ${n}\n`);
    await shell('git add . && git commit -qm main && git checkout -qb other');
    for (const n of numbers(300, 400)) local.remove(fileOf(n));
    for (const n of [...numbers(0, 300), ...numbers(400, 500)]) local.write(fileOf(n), `other ${n}\n`);
    await shell('git add . && git commit -qm other && git checkout -q main');
    copy.resume();
    await inStep();

    const ids = [0, 1].map((n) => cloud.id(fileOf(n)));
    await shell('git checkout -q other');
    await inStep();
    expect((await shell('git status --porcelain && git fsck --no-progress')).stdout).toBe('');

    const writer = spawn('sh', ['-c', 'for n in $(seq 60); do echo "line $n"; sleep 0.05; done >> run.log'], {
      cwd: root,
    });
    const written = once(writer, 'exit');
    await shell(`sed -i s/other/edited/ ${fileOf(0)} && mv src/part1 moved`);
    await shell('mkdir -p build/out && for n in 1 2 3; do echo first > build/out/$n.js; done');
    await expect.poll(() => cloud.id('build/out/3.js'), { timeout: 60_000 }).toBeDefined();
    await shell('rm -rf build && mkdir -p build/out && for n in 2 3 4; do echo second > build/out/$n.js; done');
    fs.mkdirSync(path.join(top, 'library'));
    fs.writeFileSync(path.join(top, 'library/package.json'), '{"name": "library", "version": "1.0.0"}');
    local.write('package.json', '{"name": "project"}');
    await shell('npm install --offline --no-audit --no-fund --no-update-notifier --install-links ../library');
    await written;
    await inStep();

    expect([cloud.id(fileOf(0)), cloud.id('moved/file1.ts')]).toEqual(ids);
    expect(cloud.revisions(fileOf(0))).toEqual(['main 0\n', 'other 0\n', 'edited 0\n']);
    expect(local.read('node_modules/library/package.json')).toContain('1.0.0');
    for (const revision of cloud.revisions('run.log')) expect(local.read('run.log').startsWith(revision)).toBe(true);
  },
);
