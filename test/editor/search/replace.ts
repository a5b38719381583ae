import { beforeEach, describe, expect, test } from 'vitest';
import { cloudUri } from '../harness/index.ts';
import {
  editor,
  endPreview,
  forgetOptions,
  look,
  openWork,
  pane,
  preview,
  previewLists,
  quickInput,
  results,
  says,
  seed,
} from './shared.ts';

const latin1 = (text: string) => Buffer.from(text, 'latin1');
const kept = (word: string) => ({
  'bom.txt': Buffer.from(`\ufeffé ${word}\r\n😀 ${word}`),
  'dos.bat': latin1(`caf\xe9 ${word}\r\nend\r\n`),
  'utf16be.txt': Buffer.from(`\ufeff${word}\n`, 'utf16le').swap16(),
  'utf16le.txt': Buffer.from(`\ufeff${word}\r\n`, 'utf16le'),
});
const NOT_KEPT = {
  'broken.txt': latin1('caf\xe9 otter\n'),
  'locked.txt': Buffer.from('otter\n'),
  'mac.txt': Buffer.from('otter\rend\r'),
  'mixed.txt': Buffer.from('otter\r\nend\n'),
  'unmarked.txt': Buffer.from('an otter in UTF-16\n', 'utf16le'),
};

seed('dropbox', 'Work/edit', { 'a.txt': 'one badger\n', 'b.txt': 'badger two\n', 'c.txt': 'badger stays\n' });
seed('dropbox', 'Work/unwatched', { 'a.txt': 'marten\n', 'b.txt': 'marten\n' });
seed('dropbox', 'Bytes', { ...kept('otter'), ...NOT_KEPT });
seed('dropbox', 'Narrow', { 'dos.bat': latin1('caf\xe9 otter') });
seed('dropbox', 'Since', { 'dirty.txt': 'stoat\n', 'moved.txt': 'stoat\n' });
seed('dropbox', 'During', { 'a.txt': 'stoat\n', 'b.txt': 'stoat\n' });
seed('dropbox', 'Huge', { 'a.txt': 'x\n'.repeat(20_001) });
const notebook = (source: string) =>
  JSON.stringify({ cells: [{ source: [source], outputs: [{ data: { 'image/png': 'AAdataAA' } }] }], nbformat: 4 });
seed('dropbox', 'Cells', { 'a.ipynb': notebook('plot(data)'), 'b.ipynb': notebook('plot()') });
seed('dropbox', 'Unseen', { 'a.txt': 'stoat\n' });

const cloud = () => editor.emulator.device('dropbox');
const uriOf = (path: string) => cloudUri('dropbox', path);
const textsIn = (folder: string) =>
  cloud()
    .list(folder)
    .sort()
    .map((name) => cloud().read(`${folder}/${name}`).text());
const nameIn = ({ uri }: { uri: string }) => uri.split('/').at(-1);
const replace = (folder: string, options: object) => editor.execute('cloudfs.replace', uriOf(folder), options);

/** Another device saves the file, and CloudFS learns of it. */
async function changeElsewhere(path: string, text: string) {
  cloud().write(path, text);
  const read = () =>
    editor.evaluate(
      async ({ workspace, Uri }, uri) => Buffer.from(await workspace.fs.readFile(Uri.parse(uri))).toString(),
      uriOf(path),
    );
  await expect.poll(read).toBe(text);
}

/** Undefined while the editor has no document for the file. */
const documentText = (path: string) =>
  editor.evaluate(
    ({ workspace }, wanted) =>
      workspace.textDocuments.find(({ uri }) => uri.scheme === 'dropbox' && uri.path === wanted)?.getText(),
    `/${path}`,
  );

describe('Replace', () => {
  beforeEach(openWork);

  test("the usual shortcut previews, saves what stays ticked, and the editor's Undo takes it back", async () => {
    await forgetOptions();
    await editor.press('ControlOrMeta+Shift+h');
    await quickInput.enter('badger', 'Replace in Work');
    await quickInput.shows('Replace "badger"');
    await look('replacement');
    await quickInput.enter('$1 mole');
    await previewLists('a.txt', 'b.txt', 'c.txt');
    await expect.poll(async () => (await preview.paths()).length).toBe(6);
    await (await preview.row('c.txt')).getByRole('checkbox').uncheck();
    await look('preview');
    await endPreview('Apply', 'a.txt', 'b.txt', 'c.txt');
    await editor.notification('Replaced text in 2 files.');
    await expect.poll(() => textsIn('Work/edit')).toEqual(['one $1 mole\n', '$1 mole two\n', 'badger stays\n']);
    await says('1 result in 1 file for "badger".');

    await editor.openFile(uriOf('Work/edit/a.txt'));
    await editor.execute('workbench.action.focusActiveEditorGroup');
    await editor.press('ControlOrMeta+z');
    await expect.poll(() => documentText('Work/edit/a.txt')).toBe('one badger\n');
    await expect.poll(() => documentText('Work/edit/b.txt')).toBe('badger two\n');
    await editor.evaluate(({ workspace }) => workspace.saveAll());
  });

  test('each file keeps its encoding, mark and line ends or is left out, and Undo gives back the same bytes', async () => {
    await editor.set('[bat]', { 'files.encoding': 'windows1252' });
    await editor.set('files.readonlyInclude', { '**/locked.txt': true });
    const bytes = () =>
      Object.fromEntries(
        cloud()
          .list('Bytes')
          .map((name) => [name, Buffer.from(cloud().read(`Bytes/${name}`).bytes())]),
      );
    const replacing = replace('Bytes', { query: 'o(t+)er', regExp: true, replacement: 'ü\\U$1' });
    await endPreview('Apply', ...Object.keys(kept('')));
    const { skipped } = await replacing;
    expect(Object.fromEntries(skipped.map((file: any) => [nameIn(file), file.message]))).toEqual({
      'broken.txt': expect.stringContaining('would change other bytes'),
      'locked.txt': 'It is read-only.',
      'mac.txt': expect.stringContaining('line ends'),
      'mixed.txt': expect.stringContaining('line ends'),
      'unmarked.txt': expect.stringContaining('would change other bytes'),
    });
    await expect.poll(bytes).toEqual({ ...kept('üTT'), ...NOT_KEPT });
    await (await results()).row('Not replaced/mixed.txt');
    await look('left out');
    await editor.execute('cloudfs.undoReplace');
    await expect.poll(bytes).toEqual({ ...kept('otter'), ...NOT_KEPT });

    const narrow = await replace('Narrow', { query: 'otter', replacement: 'выдра' });
    expect(narrow).toMatchObject({ files: [], skipped: [{ message: expect.stringContaining('cannot hold') }] });
  });

  test("the view's button works on the present text, saves no unsaved editor, and Undo spares later typing", async () => {
    await editor.openFile(uriOf('Since/dirty.txt'));
    await editor.execute('cloudfs.search', uriOf('Since'), { query: 'stoat' });
    await changeElsewhere('Since/moved.txt', 'their line\nand a stoat\n');
    await editor.type('unsaved stoat');
    await pane().hover();
    await editor.page.getByRole('button', { name: 'Replace in Search Results...' }).click();
    await quickInput.enter('a\\nb', 'Replace "stoat"');
    await endPreview('Apply', 'dirty.txt', 'moved.txt');
    const done = await editor.notification('Replaced text in 2 files. Not saved yet: 1 file.');
    await expect.poll(() => textsIn('Since')).toEqual(['stoat\n', 'their line\nand a a\\nb\n']);
    expect(await documentText('Since/dirty.txt')).toBe('a\\nb\nunsaved a\\nb');

    await editor.type('!');
    await done.press('Undo');
    await editor.notification('Replace was undone in 1 file. Not undone: "dirty.txt": It has changed in the meantime.');
    await expect.poll(() => textsIn('Since')).toEqual(['stoat\n', 'their line\nand a stoat\n']);
    expect(await documentText('Since/dirty.txt')).toBe('a\\nb\nunsaved a\\nb!');
  });

  test('Discard changes nothing, and a file that changes closes the preview', async () => {
    const options = { query: 'stoat', replacement: '' };
    const discarded = replace('During', options);
    await endPreview('Discard', 'a.txt', 'b.txt');
    expect(await discarded).toEqual({ files: [], skipped: [] });

    const overtaken = replace('During', options);
    await previewLists('a.txt', 'b.txt');
    await changeElsewhere('During/b.txt', 'their stoat\n');
    expect(await overtaken).toEqual({ files: [], skipped: [] });
    await editor.notification('Nothing was replaced, because "b.txt" changed.');
    expect(textsIn('During')).toEqual(['stoat\n', 'their stoat\n']);
  });

  test('a change that the editor does not notice gets no edit in the wrong place', async () => {
    const replacing = replace('Work/unwatched', { query: 'marten', replacement: 'mink' });
    await previewLists('a.txt', 'b.txt');
    await expect.poll(async () => (await preview.paths()).length).toBe(4);
    // Opening many documents makes the editor close the earlier ones, as it does in a Replace of many files.
    await editor.evaluate(async ({ workspace, Uri }) => {
      const provider = workspace.registerTextDocumentContentProvider('filler', {
        provideTextDocumentContent: () => 'x',
      });
      // Some of these are closed before they are handed over.
      await Promise.allSettled(
        Array.from({ length: 70 }, (_, n) => workspace.openTextDocument(Uri.parse(`filler:/${n}`))),
      );
      provider.dispose();
    });
    await expect.poll(() => documentText('Work/unwatched/b.txt')).toBeFalsy();
    await changeElsewhere('Work/unwatched/b.txt', 'their line\nmarten\n');
    await endPreview('Apply', 'a.txt', 'b.txt');
    const { files, skipped } = await replacing;
    expect([files.map(nameIn), skipped.map(nameIn)]).toEqual([['a.txt'], ['b.txt']]);
    await expect.poll(() => textsIn('Work/unwatched')).toEqual(['mink\n', 'their line\nmarten\n']);
    const dirty = await editor.evaluate(
      ({ workspace }) => workspace.textDocuments.filter(({ isDirty }) => isDirty).length,
    );
    expect(dirty).toBe(0);
  });

  test('in a notebook only the text of the cells changes', async () => {
    const quoted = await replace('Cells', { query: 'plot', replacement: '"plot"' });
    expect(quoted.skipped.map(({ message }: any) => message)).toEqual(Array(2).fill(expect.stringContaining('JSON')));
    const replacing = replace('Cells', { query: 'data', replacement: 'rows' });
    await endPreview('Apply', 'a.ipynb');
    expect((await replacing).skipped.map(nameIn)).toEqual(['b.ipynb']);
    await expect.poll(() => textsIn('Cells')).toEqual([notebook('plot(rows)'), notebook('plot()')]);
  });

  test('too much is refused with the limit', async () => {
    await editor.set('cloudfs.search.maxResults', 1);
    await expect(replace('Huge', { query: 'x', replacement: 'y' })).rejects.toThrow(/at most 20,000 matches/);
    await expect(replace('Huge', { query: 'x', replacement: 'y'.repeat(10_001) })).rejects.toThrow(/over 10000/);
  });

  test('a change that CloudFS has not heard of becomes a conflict', async () => {
    const replacing = replace('Unseen', { query: 'stoat', replacement: 'ermine' });
    await previewLists('a.txt');
    const hold = editor.emulator.hold({ scheme: 'dropbox' }, 'request', Infinity);
    cloud().write('Unseen/a.txt', 'their stoat\n');
    await endPreview('Apply', 'a.txt');
    await editor.notification('Replaced text in 1 file.');
    hold.release();
    await replacing;
    await (await editor.notification('"a.txt" was changed in the cloud')).press('Keep Both');
    await expect.poll(() => textsIn('Unseen').sort()).toEqual(['ermine\n', 'their stoat\n']);
  });
});
