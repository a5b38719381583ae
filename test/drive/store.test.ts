import fs from 'node:fs';
import path from 'node:path';
import { expect, test } from 'vitest';
import { systemClock } from '../../src/base/clock.ts';
import { localDisk } from '../../src/store/blobs/disk.ts';
import { folderOf } from '../../src/store/store.ts';
import { eventually, startRig } from './rig.ts';

async function start() {
  const rig = await startRig('dropbox');
  rig.device.write('d/a.txt', 'cloud');
  return { ...rig, folder: folderOf(rig.root, 'dropbox://me@example.com') };
}

function filesIn(folder: string) {
  const entries = fs.readdirSync(folder, { recursive: true, withFileTypes: true }).filter((entry) => entry.isFile());
  const files = entries.map((entry) => path.join(entry.parentPath, entry.name));
  return Object.fromEntries(
    files.map((file) => [path.relative(folder, file).replaceAll(path.sep, '/'), fs.readFileSync(file, 'latin1')]),
  );
}

test('a full disk fails the save and leaves the file as it was', async () => {
  const { openWindow, folder } = await start();
  let isFull = false;
  const write: typeof localDisk.write = async (file, chunks, durable) => {
    await localDisk.write(file, chunks, durable);
    if (isFull) throw Object.assign(new Error('no space'), { code: 'ENOSPC' });
  };
  const window = openWindow({ disk: { ...localDisk, write } });
  await window.read('d/a.txt');
  isFull = true;
  await expect(window.save('d/a.txt', 'edit')).rejects.toThrow(/local disk is full/);
  expect(await window.text('d/a.txt')).toBe('cloud');
  expect(Object.values(filesIn(path.join(folder, 'content')))).toEqual(['cloud']);
});

test.each(['altered', 'missing'])('a cache file that is %s is fetched again', async (damage) => {
  const { openWindow, folder } = await start();
  const window = openWindow();
  const file = path.join(folder, 'content', (await window.read('d/a.txt')).seen.sha);
  if (damage === 'altered') fs.writeFileSync(file, 'wrong');
  else fs.rmSync(file);
  expect(await window.text('d/a.txt')).toBe('cloud');
});

test.each([
  ['overwritten', (file: string) => fs.writeFileSync(file, 'not a database'.repeat(1000))],
  ['cut short', (file: string) => fs.truncateSync(file, 9000)],
  ['deleted', (file: string) => fs.rmSync(file)],
])('when the database is %s, unsent files are recovered under their names', async (_, damage) => {
  const { emulator, openWindow, folder } = await start();
  const first = openWindow();
  await first.names('d');
  emulator.network.offline = true;
  await first.save('d/a.txt', 'edit');
  await first.save('d/new.txt', 'new');
  await first.close();
  damage(path.join(folder, 'store-1.db'));
  emulator.network.offline = false;
  const second = openWindow();
  expect(filesIn(second.drive.recovered!.folder)).toEqual({ 'd/a.txt': 'edit', 'd/new.txt': 'new' });
  await second.save('later.txt', 'works');
  await second.flush();
});

test('when one window finds the database damaged, no other acknowledges a save into it', async () => {
  const { openWindow, folder } = await start();
  const window = openWindow();
  await window.read('d/a.txt');
  const old = window.drive;
  fs.writeFileSync(path.join(folder, 'store-1.damaged'), '');
  await expect(old.mkdir(['e'])).rejects.toThrow(/damaged/);
  await eventually(() => window.drive === old).toBe(false);
  expect(await window.text('d/a.txt')).toBe('cloud');
});

test('a store from a newer version is left untouched', async () => {
  const { openWindow, folder } = await start();
  const first = openWindow();
  await first.read('d/a.txt');
  await first.close();
  fs.writeFileSync(path.join(folder, 'drive.json'), JSON.stringify({ format: 99, key: 'dropbox://me@example.com' }));
  const before = filesIn(folder);
  expect(() => openWindow().drive).toThrow(/newer CloudFS.*Update CloudFS/);
  expect(filesIn(folder)).toEqual(before);
});

test('signing out removes cached and pinned content, and keeps what is unsent', async () => {
  const { emulator, openWindow, folder, at } = await start();
  const window = openWindow();
  await window.drive.pins.pin(at('d'));
  emulator.network.offline = true;
  await window.save('d/new.txt', 'unsent');
  await window.drive.cache.forget();
  expect(Object.values(filesIn(path.join(folder, 'content')))).toEqual(['unsent']);
});

test('a pinned folder outlasts Clear Cache and follows the cloud', async () => {
  const { emulator, device, openWindow, at } = await start();
  const window = openWindow();
  expect(await window.drive.pins.pin(at('d'))).toEqual([]);
  device.write('d/deep/b.txt', 'later');
  await eventually(() => window.drives.usage()).toEqual({ totalBytes: 10, evictableBytes: 0 });
  await window.drives.clearCache();
  emulator.network.offline = true;
  expect([await window.text('d/a.txt'), await window.text('d/deep/b.txt')]).toEqual(['cloud', 'later']);
});

test('a cache over its size loses what was used longest ago', async () => {
  const { device, openWindow, limits, at } = await start();
  let now = Date.now();
  const window = openWindow({ clock: { ...systemClock, now: () => now } });
  for (const name of ['x', 'y', 'z']) device.write(name, name.repeat(100));
  for (const name of ['x', 'y', 'z', 'x']) {
    await window.read(name);
    window.drive.store.content.recordUse();
    now += 20_000;
  }
  limits.cacheBytes = 250;
  await window.drives.trim();
  expect(['x', 'y', 'z'].filter((name) => window.drive.isCached(window.drive.peek(at(name))!))).toEqual(['x', 'z']);
});

test('read-ahead goes one step from the open folder, within its budget', async () => {
  const { device, openWindow, limits, at } = await start();
  for (const name of ['1', '2', '3']) device.write(`d/sub/${name}.txt`, name);
  limits.readAhead = 4;
  const window = openWindow();
  await window.drive.browse(at('d'));
  await eventually(() => window.drive.peek(at('d/sub/3.txt')) && window.drives.usage().totalBytes).toBe(5);
  await window.drive.browse(at('d/sub'));
  await eventually(() => window.drives.usage().totalBytes).toBe(7);
});
