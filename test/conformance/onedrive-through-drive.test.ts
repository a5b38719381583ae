/** What the user sees of OneDrive's misbehaviour. */
import { expect, test } from 'vitest';
import { startRig } from '../drive/rig.ts';
import { seededBytes } from '../support/index.ts';

test.each([-425_661, 0])('a file listed with the size %i opens whole, and a save builds on that', async (size) => {
  const { device, openWindow } = await startRig('onedrive');
  device.write('a.txt', 'twenty bytes of text');
  device.setListedSize('a.txt', size);
  const window = openWindow();
  const { bytes, seen: base } = await window.read('a.txt');
  await window.save('a.txt', `${Buffer.from(bytes).toString()}, and more`, { base });
  await window.flush();
  expect(device.snapshot()).toEqual({ 'a.txt': 'twenty bytes of text, and more' });
});

test('a photo that the server grows and serves at another size is saved twice without a conflict, and opens', async () => {
  const { device, emulator, openWindow } = await startRig('onedrive');
  for (const quirk of ['growsPhotos', 'wrongSizes']) emulator.setQuirk('onedrive', quirk);
  const window = openWindow();
  await window.save('a.jpg', seededBytes(5000));
  await window.flush();
  const { bytes, seen: base } = await window.read('a.jpg');
  expect(Buffer.from(bytes).subarray(0, 5012)).toEqual(device.read('a.jpg').bytes());
  await window.save('a.jpg', seededBytes(6000), { base });
  await window.flush();
  expect([window.holds(), device.revisions('a.jpg').map(({ size }) => size)]).toEqual([[], [5012, 6012]]);
});

test('one 401 from a fresh download address neither fails an open nor makes the drive offline', async () => {
  const { device, emulator, openWindow } = await startRig('onedrive');
  device.write('a.txt', 'one');
  const window = openWindow();
  await window.names();
  // Long enough for the address that came with the listing to be dropped.
  emulator.advance(6 * 60_000);
  const refusal = emulator.fail({ url: 'download.aspx' }, { status: 401 });
  expect([await window.text('a.txt'), refusal.hits]).toEqual(['one', 1]);
  expect(window.drive.status().state).toBe('online');
});
