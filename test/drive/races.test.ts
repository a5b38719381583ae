/** Faults that the simulation found, each as the shortest story that shows it. */
import fs from 'node:fs';
import path from 'node:path';
import { describe, expect, test } from 'vitest';
import { systemClock } from '../../src/base/clock.ts';
import { folderOf } from '../../src/store/store.ts';
import { newOp } from '../../src/store/tables/ops.ts';
import { type Scheme, SCHEMES } from '../support/index.ts';
import { eventually, startRig } from './rig.ts';

async function start(scheme: Scheme) {
  const rig = await startRig(scheme);
  rig.device.write('d/a.txt', 'base');
  const window = rig.openWindow();
  await window.names('d');
  return { ...rig, window };
}

describe.each(SCHEMES)('on %s', (scheme) => {
  test('deleting a file that both sides made does not take their next edit', async () => {
    const { emulator, device, window } = await start(scheme);
    emulator.network.offline = true;
    await window.save('d/new.txt', 'mine');
    device.write('d/new.txt', 'theirs');
    emulator.network.offline = false;
    await window.flush();
    expect(window.holds()).toEqual(['created']);
    await window.remove('d/new.txt');
    device.write('d/new.txt', 'their next');
    await window.flush();
    expect([window.holds(), device.read('d/new.txt').text()]).toEqual([['editedBeforeDelete'], 'their next']);
  });

  test('deleting a folder asks about an edit that held up the deletion of a file in it', async () => {
    const { device, window } = await start(scheme);
    await window.remove('d/a.txt');
    device.write('d/a.txt', 'theirs');
    await window.flush();
    await window.remove('d');
    await window.flush();
    expect([window.holds(), device.read('d/a.txt').text()]).toEqual([['filledBeforeDelete'], 'theirs']);
  });

  test('a file that arrives after the user has confirmed the deletion of its folder is asked about too', async () => {
    const { emulator, device, window } = await start(scheme);
    emulator.network.offline = true;
    await window.remove('d');
    device.write('d/first.txt', 'first');
    emulator.network.offline = false;
    await window.flush();
    emulator.network.offline = true;
    window.drive.pendingChanges.resolve(window.held().seq, 'mine');
    device.write('d/second.txt', 'second');
    emulator.network.offline = false;
    await window.flush();
    expect(window.held()?.hold).toMatchObject({ conflict: { names: ['second.txt'] } });
  });

  test('deleting a folder that was never opened does not take an edit made later', async () => {
    const { emulator, device, window } = await start(scheme);
    device.write('d/unopened/b.txt', 'old');
    await window.drive.refresh();
    emulator.network.offline = true;
    await window.remove('d/unopened');
    emulator.advance(5000);
    device.write('d/unopened/b.txt', 'later');
    emulator.network.offline = false;
    await window.flush();
    expect(window.holds()).toEqual(['filledBeforeDelete']);
  });
});

test("deleting a file does not discard another window's save that lay hidden under this one's", async () => {
  const { emulator, device, window, openWindow } = await start('dropbox');
  const { seen: base } = await window.read('d/a.txt');
  emulator.network.offline = true;
  await openWindow().save('d/a.txt', 'hidden', { base });
  await window.save('d/a.txt', 'shown', { base });
  await window.remove('d/a.txt');
  device.remove('d/a.txt');
  emulator.network.offline = false;
  await window.flush();
  expect(window.holds()).toEqual(['deleted']);
  expect(String(await window.drive.storedBytes(window.held().content!.sha))).toBe('hidden');
});

test('a file that changes twice while it is downloaded is fetched again', async () => {
  const { emulator, device, window } = await start('onedrive');
  let edits = 0;
  emulator.intercept(({ url }) => {
    if (url.host !== 'graph.microsoft.com' && edits < 2) device.write('d/a.txt', `next ${++edits}`);
  });
  expect(await window.text('d/a.txt')).toBe('next 2');
});

test('a change that listings hid when the cursor expired is found two minutes later', async () => {
  const { emulator, device, openWindow } = await startRig('dropbox');
  const window = openWindow({ clock: { ...systemClock, now: () => emulator.now() } });
  await window.names();
  await window.drive.refresh();
  Object.assign(emulator.lag, { feedMs: 60_000, listMs: 60_000 });
  device.write('late.txt', 'late');
  device.expireCursors();
  await window.drive.catchUp();
  await window.drive.refresh();
  expect(await window.names()).toEqual([]);
  emulator.advance(120_000);
  await eventually(() => window.names()).toEqual(['late.txt']);
});

test('a move succeeds when the request of a window that crashed has just made it', async () => {
  const { emulator, device, window } = await start('dropbox');
  emulator.intercept(({ url }) => {
    if (url.pathname.includes('move') && device.exists('d/a.txt')) device.move('d/a.txt', 'b.txt');
  });
  await window.move('d/a.txt', 'b.txt');
  await window.flush();
  expect([window.holds(), device.list('')]).toEqual([[], ['b.txt', 'd']]);
});

test('a commit that never happened leaves no trace that could pass for a damaged database', async () => {
  const { root, window, openWindow } = await start('dropbox');
  const { db, outbox } = window.drive.store;
  const write = { ...newOp('x', ['x'], 0), kind: 'write', sha: 'ab', size: 1, reportedMtime: 0 } as const;
  const interrupted = () => {
    outbox.add(write, []);
    outbox.add(write, []);
    throw new Error('interrupted');
  };
  expect(() => db.durably(interrupted)).toThrow('interrupted');
  expect(openWindow().drive.recovered).toBeUndefined();
  expect(fs.readdirSync(path.join(folderOf(root, 'dropbox://me@example.com'), 'unsent-1'))).toEqual([]);
});

test('an edit that our upload went over is shown, even if we have deleted the file since', async () => {
  const { emulator, device, window } = await start('gdrive');
  emulator.setQuirk('gdrive', 'noV2');
  const upload = emulator.hold({ url: '/upload/' });
  await window.save('d/a.txt', 'mine');
  await upload.arrived;
  device.write('d/a.txt', 'theirs');
  await window.remove('d/a.txt');
  upload.release();
  await window.flush();
  const { hold } = window.held() as any;
  expect(String(await window.drive.storedBytes(hold.conflict.theirs.sha))).toBe('theirs');
});

test.each(['d/a.txt', 'd'])(
  'deleting %s does not end a conflict whose other side is only in the history',
  async (deleted) => {
    const { emulator, device, openWindow } = await startRig('gdrive');
    device.write('d/a.txt', 'base');
    const window = openWindow();
    await window.read('d/a.txt');
    emulator.setQuirk('gdrive', 'noV2');
    const upload = emulator.hold({ url: '/upload/' });
    await window.save('d/a.txt', 'mine');
    await upload.arrived;
    device.write('d/a.txt', 'theirs');
    upload.release();
    await window.flush();

    await window.remove(deleted);
    await window.flush();
    const { hold, seq } = window.held() as any;
    expect(String(await window.drive.storedBytes(hold.conflict.theirs.sha))).toBe('theirs');
    window.drive.pendingChanges.resolve(seq, 'mine');
    await eventually(() => device.exists(deleted)).toBe(false);
  },
);

test('a lone writer who moves an unopened folder into another and deletes that one is asked nothing', async () => {
  const { emulator, device, openWindow } = await startRig('dropbox');
  device.write('unopened/old.txt', 'old', { mtime: 1_000_000 });
  device.mkdir('d');
  const window = openWindow({ clock: { ...systemClock, now: () => Date.now() + 5000 } });
  await window.names('d');
  await window.drive.refresh();
  const move = emulator.hold({ url: 'move' });
  await window.move('unopened', 'd/unopened');
  await window.remove('d');
  const listing = emulator.hold({ url: /list_folder$/ });
  move.release();
  await listing.arrived;
  await window.drive.catchUp();
  listing.release();
  await window.flush();
  expect([window.holds(), device.snapshot()]).toEqual([[], {}]);
});

test('Keep Both puts our version beside a folder that is about to be deleted, and not into it', async () => {
  const { emulator, device, window, openWindow } = await start('onedrive');
  const { seen: base } = await window.read('d/a.txt');
  emulator.network.offline = true;
  await openWindow().save('d/a.txt', 'hidden', { base });
  await window.save('d/a.txt', 'shown', { base });
  await window.remove('d');
  device.write('d/a.txt', 'theirs');
  emulator.network.offline = false;
  await window.flush();
  window.drive.pendingChanges.resolve(window.held().seq, 'both');
  await window.flush();
  expect(device.snapshot()).toMatchObject({ 'a (mine).txt': 'hidden', 'd/a.txt': 'theirs' });
});

test('a save that follows its file into a folder that we have deleted is not deleted with it', async () => {
  const { emulator, device, window } = await start('gdrive');
  device.mkdir('doomed');
  await window.drive.refresh();
  await window.names('doomed');
  const look = emulator.hold(({ url }) => url.search.includes(device.stat('doomed')!.id));
  await window.remove('doomed');
  await look.arrived;
  const upload = emulator.hold({ url: '/upload/' });
  const { seq } = await window.save('d/a.txt', 'mine');
  await upload.arrived;
  device.move('d/a.txt', 'doomed/a.txt');
  await window.drive.catchUp();
  upload.release();
  await window.drive.delivery.of(seq!);
  look.release();
  await window.flush();
  expect([window.holds(), device.read('doomed/a.txt').text()]).toEqual([['filledBeforeDelete'], 'mine']);
});

test('our own new folder is not taken for news when the feed tells of it before the reply', async () => {
  const { emulator, device, window } = await start('gdrive');
  await window.drive.refresh();
  const reply = emulator.hold({ method: 'POST', url: '/drive/v3/files' }, 'reply');
  await window.mkdir('d/e');
  await window.remove('d');
  await reply.arrived;
  await window.drive.catchUp();
  reply.release();
  await window.flush();
  expect([window.holds(), device.snapshot()]).toEqual([[], {}]);
});

test('our own new folder is not taken for news when the reply to its creation was lost', async () => {
  const { emulator, device, window } = await start('gdrive');
  await window.drive.refresh();
  emulator.advance(5000);
  const lost = emulator.fail({ method: 'POST', url: '/drive/v3/files' }, 'lostReply');
  await window.mkdir('d/e');
  await window.remove('d');
  await window.flush();
  expect([lost.hits, window.holds(), device.snapshot()]).toEqual([1, [], {}]);
});

test('our own save is not taken for news when a download shows that it landed', async () => {
  const { emulator, device, window } = await start('onedrive');
  await window.drive.refresh();
  const reply = emulator.hold({ method: 'PUT' }, 'reply');
  await window.save('d/a.txt', 'mine');
  await reply.arrived;
  await window.remove('d');
  await window.close();
  reply.release();
  await window.flush();
  expect([window.holds(), device.snapshot()]).toEqual([[], {}]);
});

test('a late report of a file does not put it into a new folder that has the name of its deleted one', async () => {
  const { emulator, window } = await start('dropbox');
  await window.drive.refresh();
  await window.drive.catchUp();
  emulator.lag.feedMs = 60_000;
  await window.save('d/b.txt', 'mine');
  await window.flush();
  emulator.advance(30_000);
  await window.remove('d');
  await window.mkdir('d');
  await window.flush();
  emulator.advance(31_000);
  await window.drive.catchUp();
  expect(await window.names('d')).toEqual([]);
});

test('a move goes through when someone moves the file between our look at it and our request', async () => {
  const { emulator, device, window } = await start('gdrive');
  device.mkdir('elsewhere');
  const move = emulator.hold({ method: 'PATCH' });
  await window.move('d/a.txt', 'b.txt');
  await move.arrived;
  device.move('d/a.txt', 'elsewhere/a.txt');
  move.release();
  await window.flush();
  expect([window.holds(), device.snapshot()]).toEqual([[], { 'b.txt': 'base', d: null, elsewhere: null }]);
});
