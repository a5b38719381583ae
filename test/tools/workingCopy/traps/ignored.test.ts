/** What the ignore rules keep out. */
import { describe, expect, test } from 'vitest';
import { realDisk } from '../../../../src/tools/workingCopy/disk/realDisk.ts';
import { eventually } from '../../../drive/rig.ts';
import { startCopy, startCopyAndClose, startCopyRig } from '../rig.ts';
import { FILES, MANY } from './samples.ts';

describe('ignored files', () => {
  test('a new rule deletes nothing, and once it is gone the two sides are compared again', async () => {
    const { local, cloud, sync } = await startCopy('dropbox', FILES);
    local.write('.cloudfsignore', 'src/\n');
    await sync();
    local.remove('src/deep');
    local.write('src/mine.txt', 'mine');
    await sync();
    expect([cloud.read('src/deep/c.txt'), cloud.id('src/mine.txt')]).toEqual(['c', undefined]);
    local.write('.cloudfsignore', '');
    await sync();
    expect([local.read('src/deep/c.txt'), cloud.read('src/mine.txt')]).toEqual(['c', 'mine']);
  });

  test('a rule that is removed brings back what it hid, in folders where nothing else has changed', async () => {
    const files = { ...FILES, '.cloudfsignore': '*.log', 'src/deep/hidden.log': 'log' };
    const { local, openWindow } = await startCopyAndClose('dropbox', files);
    expect(local.snapshot()['src/deep/hidden.log']).toBeUndefined();
    local.write('.cloudfsignore', '');
    openWindow();
    await eventually(local.snapshot).toMatchObject({ 'src/deep/hidden.log': 'log' });
  });

  test('deleting a folder leaves what is ignored in it in the cloud, and the folder does not come back', async () => {
    const { local, cloud, sync } = await startCopy('dropbox', { ...FILES, 'src/deep/node_modules/x.js': 'x' });
    local.remove('src');
    await sync();
    expect(local.snapshot()).toEqual({ 'a.txt': 'a' });
    expect(Object.entries(cloud.snapshot()).filter(([, text]) => text !== null)).toEqual([
      ['a.txt', 'a'],
      ['src/deep/node_modules/x.js', 'x'],
    ]);
  });

  test(".git is never sent or written whatever the rules say, and the cloud's rules hold from the first download", async () => {
    const { local, cloud, sync } = await startCopy('dropbox', {
      '.cloudfsignore': '!.git\n!.git/**\n!__pycache__\n*.log\n',
      '.git/hooks/pre-commit': 'theirs',
      'sub/.GIT/config': 'theirs',
      'sub/.g\u200cit/config': 'theirs',
      'sub/GIT~1/config': 'theirs',
      'big.log': 'log',
    });
    expect(Object.keys(local.snapshot())).toEqual(['.cloudfsignore', 'sub']);
    const before = cloud.snapshot();
    for (const file of ['.git/HEAD', 'node_modules/x/index.js', '__pycache__/x.pyc', 'my.log']) local.write(file, 'x');
    await sync();
    expect(cloud.snapshot()).toEqual({ ...before, __pycache__: null, '__pycache__/x.pyc': 'x' });
  });

  test('a rule also stops the uploads that were planned before it', async () => {
    const { local, cloud, disk, copy, window, sync } = await startCopy('dropbox');
    const ruleIsRead = Promise.withResolvers<void>();
    const read = new Set<string>();
    disk.read = async function* (file, size) {
      if (file.endsWith('.txt')) await (read.add(file), local.write('.cloudfsignore', '*.txt'), ruleIsRead.promise);
      yield* realDisk.read(file, size);
      if (file.endsWith('.cloudfsignore')) setImmediate(ruleIsRead.resolve);
    };
    copy.pause();
    for (const [name, text] of Object.entries(MANY)) local.write(name, text);
    copy.resume();
    await sync();
    expect([cloud.read('.cloudfsignore'), window.holds()]).toEqual(['*.txt', []]);
    // Only the two that were under way have been read.
    expect(read.size).toBe(2);
  });

  test("nothing is sent while the cloud's ignore file cannot be fetched", async () => {
    const { local, cloud, emulator, openWindow } = await startCopyRig('gdrive', { '.cloudfsignore': 'secret.txt' });
    local.write('secret.txt', 'secret');
    emulator.fail(({ url }) => url.href.includes(cloud.id('.cloudfsignore')!), { status: 500 }, Infinity);
    const { create, sync, problems } = openWindow();
    await create();
    expect(Object.keys(problems())).toEqual(['.cloudfsignore']);
    emulator.clearFaults();
    await sync();
    expect([local.read('.cloudfsignore'), cloud.id('secret.txt')]).toEqual(['secret.txt', undefined]);
  });

  test('nothing is sent while the ignore file cannot be read', async () => {
    const { local, cloud, copy, sync } = await startCopy('dropbox');
    copy.pause();
    local.write('.cloudfsignore', `secret.txt\n${'#'.repeat(100_000)}`);
    local.write('secret.txt', 'secret');
    copy.resume();
    expect((await sync()).halt?.message).toContain('larger than the limit of 100 KB');
    expect(cloud.snapshot()).toEqual({});
  });
});
