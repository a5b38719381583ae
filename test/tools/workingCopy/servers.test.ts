/** A copy of a folder on a server, which has no feed, no trash and no ids but paths. */
import { describe, expect, test } from 'vitest';
import { eventually } from '../../drive/rig.ts';
import { FOLDER, startCopy } from './rig.ts';

const FILES = { 'a.txt': 'a', 'src/b.txt': 'b', 'src/deep/c.txt': 'c' };

describe.each(['bucket', 'disk'] as const)('on a server that keeps a %s', (kind) => {
  const server = { kind, conditions: 'enforced' } as const;

  test('changes go both ways, the remote ones after a poll, and a double edit is a conflict', async () => {
    const { local, cloud, advance, copy, window, sync } = await startCopy(server, FILES);
    expect(local.snapshot()).toEqual(cloud.snapshot());
    local.move('src', 'lib');
    local.write('lib/deep/c.txt', 'moved and edited');
    await sync();
    local.move('lib/b.txt', 'b.txt');
    await sync();
    expect(cloud.snapshot()).toEqual(local.snapshot());

    cloud.write('lib/deep/new.txt', 'theirs');
    advance(200_000);
    await eventually(local.snapshot).toEqual(cloud.snapshot());
    copy.pause();
    local.write('a.txt', 'mine');
    cloud.write('a.txt', 'theirs');
    copy.resume();
    await sync();
    expect([local.read('a.txt'), cloud.read('a.txt'), window.holds()]).toEqual(['mine', 'theirs', ['edited']]);
  });

  test('what another device deletes for good goes to the local trash', async () => {
    const { local, cloud, window, sync } = await startCopy(server, FILES);
    cloud.remove('a.txt');
    await sync();
    expect(local.snapshot()).toEqual(cloud.snapshot());
    await window.drive.deletedFiles.restore(window.drive.deletedFiles.all()[0]!);
    await sync();
    expect([local.read('a.txt'), cloud.read('a.txt')]).toEqual(['a', 'a']);
  });

  test('a cloud folder that was deleted and made anew is not taken for the old one', async () => {
    const { local, cloud, device, sync } = await startCopy(server, FILES);
    const before = local.snapshot();
    device.remove(FOLDER);
    expect((await sync()).halt?.reason).toBe('cloudFolderMissing');
    cloud.write('src/b.txt', 'b');
    expect([(await sync()).halt?.reason, local.snapshot()]).toEqual(['cloudFolderMissing', before]);
  });
});
