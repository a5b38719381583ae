import { describe, expect, test } from 'vitest';
import { judge } from '../../src/drive/send/verdict.ts';
import { type Scheme, SCHEMES } from '../support/index.ts';
import { startRig } from './rig.ts';

test.each([
  ['the cloud has our bytes', { sha: 'x', base: { sha: 'b' } }, 'same'],
  ['the cloud has the base', { sha: 'm', base: { sha: 'x' } }, 'unchanged'],
  [
    'the cloud has the version that an unread file had',
    { sha: 'm', base: { version: { tag: '1', hash: 'h' } } },
    'unchanged',
  ],
  ['the cloud has something else', { sha: 'm', base: { sha: 'b', version: { tag: '2', hash: 'other' } } }, 'conflict'],
  ['both made the file', { sha: 'm' }, 'conflict'],
  ['we delete what we saw', { base: { sha: 'x' } }, 'unchanged'],
  ['we delete what we did not see', { base: { sha: 'b' } }, 'conflict'],
])('when %s', (_, change, verdict) => {
  expect(judge(change, { version: { tag: '2', hash: 'h' }, stemsFrom: (sha) => sha === 'x' })).toBe(verdict);
});

async function editing(scheme: Scheme) {
  const rig = await startRig(scheme);
  rig.device.write('d/a.txt', 'base');
  const window = rig.openWindow({ clock: rig.emulatorClock });
  const { seen: base } = await window.read('d/a.txt');
  await window.names('d');
  // A first cursor that came later would have the folders listed again, and so tell of what a story keeps unseen.
  await window.drive.catchUp();
  await window.drive.refresh();
  rig.emulator.advance(120_000);
  return { ...rig, window, base };
}

test('on OneDrive an edit that keeps the hash, by swapping two lines, is still a conflict', async () => {
  const { device, openWindow } = await startRig('onedrive');
  const [a, b] = ['a', 'b'].map((letter) => `${letter.repeat(159)}\n`);
  device.write('a.txt', a + b, { mtime: 1_000_000 });
  const window = openWindow();
  const { seen: base } = await window.read('a.txt');
  device.write('a.txt', b + a);
  await window.save('a.txt', 'mine', { base });
  await window.flush();
  expect(window.holds()).toEqual(['edited']);
});

describe.each(SCHEMES)('conflicts on %s', (scheme) => {
  test.each([
    ['mine', { 'a.txt': 'mine' }],
    ['theirs', { 'a.txt': 'them' }],
    ['both', { 'a.txt': 'them', 'a (mine).txt': 'mine' }],
  ] as const)('an edit of equal size is held through a restart, then settled with %s', async (choice, outcome) => {
    const { device, window, base, openWindow } = await editing(scheme);
    device.write('d/a.txt', 'them');
    await window.save('d/a.txt', 'mine', { base });
    await window.save('other.txt', 'free');
    await window.flush();
    expect(device.snapshot()).toMatchObject({ 'd/a.txt': 'them', 'other.txt': 'free' });
    await window.close();
    const next = openWindow();
    expect(next.holds()).toEqual(['edited']);
    expect(await next.text('d/a.txt')).toBe('mine');
    next.drive.pendingChanges.resolve(next.held().seq, choice);
    await next.flush();
    expect(device.snapshot('d')).toEqual(outcome);
    expect(await next.text('d/a.txt')).toBe(outcome['a.txt']);
  });

  test('a conflict keeps all three versions through Clear Cache, and takes a merge', async () => {
    const { device, window, base } = await editing(scheme);
    device.write('d/a.txt', 'them');
    await window.drive.catchUp();
    await window.save('d/a.txt', 'mine', { base });
    await window.flush();
    await window.drives.clearCache();
    const { seq, content, hold } = window.held() as any;
    const shas = [hold.conflict.ancestor, content.sha, hold.conflict.theirs.sha];
    expect((await Promise.all(shas.map((sha) => window.drive.storedBytes(sha)))).map(String)).toEqual([
      'base',
      'mine',
      'them',
    ]);
    await window.drive.pendingChanges.merge(seq, content.sha, Buffer.from('ours'));
    await window.flush();
    expect(device.snapshot('d')).toEqual({ 'a.txt': 'ours' });
  });

  test('equal content is no conflict', async () => {
    const { device, window, base } = await editing(scheme);
    device.write('d/a.txt', 'same');
    device.write('d/b.txt', 'new');
    await window.save('d/a.txt', 'same', { base });
    await window.save('d/b.txt', 'new');
    await window.flush();
    expect(window.holds()).toEqual([]);
    expect(device.snapshot('d')).toEqual({ 'a.txt': 'same', 'b.txt': 'new' });
  });

  test('two files made under one name are both kept', async () => {
    const { emulator, device, window } = await editing(scheme);
    emulator.lag.feedMs = 60_000;
    device.write('d/b.txt', 'them');
    await window.save('d/b.txt', 'mine');
    await window.flush();
    expect(window.holds()).toEqual(['created']);
    window.drive.pendingChanges.resolve(window.held().seq, 'both');
    await window.flush();
    expect(device.snapshot('d')).toEqual({ 'a.txt': 'base', 'b.txt': 'them', 'b (mine).txt': 'mine' });
  });

  test.each(['d/a.txt', 'd'])('an edit outlives the deletion of %s', async (deleted) => {
    const { emulator, device, window, base } = await editing(scheme);
    emulator.lag.feedMs = 60_000;
    device.remove(deleted);
    await window.save('d/a.txt', 'mine', { base });
    await window.flush();
    expect(window.holds()).toEqual(['deleted']);
    window.drive.pendingChanges.resolve(window.held().seq, 'mine');
    await window.flush();
    expect(device.snapshot()).toEqual({ d: null, 'd/a.txt': 'mine' });
  });

  test('a delete does not take an edit that the user has not seen', async () => {
    const { emulator, device, window } = await editing(scheme);
    emulator.lag.feedMs = 60_000;
    device.write('d/a.txt', 'them');
    await window.remove('d/a.txt');
    await window.flush();
    expect(window.holds()).toEqual(['editedBeforeDelete']);
    window.drive.pendingChanges.resolve(window.held().seq, 'theirs');
    expect(await window.text('d/a.txt')).toBe('them');
  });

  test('a queued edit follows a file that someone moves', async () => {
    const { emulator, device, window, base } = await editing(scheme);
    emulator.lag.feedMs = 60_000;
    device.move('d/a.txt', 'b.txt');
    await window.save('d/a.txt', 'mine', { base });
    await window.flush();
    expect(device.snapshot()).toEqual({ d: null, 'b.txt': 'mine' });
  });

  test('a save to the old path of a moved file asks, and can go to the new one', async () => {
    const { device, window, base } = await editing(scheme);
    device.move('d/a.txt', 'd/b.txt');
    await window.drive.catchUp();
    await window.save('d/a.txt', 'mine', { base });
    await window.flush();
    expect(window.holds()).toEqual(['moved']);
    window.drive.pendingChanges.resolve(window.held().seq, 'mine');
    await window.flush();
    expect(device.snapshot('d')).toEqual({ 'b.txt': 'mine' });
  });

  test('a folder into which someone has just put a file is deleted only when the user says so', async () => {
    const { emulator, device, window } = await editing(scheme);
    emulator.lag.feedMs = 60_000;
    device.write('d/sub/new.txt', 'them');
    await window.remove('d');
    await window.flush();
    expect(window.held().hold).toMatchObject({ conflict: { kind: 'filledBeforeDelete', names: ['sub'] } });
    expect(device.exists('d/sub/new.txt')).toBe(true);
    window.drive.pendingChanges.resolve(window.held().seq, 'mine');
    await window.flush();
    expect(device.snapshot()).toEqual({});
  });

  test('two windows that edit one file from the same base are in conflict too', async () => {
    const { device, window, base, openWindow } = await editing(scheme);
    await window.save('d/a.txt', 'first', { base });
    await openWindow().save('d/a.txt', 'second', { base });
    await window.flush();
    expect(window.holds()).toEqual(['edited']);
    expect(device.snapshot('d')).toEqual({ 'a.txt': 'first' });
  });

  test('a change that a full drive refuses stays until it is retried', async () => {
    const { device, window, base } = await editing(scheme);
    device.setQuota(10);
    const { seq } = await window.save('d/a.txt', 'x'.repeat(100), { base });
    await expect(window.drive.delivery.of(seq!)).rejects.toThrow(/kept on this computer/);
    expect(window.holds()).toEqual(['full']);
    device.setQuota(10_000);
    window.drive.pendingChanges.retry(seq!);
    await window.flush();
    expect(device.read('d/a.txt').text()).toHaveLength(100);
  });
});
