import fs from 'node:fs';
import path from 'node:path';
import { beforeEach, describe, expect, test } from 'vitest';
import { choose, confirm, copyOf, editor, explorer, openShelf, shelf, status, synced, uriOf } from './shared.ts';

const notebookOf = (source: string) =>
  JSON.stringify({
    cells: [{ cell_type: 'markdown', metadata: {}, source: [source] }],
    metadata: {},
    nbformat: 4,
    nbformat_minor: 2,
  });

describe('an unsaved editor in a working copy', () => {
  beforeEach(openShelf);

  test('holds off a remote edit of the same size, and its save is then a conflict', async () => {
    const { root, cloud, onDisk, writeInCloud } = await copyOf('Dirty', { 'a.txt': 'base' });
    // The editor may know the file by another path.
    fs.symlinkSync(root, path.join(shelf, 'link'), 'junction');
    await editor.openFile(uriOf(path.join(shelf, 'link', 'a.txt')));
    await editor.type('mine', { replace: true });
    await expect.poll(() => editor.isDirty()).toBe(true);
    writeInCloud('a.txt', 'them');
    await expect.poll(status).toBe('1 not synced');
    expect(onDisk('a.txt')).toBe('base');
    await editor.save();
    await expect.poll(status).toBe('1 conflict');
    expect([onDisk('a.txt'), cloud()['a.txt']]).toEqual(['mine', 'them']);
    await choose('"a.txt" was changed in the cloud', 'Keep Theirs');
    await confirm('Discard your version', 'Keep Theirs');
    await expect.poll(() => onDisk('a.txt')).toBe('them');
  });

  test('does so for a notebook too', async () => {
    const { file, cloud, writeInCloud } = await copyOf('Notebook', { 'a.ipynb': notebookOf('base') });
    const save = () => editor.evaluate(({ workspace }) => workspace.notebookDocuments[0]!.save());
    await editor.evaluate(
      async ({ workspace, Uri, WorkspaceEdit }, uri) => {
        const notebook = await workspace.openNotebookDocument(Uri.parse(uri));
        const edit = new WorkspaceEdit();
        edit.insert(notebook.cellAt(0).document.uri, notebook.cellAt(0).document.positionAt(0), 'mine ');
        await workspace.applyEdit(edit);
      },
      uriOf(file('a.ipynb')),
    );
    await expect.poll(() => editor.tabs()).toEqual(['a.ipynb']);
    writeInCloud('a.ipynb', notebookOf('them'));
    await expect.poll(status).toBe('1 not synced');
    await save();
    await choose('"a.ipynb" was changed in the cloud', 'Keep Mine');
    await expect.poll(() => cloud()['a.ipynb']).toContain('mine base');
  });

  test('gives no conflict after it has been reloaded, reverted or renamed', async () => {
    const { cloud, open, writeInCloud } = await copyOf('Ordinary', { 'a.txt': 'base' });
    const saveAndExpect = async (files: object) => {
      await editor.execute('workbench.action.focusActiveEditorGroup');
      await editor.save();
      await expect.poll(cloud).toEqual(files);
      await synced();
    };
    const reloaded = async (text: string) => {
      // The editor's own watcher can miss a file in a new folder. Opening the file again makes it look.
      await expect.poll(() => open('a.txt').then(() => editor.text())).toBe(text);
    };
    await open('a.txt');
    writeInCloud('a.txt', 'them');
    await reloaded('them');
    await editor.type(' 1');
    await saveAndExpect({ 'a.txt': 'them 1' });
    await editor.type(' 2');
    await saveAndExpect({ 'a.txt': 'them 1 2' });

    await editor.type(' dropped');
    await expect.poll(() => editor.isDirty()).toBe(true);
    writeInCloud('a.txt', 'again');
    await expect.poll(status).toBe('1 not synced');
    await editor.execute('workbench.action.files.revert');
    await reloaded('again');
    await editor.type(' 3');
    await explorer.rename('Ordinary/a.txt', 'b.txt');
    await expect.poll(cloud).toEqual({ 'b.txt': 'again' });
    await saveAndExpect({ 'b.txt': 'again 3' });
  });

  test('that comes back after a hot exit is in conflict only if its file was replaced meanwhile', async () => {
    const names = ['replaced.txt', 'unannounced.txt', 'reverted.txt', 'untouched.txt'];
    const { file, cloud, onDisk, open, writeInCloud, syncNow } = await copyOf(
      'Restored',
      Object.fromEntries(names.map((name) => [name, 'base'])),
    );
    for (const name of names) {
      await open(name);
      await editor.type('mine', { replace: true });
    }
    const { userData } = editor.profile;
    const backups = () =>
      fs
        .globSync('**/Backups/*/*/*', { cwd: userData })
        .map((one) => fs.readFileSync(path.join(userData, one), 'utf8'));
    await expect.poll(() => backups().filter((text) => text.endsWith('\nmine'))).toHaveLength(names.length);
    await editor.reloading(() => editor.execute('workbench.action.closeFolder').catch(() => undefined));
    for (const name of names.slice(0, 3)) writeInCloud(name, 'them');
    await expect.poll(() => names.map(onDisk), { timeout: 60_000 }).toEqual(['them', 'them', 'them', 'base']);

    await editor.open(uriOf(shelf));
    await synced();
    const inRestored = async (name: string, command: string) => {
      await open(name);
      await expect.poll(() => editor.text()).toBe('mine');
      await editor.execute(command);
    };
    await inRestored('reverted.txt', 'workbench.action.files.revert');
    await expect.poll(() => editor.text()).toBe('them');
    await inRestored('replaced.txt', 'workbench.action.files.save');
    await inRestored('unannounced.txt', 'workbench.action.files.saveWithoutFormatting');
    await inRestored('untouched.txt', 'workbench.action.files.save');
    await expect.poll(status).toBe('2 conflicts');
    fs.writeFileSync(file('reverted.txt'), 'by a program');
    expect(await syncNow()).toBe('held');
    expect(names.map((name) => cloud()[name])).toEqual(['them', 'them', 'by a program', 'mine']);
    for (const name of names.slice(0, 2)) await editor.execute('cloudfs.keepMine', uriOf(file(name)));
    await synced();
  });
});
