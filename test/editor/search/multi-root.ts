import fs from 'node:fs';
import { pathToFileURL } from 'node:url';
import { beforeEach, describe, expect, onTestFinished, test } from 'vitest';
import {
  editor,
  forgetOptions,
  goToFile,
  localFile,
  look,
  openMixed,
  preview,
  quickInput,
  results,
  says,
} from './shared.ts';

describe('in a workspace of a local folder and two cloud folders', () => {
  beforeEach(openMixed);

  test('one shortcut finds files in all, and sees what has changed on the disk', async () => {
    const finds = (...rows: string[]) =>
      expect
        .poll(async () =>
          (await quickInput.items()).map(({ label, text }) => `${label} ${text.slice(label.length).trim()}`).sort(),
        )
        .toEqual(rows);
    const inCloud = ['heron plan.md Plans', 'heron too.md Trips • later', 'heron trip.md Trips'];
    fs.mkdirSync(localFile('new'), { recursive: true });
    fs.writeFileSync(localFile('new/heron2.txt'), '');
    await goToFile('heron');
    await finds(...inCloud, 'heron.txt Local', 'heron2.txt Local • new');
    await look('mixed files');
    await quickInput.cancel();
    fs.rmSync(localFile('new'), { recursive: true });
    await goToFile('heron');
    await finds(...inCloud, 'heron.txt Local');
    await quickInput.pick('heron.txt');
    await expect.poll(() => editor.text()).toBe('a heron\r\n');
  });

  test('one shortcut searches all, unsaved edits too, and a call with a query stays in the cloud', async () => {
    fs.symlinkSync(localFile(''), localFile('loop'), 'junction');
    onTestFinished(() => fs.unlinkSync(localFile('loop')));
    await forgetOptions();
    await editor.openFile(pathToFileURL(localFile('heron.txt')).href);
    await editor.type('unsaved heron');
    await editor.press('ControlOrMeta+Shift+f');
    await quickInput.shows('✓ Local Folders');
    await look('mixed box');
    await quickInput.enter('heron', 'Search in Local, Plans, Trips');
    await says('5 results in 4 files for "heron".');
    const view = await results();
    const places = async () =>
      (await view.rows()).flatMap(({ path, description }) => (/^heron[^/]*$/.test(path) ? description : []));
    await expect.poll(places).toEqual(['Local (2)', 'Plans (1)', 'Trips (1)', 'Trips • later (1)']);
    await view.row('Not searched: could not be read/loop');
    await look('mixed results');

    const schemesOf = async (options: object) =>
      (await editor.execute('cloudfs.search', { query: 'heron', ...options })).files
        .map(({ uri }: any) => uri.split(':')[0])
        .sort();
    expect(await schemesOf({})).toEqual(['gdrive', 'onedrive', 'onedrive']);
    expect(await schemesOf({ localFolders: true })).toEqual(['file', 'file', 'gdrive', 'onedrive', 'onedrive']);
  });

  test('one shortcut replaces in all', async () => {
    const drive = editor.emulator.device('gdrive');
    const texts = () => [fs.readFileSync(localFile('heron.txt'), 'utf8'), drive.read('Plans/heron plan.md').text()];
    await forgetOptions();
    await editor.press('ControlOrMeta+Shift+h');
    await quickInput.enter('a heron', 'Replace in Local, Plans, Trips');
    await quickInput.enter('an egret', 'Replace "a heron"');
    await preview.row('heron plan.md');
    await preview.locate().getByRole('button', { name: 'Apply' }).click();
    await editor.notification('Replaced text in 4 files.');
    await expect.poll(texts).toEqual(['an egret\r\n', 'an egret']);
    await editor.execute('cloudfs.undoReplace');
    await expect.poll(texts).toEqual(['a heron\r\n', 'a heron']);
  });

  test.each([
    { limit: '1,000 files', files: 1001, bytes: 10 },
    { limit: '50 MB', files: 4, bytes: 12_500_001 },
  ])('Replace refuses more than $limit', async ({ limit, files, bytes }) => {
    fs.mkdirSync(localFile('unwatched'));
    onTestFinished(() => fs.rmSync(localFile('unwatched'), { recursive: true }));
    for (let n = 0; n < files; n++) fs.writeFileSync(localFile(`unwatched/${n}.txt`), 'zebra\n'.padEnd(bytes, 'x'));
    const replacing = editor.execute('cloudfs.replace', { query: 'zebra', replacement: '', include: 'unwatched' });
    await expect(replacing).rejects.toThrow(`at most ${limit}`);
    await editor.execute('cloudfs.clearSearch');
  });

  test("a button takes what was typed to the editor's own search", async () => {
    await goToFile('heron.t');
    await quickInput.press("Use VS Code's Search");
    await quickInput.shows(/Search files by name \(/);
    await expect.poll(() => quickInput.labels()).toContain('heron.txt');
    await quickInput.cancel();
    await editor.press('ControlOrMeta+Shift+f');
    await quickInput.shows('Search in Local, Plans, Trips');
    await quickInput.type('her.n');
    await quickInput.press("Use VS Code's Search");
    await expect.poll(() => editor.page.locator('.search-view textarea').first().inputValue()).toBe('her.n');
  });

  test("beside a folder that is neither on the disk nor in the cloud, the shortcuts stay the editor's", async () => {
    await editor.evaluate(async ({ commands, workspace, Uri, FileSystemError }) => {
      const absent = () => Promise.reject(FileSystemError.FileNotFound());
      const nothing = () => ({ dispose() {} });
      const calls = ['stat', 'readDirectory', 'createDirectory', 'readFile', 'writeFile', 'delete', 'rename'];
      const provider: any = Object.fromEntries(calls.map((name) => [name, absent]));
      workspace.registerFileSystemProvider('far', { ...provider, onDidChangeFile: nothing, watch: nothing });
      await new Promise((resolve) => {
        workspace.onDidChangeWorkspaceFolders(resolve);
        workspace.updateWorkspaceFolders(3, 0, { uri: Uri.parse('far:/away') });
      });
      // Commands run in order, so the window then has CloudFS's new context.
      await commands.executeCommand('noop');
    });
    await editor.press('ControlOrMeta+p');
    await quickInput.shows(/Search files by name \(/);
  });
});
