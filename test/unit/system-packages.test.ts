import { spawnSync } from 'node:child_process';
import fs from 'node:fs';
import path from 'node:path';
import { describe, expect, onTestFinished, test } from 'vitest';
import { root } from '../../scripts/lib/paths.js';
import { findOnPath } from '../../scripts/lib/programs.ts';
import { provideSystemPackages } from '../../scripts/lib/system-packages.ts';
import { removeFolder, temporaryFolder } from '../../scripts/lib/temporary.ts';

const ALL = ['chromium', 'rclone', 'git', 'fonts-dejavu-core'];

interface Setting {
  has?: string[];
  sudo?: 'free' | 'password';
  apt?: 'working' | 'failing' | 'absent';
  isRoot?: boolean;
}

/** A machine whose PATH holds only stand-ins, so that no real installer can be reached. */
function machineWith({ has = [], sudo, apt = 'working', isRoot = false }: Setting) {
  const folder = temporaryFolder('machine');
  onTestFinished(() => removeFolder(folder));
  const [bin, fonts, log] = ['bin', 'fonts', 'log'].map((name) => path.join(folder, name));
  for (const made of [bin, fonts]) fs.mkdirSync(made);
  fs.writeFileSync(log, '');
  for (const tool of ['env', 'true', 'ln']) fs.symlinkSync(findOnPath(tool), path.join(bin, tool));
  const program = (name: string, body = '') =>
    fs.writeFileSync(path.join(bin, name), `#!/bin/sh\necho "${name} $*" >> '${log}'\n${body}`, { mode: 0o755 });

  for (const name of has) {
    if (name.startsWith('fonts')) fs.writeFileSync(path.join(fonts, 'a.ttf'), '');
    else program(name);
  }
  if (sudo) program('sudo', sudo === 'free' ? 'shift; exec "$@"' : 'exit 1');
  const installs = `[ "$DEBIAN_FRONTEND" = noninteractive ] || exit 1
    for word; do case $word in
      chromium|rclone|git) ln -s true '${bin}'/$word;;
      fonts-*) : > '${fonts}/a.ttf';;
    esac; done`;
  if (apt !== 'absent') program('apt-get', apt === 'working' ? installs : 'exit 100');

  const env = { PATH: bin };
  const calls = (name: string) =>
    fs
      .readFileSync(log, 'utf8')
      .split('\n')
      .filter((line) => line.startsWith(name));
  const provide = () => provideSystemPackages({ env, isRoot, fontFolders: [fonts, path.join(folder, 'absent')] });
  return { env, calls, provide };
}

const naming = (names: string[]) => names.map((name) => expect.stringContaining(`sudo apt-get install ${name}`));

describe.runIf(process.platform === 'linux')('the system packages of the tests', () => {
  test('root installs them all on a bare machine, without sudo', () => {
    const { provide, calls } = machineWith({ isRoot: true, sudo: 'free' });
    expect(provide()).toEqual([]);
    expect(calls('apt-get')).toEqual([expect.stringMatching(/ update$/), expect.stringContaining(ALL.join(' '))]);
    expect(calls('sudo')).toEqual([]);
  });

  test('a user installs through a sudo that needs no password, and only what is missing', () => {
    const { provide, calls } = machineWith({ sudo: 'free', has: ['google-chrome', 'git', 'fonts'] });
    expect(provide()).toEqual([]);
    expect(calls('sudo').at(-1)).toMatch(/^sudo -n .*apt-get .*install .*recommends rclone$/);
  });

  test('nothing is run where nothing is missing', () => {
    const { provide, calls } = machineWith({ sudo: 'free', has: ALL });
    expect(provide()).toEqual([]);
    expect([...calls('sudo'), ...calls('apt-get')]).toEqual([]);
  });

  test.each<[string, Setting]>([
    ['sudo wants a password', { sudo: 'password' }],
    ['there is no sudo', {}],
    ['there is no apt-get', { isRoot: true, apt: 'absent' }],
  ])('each missing one is named where %s', (_, setting) => {
    const { provide, calls } = machineWith({ ...setting, has: ['git', 'fonts'] });
    expect(provide()).toEqual(naming(['chromium', 'rclone']));
    expect(calls('apt-get')).toEqual([]);
    expect(calls('sudo').filter((call) => call !== 'sudo -n true')).toEqual([]);
  });

  test('they are named after an installation that failed', () => {
    expect(machineWith({ isRoot: true, apt: 'failing' }).provide()).toEqual(naming(ALL));
  });

  test('`npm test` itself asks for them, and names what it did not get', () => {
    const { env, calls } = machineWith({ sudo: 'free', apt: 'failing', has: ['git'] });
    const { stderr } = spawnSync(process.execPath, ['scripts/test.ts', '--help'], { cwd: root, env, encoding: 'utf8' });
    expect(calls('apt-get').at(-1)).toMatch(/install .*chromium rclone/);
    expect(stderr).toContain('The system package rclone is missing');
  });
});
