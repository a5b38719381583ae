/** What only looks like a deletion. */
import fs from 'node:fs';
import path from 'node:path';
import { describe, expect, test } from 'vitest';
import { realDisk } from '../../../../src/tools/workingCopy/disk/realDisk.ts';
import { eventually } from '../../../drive/rig.ts';
import { FOLDER, startCopy, startCopyRig } from '../rig.ts';
import { failure, FILES, MANY } from './samples.ts';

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
    expect([cloud.read('src/b.txt'), window.holds()]).toEqual(['b', ['created']]);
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
