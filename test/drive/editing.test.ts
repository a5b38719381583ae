import { describe, expect, test } from 'vitest';
import { ENCODINGS } from '../conformance/encodings.ts';
import { SCHEMES } from '../support/index.ts';
import { eventually, startRig } from './rig.ts';

describe.each(SCHEMES)('editing on %s', (scheme) => {
  test('a save, a new folder, a rename, a move and a delete all reach the cloud', async () => {
    const { device, openWindow } = await startRig(scheme);
    const { id } = device.write('a.txt', 'one');
    device.write('old.txt', 'old');
    const window = openWindow();
    await window.save('a.txt', 'two', { base: (await window.read('a.txt')).seen });
    await window.mkdir('d');
    await window.mkdir('d/e');
    await window.save('d/e/new.txt', 'new');
    await window.move('a.txt', 'd/b.txt');
    await window.move('d', 'f');
    await window.remove('old.txt');
    expect(await window.names()).toEqual(['f']);
    await window.flush();
    expect(device.snapshot()).toEqual({ f: null, 'f/b.txt': 'two', 'f/e': null, 'f/e/new.txt': 'new' });
    expect(device.stat('f/b.txt')?.id).toBe(id);
    expect(device.trashed().map(({ path }) => path)).toEqual(['old.txt']);
    expect(await window.text('f/e/new.txt')).toBe('new');
  });

  test('each change that cannot work is refused at once, with its cause', async () => {
    const { device, openWindow, at } = await startRig(scheme);
    device.write('d/a.txt', 'a');
    device.write('locked/b.txt', 'b');
    const window = openWindow();
    await expect(window.save('nowhere/a.txt', '')).rejects.toMatchObject({ kind: 'notFound' });
    await expect(window.save('b.txt', '', { create: false })).rejects.toMatchObject({ kind: 'notFound' });
    await expect(window.save('d/a.txt', '', { overwrite: false })).rejects.toMatchObject({ kind: 'exists' });
    await expect(window.save('d', '')).rejects.toMatchObject({ kind: 'isFolder' });
    await expect(window.save('d/a.txt/b', '')).rejects.toMatchObject({ kind: 'notFolder' });
    await expect(window.mkdir('d')).rejects.toMatchObject({ kind: 'exists' });
    await expect(window.move('d', 'd/e')).rejects.toMatchObject({ kind: 'forbidden' });
    await expect(window.move('d', 'locked')).rejects.toMatchObject({ kind: 'exists' });
    await expect(window.move('x', 'y')).rejects.toMatchObject({ kind: 'notFound' });
    await expect(window.drive.remove(at('d'), false)).rejects.toMatchObject({ kind: 'notEmpty' });
    await expect(window.drive.remove([], true)).rejects.toMatchObject({ kind: 'forbidden' });
    const refused = scheme === 'gdrive' ? ['top.txt'] : at('x'.repeat(500));
    await expect(window.drive.mkdir(refused)).rejects.toMatchObject({ kind: 'badName' });
    expect(window.drive.pendingChanges.all()).toEqual([]);
  });

  test('bytes in any encoding come back unchanged through a cold cache', async () => {
    const { openWindow } = await startRig(scheme);
    const window = openWindow();
    const samples = Object.values(ENCODINGS);
    for (const [index, bytes] of samples.entries()) await window.save(`${index}.txt`, bytes);
    await window.flush();
    expect(await window.drives.clearCache()).toBeGreaterThan(0);
    for (const [index, bytes] of samples.entries()) {
      expect(Buffer.from((await window.read(`${index}.txt`)).bytes)).toEqual(Buffer.from(bytes));
    }
  });

  test('the reported mtime rises with a save and stays when the upload lands', async () => {
    const { device, openWindow, at } = await startRig(scheme);
    device.write('a.txt', 'one', { mtime: Date.now() + 3600_000 });
    const window = openWindow();
    const before = await window.drive.stat(at('a.txt'));
    await window.save('a.txt', 'two');
    const saved = await window.drive.stat(at('a.txt'));
    await window.flush();
    await window.drive.catchUp();
    expect(saved.mtime).toBeGreaterThan(before.mtime);
    expect((await window.drive.stat(at('a.txt'))).mtime).toBe(saved.mtime);
    expect(window.events).toEqual(['changed a.txt']);
    device.write('a.txt', 'old', { mtime: 1000_000 });
    await window.drive.catchUp();
    expect((await window.drive.stat(at('a.txt'))).mtime).toBeGreaterThan(saved.mtime);
  });

  test('200 quick saves by one writer raise no conflict', async () => {
    const { device, openWindow } = await startRig(scheme);
    const window = openWindow();
    let base;
    for (let n = 0; n < 200; n++) base = (await window.save('a.txt', `save ${n}`, { base })).seen;
    await window.flush();
    expect(window.holds()).toEqual([]);
    expect(device.snapshot()).toEqual({ 'a.txt': 'save 199' });
  });

  test('auto-saves after the first wait for each other, and a manual save sends them', async () => {
    const { device, openWindow } = await startRig(scheme);
    device.write('a.txt', 'start');
    const window = openWindow();
    await window.drive.delivery.of((await window.save('a.txt', 'auto', { isAutoSave: true })).seq!);
    for (let n = 0; n < 30; n++) await window.save('a.txt', `auto ${n}`, { isAutoSave: true });
    await window.drive.delivery.of((await window.save('a.txt', 'manual')).seq!);
    expect(device.revisions('a.txt').map((content) => content.text())).toEqual(['start', 'auto', 'manual']);
  });

  test.each([false, true])('an atomic save keeps the id and history (deleted first: %s)', async (deletesFirst) => {
    const { device, openWindow } = await startRig(scheme);
    const { id } = device.write('a.txt', 'one');
    const window = openWindow();
    await window.save('a.txt.new', 'two');
    if (deletesFirst) await window.remove('a.txt');
    await window.move('a.txt.new', 'a.txt', !deletesFirst);
    await window.flush();
    expect(device.snapshot()).toEqual({ 'a.txt': 'two' });
    expect(device.stat('a.txt')?.id).toBe(id);
    expect(device.revisions('a.txt').map((content) => content.text())).toEqual(['one', 'two']);
  });

  test('an old file renamed over another leaves that one in the trash', async () => {
    const { device, openWindow } = await startRig(scheme);
    device.write('a.txt', 'a');
    device.write('b.txt', 'b');
    const window = openWindow();
    await window.move('a.txt', 'b.txt', true);
    await window.flush();
    expect(device.snapshot()).toEqual({ 'b.txt': 'a' });
    expect(device.trashed().map(({ content }) => content.text())).toEqual(['b']);
  });

  test('changes made elsewhere arrive as events, unasked', async () => {
    const { device, openWindow } = await startRig(scheme);
    for (const file of ['a.txt', 'b.txt', 'c.txt']) device.write(file, 'one');
    const window = openWindow();
    await window.text('a.txt');
    await window.names();
    await window.drive.refresh();
    window.drives.setFocused(true);
    device.write('a.txt', 'two');
    device.move('b.txt', 'd.txt');
    device.remove('c.txt');
    await eventually(() => window.events.toSorted()).toEqual([
      'changed a.txt',
      'created d.txt',
      'deleted b.txt',
      'deleted c.txt',
    ]);
    expect(await window.text('a.txt')).toBe('two');
  });

  test('after an expired cursor the open folders are listed again', async () => {
    const { device, openWindow } = await startRig(scheme);
    device.write('a.txt', 'one');
    const window = openWindow();
    await window.names();
    await window.drive.refresh();
    device.write('b.txt', 'new');
    device.expireCursors();
    await window.drive.catchUp();
    await eventually(() => window.events).toEqual(['created b.txt']);
  });

  test('lagging listings and a lagging feed undo none of our own changes', async () => {
    const { emulator, device, openWindow } = await startRig(scheme);
    device.write('gone.txt', 'x');
    const window = openWindow();
    await window.names();
    emulator.advance(120_000);
    Object.assign(emulator.lag, { feedMs: 60_000, listMs: 60_000 });
    await window.save('new.txt', 'one');
    await window.remove('gone.txt');
    await window.flush();
    await window.drive.refresh();
    expect(await window.names()).toEqual(['new.txt']);
  });

  test('misses cost no request, and a restart answers from the store', async () => {
    const { emulator, device, openWindow, at } = await startRig(scheme);
    device.write('p/q/a.txt', 'one');
    const first = openWindow();
    await first.names('p/q');
    await first.text('p/q/a.txt');
    await first.close();
    emulator.network.offline = true;
    const second = openWindow();
    expect(await second.text('p/q/a.txt')).toBe('one');
    expect(await second.drive.find(at('p/q/.vscode/settings.json'))).toBeUndefined();
  });

  test('a file over the size limit is refused before it is downloaded', async () => {
    const { device, openWindow, limits } = await startRig(scheme);
    device.write('big.bin', Buffer.alloc(3 * 2 ** 20));
    limits.maxReadBytes = 2 ** 20;
    const window = openWindow();
    await expect(window.read('big.bin')).rejects.toThrow(/3 MB, over the limit of 1 MB.*cloudfs\.maxFileSize/);
    expect(window.drives.usage().totalBytes).toBe(0);
  });

  test('offline, work queues up, survives a restart, and drains on reconnection', async () => {
    const { emulator, device, openWindow, at } = await startRig(scheme);
    for (const file of ['a.txt', 'b.txt', 'cold.txt', 'unlisted/c.txt']) device.write(file, file);
    const first = openWindow();
    await first.text('a.txt');
    await eventually(() => first.drive.peek(at('b.txt'))).toBeDefined();
    emulator.network.offline = true;
    await first.save('a.txt', 'edited');
    await first.mkdir('d');
    await first.save('d/new.txt', 'new');
    await first.move('a.txt', 'd/a.txt');
    await first.remove('b.txt');
    await expect(first.read('cold.txt')).rejects.toThrow(/cold\.txt is not available offline/);
    await expect(first.names('unlisted')).rejects.toMatchObject({ kind: 'unreachable' });
    expect(first.drive.status()).toMatchObject({ state: 'offline', waiting: 5 });
    await first.close();
    emulator.network.offline = false;
    const second = openWindow();
    await eventually(() => second.drive.status()).toMatchObject({ state: 'online', waiting: 0 });
    expect(device.snapshot('d')).toEqual({ 'a.txt': 'edited', 'new.txt': 'new' });
    expect(device.list('')).toEqual(['cold.txt', 'd', 'unlisted']);
  });

  test('a second window sees the saves of the first, and takes over when that closes', async () => {
    const { device, openWindow } = await startRig(scheme);
    const [first, second] = [openWindow(), openWindow()];
    await first.names();
    await eventually(() => first.drive.heartbeat.hasLease()).toBe(true);
    await second.drive.delivery.of((await second.save('a.txt', 'one')).seq!);
    expect(second.drive.heartbeat.hasLease()).toBe(false);
    await eventually(() => first.events).toEqual(['created a.txt']);
    await first.close();
    await second.drive.delivery.of((await second.save('a.txt', 'two')).seq!);
    expect(device.snapshot()).toEqual({ 'a.txt': 'two' });
  });
});
