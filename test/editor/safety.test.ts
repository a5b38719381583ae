import fs from 'node:fs';
import path from 'node:path';
import { beforeEach, describe, expect, test } from 'vitest';
import { cloudUri, type Scheme, SCHEMES, useEditor } from './harness/index.ts';

const STORIES = ['plain', 'read', 'reloaded'];
const notebookOf = (source: string) =>
  JSON.stringify({ nbformat: 4, nbformat_minor: 2, metadata: {}, cells: [{ cell_type: 'raw', metadata: {}, source }] });

const editor = useEditor({
  open: SCHEMES.map((scheme) => ({ uri: cloudUri(scheme, 'p'), name: scheme })),
  settings: { 'cloudfs.readAhead': 0, 'explorer.autoReveal': false, 'files.autoSave': 'off' },
  builtIns: ['ipynb'],
  prepare(emulator) {
    for (const name of ['replaced', 'deleted', 'spelled', 'carried', 'renamed', 'lone'])
      emulator.device('dropbox').write(`p/${name}.txt`, 'base');
    emulator.device('dropbox').write('p/binary.txt', 'a\0\0\0b');
    emulator.device('dropbox').write('p/book.ipynb', notebookOf('base'));
    for (const scheme of SCHEMES) {
      const device = emulator.device(scheme);
      for (const name of [...STORIES, 'longer', 'followed', 'quick', 'other']) device.write(`p/${name}.txt`, 'base');
      for (const folder of ['New File', 'Paste', 'unlisted/deep']) device.write(`q/${folder}/real.txt`, 'real');
    }
  },
});

const uriOf = (scheme: Scheme, name: string) => cloudUri(scheme, `p/${name}.txt`);
const inCloud = (scheme: Scheme, name: string) => editor.emulator.device(scheme).read(`p/${name}.txt`).text();
const writeInCloud = (scheme: Scheme, name: string, text: string) =>
  editor.emulator.device(scheme).write(`p/${name}.txt`, text);
const readFile = (uri: string) =>
  editor.evaluate(
    async ({ workspace, Uri }, at) => Buffer.from(await workspace.fs.readFile(Uri.parse(at))).toString(),
    uri,
  );

// A drive that an earlier test took offline would otherwise wait before it tries again.
beforeEach(async () => void (await editor.execute('cloudfs.refresh')));

function backups() {
  const files = fs.globSync('**/Backups/*/*/*', { cwd: editor.profile.userData });
  return files.map((file) => fs.readFileSync(path.join(editor.profile.userData, file), 'utf8'));
}

async function edit(scheme: Scheme, name: string, text: string) {
  await editor.openFile(uriOf(scheme, name));
  await editor.type(text, { replace: true });
}

async function expectConflict(scheme: Scheme, name: string, theirs: string) {
  const held = new RegExp(`${scheme}://.*/p/${name}\\.txt is held: conflict \\(edited\\)`);
  await expect.poll(() => held.test(editor.log()) || inCloud(scheme, name) === 'mine').toBe(true);
  expect(inCloud(scheme, name)).toBe(theirs);
  expect(await readFile(uriOf(scheme, name))).toBe('mine');
}

describe.each(SCHEMES)('on %s', (scheme) => {
  test('a save over an edit of the same size ends in a conflict with both versions whole', async () => {
    await edit(scheme, 'plain', 'mine');
    writeInCloud(scheme, 'plain', 'them');
    await editor.save();
    await expectConflict(scheme, 'plain', 'them');
  });

  test('so it does when something else has read their edit in between', async () => {
    await edit(scheme, 'read', 'mine');
    writeInCloud(scheme, 'read', 'them');
    await editor.execute('cloudfs.refresh', { uri: cloudUri(scheme) });
    expect(await readFile(uriOf(scheme, 'read'))).toBe('them');
    await editor.save();
    await expectConflict(scheme, 'read', 'them');
  });

  test('an edit that a clean editor has shown is no conflict', async () => {
    await editor.openFile(uriOf(scheme, 'followed'));
    writeInCloud(scheme, 'followed', 'them');
    await editor.execute('cloudfs.refresh', { uri: cloudUri(scheme) });
    await expect.poll(() => editor.text()).toBe('them');
    await editor.type('!');
    await editor.save();
    await expect.poll(() => inCloud(scheme, 'followed')).toBe('them!');
  });
});

test('a lone user saving 200 times in quick succession sees no conflict, on each service', async () => {
  const saved = await editor.evaluate(
    ({ workspace, Uri, Range, WorkspaceEdit }, uris) =>
      Promise.all(
        uris.map(async (uri) => {
          const document = await workspace.openTextDocument(Uri.parse(uri));
          let count = 0;
          for (let n = 100; n < 300; n++) {
            const change = new WorkspaceEdit();
            change.replace(document.uri, new Range(0, 0, 0, 4), `s${n}`);
            if ((await workspace.applyEdit(change)) && (await document.save())) count++;
          }
          return count;
        }),
      ),
    SCHEMES.map((scheme) => uriOf(scheme, 'quick')),
  );
  expect(saved).toEqual([200, 200, 200]);
  await expect.poll(() => SCHEMES.map((scheme) => inCloud(scheme, 'quick'))).toEqual(['s299', 's299', 's299']);
  expect(editor.log()).not.toMatch(/quick\.txt is held/);
});

test('an edit of another size raises our conflict alone, not the overwrite prompt as well', async () => {
  await edit('dropbox', 'longer', 'mine');
  writeInCloud('dropbox', 'longer', 'much longer');
  await editor.execute('cloudfs.refresh');
  await editor.save();
  await expectConflict('dropbox', 'longer', 'much longer');
});

describe('an unsaved editor', () => {
  const refresh = () => editor.execute('cloudfs.refresh', { uri: cloudUri('dropbox') });
  const textAt = (uri: string) =>
    editor.evaluate(async ({ workspace, Uri }, at) => (await workspace.openTextDocument(Uri.parse(at))).getText(), uri);

  /** As the Explorer does it, so that unsaved changes go along. */
  async function move(from: string, to: string) {
    await editor.evaluate(
      ({ workspace, Uri, WorkspaceEdit }, a, b) => {
        const change = new WorkspaceEdit();
        change.renameFile(Uri.parse(a), Uri.parse(b));
        return workspace.applyEdit(change);
      },
      from,
      to,
    );
    await editor.openFile(to);
    await expect.poll(() => editor.isDirty()).toBe(true);
  }

  test('does not overwrite the file that a tool has renamed over its own', async () => {
    await edit('dropbox', 'replaced', 'mine');
    await editor.evaluate(
      async ({ workspace: { fs }, Uri }, at) => {
        await fs.writeFile(Uri.parse(`${at}.tmp`), Buffer.from('tool'));
        await fs.rename(Uri.parse(`${at}.tmp`), Uri.parse(at), { overwrite: true });
      },
      uriOf('dropbox', 'replaced'),
    );
    await expect.poll(() => inCloud('dropbox', 'replaced')).toBe('tool');
    await editor.save();
    await expectConflict('dropbox', 'replaced', 'tool');
  });

  test('brings back, with no conflict, a file that this window has deleted', async () => {
    const exists = () => editor.emulator.device('dropbox').exists('p/deleted.txt');
    await edit('dropbox', 'deleted', 'mine');
    await editor.evaluate(({ workspace, Uri }, at) => workspace.fs.delete(Uri.parse(at)), uriOf('dropbox', 'deleted'));
    await refresh();
    await expect.poll(exists).toBe(false);
    await editor.save();
    await expect.poll(() => exists() && inCloud('dropbox', 'deleted')).toBe('mine');
  });

  test('has not seen what a document under another spelling of the account has', async () => {
    await edit('dropbox', 'spelled', 'mine');
    writeInCloud('dropbox', 'spelled', 'them');
    await refresh();
    expect(await textAt(uriOf('dropbox', 'spelled').replace('//me', '//Me'))).toBe('them');
    await editor.save();
    await expectConflict('dropbox', 'spelled', 'them');
  });

  test.each([
    ['renamed', 'dropbox'],
    ['carried', 'onedrive'],
  ] as const)('still has not seen their edit once it is %s to %s', async (name, scheme) => {
    await edit('dropbox', name, 'mine');
    writeInCloud('dropbox', name, 'them');
    await refresh();
    await move(uriOf('dropbox', name), uriOf(scheme, `${name}2`));
    await editor.save();
    await expectConflict(scheme, `${name}2`, 'them');
  });

  test('raises no conflict through Save without Formatting, Revert and a move to another service', async () => {
    await edit('dropbox', 'lone', 'longer');
    for (const text of ['longer!', 'longer!!']) {
      await editor.type('!');
      await editor.execute('workbench.action.files.saveWithoutFormatting');
      await expect.poll(() => inCloud('dropbox', 'lone')).toBe(text);
    }
    await editor.type('!');
    writeInCloud('dropbox', 'lone', 'them');
    await refresh();
    await editor.execute('workbench.action.files.revert');
    await editor.type('!');
    await move(uriOf('dropbox', 'lone'), uriOf('onedrive', 'lone'));
    await editor.save();
    await expect.poll(() => inCloud('onedrive', 'lone')).toBe('them!');
  });

  test('raises no conflict over an edit that it has shown of a binary file', async () => {
    await editor.openFile(uriOf('dropbox', 'binary'));
    await editor.page.getByRole('button', { name: 'Open Anyway' }).click();
    await editor.quickInput.pick(/^Text Editor/);
    await expect.poll(() => editor.text()).toBe('a\0\0\0b');
    writeInCloud('dropbox', 'binary', 'a\0\0\0c');
    await refresh();
    await expect.poll(() => editor.text()).toBe('a\0\0\0c');
    await editor.type('!');
    await editor.save();
    await expect.poll(() => inCloud('dropbox', 'binary')).toBe('a\0\0\0c!');
  });

  test('of a notebook has not seen what a text document of that file has', async () => {
    const uri = cloudUri('dropbox', 'p/book.ipynb');
    const device = editor.emulator.device('dropbox');
    const addCell = async (text: string) => {
      await editor.evaluate(
        async ({ workspace, Uri, WorkspaceEdit, NotebookEdit, NotebookCellData }, at, source) => {
          const { uri } = await workspace.openNotebookDocument(Uri.parse(at));
          const change = new WorkspaceEdit();
          change.set(uri, [NotebookEdit.insertCells(0, [new NotebookCellData(2, source, 'raw')])]);
          await workspace.applyEdit(change);
        },
        uri,
        text,
      );
    };
    const save = () => editor.evaluate(({ workspace }) => workspace.notebookDocuments[0]!.save());
    await addCell('first');
    await save();
    await expect.poll(() => device.read('p/book.ipynb').text()).toContain('first');
    const theirs = device.read('p/book.ipynb').text().replace('base', 'them');
    await addCell('mine');
    device.write('p/book.ipynb', theirs);
    await refresh();
    expect(await textAt(uri)).toBe(theirs);
    await save();
    await expect.poll(() => editor.log()).toMatch(/book\.ipynb is held: conflict/);
    expect(device.read('p/book.ipynb').text()).toBe(theirs);
  });
});

test('unsaved editors keep their bases through a reload, on each service', async () => {
  for (const scheme of SCHEMES) await edit(scheme, 'reloaded', 'mine');
  for (const scheme of SCHEMES) writeInCloud(scheme, 'reloaded', 'them');
  // In a browser the editor cannot back up while it unloads, only a moment after each change.
  await expect.poll(() => backups().filter((text) => /reloaded\.txt.*\nmine$/.test(text))).toHaveLength(3);
  await editor.reload();
  await editor.execute('cloudfs.refresh');
  for (const scheme of SCHEMES) {
    expect(await readFile(uriOf(scheme, 'reloaded'))).toBe('them');
    await editor.openFile(uriOf(scheme, 'reloaded'));
    await expect.poll(() => editor.text()).toBe('mine');
    await editor.save();
    await expectConflict(scheme, 'reloaded', 'them');
  }
});

test.each([
  ['New File', ''],
  ['Paste', 'pasted'],
])('%s after a failed stat does not replace the file that is there', async (action, text) => {
  const uri = cloudUri('dropbox', `q/${action}/real.txt`);
  const failure = editor.emulator.fail(
    { scheme: 'dropbox', url: /get_metadata|list_folder$/ },
    { status: 400 },
    Infinity,
  );
  const stat = await editor.evaluate(
    ({ workspace, Uri }, at) => workspace.fs.stat(Uri.parse(at)).then(String, (e) => e.code),
    uri,
  );
  failure.cancel();
  expect(stat).not.toBe('FileNotFound');
  const write = editor.evaluate(
    ({ workspace, Uri }, at, content) => workspace.fs.writeFile(Uri.parse(at), Buffer.from(content)),
    uri,
    text,
  );
  await expect(write).rejects.toThrow(/exists already/);
  expect(await readFile(uri)).toBe('real');
});

test('a move to another scheme does not delete a folder that could not be listed', async () => {
  const [source, target] = [cloudUri('onedrive', 'q/unlisted'), cloudUri('dropbox', 'p/moved')];
  await editor.evaluate(({ workspace, Uri }, at) => workspace.fs.readDirectory(Uri.parse(at)), source);
  const failure = editor.emulator.fail({ scheme: 'onedrive', url: '/children' }, { status: 400 }, Infinity);
  const move = editor.evaluate(
    ({ workspace, Uri }, a, b) => workspace.fs.rename(Uri.parse(a), Uri.parse(b)),
    source,
    target,
  );
  await expect(move).rejects.toThrow(/was not deleted, because a folder in it could not be listed/);
  failure.cancel();
  expect(await readFile(`${source}/deep/real.txt`)).toBe('real');
});

test('a folder that was expanded offline says so, and fills once the service is back', async () => {
  editor.emulator.device('dropbox').write('p/late/real.txt', 'real');
  await editor.execute('workbench.files.action.collapseExplorerFolders');
  await editor.explorer.row('dropbox/late');
  editor.emulator.network.offline = true;
  await editor.explorer.expand('dropbox/late');
  const message = await editor.notification(/late is not available offline/);
  editor.emulator.network.offline = false;
  await message.press('Try Again');
  await editor.explorer.row('dropbox/late/real.txt');
});

test('in wait mode a save returns only when the cloud has it', async () => {
  await editor.set('cloudfs.saveMode', 'wait');
  await edit('gdrive', 'other', 'waited');
  const upload = editor.emulator.hold({ scheme: 'gdrive', url: '/upload/' });
  await editor.press('ControlOrMeta+s');
  await upload.arrived;
  expect(await editor.isDirty()).toBe(true);
  upload.release();
  await expect.poll(() => editor.isDirty()).toBe(false);
  expect(inCloud('gdrive', 'other')).toBe('waited');
});

test('auto-saves are held back, and a closing window sends the last', async () => {
  await editor.set('files.autoSaveDelay', 50);
  await editor.set('files.autoSave', 'afterDelay');
  await editor.openFile(uriOf('onedrive', 'other'));
  for (const letter of 'abcde') {
    await editor.type(letter);
    await expect.poll(() => editor.isDirty()).toBe(false);
    await expect.poll(() => inCloud('onedrive', 'other')).toBe('basea');
  }
  await editor.set('files.autoSave', 'off');
  await editor.reload();
  await expect.poll(() => inCloud('onedrive', 'other')).toBe('baseabcde');
  expect(editor.emulator.device('onedrive').revisions('p/other.txt')).toHaveLength(3);
});

test("a second window sees the first one's offline save, which is sent after both have crashed", async () => {
  const second = await editor.newWindow();
  await second.openFile(uriOf('dropbox', 'other'));
  await edit('dropbox', 'other', 'offline');
  editor.emulator.network.offline = true;
  await editor.save();
  await expect.poll(() => second.text()).toBe('offline');
  await editor.crashAndRestart(() => (editor.emulator.network.offline = false));
  await expect.poll(() => inCloud('dropbox', 'other')).toBe('offline');
});
