/** What the user sees of Google Drive's misbehaviour, with the kinds that can go together all switched on. */
import { expect, test } from 'vitest';
import { copy } from '../../src/drive/content/copy.ts';
import { startRig } from '../drive/rig.ts';
import { seededBytes } from '../support/index.ts';
import { ME } from './gdrive-story.ts';

const QUIRKS = ['failingExports', 'deadSessions', 'wrongPhotoHashes', 'unloggedGuestFiles', 'incompleteWideSearch'];

async function start(...more: string[]) {
  const rig = await startRig('gdrive');
  for (const quirk of [...QUIRKS, ...more]) rig.emulator.setQuirk('gdrive', quirk);
  return { ...rig, device: rig.emulator.device('gdrive'), window: rig.openWindow() };
}

test('a document that cannot be exported fails alone, and the account stays online', async () => {
  const { device, window } = await start();
  device.addDocument('Broken', 'document', 'text');
  device.mark('Broken', { brokenExport: 'callAndLinks' });
  device.addDocument('Plan', 'document', 'text');
  await window.names();
  const before = window.drive.status();
  await expect(window.read('Broken.md')).rejects.toThrow('could not export "Broken"');
  expect(window.drive.status()).toEqual(before);
  expect(await window.text('Plan.md')).toBe('text');
});

test('large files land though their first sessions answer 401, 403 and 503', async () => {
  const { emulator, device, window } = await start();
  const content = seededBytes(5_000_001);
  for (const name of ['a', 'b', 'c']) await window.save(name, content);
  await window.flush();
  for (const name of ['a', 'b', 'c']) expect(content.equals(device.read(name).bytes())).toBe(true);
  expect(emulator.requests.map(({ status }) => status)).toEqual(expect.arrayContaining([401, 403, 503]));
});

test.each([
  ['has a wrong hash', [], 0],
  ['grows on upload as well', ['growingPhotos'], 12],
])('a photo that %s opens, is saved over twice and copied, with no conflict', async (_, quirks, growth) => {
  const { device, window, at } = await start(...quirks);
  device.write('a.jpg', seededBytes(4000));
  const { bytes, seen } = await window.read('a.jpg');
  expect(seededBytes(4000).equals(bytes)).toBe(true);
  // As an editor does, it bases each save on the one before and reads nothing in between.
  let base = seen;
  for (const size of [5000, 6000]) {
    ({ seen: base } = await window.save('a.jpg', seededBytes(size), { base }));
    await window.flush();
    await window.drive.catchUp();
    expect(device.stat('a.jpg')?.size).toBe(size + growth);
  }
  expect(
    device
      .read('a.jpg')
      .bytes()
      .equals((await window.read('a.jpg')).bytes),
  ).toBe(true);
  const { drive } = window;
  await copy({ drive, path: at('a.jpg') }, { drive, path: at('b.jpg') }, false);
  await window.flush();
  expect([window.holds(), device.list(''), device.trashed()]).toEqual([[], ['a.jpg', 'b.jpg'], []]);
});

test("a colleague's file is neither deleted nor renamed over, and a later edit goes to it", async () => {
  const { device, window } = await start();
  const { id } = device.as('colleague@example.com').write('theirs.txt', 'one');
  device.write('mine.txt', 'mine');
  await expect(window.remove('theirs.txt')).rejects.toMatchObject({ kind: 'forbidden' });
  await expect(window.move('mine.txt', 'theirs.txt', true)).rejects.toMatchObject({ kind: 'forbidden' });
  await window.read('theirs.txt');
  await window.save('theirs.txt', 'two');
  await window.flush();
  expect(device.snapshot()).toEqual({ 'mine.txt': 'mine', 'theirs.txt': 'two' });
  expect(device.stat('theirs.txt')?.id).toBe(id);
});

test('a guest in a shared drive opens a file there', async () => {
  const { emulator, window } = await start();
  const team = emulator.device('gdrive', 'colleague@example.com').addSharedDrive('Team');
  team.write('project/a.txt', 'one');
  team.share('project', ME, 'writer');
  const [file] = await window.drive.children(['Shared with me', 'project']);
  expect(file?.row?.item).toMatchObject({ name: 'a.txt', outsideFeed: true });
  const { bytes } = await window.drive.read(['Shared with me', 'project', 'a.txt']);
  expect(Buffer.from(bytes).toString()).toBe('one');
});

test('a dangling shortcut is not copied as an empty file', async () => {
  const { device, window, at } = await start();
  device.addShortcut('link', device.write('gone.txt', 'one').id);
  device.destroy('gone.txt');
  const { drive } = window;
  const copying = copy({ drive, path: at('link') }, { drive, path: at('copy') }, false);
  await expect(copying).rejects.toThrow('is a shortcut to something that is gone');
  await expect(window.read('link')).rejects.toThrow('is a shortcut to something that is gone');
});
