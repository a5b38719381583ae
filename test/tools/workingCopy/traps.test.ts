/** The known ways in which syncing a folder loses work. The engine is the same on each service, so most run on one. */
import assert from 'node:assert';
import fs from 'node:fs';
import path from 'node:path';
import { describe, expect, test } from 'vitest';
import { realDisk } from '../../../src/tools/workingCopy/disk/realDisk.ts';
import { eventually } from '../../drive/rig.ts';
import { FOLDER, snapshotOf, startCopy, startCopyRig } from './rig.ts';

const FILES = { 'a.txt': 'a', 'src/b.txt': 'b', 'src/deep/c.txt': 'c' };
const MANY = Object.fromEntries(Array.from({ length: 12 }, (_, n) => [`data/${n}.txt`, `text ${n}`]));

const failure = (code: string) => Object.assign(new Error(`${code}: made to fail`), { code, syscall: 'test' });

describe('a missing, emptied or unmounted root', () => {
  test('deletes nothing, and the copy goes on when the folder is back', async () => {
    const { local, cloud, root, copy, sync } = await startCopy('dropbox', FILES);
    const before = cloud.snapshot();
    fs.renameSync(root, `${root}.away`);
    expect((await sync()).halt?.reason).toBe('rootMissing');
    fs.mkdirSync(root);
    expect((await sync()).halt?.reason).toBe('markerMissing');
    expect([cloud.snapshot(), local.snapshot()]).toEqual([before, {}]);

    fs.rmdirSync(root);
    fs.renameSync(`${root}.away`, root);
    local.write('a.txt', 'back');
    await eventually(() => [cloud.read('a.txt'), copy.status().halt]).toEqual(['back', undefined]);
  });

  test('Reconnect takes a folder that has lost its marker, and deletes nothing', async () => {
    const { local, cloud, copy, sync } = await startCopy('dropbox', FILES);
    const before = cloud.snapshot();
    local.remove('.cloudfs');
    local.remove('src');
    expect((await sync()).halt?.reason).toBe('markerMissing');
    await copy.reconnect();
    await sync();
    expect([cloud.snapshot(), local.snapshot()]).toEqual([before, before]);
  });

  test('a cloud folder that is moved is followed, and one that is deleted or made anew takes no local file', async () => {
    const { local, device, at, copy, sync } = await startCopy('dropbox', FILES);
    device.move(FOLDER, 'Elsewhere/Renamed');
    local.write('a.txt', 'followed');
    await sync();
    expect([device.read('Elsewhere/Renamed/a.txt').text(), copy.cloudPath]).toEqual([
      'followed',
      at('Elsewhere/Renamed'),
    ]);
    const before = local.snapshot();
    device.remove('Elsewhere/Renamed');
    device.mkdir('Elsewhere/Renamed');
    expect((await sync()).halt?.reason).toBe('cloudFolderMissing');
    expect(local.snapshot()).toEqual(before);
    device.remove('Elsewhere');
    await sync();
    await copy.reconnect();
    expect((await copy.whenSettled()).halt).toBeUndefined();
    await sync();
    expect(device.snapshot('Elsewhere/Renamed')).toEqual(before);
  });

  test.each([
    ['disk', 'delete'],
    ['disk', 'restore'],
    ['cloud', 'delete'],
    ['cloud', 'restore'],
  ] as const)('a large deletion on the %s waits through a restart for the answer "%s"', async (side, answer) => {
    const { local, cloud, first, openWindow } = await startCopy('dropbox', { ...MANY, 'a.txt': 'a' });
    const [deleting, other] = side === 'disk' ? [local, cloud] : [cloud, local];
    const whole = other.snapshot();
    deleting.remove('data');
    expect((await first.sync()).largeDeletions).toMatchObject([{ deletedOn: side, files: 12 }]);
    await first.close();
    const { copy, sync } = openWindow();
    deleting.write('a.txt', 'other work goes on');
    const [question] = (await sync()).largeDeletions;
    const edited = { 'a.txt': 'other work goes on' };
    expect(other.snapshot()).toEqual({ ...whole, ...edited });

    copy.answer(question!, answer);
    expect((await sync()).largeDeletions).toEqual([]);
    const expected = answer === 'delete' ? edited : { ...whole, ...edited };
    expect([local.snapshot(), cloud.snapshot()]).toEqual([expected, expected]);
  });

  test('an answer does not cover what was deleted after the question', async () => {
    const { local, cloud, copy, sync } = await startCopy('dropbox', { ...MANY, 'a.txt': 'a' });
    local.remove('data');
    const [question] = (await sync()).largeDeletions;
    copy.pause();
    copy.answer(question!, 'delete');
    local.remove('a.txt');
    copy.resume();
    expect((await sync()).largeDeletions).toMatchObject([{ files: 13 }]);
    expect(cloud.read('a.txt')).toBe('a');
  });

  test('a deletion that comes in pieces is counted as one', async () => {
    const { local, cloud, sync } = await startCopy('dropbox', MANY);
    for (const n of [0, 1, 2, 3, 4]) local.remove(`data/${n}.txt`);
    expect((await sync()).largeDeletions).toEqual([]);
    for (const n of [5, 6, 7, 8, 9]) local.remove(`data/${n}.txt`);
    expect((await sync()).largeDeletions).toMatchObject([{ files: 5 }]);
    expect(cloud.read('data/9.txt')).toBe('text 9');
  });
});

describe('an unfinished first download or a lost index', () => {
  test('is taken up again at the next start, and deletes nothing', async () => {
    const { local, cloud, device, disk, root, openWindow } = await startCopyRig('dropbox', MANY);
    const first = openWindow();
    let allowed = 5;
    disk.write = (file, ...rest) =>
      file.includes('incoming') && allowed-- <= 0 ? new Promise(() => undefined) : realDisk.write(file, ...rest);
    await first.copies.create(first.place(), { root });
    await eventually(() => Object.keys(local.snapshot())).toHaveLength(6);
    await first.close();
    disk.write = realDisk.write;
    await openWindow().sync();
    expect([local.snapshot(), device.trashed()]).toEqual([{ data: null, ...MANY }, []]);
    expect(cloud.snapshot()).toEqual(local.snapshot());
  });

  test('after a damaged database the folder is adopted anew', async () => {
    const rig = await startCopy('dropbox', FILES);
    const { local, cloud, first, openWindow } = rig;
    await first.close();
    for (const file of fs.globSync(path.join(rig.storeRoot, '*/store-1.db*'))) fs.writeFileSync(file, 'x'.repeat(8192));
    local.remove('src');
    local.write('a.txt', 'edited');
    const { sync, window } = openWindow();
    await sync();
    expect(local.snapshot()).toEqual({ ...cloud.snapshot(), 'a.txt': 'edited' });
    expect([cloud.read('src/b.txt'), window.holds()]).toEqual(['b', ['edited']]);
  });
});

test('a folder that cannot be read is shown, and is not taken for an empty one', async () => {
  const { cloud, disk, file, sync, problems } = await startCopy('dropbox', FILES);
  const before = cloud.snapshot();
  disk.list = (folder) => (folder === file('src') ? Promise.reject(failure('EACCES')) : realDisk.list(folder));
  await sync();
  expect([cloud.snapshot(), problems()]).toEqual([before, { src: expect.stringContaining('EACCES') }]);
  disk.list = realDisk.list;
  await sync();
  expect(problems()).toEqual({});
});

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

describe('saves and renames by other programs', () => {
  test('an atomic save is a new revision, even if a look falls between its steps', async () => {
    const { local, cloud, disk, sync } = await startCopy('dropbox', FILES);
    const id = cloud.id('a.txt');
    local.write('a.tmp', 'renamed over');
    local.move('a.tmp', 'a.txt');
    await sync();
    disk.list = async (folder) => {
      const listing = await realDisk.list(folder);
      if (listing.has('a.txt~') && !listing.has('a.txt')) local.write('a.txt', 'made anew');
      return listing;
    };
    local.move('a.txt', 'a.txt~');
    await sync();
    await sync();
    expect([cloud.id('a.txt'), cloud.revisions('a.txt')]).toEqual([id, ['a', 'renamed over', 'made anew']]);
  });

  test('a renamed folder is one move, and files that were copied and deleted keep their ids', async () => {
    const { local, cloud, file, copy, emulator, sync } = await startCopy('dropbox', MANY);
    const id = cloud.id('data/3.txt');
    emulator.clearRequests();
    local.move('data', 'moved');
    await sync();
    expect([emulator.count({ url: 'move' }), emulator.count({ url: /upload|delete/ })]).toEqual([1, 0]);
    copy.pause();
    fs.cpSync(file('moved'), file('copied'), { recursive: true });
    local.remove('moved');
    copy.resume();
    await sync();
    expect([cloud.id('copied/3.txt'), emulator.count({ url: 'upload' })]).toEqual([id, 0]);
    expect(cloud.snapshot()).toEqual(local.snapshot());
  });

  test('a rewrite that keeps the size and the mtime is found', async () => {
    const { local, cloud, file, advance, first, openWindow } = await startCopy('dropbox', FILES);
    fs.utimesSync(file('a.txt'), 1000, 1000);
    advance(5000);
    await first.sync();
    await first.close();
    local.write('a.txt', 'A');
    fs.utimesSync(file('a.txt'), 1000, 1000);
    openWindow();
    await eventually(() => cloud.read('a.txt')).toBe('A');
  });

  test('so is one within the same tick of a coarse clock, which leaves the whole stamp as it was', async () => {
    const { local, cloud, disk, sync } = await startCopy('dropbox');
    const coarse = (stat: any) => (stat?.kind === 'file' ? { ...stat, stamp: 'one tick', ctimeMs: Date.now() } : stat);
    disk.stat = (file) => coarse(realDisk.stat(file));
    disk.list = async (folder) => new Map([...(await realDisk.list(folder))].map(([name, it]) => [name, coarse(it)]));
    for (const text of ['one', 'two']) {
      local.write('a.txt', text);
      await sync();
    }
    expect(cloud.revisions('a.txt')).toEqual(['one', 'two']);
  });
});

describe('a file that changes at the wrong moment', () => {
  test('while it is read for its upload: the cloud never gets a mix of the two', async () => {
    const { local, cloud, disk, sync } = await startCopy('dropbox', { 'a.txt': 'old' });
    disk.read = async function* (file) {
      disk.read = realDisk.read;
      yield fs.readFileSync(file).subarray(0, 2);
      local.write('a.txt', '2222');
      yield fs.readFileSync(file).subarray(2);
    };
    local.write('a.txt', '1111');
    await sync();
    expect(cloud.revisions('a.txt')).toEqual(['old', '2222']);
  });

  test('while its replacement is downloaded: it stays, and is a conflict', async () => {
    const { local, cloud, disk, window, sync } = await startCopy('dropbox', FILES);
    disk.write = (...args) => (local.write('a.txt', 'mine'), realDisk.write(...args));
    cloud.write('a.txt', 'theirs');
    await sync();
    expect([local.read('a.txt'), cloud.read('a.txt'), window.holds()]).toEqual(['mine', 'theirs', ['edited']]);
  });

  test.each(['replaced', 'deleted'])(
    'after it was %s, through a handle that was open: those bytes come back',
    async (how) => {
      const { local, cloud, file, advance, sync } = await startCopy('dropbox', FILES);
      const handle = fs.openSync(file('src/b.txt'), 'a');
      if (how === 'replaced') cloud.write('src/b.txt', 'theirs');
      else cloud.remove('src/b.txt');
      cloud.write('a.txt', 'replaced in peace');
      await sync();
      fs.writeSync(handle, ' and more');
      fs.closeSync(handle);
      advance(11_000);
      await eventually(cloud.snapshot).toMatchObject({ 'src/b (mine).txt': 'b and more' });
      await eventually(() => fs.readdirSync(file('.cloudfs/replaced'))).toEqual([]);
      expect(local.snapshot()).toEqual(cloud.snapshot());
    },
  );

  test('a file whose upload the user discards is kept in the local trash', async () => {
    const { local, emulator, copy, window, sync } = await startCopy('dropbox', FILES);
    emulator.network.offline = true;
    local.write('only here.txt', 'precious');
    const { pendingChanges, deletedFiles } = window.drive;
    await eventually(() => pendingChanges.all()).toHaveLength(1);
    const { seq } = pendingChanges.all()[0]!;
    pendingChanges.cancel(seq);
    pendingChanges.discard(seq);
    await eventually(() => Object.keys(local.snapshot())).not.toContain('only here.txt');
    emulator.network.offline = false;
    await deletedFiles.restore(deletedFiles.all()[0]!);
    await sync();
    expect([local.read('only here.txt'), copy.status().problems]).toEqual(['precious', []]);
  });
});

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
      [long]: expect.stringContaining('too long'),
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
    expect([snapshotOf(outside), cloud.snapshot(), Object.keys(problems())]).toEqual([
      before,
      inCloud,
      ['a.txt', 'src'],
    ]);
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

test.each([
  ['loses events', () => ({ close: () => undefined }), 700_000],
  ['runs out of watches', () => assert.fail(failure('ENOSPC')), 30_000],
] as const)('a change is found by a scan if the watcher %s', async (_, watch, scanWithinMs) => {
  const { local, cloud, disk, advance, openWindow } = await startCopyRig('dropbox', FILES);
  disk.watch = watch;
  await openWindow().create();
  local.write('src/deep/c.txt', 'unannounced');
  advance(scanWithinMs);
  await eventually(() => cloud.read('src/deep/c.txt')).toBe('unannounced');
});

describe('an editor with unsaved changes', () => {
  test('keeps its file from being replaced, in any window, so that its save is a conflict', async () => {
    const { local, cloud, window, sync, problems, openWindow } = await startCopy('dropbox', FILES);
    const other = openWindow();
    other.copy.setDirtyFiles(['a.txt', 'src/b.txt']);
    cloud.write('a.txt', 'T');
    cloud.remove('src/b.txt');
    await sync();
    expect([local.read('a.txt'), local.read('src/b.txt')]).toEqual(['a', 'b']);
    expect(problems()['a.txt']).toContain('unsaved changes');
    local.write('a.txt', 'M');
    other.copy.setDirtyFiles([]);
    await sync();
    expect([cloud.read('a.txt'), window.holds(), local.snapshot()['src/b.txt']]).toEqual(['T', ['edited'], undefined]);
  });

  test('whose file was replaced all the same has its save taken as a conflict, and one that reloaded has not', async () => {
    const { local, cloud, copy, window, sync } = await startCopy('dropbox', FILES);
    const load = (path: string) => copy.editors!.baseOf(path, async () => true);
    const stale = await load('a.txt');
    for (const path of ['a.txt', 'src/b.txt']) cloud.write(path, 'T');
    await sync();
    await copy.editors!.willSave('a.txt', stale);
    await copy.editors!.willSave('src/b.txt', await load('src/b.txt'));
    for (const path of ['a.txt', 'src/b.txt']) local.write(path, 'M');
    await sync();
    expect([cloud.read('a.txt'), cloud.read('src/b.txt'), window.holds()]).toEqual(['T', 'M', ['edited']]);
  });
});
