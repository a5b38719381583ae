/** A deletion, ours or theirs, takes only what its author saw. */
import { describe, expect, test } from 'vitest';
import { systemClock } from '../../src/base/clock.ts';
import { type Scheme, SCHEMES } from '../support/index.ts';
import { eventually, startRig } from './rig.ts';

async function start(scheme: Scheme) {
  const rig = await startRig(scheme);
  for (const file of ['a.txt', 'd/b.txt', 'd/e/c.txt']) rig.device.write(file, file);
  const window = rig.openWindow();
  for (const folder of ['', 'd', 'd/e']) await window.names(folder);
  await window.drive.catchUp();
  await window.drive.refresh();
  /** Neither side hears of what the other does meanwhile. */
  const apart = async (act: () => Promise<unknown>) => {
    rig.emulator.network.offline = true;
    await act();
    rig.emulator.network.offline = false;
    await window.flush();
  };
  return { ...rig, window, apart };
}

async function editMovedFile(scheme: Scheme) {
  const rig = await start(scheme);
  const { seen: base } = await rig.window.read('a.txt');
  await rig.window.move('a.txt', 'd/e/a.txt');
  await rig.window.save('a.txt', 'mine', { base });
  await rig.window.flush();
  expect(rig.window.holds()).toEqual(['moved']);
  return rig;
}

describe.each(SCHEMES)('on %s', (scheme) => {
  test('deleting a folder spares a save that went out of sight when someone deleted the folder around it', async () => {
    const { device, window, apart } = await start(scheme);
    await apart(async () => {
      device.remove('d/e');
      await window.save('d/e/c.txt', 'mine');
    });
    await window.drive.catchUp();
    expect([window.holds(), await window.names('d')]).toEqual([['deleted'], ['b.txt']]);
    await window.remove('d');
    await window.flush();
    expect(String(await window.drive.storedBytes(window.held().content!.sha))).toBe('mine');
  });

  test('a file whose move out of a folder is dropped is asked about before that folder is deleted', async () => {
    const { device, window, apart } = await start(scheme);
    await apart(async () => {
      await window.move('d/b.txt', 'b.txt');
      await window.remove('d');
      device.write('b.txt', 'theirs');
    });
    window.drive.pendingChanges.resolve(window.held().seq, 'theirs');
    await window.flush();
    expect(window.held()?.hold).toMatchObject({ conflict: { kind: 'filledBeforeDelete', names: ['b.txt'] } });
    expect(device.read('d/b.txt').text()).toBe('d/b.txt');
  });

  test("the answer about a folder's deletion does not cover what arrived after the question", async () => {
    const { device, window, apart } = await editMovedFile(scheme);
    await apart(async () => {
      device.write('d/e/first.txt', 'theirs');
      await window.remove('d/e');
    });
    window.drive.pendingChanges.resolve(window.held().seq, 'mine');
    device.write('d/e/second.txt', 'theirs');
    await window.flush();
    await window.drive.catchUp();
    expect(window.held().hold).toMatchObject({ conflict: { names: ['first.txt'] } });
    window.drive.pendingChanges.resolve(window.held().seq, 'mine');
    await window.flush();
    expect(window.held()?.hold).toMatchObject({ conflict: { names: ['a.txt', 'second.txt'] } });
  });
});

test('a save that follows its file into a folder which is being deleted stays with the user', async () => {
  const { emulator, window } = await editMovedFile('onedrive');
  const deletion = emulator.hold({ method: 'DELETE' });
  await window.remove('d/e');
  await deletion.arrived;
  window.drive.pendingChanges.resolve(window.held().seq, 'mine');
  await window.drive.delivery.of((await window.save('unrelated.txt', 'goes up meanwhile')).seq!);
  deletion.release();
  await window.flush();
  expect(window.holds()).toEqual(['deleted']);
});

test("renaming a new file over another keeps a second window's save of it that is in conflict", async () => {
  const { window, openWindow } = await start('onedrive');
  const { seen: base } = await window.save('new.txt', 'first');
  const { seen: second } = await window.save('new.txt', 'second', { base });
  await window.flush();
  await openWindow().save('new.txt', 'other window', { base });
  await window.flush();
  await window.save('new.txt', 'third', { base: second });
  await window.move('new.txt', 'a.txt', true);
  await window.flush();
  expect(String(await window.drive.storedBytes(window.held().content!.sha))).toBe('other window');
});

test.each([
  ['arrives', undefined],
  ['is lost', 'lostReply'],
] as const)('a move into a folder that is trashed just then makes it again, when the reply %s', async (_, fault) => {
  const { emulator, device, window } = await start('gdrive');
  let moves = 0;
  emulator.intercept(({ method }) => {
    if (method !== 'PATCH' || moves++ > 0) return undefined;
    device.remove('d/e');
    return fault;
  });
  await window.move('a.txt', 'd/e/moved.txt');
  await window.flush();
  expect([window.holds(), device.snapshot()]).toEqual([
    [],
    { d: null, 'd/b.txt': 'd/b.txt', 'd/e': null, 'd/e/moved.txt': 'a.txt' },
  ]);
});

test('a file that someone deletes, with or without its folder, is not brought back by our move of it', async () => {
  const { device, window, apart } = await start('gdrive');
  await apart(async () => {
    await window.move('a.txt', 'd/a.txt');
    await window.move('d/e/c.txt', 'd/e/renamed.txt');
    device.move('a.txt', 'd/a.txt');
    device.remove('d/a.txt');
    device.remove('d/e');
  });
  expect(Object.values(device.snapshot()).filter(Boolean)).toEqual(['d/b.txt']);
});

describe.each(SCHEMES)('on %s, deleting an unopened folder', (scheme) => {
  test.each([
    ['after renaming it', 'top/unopened', 'top/renamed', 'top/renamed'],
    ['after renaming the one above', 'top', 'moved', 'moved/unopened'],
  ])('%s asks only about what has arrived since, however old that looks', async (_, from, to, deleted) => {
    const { emulator, device, openWindow } = await startRig(scheme);
    device.write('top/unopened/old.txt', 'old', { mtime: 1_000_000 });
    const window = openWindow({ clock: { ...systemClock, now: () => emulator.now() } });
    for (const folder of ['', 'top']) await window.names(folder);
    await window.drive.refresh();
    emulator.network.offline = true;
    await window.move(from, to);
    await window.remove(deleted);
    await eventually(() => window.drive.pendingChanges.all()[0]?.lastError).toBeDefined();
    emulator.advance(5000);
    device.write('top/unopened/photo.jpg', 'new', { mtime: 1_000_000 });
    emulator.advance(5000);
    emulator.network.offline = false;
    await window.flush();
    expect(window.held()?.hold).toMatchObject({ conflict: { names: ['photo.jpg'] } });
  });
});

test('a lone writer who deletes a folder with a cancelled rename in it is asked nothing', async () => {
  const { device, window, apart } = await start('onedrive');
  await apart(async () => {
    await window.move('d/b.txt', 'd/renamed.txt');
    window.drive.pendingChanges.cancel(window.drive.pendingChanges.all()[0]!.seq);
    await window.remove('d');
  });
  expect([window.holds(), device.list('')]).toEqual([[], ['a.txt']]);
});
