/**
 * `npm run screenshots`: takes the pictures in `docs/images`, from the packed extension on the sample drives.
 * `npm run screenshots -- working-copy` takes only those that are named.
 */
import { execFileSync } from 'node:child_process';
import path from 'node:path';
import { pathToFileURL } from 'node:url';
import { cloudUri } from '../../scripts/lib/emulated.ts';
import { root } from '../../scripts/lib/paths.js';
import { cleanUpOnSignals, temporaryFolder } from '../../scripts/lib/temporary.ts';
import { type Editor, type EditorOptions, startEditor } from './harness/editor.ts';
import { waitFor } from './harness/waiting.ts';

async function take(editor: Editor, name: string): Promise<void> {
  // Off the rows, so that none shows its tooltip.
  await editor.page.mouse.move(0, 0);
  await editor.page.locator('.monaco-progress-container.active:visible').first().waitFor({ state: 'hidden' });
  console.log(await editor.screenshot(path.join(root, 'docs', 'images', `${name}.png`)));
}

async function statusIs(editor: Editor, text: string): Promise<void> {
  await waitFor(
    `the status "${text}"`,
    () => editor.statusBar(),
    (items) => items.some((item) => item.text === text),
  );
}

async function workspace(editor: Editor): Promise<void> {
  await editor.explorer.row('OneDrive/Data/rainfall.csv');
  await editor.explorer.row('Dropbox/Notes/todo.md');
  await editor.explorer.open('Google Drive/src/rainfall.js');
  await editor.page.locator('.view-line [class*="bracket-highlighting"]').first().waitFor();
  await statusIs(editor, 'Synced');
  await take(editor, 'workspace');
}

async function drives(editor: Editor): Promise<void> {
  await editor.theme('light');
  const tree = await editor.view('cloudfs.drives');
  await editor.execute('cloudfs.keepOffline', { uri: cloudUri('dropbox', 'Notes') });
  await tree.expand('Google Drive');
  await tree.expand('Dropbox');
  await tree.row('Dropbox/Notes');
  await editor.openFile(cloudUri('dropbox', 'README.md'));
  await editor.execute('notifications.clearAll');
  await take(editor, 'drives');
  await editor.theme('dark');
}

async function search(editor: Editor): Promise<void> {
  await editor.tidyUp();
  await editor.execute('cloudfs.search', { uri: cloudUri('gdrive', 'Projects/rain-gauge') }, { query: 'total' });
  const results = await editor.view('cloudfs.searchResults');
  await results.locate().locator('.monaco-list-row', { hasText: 'export function total' }).click();
  await editor.page.locator('.view-line', { hasText: 'wettest' }).waitFor();
  await take(editor, 'search');
}

async function conflict(editor: Editor): Promise<void> {
  const file = 'Projects/rain-gauge/src/rainfall.js';
  const device = editor.emulator.device('gdrive');
  const before = device.read(file).text();
  await editor.tidyUp();
  await editor.execute('workbench.action.closeSidebar');
  await editor.openFile(cloudUri('gdrive', file));
  await editor.type(before.replace('Number(mm)', 'parseFloat(mm)').replace('wettest', 'driest'), { replace: true });
  device.write(file, before.replace('Number(mm)', 'Number(mm) || 0'));
  await editor.save();
  await editor.notification('was changed in the cloud');
  // Not by the button, which would close the notification and take the choices with it.
  await editor.execute('cloudfs.compareConflict', cloudUri('gdrive', file));
  await editor.page.locator('.editor.original .char-delete').first().waitFor({ state: 'attached' });
  await statusIs(editor, '1 conflict');
  await editor.notification('was changed in the cloud');
  await take(editor, 'conflict');
}

/** The scene makes a copy and opens it, so it needs an editor of its own. */
async function workingCopy(editor: Editor): Promise<void> {
  const folder = path.join(home, 'rain-gauge');
  const options = { path: folder, confirmed: true, open: false };
  await editor.execute('cloudfs.createWorkingCopy', cloudUri('dropbox', 'Projects/rain-gauge'), options);
  const author = ['-c', 'user.name=Sample', '-c', 'user.email=me@example.com'];
  for (const args of ['init -b main', 'add .', 'commit -m First'])
    execFileSync('git', [...author, ...args.split(' ')], { cwd: folder, env: { ...process.env, HOME: home } });
  await editor.open(pathToFileURL(folder).href);
  await statusIs(editor, 'Synced');
  await editor.explorer.row('test/rainfall.test.js');
  await editor.explorer.open('src/rainfall.js');
  await editor.execute('workbench.action.terminal.new');
  const run = async (line: string, output: string): Promise<void> => {
    await editor.evaluate(({ window }, text) => window.activeTerminal!.sendText(text), line);
    await editor.page.locator('.xterm-rows', { hasText: output }).waitFor();
  };
  await editor.page.locator('.xterm-rows', { hasText: '$' }).waitFor();
  await run("sed -i 's/Number(mm)/parseFloat(mm)/' src/rainfall.js", 'parseFloat');
  await editor.page.locator('.view-line', { hasText: 'parseFloat' }).waitFor();
  await editor.execute('cloudfs.syncWorkingCopy');
  // So that one file still has the badge of an upload.
  editor.emulator.hold({ url: 'files/upload' }, 'request', Infinity);
  await run('node --test > results.txt && git status --short', '?? results.txt');
  await editor.execute('git.refresh');
  await waitFor(
    'the badges of Git and CloudFS',
    () => editor.explorer.rows(),
    (rows) => rows.some(({ badge }) => badge.includes('U') && badge.includes('↑')),
  );
  await editor.page.locator('.dirty-diff-glyph').first().waitFor({ state: 'attached' });
  await editor.page.getByText('is synced').waitFor({ state: 'hidden' });
  await take(editor, 'working-copy');
}

cleanUpOnSignals();
const home = temporaryFolder('home');

/** Each editor, with the scenes that are played in it. A scene has the name of its picture. */
const EDITORS: [EditorOptions, Record<string, (editor: Editor) => Promise<void>>][] = [
  [
    {
      open: [
        { uri: cloudUri('gdrive', 'Projects/rain-gauge'), name: 'Google Drive' },
        { uri: cloudUri('onedrive'), name: 'OneDrive' },
        { uri: cloudUri('dropbox'), name: 'Dropbox' },
      ],
      settings: {
        'diffEditor.useInlineViewWhenSpaceIsLimited': false,
        'editor.autoClosingComments': 'never',
        'editor.wordWrap': 'on',
      },
    },
    { workspace, drives, search, conflict },
  ],
  [
    {
      open: cloudUri('dropbox'),
      builtIns: ['git', 'git-base'],
      env: { HOME: home, PATH: path.dirname(process.execPath) + path.delimiter + process.env.PATH },
      settings: {
        'terminal.integrated.gpuAcceleration': 'off',
        // A prompt without the names of this computer and its user.
        'terminal.integrated.profiles.linux': { plain: { path: 'bash', args: ['--norc'], env: { PS1: '\\W $ ' } } },
        'terminal.integrated.defaultProfile.linux': 'plain',
      },
    },
    { 'working-copy': workingCopy },
  ],
];

const wanted = process.argv.slice(2);
const names = EDITORS.flatMap(([, scenes]) => Object.keys(scenes));
const unknown = wanted.find((name) => !names.includes(name));
if (unknown !== undefined) throw new Error(`There is no picture "${unknown}". Choose from: ${names.join(', ')}.`);

for (const [options, scenes] of EDITORS) {
  const chosen = Object.entries(scenes).filter(([name]) => wanted.length === 0 || wanted.includes(name));
  if (chosen.length === 0) continue;
  const editor = await startEditor({ samples: true, viewport: { width: 1120, height: 680 }, ...options });
  try {
    await editor.theme('dark');
    for (const [, scene] of chosen) await scene(editor);
  } catch (error) {
    console.error(`What showed: ${await editor.screenshot('failed screenshots')}`);
    throw error;
  } finally {
    await editor.close();
  }
}
