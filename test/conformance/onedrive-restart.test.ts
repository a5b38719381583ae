import { expect, test } from 'vitest';
import { eventually, startRig } from '../drive/rig.ts';
import { isLastFragment, LARGE } from './onedrive-story.ts';

test.each([
  { session: 'is still there', isLost: false, isSeen: false },
  { session: 'is lost', isLost: true, isSeen: false },
  { session: 'is still there', isLost: false, isSeen: true },
  { session: 'is lost', isLost: true, isSeen: true },
])(
  'after a restart, an upload whose session $session does not conflict with its placeholder (seen: $isSeen)',
  async ({ isLost, isSeen }) => {
    const { device, emulator, openWindow } = await startRig('onedrive');
    emulator.setQuirk('onedrive', 'uploadPlaceholders');
    const first = openWindow();
    await first.names();
    await first.drive.catchUp();
    const stalled = Promise.withResolvers<void>();
    const closed = Promise.withResolvers<'drop'>();
    const stop = emulator.intercept((request) => {
      if (!isLastFragment(request)) return undefined;
      stalled.resolve();
      return closed.promise;
    });
    await first.save('big.bin', LARGE);
    await stalled.promise;
    if (isSeen) await first.drive.catchUp();
    await first.close();
    stop();
    closed.resolve('drop');
    expect(device.snapshot()).toEqual({ 'big.bin': '' });
    if (isLost) emulator.service('onedrive').dropUploadSessions();

    const second = openWindow();
    await eventually(() => second.holds().length > 0 || device.stat('big.bin')?.size === LARGE.length).toBe(true);
    expect(second.holds()).toEqual([]);
    await second.flush();
    expect([await second.names(), device.read('big.bin').bytes().equals(LARGE)]).toEqual([['big.bin'], true]);
  },
);
