/** The one editor that the tests of working copies share, and what they do with it. */
import fs from 'node:fs';
import path from 'node:path';
import { pathToFileURL } from 'node:url';
import { afterAll, afterEach, beforeEach, expect } from 'vitest';
import { removeFolder, temporaryFolder } from '../../../scripts/lib/temporary.ts';
import { cloudUri, ensureOpen, ensureSignedIn, type Scheme, useEditor } from '../harness/index.ts';
import { lookInBothThemes } from '../looking.ts';

export const BASE = 'one\ntwo\nthree\nfour\nfive\n';
export const home = temporaryFolder('home');
/** Most tests have this folder open, and make their copies in it. */
export const shelf = path.join(home, 'Shelf');
fs.mkdirSync(shelf);
fs.writeFileSync(path.join(home, '.gitconfig'), '[user]\nname = Test\nemail = me@example.com\n');
afterAll(() => removeFolder(home));

export const editor = useEditor({
  open: cloudUri('dropbox'),
  builtIns: ['typescript-basics', 'typescript-language-features', 'git', 'git-base', 'ipynb'],
  env: { HOME: home, USERPROFILE: home, PATH: path.dirname(process.execPath) + path.delimiter + process.env.PATH },
  settings: {
    'cloudfs.readAhead': 0,
    'git.openRepositoryInParentFolders': 'never',
    'typescript.disableAutomaticTypeAcquisition': true,
    'terminal.integrated.enablePersistentSessions': false,
    'terminal.integrated.gpuAcceleration': 'off',
  },
});

export const { emulator, explorer, quickInput } = editor;
export const uriOf = (file: string) => pathToFileURL(file).href;
export const status = async () => (await editor.statusBar()).find(({ spoken }) => spoken.startsWith('CloudFS:'))?.text;
export const synced = () => expect.poll(status).toBe('Synced');
export const choose = async (message: string | RegExp, button: string) =>
  (await editor.notification(message)).press(button);
export const confirm = async (message: string | RegExp, button: string) => (await editor.dialog(message)).press(button);
export const openShelf = () => ensureOpen(editor, uriOf(shelf));
export const look = (name: string) => lookInBothThemes(editor, `working copy ${name}`);

/** A cloud folder with these files, and the place for its copy. */
export function project(name: string, files: Record<string, string>, scheme: Scheme = 'dropbox') {
  const device = emulator.device(scheme);
  const root = path.join(shelf, name);
  const file = (inside: string) => path.join(root, inside);
  device.mkdir(name);
  for (const [inside, text] of Object.entries(files)) device.write(`${name}/${inside}`, text);
  return {
    root,
    file,
    uri: cloudUri(scheme, name),
    cloud: () => device.snapshot(name),
    writeInCloud: (inside: string, text: string) => device.write(`${name}/${inside}`, text),
    onDisk: (inside: string) => (fs.existsSync(file(inside)) ? fs.readFileSync(file(inside), 'utf8') : undefined),
    open: (inside: string) => editor.openFile(uriOf(file(inside))),
    syncNow: () => editor.execute('cloudfs.syncWorkingCopy', root),
  };
}

export async function copyOf(...args: Parameters<typeof project>) {
  const made = project(...args);
  await editor.execute('cloudfs.refresh', made.uri);
  const options = { path: made.root, open: false, confirmed: true };
  expect(await editor.execute('cloudfs.createWorkingCopy', made.uri, options)).toBe(made.root);
  return made;
}

export function copyRoots(): string[] {
  const records = fs.globSync('drives/*/workingCopies/*.json', { cwd: editor.storage });
  return records.map((record) => JSON.parse(fs.readFileSync(path.join(editor.storage, record), 'utf8')).root);
}

/** What Cloud Drives says of a copy. */
export async function rowOf(name: string) {
  const drives = await editor.view('cloudfs.drives');
  const path = `Working Copies/${name}`;
  await drives.row(path);
  return { drives, path, state: async () => (await drives.rows()).find((row) => row.path === path)?.description };
}

beforeEach(() => ensureSignedIn(editor, 'dropbox'));

afterEach(async ({ task }) => {
  if (task.result?.state === 'fail') return;
  await editor.tidyUp();
  for (const root of copyRoots()) await editor.execute('cloudfs.stopWorkingCopy', root, { confirmed: true });
  for (const name of fs.readdirSync(shelf)) fs.rmSync(path.join(shelf, name), { recursive: true });
});
