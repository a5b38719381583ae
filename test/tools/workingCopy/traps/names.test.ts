/** Names, links and modes that one side cannot have. */
import fs from 'node:fs';
import path from 'node:path';
import { describe, expect, test } from 'vitest';
import { realDisk } from '../../../../src/tools/workingCopy/disk/realDisk.ts';
import { snapshotOf, startCopy } from '../rig.ts';
import { FILES } from './samples.ts';

describe('names', () => {
  test('twins and names that one side refuses are shown, and are never merged or deleted', async () => {
    const long = `${'é'.repeat(130)}.txt`;
    const { local, cloud, sync, problems } = await startCopy('onedrive', { ...FILES, [long]: 'long' });
    const before = cloud.snapshot();
    for (const name of ['A.txt', 'SRC/b.txt', 'what?.txt']) local.write(name, 'mine');
    await sync();
    expect(problems()).toEqual({
      'A.txt': expect.stringContaining('cannot tell this name from "a.txt"'),
      SRC: expect.stringContaining('cannot tell this name from "src"'),
      'what?.txt': expect.stringContaining('cannot be used here'),
      [long]: expect.stringContaining('too long for a local disk'),
    });
    for (const name of ['A.txt', 'SRC', 'what?.txt']) local.remove(name);
    await sync();
    expect([cloud.snapshot(), Object.keys(problems())]).toEqual([before, [long]]);
  });

  test('so are Unicode twins on a service that cannot tell them apart', async () => {
    const { local, cloud, sync, problems } = await startCopy('dropbox', { 'caf\u00e9.txt': 'composed' });
    local.write('cafe\u0301.txt', 'decomposed');
    await sync();
    expect([cloud.snapshot(), Object.keys(problems())]).toEqual([{ 'caf\u00e9.txt': 'composed' }, ['cafe\u0301.txt']]);
  });

  test('so are twins of the cloud on a disk that ignores case', async () => {
    const { local, cloud, disk, sync, problems } = await startCopy('gdrive', { 'a.txt': 'lower' });
    disk.stat = (file) => realDisk.stat(file.replace(/A\.txt$/, 'a.txt'));
    cloud.write('A.txt', 'upper');
    await sync();
    expect([local.snapshot(), problems()]).toEqual([
      { 'a.txt': 'lower' },
      { 'A.txt': expect.stringContaining('disk') },
    ]);
    expect(cloud.snapshot()).toEqual({ 'a.txt': 'lower', 'A.txt': 'upper' });
  });

  test('a rename to a name that the service refuses deletes nothing', async () => {
    const { local, cloud, sync, problems } = await startCopy('onedrive', FILES);
    const before = cloud.snapshot();
    local.move('src', 'src?');
    await sync();
    expect([cloud.snapshot(), Object.keys(problems())]).toEqual([before, ['src', 'src?']]);
  });

  test('nor does a move into a folder that the service refuses, and the move is made once that is renamed', async () => {
    const { local, cloud, sync, problems } = await startCopy('onedrive', FILES);
    const [before, id] = [cloud.snapshot(), cloud.id('src/b.txt')];
    local.move('src/b.txt', 'what?/b.txt');
    await sync();
    expect([cloud.snapshot(), Object.keys(problems())]).toEqual([before, ['src/b.txt', 'what?']]);
    local.move('what?', 'what');
    await sync();
    expect([cloud.id('what/b.txt'), problems()]).toEqual([id, {}]);
  });

  test('on a disk that ignores case, a file can be replaced by one whose name differs only in that', async () => {
    const { local, cloud, disk, copy, sync, problems } = await startCopy('gdrive', FILES);
    copy.pause();
    local.remove('a.txt');
    local.write('A.txt', 'another');
    disk.stat = (file) => realDisk.stat(file.replace(/a\.txt$/, 'A.txt'));
    copy.resume();
    await sync();
    expect([cloud.snapshot(), problems()]).toEqual([local.snapshot(), {}]);
  });

  test('a file and a folder of one name are shown, but one side may swap the two', async () => {
    const { local, cloud, copy, sync, problems } = await startCopy('dropbox', FILES);
    copy.pause();
    local.write('clash/x.txt', 'mine');
    cloud.write('clash', 'theirs');
    local.remove('a.txt');
    local.write('a.txt/inner.txt', 'now a folder');
    copy.resume();
    await sync();
    expect([cloud.read('clash'), local.read('clash/x.txt'), Object.keys(problems())]).toEqual([
      'theirs',
      'mine',
      ['clash'],
    ]);
    expect(cloud.read('a.txt/inner.txt')).toBe('now a folder');
  });
});

describe('links and modes', () => {
  test('a symbolic link is neither followed nor written through, and what it replaced is not deleted', async () => {
    const { local, cloud, top, file, sync, problems } = await startCopy('dropbox', FILES);
    const outside = path.join(top, 'outside');
    fs.renameSync(file('src'), outside);
    fs.symlinkSync(outside, file('src'));
    local.remove('a.txt');
    fs.symlinkSync(path.join(outside, 'b.txt'), file('a.txt'));
    fs.writeFileSync(path.join(outside, 'secret.txt'), 'secret');
    const before = snapshotOf(outside);
    for (const name of ['a.txt', 'src/new.txt', 'src/deep/c.txt']) cloud.write(name, 'theirs');
    const inCloud = cloud.snapshot();
    await sync();
    const isLink = expect.stringContaining('symbolic link');
    expect([snapshotOf(outside), cloud.snapshot()]).toEqual([before, inCloud]);
    expect(problems()).toEqual({ 'a.txt': isLink, src: isLink });
  });

  test('nor is one that appears during a download', async () => {
    const { cloud, top, disk, file, sync } = await startCopy('dropbox', FILES);
    const outside = path.join(top, 'outside');
    disk.write = (...args) => {
      disk.write = realDisk.write;
      fs.renameSync(file('src'), outside);
      fs.symlinkSync(outside, file('src'));
      return realDisk.write(...args);
    };
    cloud.write('src/deep/new.txt', 'theirs');
    await sync();
    expect(snapshotOf(outside)).toEqual({ 'b.txt': 'b', deep: null, 'deep/c.txt': 'c' });
  });

  test('a script stays executable when another device edits it, and a change of mode sends nothing', async () => {
    const { local, cloud, file, sync } = await startCopy('dropbox', FILES);
    fs.chmodSync(file('a.txt'), 0o750);
    await sync();
    cloud.write('a.txt', 'theirs');
    await sync();
    expect([local.read('a.txt'), fs.statSync(file('a.txt')).mode & 0o777]).toEqual(['theirs', 0o750]);
    expect(cloud.revisions('a.txt')).toEqual(['a', 'theirs']);
  });
});
