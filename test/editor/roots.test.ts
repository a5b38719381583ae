import { expect, onTestFinished, test } from 'vitest';
import { cloudUri, useEditor, type Window } from './harness/index.ts';

const HOME = { uri: cloudUri('dropbox', 'Home'), name: 'home' };
const editor = useEditor({
  open: [HOME],
  prepare: (emulator) => emulator.device('dropbox').write('Home/a.txt', 'a'),
});
const device = () => editor.emulator.device('dropbox');
const stat = (uri: string, window: Window = editor) =>
  window.evaluate(
    ({ workspace, Uri }, at) =>
      workspace.fs.stat(Uri.parse(at)).then(
        () => 'found',
        (error) => error.code,
      ),
    uri,
  );

async function newWindow(folder: string): Promise<Window> {
  const window = await editor.newWindow(cloudUri('dropbox', folder));
  onTestFinished(() => window.page.close());
  return window;
}

/** Lists the top of the drive, and then keeps the change feed from telling of anything new. */
async function freezeStoredTree(): Promise<void> {
  editor.emulator.lag.feedMs = 3_600_000;
  await editor.evaluate(({ workspace, Uri }, at) => workspace.fs.readDirectory(Uri.parse(at)), cloudUri('dropbox'));
}

test('a root that is newer than the stored tree opens, and a miss in it costs no request', async () => {
  await freezeStoredTree();
  device().write('Later/deep/b.txt', 'b');
  const window = await newWindow('Later/deep');
  await window.explorer.row('b.txt');
  expect(editor.log()).not.toContain('Later/deep does not exist');
  const listings = () => editor.emulator.count({ url: /list_folder$|get_metadata/ });
  const before = listings();
  for (const at of ['Later/deep/.git', 'Nowhere'])
    expect(await stat(cloudUri('dropbox', at), window)).toBe('FileNotFound');
  expect(listings()).toBe(before);
});

test('a root that is added is asked for', async () => {
  await freezeStoredTree();
  device().write('Added/c.txt', 'c');
  // Through the workspace file, so that the extension learns of the root only after the editor has looked for it.
  await editor.evaluate(
    async ({ workspace }, uri) => {
      const file = workspace.workspaceFile!;
      const content = JSON.parse(String(await workspace.fs.readFile(file)));
      content.folders.push({ uri, name: 'added' });
      await workspace.fs.writeFile(file, Buffer.from(JSON.stringify(content)));
    },
    cloudUri('dropbox', 'Added'),
  );
  await editor.explorer.row('added/c.txt');
});

test('a workspace file that is newer than the stored tree is found', async () => {
  await freezeStoredTree();
  device().write('new.code-workspace', '{"folders": []}');
  expect(await stat(cloudUri('dropbox', 'new.code-workspace'))).toBe('found');
});

test('a root that was missing comes alive when it appears', async () => {
  editor.emulator.lag.feedMs = 0;
  editor.emulator.advance(3_600_000);
  const window = await newWindow('Soon/here');
  await window.notification(/Soon\/here does not exist/);
  await window.screenshot('root missing');
  device().write('Soon/here/d.txt', 'd');
  // The row that stands in for a missing root has no level, so the tree cannot be read as paths while it shows.
  await window.explorer.locate().getByText('d.txt').waitFor();
  await window.screenshot('root alive');
});

test('so does one that is moved into place, though no event tells of anything in it', async () => {
  const other = editor.emulator.device('onedrive');
  other.write('Draft/here/e.txt', 'e');
  await editor.execute('cloudfs.refresh', cloudUri('onedrive'));
  expect(await stat(cloudUri('onedrive', 'Draft/here/e.txt'))).toBe('found');
  const window = await editor.newWindow(cloudUri('onedrive', 'Final/here'));
  await window.notification(/Final\/here does not exist/);
  other.move('Draft', 'Final');
  await window.explorer.locate().getByText('e.txt').waitFor();
});
