/** What the other editor tests rely on to be independent of each other, and of the editor's speed. */
import { expect, test } from 'vitest';
import { Baseline } from './harness/baseline.ts';
import { cloudUri, isOpen, useEditor } from './harness/index.ts';

const WORK = cloudUri('dropbox', 'Work');
const editor = useEditor({
  open: WORK,
  accounts: ['dropbox://me@example.com'],
  prepare(emulator) {
    emulator.device('dropbox').write('Work/a.txt', 'base');
    emulator.network.latencyMs = 1;
  },
});
const { emulator } = editor;
const baseline = new Baseline(editor);

const setting = (key: string) => editor.evaluate(({ workspace }, name) => workspace.getConfiguration().get(name), key);
const status = async () => (await editor.statusBar()).find(({ spoken }) => spoken.startsWith('CloudFS:'))?.text;

test('a command that is registered late is waited for, and one that fails runs once', async () => {
  await editor.evaluate(({ commands }) => {
    let runs = 0;
    const run = () => (++runs === 1 ? Promise.reject(new Error('the first run')) : runs);
    setTimeout(() => commands.registerCommand('late', run), 1000);
  });
  await expect(editor.execute('late')).rejects.toThrow('the first run');
  expect(await editor.execute('late')).toBe(2);
});

test('toasts that come in a burst all show', async () => {
  const texts = ['1', '2', '3', '4', '5'];
  await editor.evaluate(({ window }, all) => all.forEach((text) => window.showInformationMessage(text)), texts);
  await expect.poll(async () => (await editor.notifications()).sort()).toEqual(texts);
});

test('a click that meets another item than the one that was found does not reach the editor', async () => {
  const picking = editor.evaluate(({ window }) => window.showQuickPick(['first', 'second']));
  await editor.quickInput.shows('second');
  const row = editor.quickInput.locate().locator('.monaco-list-row').first();
  // As if the list gave the row to another item just as the pointer arrives.
  await row.evaluate((element) =>
    element.addEventListener('mousemove', () => (element.querySelector('.label-name').textContent = 'other')),
  );
  expect(await editor.quickInput.tryPick('first')).toBe(false);
  await editor.quickInput.pick('second');
  expect(await picking).toBe('second');
});

test('what a test changed is undone, and what was set up before it stays', async () => {
  const ask = (host: string) => emulator.fetch(`https://${host}/none`).then(({ status }) => status);
  emulator.fail({ scheme: 'gdrive' }, { status: 503 }, Infinity);
  baseline.mark();
  await editor.openFile(`${WORK}/a.txt`);
  await editor.type(' unsaved');
  await editor.set('cloudfs.saveMode', 'wait');
  emulator.fail({ scheme: 'onedrive' }, { status: 503 }, Infinity);
  emulator.hold({ scheme: 'onedrive' });
  emulator.intercept(() => 'drop');
  Object.assign(emulator.network, { offline: true, latencyMs: 500 });

  await baseline.restore();
  expect(emulator.network).toMatchObject({ offline: false, latencyMs: 1 });
  expect(await ask('www.googleapis.com')).toBe(503);
  expect(await ask('graph.microsoft.com')).not.toBe(503);
  expect(await editor.tabs()).toEqual([]);
  expect(await setting('cloudfs.saveMode')).not.toBe('wait');
});

test('after a failure, the next test meets no conflict, no question and no other workspace', async () => {
  baseline.mark();
  await editor.open(undefined);
  await editor.openFile(`${WORK}/a.txt`);
  await editor.type('mine', { replace: true });
  emulator.device('dropbox').write('Work/a.txt', 'theirs');
  await editor.save();
  await (await editor.notification('was changed in the cloud')).press('Keep Theirs');
  await editor.dialog('Discard your version');

  await baseline.restart();
  expect(await isOpen(editor, WORK)).toBe(true);
  await editor.explorer.open('a.txt');
  await expect.poll(() => editor.text()).toBe('theirs');
  await expect.poll(status).toBe('Synced');
});
