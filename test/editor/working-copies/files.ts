import fs from 'node:fs';
import { beforeEach, describe, expect, test } from 'vitest';
import {
  BASE,
  choose,
  confirm,
  copyOf,
  editor,
  emulator,
  explorer,
  look,
  openShelf,
  quickInput,
  status,
  synced,
  uriOf,
} from './shared.ts';

const badgeOf = async (row: string) => (await explorer.rows()).find(({ path }) => path === row)?.badge;
const activeFile = () => editor.evaluate(({ window }) => window.activeTextEditor?.document.uri.toString());

/** A program and another device both change `a.txt`. */
async function conflictIn(name: string, mine: string, theirs: string) {
  const copy = await copyOf(name, { 'a.txt': BASE });
  await editor.execute('cloudfs.pauseWorkingCopy', copy.root);
  fs.writeFileSync(copy.file('a.txt'), mine);
  copy.writeInCloud('a.txt', theirs);
  await editor.execute('cloudfs.resumeWorkingCopy', copy.root);
  await editor.notification('"a.txt" was changed in the cloud');
  return copy;
}

describe("a working copy's file", () => {
  beforeEach(openShelf);

  test('is the one that Compare opens, and Keep Mine uploads what is still unsaved in it', async () => {
    const { file, cloud, onDisk } = await conflictIn('Compared', 'mine', 'theirs');
    await expect.poll(status).toBe('1 conflict');
    await explorer.row('Compared/a.txt');
    await expect.poll(() => badgeOf('Compared/a.txt')).toBe('!');
    expect(onDisk('a.txt')).toBe('mine');
    const transfers = await editor.view('cloudfs.transfers');
    await expect.poll(async () => (await transfers.paths()).join()).toContain('a.txt');
    await editor.execute('workbench.view.explorer');
    await choose('"a.txt" was changed in the cloud', 'Compare');
    await expect.poll(() => editor.page.locator('.editor.original .view-lines').innerText()).toBe('theirs');
    expect(await activeFile()).toBe(uriOf(file('a.txt')));
    await editor.type(' and more');
    await look('compare');
    await explorer.menu('Compared/a.txt', 'CloudFS', 'Resolve Conflict or Refusal...');
    await quickInput.pick('Keep Mine');
    await expect.poll(() => badgeOf('Compared/a.txt')).toBe('');
    await synced();
    expect(
      emulator
        .device('dropbox')
        .revisions('Compared/a.txt')
        .map((one) => one.text()),
    ).toEqual([BASE, 'theirs', 'mine and more']);
    expect(cloud()).toEqual({ 'a.txt': 'mine and more' });
  });

  test('is merged against the version in the history, and clashes are edited on the disk', async () => {
    const theirs = BASE.replace('one', 'un').replace('five', 'FIVE');
    const { file, cloud, onDisk } = await conflictIn('Merged', BASE.replace('one', 'eins'), theirs);
    await choose('"a.txt" was changed in the cloud', 'Merge');
    // Without the common version, the last line would be marked too.
    await expect
      .poll(() => editor.text())
      .toMatch(/^<{7} Mine.*\neins\n={7}\nun\n>{7} Theirs.*\ntwo\nthree\nfour\nFIVE\n$/);
    expect(await activeFile()).toBe(uriOf(file('a.txt')));
    await editor.type('agreed\n', { replace: true });
    await editor.save();
    await editor.notification('No conflict markers are left');
    expect(cloud()['a.txt']).toBe(theirs);
    await editor.page.locator('.editor-actions').getByRole('button', { name: 'Finish Merge' }).click();
    await expect.poll(cloud).toEqual({ 'a.txt': 'agreed\n' });
    await synced();
    expect(onDisk('a.txt')).toBe('agreed\n');
  });

  test('has a badge until it is uploaded, a version history and a link', async () => {
    const { file, cloud, onDisk, open, uri } = await copyOf('Linked', { 'a.txt': 'one' });
    const hold = emulator.hold({ url: 'files/upload' }, 'request', Infinity);
    await explorer.row('Linked/a.txt');
    fs.writeFileSync(file('a.txt'), 'second');
    await expect.poll(() => badgeOf('Linked/a.txt')).toBe('↑');
    hold.release();
    await expect.poll(() => badgeOf('Linked/a.txt')).toBe('');

    await explorer.menu('Linked/a.txt', 'CloudFS', 'Show Version History...');
    await quickInput.shows(/6 B.*newest in the cloud.*3 B/);
    await quickInput.type('3 B');
    await expect.poll(async () => (await quickInput.labels()).length).toBe(1);
    await editor.press('Enter');
    await quickInput.pick('Compare with Current File');
    await expect.poll(activeFile).toBe(uriOf(file('a.txt')));
    await editor.type(' unsaved');
    await editor.page.getByRole('button', { name: 'Restore This Version' }).click();
    await confirm('has unsaved changes', 'Save and Restore');
    await expect.poll(() => [cloud()['a.txt'], onDisk('a.txt')]).toEqual(['one', 'one']);
    expect(emulator.device('dropbox').revisions('Linked/a.txt').at(-2)?.text()).toBe('second unsaved');

    const link = (target?: string) => editor.execute('cloudfs.copyLink', target, { audience: 'existing' });
    await open('a.txt');
    const ofCloudFile = await link(`${uri}/a.txt`);
    expect(ofCloudFile).toMatch(/^https:/);
    expect([await link(uriOf(file('a.txt'))), await link()]).toEqual([ofCloudFile, ofCloudFile]);
    fs.writeFileSync(file('a.swp'), 'ignored');
    await expect(link(uriOf(file('a.swp')))).rejects.toThrow('is not in the cloud');
  });
});
