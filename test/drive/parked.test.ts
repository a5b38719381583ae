import { expect, test } from 'vitest';
import { openNow } from '../support/drives.ts';
import { startRig } from './rig.ts';

test('a window that only shows a store does not keep another from sending', async () => {
  const { server, openWindow } = await startRig({ kind: 'bucket', conditions: 'enforced' });
  const [showing, sending] = [openWindow(), openWindow()];
  const { spec } = sending.drive;
  sending.drives.close(sending.drive);
  const parked = openNow(showing.drives, { ...spec, parked: 'No entry leads here.' });
  // This is its chance to take the lease first.
  parked.heartbeat.resume();
  parked.connectivity.set({ state: 'offline', message: 'Not for the other window.' });
  expect(parked.heartbeat.hasLease()).toBe(false);
  expect([parked.status().state, sending.drive.status().state]).toEqual(['signedOut', 'online']);

  await sending.save('a.txt', 'one');
  await sending.flush();
  expect(server!.texts()).toEqual({ 'a.txt': 'one' });
});
