import fs from 'node:fs';
import { beforeEach, describe, expect, test } from 'vitest';
import { cloudUri, ensureSignedIn } from '../harness/index.ts';
import {
  choose,
  confirm,
  copyOf,
  copyRoots,
  editor,
  emulator,
  explorer,
  look,
  openShelf,
  project,
  rowOf,
  status,
  synced,
} from './shared.ts';

const MANY = Object.fromEntries(Array.from({ length: 12 }, (_, index) => [`notes/${index}.txt`, `note ${index}`]));

describe('a working copy', () => {
  beforeEach(openShelf);

  test('is paused, resumed, synced and stopped from Cloud Drives', async () => {
    const { file, cloud, onDisk, writeInCloud, syncNow } = await copyOf('Managed', { 'a.txt': 'a' });
    const { drives, path, state } = await rowOf('Managed');
    await expect.poll(state).toBe('Synced');
    await drives.action(path, 'Pause Working Copy');
    await expect.poll(status).toBe('1 copy paused');
    fs.writeFileSync(file('b.txt'), 'b');
    await expect(syncNow()).rejects.toThrow('is paused');
    expect(cloud()).toEqual({ 'a.txt': 'a' });
    await drives.action(path, 'Resume Working Copy');
    await expect.poll(() => cloud()['b.txt']).toBe('b');

    writeInCloud('c.txt', 'c');
    fs.writeFileSync(file('d.txt'), 'd');
    expect(await syncNow()).toBe('synced');
    expect([onDisk('c.txt'), cloud()['d.txt']]).toEqual(['c', 'd']);

    await expect.poll(state).toBe('Synced');
    await drives.menu(path, 'Stop Syncing Working Copy...');
    await confirm('The files stay in', 'Stop Syncing');
    await expect.poll(() => drives.paths()).not.toContain('Working Copies');
    expect([copyRoots(), fs.readdirSync(file(''))]).toEqual([[], ['a.txt', 'b.txt', 'c.txt', 'd.txt']]);
  });

  test('shows what it cannot sync in the status bar, in Cloud Drives and on the file', async () => {
    const { file } = await copyOf('Troubled', { 'a.txt': 'a' });
    fs.symlinkSync(file('a.txt'), file('link.txt'));
    await expect.poll(status).toBe('1 not synced');
    await explorer.row('Troubled/link.txt');
    await expect
      .poll(async () => (await explorer.rows()).find(({ path }) => path === 'Troubled/link.txt')?.badge)
      .toContain('✕');
    const { drives, path } = await rowOf('Troubled');
    await drives.row(`${path}/link.txt`);
    await look('problem');
    fs.rmSync(file('link.txt'));
    await synced();
  });

  test('asks before it repeats a large deletion, from either side', async () => {
    const { file, cloud, onDisk } = await copyOf('Emptied', MANY);
    fs.rmSync(file('notes'), { recursive: true });
    await expect.poll(status).toBe('Confirm deletion');
    await rowOf('Emptied');
    await look('deletion');
    await choose('12 files were deleted in the working copy "Emptied"', 'Restore Them');
    await expect.poll(() => onDisk('notes/11.txt')).toBe('note 11');
    await synced();
    expect(cloud()).toEqual({ notes: null, ...MANY });

    emulator.device('dropbox').remove('Emptied/notes');
    await editor.clickStatus('Confirm deletion');
    await editor.dialog('12 files were deleted in the cloud');
    expect(onDisk('notes/11.txt')).toBe('note 11');
    await confirm('12 files were deleted in the cloud', 'Delete Here Too');
    await expect.poll(() => fs.existsSync(file('notes'))).toBe(false);
  });

  test('halts without its marker or its folder, and offers Reconnect only where that helps', async () => {
    const { root, file, cloud, syncNow } = await copyOf('Halted', { 'a.txt': 'a' });
    fs.renameSync(root, `${root} away`);
    expect(await syncNow()).toBe('halted');
    await expect(editor.execute('cloudfs.reconnectWorkingCopy', root)).rejects.toThrow(/would not help.*is missing/);
    await editor.tidyUp();
    fs.rmSync(`${root} away/.cloudfs`, { recursive: true });
    fs.renameSync(`${root} away`, root);
    fs.writeFileSync(file('b.txt'), 'b');
    await editor.notification('has lost its .cloudfs folder');
    await expect.poll(status).toBe('1 copy halted');
    const { drives, path } = await rowOf('Halted');
    await drives.row(`${path}/Its .cloudfs folder is missing`);
    await look('halt');
    await choose('has lost its .cloudfs folder', 'Reconnect...');
    await confirm('Nothing is deleted', 'Reconnect');
    await expect.poll(cloud).toEqual({ 'a.txt': 'a', 'b.txt': 'b' });
    await synced();
  });

  test('stays whole through Clear Cache and a sign-out, and catches up after the sign-in', async () => {
    const { file, cloud, onDisk, writeInCloud } = await copyOf('Kept', { 'a.txt': 'a', 'sub/b.txt': 'b' });
    await editor.command('CloudFS: Clear Cache...');
    await confirm('cached files', 'Clear Cache');
    await Promise.all([
      editor.execute('cloudfs.signOut', cloudUri('dropbox')),
      confirm('Its working copies stay on the disk', 'Sign Out'),
    ]);
    await expect.poll(status).toBe('1 copy signed out');
    const { drives, path } = await rowOf('Kept');
    await drives.row(`${path}/Sign in to sync it`);
    await look('signed out');
    await editor.execute('workbench.view.explorer');
    fs.writeFileSync(file('a.txt'), 'while signed out');
    writeInCloud('c.txt', 'c');

    await ensureSignedIn(editor, 'dropbox');
    await expect.poll(cloud).toEqual({ 'a.txt': 'while signed out', sub: null, 'sub/b.txt': 'b', 'c.txt': 'c' });
    await synced();
    expect([onDisk('sub/b.txt'), onDisk('c.txt')]).toEqual(['b', 'c']);
  });

  test('that another window makes is synced by the window that has the lease', async () => {
    const { uri, root, file, cloud, onDisk } = project('Shared', { 'a.txt': 'a' });
    // After the reload this window has the lease, and has not loaded the engine.
    await editor.reload();
    await editor.execute('cloudfs.refresh', uri);
    const other = await editor.newWindow();
    await other.execute('cloudfs.createWorkingCopy', uri, { path: root, confirmed: true });
    expect(onDisk('a.txt')).toBe('a');
    await other.page.close();
    fs.writeFileSync(file('b.txt'), 'b');
    await expect.poll(() => cloud()['b.txt']).toBe('b');
  });
});
