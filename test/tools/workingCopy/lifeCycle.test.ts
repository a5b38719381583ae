/** Making a copy, pausing it, stopping it, and what happens to it with the account and the cache. */
import fs from 'node:fs';
import path from 'node:path';
import { describe, expect, onTestFinished, test } from 'vitest';
import { systemClock } from '../../../src/base/clock.ts';
import { realDisk } from '../../../src/tools/workingCopy/disk/realDisk.ts';
import { measure } from '../../../src/tools/workingCopy/newCopy/measure.ts';
import { MAX_ITEMS } from '../../../src/tools/workingCopy/state.ts';
import { eventually } from '../../drive/rig.ts';
import type { DriveDevice } from '../../emulator/gdrive/device.ts';
import { FOLDER, startCopy, startCopyAndClose, startCopyRig } from './rig.ts';

const FILES = { 'a.txt': 'a', 'src/b.txt': 'bb', 'src/deep/c.txt': 'ccc' };

describe('before a copy is made', () => {
  test('its size is stated without what is ignored', async () => {
    const files = { ...FILES, '.cloudfsignore': 'deep/', 'node_modules/x.js': 'ignored' };
    const { openWindow } = await startCopyRig('dropbox', files);
    expect(await measure(openWindow().place(), { clock: systemClock })).toEqual({ files: 3, bytes: 8 });
  });

  test('a folder over the limit is refused while its listing is still coming', async () => {
    const { emulator, openWindow } = await startCopyRig('dropbox', FILES);
    const place = openWindow().place();
    const held = emulator.hold(
      ({ url, body }) => url.pathname.endsWith('/list_folder') && body.text().includes('"recursive":true'),
    );
    let arrived = 0;
    place.drive.copies.knownItemCount = () => (arrived += MAX_ITEMS / 2);
    await expect(measure(place, { clock: systemClock })).rejects.toThrow('more than 200,000 files and folders');
    held.release();
  });

  test('a place inside or around another copy, a file and the storage are refused', async () => {
    const { top, root, storeRoot, device, at, first } = await startCopy('dropbox', FILES);
    device.mkdir('Other');
    await first.window.drive.catchUp();
    const inspect = (folder: string) => first.copies.inspect({ drive: first.window.drive, path: at('Other') }, folder);
    fs.symlinkSync(root, path.join(top, 'link'));
    for (const folder of [root, path.join(root, 'src/new'), top, path.join(top, 'link/src')])
      await expect(inspect(folder)).rejects.toThrow('One copy cannot lie inside another');
    fs.writeFileSync(path.join(top, 'file'), '');
    await expect(inspect(path.join(top, 'file'))).rejects.toThrow('is a file');
    await expect(inspect(path.join(storeRoot, 'x'))).rejects.toThrow("editor's own storage");
    await expect(inspect('relative')).rejects.toThrow('not a full path');
    expect(await first.copies.inspect(first.place(), root)).toMatchObject({ isCopy: true });
  });

  test('so is one inside or around the copy of another profile', async () => {
    const theirs = await startCopy('dropbox', FILES);
    const { copies, place } = (await startCopyRig('dropbox')).openWindow();
    for (const folder of [path.join(theirs.root, 'src'), theirs.top])
      await expect(copies.inspect(place(), folder)).rejects.toThrow('One copy cannot lie inside another');
  });

  test("a desktop sync client's folder is named", async () => {
    const { top, openWindow } = await startCopyRig('dropbox');
    const { copies, place } = openWindow();
    for (const folder of ['OneDrive - Contoso', 'Renamed/.dropbox.cache'])
      fs.mkdirSync(path.join(top, folder), { recursive: true });
    const around = async (folder: string) => (await copies.inspect(place(), path.join(top, folder))).syncClientFolder;
    expect(await around('OneDrive - Contoso/a/b')).toBe(path.join(top, 'OneDrive - Contoso'));
    expect(await around('Renamed/a')).toBe(path.join(top, 'Renamed'));
    expect(await around('Plain/a')).toBeUndefined();
  });
});

test('one window works a copy, any can pause it, and another takes over', async () => {
  const { local, cloud, first, openWindow } = await startCopy('dropbox', FILES);
  const second = openWindow();
  local.write('a.txt', 'one');
  await second.sync();
  second.copy.pause();
  local.write('a.txt', 'while paused');
  cloud.write('src/b.txt', 'while paused');
  await first.window.drive.catchUp();
  await eventually(() => first.copy.status().state).toBe('paused');
  await expect(first.copy.syncNow()).rejects.toThrow('paused');
  await first.close();
  expect([cloud.read('a.txt'), local.read('src/b.txt')]).toEqual(['one', 'bb']);
  second.copy.resume();
  await second.sync();
  expect([cloud.revisions('a.txt'), local.read('src/b.txt')]).toEqual([['a', 'one', 'while paused'], 'while paused']);
});

test('Stop Syncing leaves the files, and nothing else', async () => {
  const { local, cloud, root, first, copy, window, openWindow } = await startCopy('dropbox', FILES);
  const second = openWindow();
  await second.copy.stopSyncing();
  await eventually(() => [first.copies.all(), second.copies.all()]).toEqual([[], []]);
  expect([fs.readdirSync(root), local.snapshot()]).toEqual([['a.txt', 'src'], cloud.snapshot()]);
  await expect(async () => copy.syncNow()).rejects.toThrow('no longer synced');
  await eventually(() => window.drive.store.db.value('SELECT count(*) FROM agreed')).toBe(0);
});

test('offline work waits in the outbox, and the copy says that it is waiting only for what it must fetch', async () => {
  const { local, cloud, emulator, copy, window, sync } = await startCopy('dropbox', FILES);
  emulator.network.offline = true;
  local.write('new/d.txt', 'offline');
  local.move('src', 'lib');
  await eventually(() => window.drive.pendingChanges.all().map(({ kind }) => kind)).toEqual(['move', 'mkdir', 'write']);
  expect((await copy.syncNow()).state).toBe('waiting');
  emulator.network.offline = false;
  await sync();
  expect(cloud.snapshot()).toEqual(local.snapshot());
});

test('signing out and Clear Cache leave a copy whole, and it goes on without fetching anything again', async () => {
  const { local, cloud, emulator, first, window, openWindow } = await startCopy('dropbox', FILES);
  const before = local.snapshot();
  await window.drives.clearCache();
  await window.drive.cache.forget();
  await first.close();
  expect(local.snapshot()).toEqual(before);
  local.write('a.txt', 'signed out');
  cloud.write('src/b.txt', 'theirs');
  emulator.clearRequests();
  const next = openWindow();
  await eventually(() => [cloud.read('a.txt'), local.read('src/b.txt')]).toEqual(['signed out', 'theirs']);
  await next.sync();
  expect([emulator.count({ url: 'download' }), next.window.holds(), cloud.snapshot()]).toEqual([
    1,
    [],
    local.snapshot(),
  ]);
});

test('content is not kept twice once it is agreed', async () => {
  const { local, window, advance, sync } = await startCopy('dropbox', FILES);
  local.write('a.txt', 'edited');
  await sync();
  expect(window.drive.cache.totalBytes()).toBe(6);
  await eventually(() => (advance(3000), window.drive.cache.totalBytes())).toBe(0);
});

test('a start with nothing changed reads no file, and lists nothing on disk or in the cloud', async () => {
  const { disk, emulator, openWindow } = await startCopyAndClose('dropbox', FILES);
  const calls: string[] = [];
  disk.read = (file, size) => (calls.push(file), realDisk.read(file, size));
  disk.list = (folder) => (folder.includes('.cloudfs') || calls.push(folder), realDisk.list(folder));
  emulator.clearRequests();
  expect((await openWindow().copy.whenSettled()).state).toBe('settled');
  expect([calls, emulator.count({ url: /list_folder$/ })]).toEqual([[], 0]);
});

test('what the drive heard while the copy was paused is found, and so is what an expired cursor hid', async () => {
  const { local, cloud, device, copy, window } = await startCopy('onedrive', FILES);
  copy.pause();
  cloud.write('src/deep/c.txt', 'heard');
  await window.drive.catchUp();
  copy.resume();
  await eventually(() => local.read('src/deep/c.txt')).toBe('heard');
  cloud.write('src/deep/new.txt', 'missed by the feed');
  device.expireCursors();
  await window.drive.catchUp();
  await eventually(local.snapshot).toEqual(cloud.snapshot());
});

test("one file that cannot be downloaded is that file's problem", async () => {
  const { local, cloud, emulator, openWindow } = await startCopyRig('gdrive', FILES);
  emulator.fail(({ url }) => url.href.includes(cloud.id('a.txt')!), { status: 500 }, Infinity);
  const { create, problems, sync } = openWindow();
  await create();
  expect([Object.keys(problems()), local.read('src/deep/c.txt')]).toEqual([['a.txt'], 'ccc']);
  emulator.clearFaults();
  await sync();
  expect([problems(), local.snapshot()]).toEqual([{}, cloud.snapshot()]);
});

test('a folder that cannot be listed again is shown', async () => {
  const { cloud, device, emulator, sync, problems } = await startCopy('gdrive', FILES);
  emulator.fail(({ url }) => !!url.searchParams.get('q')?.includes(cloud.id('src/deep')!), { status: 400 }, Infinity);
  device.expireCursors();
  await sync();
  expect(problems()).toEqual({ 'src/deep': expect.stringContaining('Google Drive') });
  emulator.clearFaults();
  await sync();
  expect(problems()).toEqual({});
});

test('Sync Now ends beside a file that never stops changing, and the copy does not call itself settled', async () => {
  const { file, copy } = await startCopy('dropbox', FILES);
  const writer = setInterval(() => fs.appendFileSync(file('run.log'), 'line\n'), 20);
  onTestFinished(() => clearInterval(writer));
  expect(await copy.syncNow()).toMatchObject({ isCaughtUp: true });
  await eventually(() => copy.status()).toMatchObject({ isCaughtUp: true, state: 'syncing' });
  clearInterval(writer);
});

test('a large folder is taken on in pieces, and a file that was moved into its far end is not deleted', async () => {
  const { local, emulator, copy, window } = await startCopy('dropbox', FILES);
  emulator.network.offline = true;
  copy.pause();
  for (let n = 0; n < 2100; n++) local.write(`large/a/${n}.txt`, '');
  local.move('a.txt', 'large/z/a.txt');
  window.drive.save = () => Promise.reject(new Error('Left out, to keep this test short.'));
  copy.resume();
  const queued = () => window.drive.pendingChanges.all().map(({ kind, path }) => `${kind} ${path.slice(1).join('/')}`);
  await eventually(queued).toEqual(['mkdir large', 'mkdir large/a', 'mkdir large/z', 'move large/z/a.txt']);
});

test('a native document arrives read-only and never goes back up, and a shortcut is not followed', async () => {
  const { local, cloud, device, file, openWindow } = await startCopyRig('gdrive', FILES);
  const drive = device as DriveDevice;
  drive.addDocument(`${FOLDER}/docs/Plan`, 'application/vnd.google-apps.document', 'the plan');
  drive.addShortcut(`${FOLDER}/loop`, device.stat(FOLDER)!.id);
  const { create, sync, problems } = openWindow();
  await create();
  const before = cloud.snapshot();
  const name = `docs/${fs.readdirSync(file('docs'))[0]}`;
  const exported = local.read(name);
  expect([fs.statSync(file(name)).mode & 0o222, Object.keys(problems())]).toEqual([0, ['loop']]);

  fs.chmodSync(file(name), 0o644);
  local.write(name, 'edited');
  await sync();
  expect([local.read(name), problems()[name]]).toEqual(['edited', expect.stringContaining('read-only export')]);
  local.move(name, 'mine.docx');
  await sync();
  expect(cloud.snapshot()).toEqual({ ...before, 'mine.docx': 'edited' });
  local.remove('mine.docx');
  local.remove('docs');
  await sync();
  expect([local.read(name), cloud.snapshot()]).toEqual([exported, before]);
});
