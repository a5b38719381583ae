/** Servers of other extensions: the sample in examples/, and ones that throw or hang. */
import { execFileSync } from 'node:child_process';
import fs from 'node:fs';
import path from 'node:path';
import { afterAll, beforeAll, expect, test } from 'vitest';
import { installVsix } from '../../scripts/lib/code-server.ts';
import { installCodeServer } from '../../scripts/lib/code-server-install.ts';
import { root } from '../../scripts/lib/paths.js';
import { removeFolder, temporaryFolder } from '../../scripts/lib/temporary.ts';
import { cloudUri, ensureOpen, useEditor } from './harness/index.ts';
import { chosenVersion } from './harness/installation.ts';
import { actionsOn } from './servers/support.ts';

const folder = temporaryFolder('sample');
const files = path.join(folder, 'files');
const onDisk = (name: string) => fs.readFileSync(path.join(files, name), 'utf8');
const notes = { type: 'folder', path: files };
fs.mkdirSync(path.join(files, 'Work'), { recursive: true });
fs.writeFileSync(path.join(files, 'Work/a.txt'), 'one');
afterAll(() => removeFolder(folder));

const editor = useEditor({
  open: 'cloudfs://notes/Work',
  trust: true,
  accounts: ['dropbox://me@example.com'],
  settings: { 'cloudfs.servers': { notes, asleep: { type: 'asleep' } } },
});
const { synced, read, write, look } = actionsOn(editor);

/** An extension whose activation never ends. */
function writeSleeper(into: string) {
  const manifest = JSON.parse(fs.readFileSync(path.join(root, 'examples/folder-server/package.json'), 'utf8'));
  const own = { name: 'sleeper', displayName: 'Sleeper', contributes: { 'cloudfs.serverTypes': ['asleep'] } };
  fs.mkdirSync(into);
  fs.writeFileSync(path.join(into, 'package.json'), JSON.stringify({ ...manifest, ...own }));
  fs.writeFileSync(path.join(into, 'extension.cjs'), 'exports.activate = () => new Promise(() => {});');
}

let errorBeforeInstalling: string;
beforeAll(async () => {
  errorBeforeInstalling = (await editor.notification('cannot be used')).text;
  await look('missing extension');
  const vsix = path.join(folder, 'sample.vsix');
  const flags = ['--no-dependencies', '--allow-missing-repository', '--skip-license', '--out', vsix];
  const vsce = path.join(root, 'node_modules/@vscode/vsce/vsce');
  execFileSync(process.execPath, [vsce, 'package', ...flags], {
    cwd: path.join(root, 'examples/folder-server'),
    stdio: 'pipe',
  });
  await editor.crashAndRestart(async () => {
    installVsix(await installCodeServer(chosenVersion()), editor.profile, vsix);
    writeSleeper(path.join(editor.profile.folder, 'built-in', 'sleeper'));
  });
});

test("the sample's folder is edited in place, and is back after a restart", async () => {
  expect(errorBeforeInstalling).toContain('The type "folder" is unknown');
  await ensureOpen(editor, 'cloudfs://notes/Work');
  await editor.explorer.open('a.txt');
  await editor.type(' two');
  await editor.save();
  await expect.poll(() => onDisk('Work/a.txt')).toBe('one two');
  await editor.notification('"notes" cannot always refuse a save');

  await editor.crashAndRestart();
  await editor.explorer.open('a.txt');
  await editor.type(' three');
  await editor.save();
  await expect.poll(() => onDisk('Work/a.txt')).toBe('one two three');
  await synced();
  expect(await editor.notifications()).toEqual([]);
  expect(fs.readdirSync(files, { recursive: true }).sort()).toEqual(['Work', 'Work/a.txt'].map(path.normalize));
});

test("Add Server offers the sample's preset", async () => {
  const more = fs.mkdtempSync(path.join(folder, 'more'));
  fs.writeFileSync(path.join(more, 'b.txt'), 'more');
  await editor.command('CloudFS: Add Server...');
  await editor.quickInput.shows('Choose a service');
  await editor.quickInput.type('Local');
  await editor.quickInput.pick('Local Folder');
  await editor.quickInput.enter(more, 'The full path');
  await editor.quickInput.enter('more', 'A name for this server');
  await editor.notification('"more" was added');
  expect(await read('cloudfs://more/b.txt')).toBe('more');
});

test('a provider that throws or hangs harms only its own folders', async () => {
  await editor.evaluate(({ extensions }) => {
    const api = extensions.getExtension('cloudfs.cloudfs')!.exports.getApi(1);
    const hang = () => new Promise(() => {});
    const fail = () => {
      throw new TypeError('a bug in the provider');
    };
    const serverOf = (method: unknown, list = method) => ({
      list,
      stat: method,
      read: method,
      write: method,
      remove: method,
    });
    const connects = {
      'throws-at-once': fail,
      'gives-nothing': () => undefined,
      'throws-later': () => serverOf(fail),
      'hangs-at-once': hang,
      'hangs-later': () => serverOf(hang, () => ({ [Symbol.asyncIterator]: () => ({ next: hang }) })),
    };
    for (const [type, connect] of Object.entries(connects))
      api.registerServerType({ type, label: type, describe: () => ({ address: type }), connect });
  });
  const types = ['throws-at-once', 'gives-nothing', 'throws-later', 'hangs-at-once', 'hangs-later', 'asleep'];
  await editor.set('cloudfs.servers', { notes, ...Object.fromEntries(types.map((type) => [type, { type }])) });
  const outcomes = new Map<string, string>();
  for (const type of types) read(`cloudfs://${type}/a.txt`).catch((error) => outcomes.set(type, error.message));

  await write('cloudfs://notes/Work/a.txt', 'still works');
  await write(cloudUri('dropbox', 'b.txt'), 'so does this');
  await expect.poll(() => onDisk('Work/a.txt')).toBe('still works');
  await expect.poll(() => editor.emulator.device('dropbox').exists('b.txt')).toBe(true);
  await (await editor.view('cloudfs.drives')).row('notes/Work');
  await editor.execute('cloudfs.refresh', 'cloudfs://notes/');
  expect(outcomes.has('hangs-later')).toBe(false);

  await expect
    .poll(() => Object.fromEntries(outcomes))
    .toMatchObject({
      'throws-at-once': expect.stringContaining('could not be opened. a bug in the provider'),
      'gives-nothing': expect.stringContaining('a server without "list"'),
      'throws-later': expect.stringContaining('a bug in the provider'),
      'hangs-at-once': expect.stringContaining('no answer in 15 seconds'),
      asleep: expect.stringContaining('cloudfs-examples.sleeper did not start'),
    });
  fs.writeFileSync(path.join(files, 'Work/a.txt'), 'one');
  await editor.execute('cloudfs.refresh', 'cloudfs://notes/');
});

test("a server's settings are withheld until trusted, and trust stays with its address", async () => {
  const entries = ['trusted', 'stranger'].map((name) => {
    fs.mkdirSync(path.join(folder, name, '.vscode'), { recursive: true });
    const settings = { 'editor.wordSeparators': name, cloudfs: { servers: { planted: notes } } };
    fs.writeFileSync(path.join(folder, name, '.vscode/settings.json'), JSON.stringify(settings));
    return { type: 'folder', path: path.join(folder, name) };
  });
  const signature = () =>
    editor.evaluate(({ workspace }) => workspace.getConfiguration('editor').get('wordSeparators'));
  await editor.set('cloudfs.servers', { notes, shared: entries[0] });
  await editor.open('cloudfs://shared/');
  const question = await editor.dialog('CloudFS withholds them');
  expect(await signature()).not.toBe('trusted');
  await question.press(/^Trust/);
  await expect.poll(signature).toBe('trusted');
  await expect(read('cloudfs://planted/Work/a.txt')).rejects.toThrow('no server named "planted"');

  await editor.set('cloudfs.servers', { notes, shared: entries[1] });
  await editor.reload();
  await (await editor.dialog('CloudFS withholds them')).press(/^Don't Trust/);
  expect(await signature()).not.toBe('stranger');
});

test('the API refuses another version, a taken name and a malformed type', async () => {
  const errors = await editor.evaluate(({ extensions }) => {
    const { getApi } = extensions.getExtension('cloudfs.cloudfs')!.exports;
    const register = (type: unknown) => () => getApi(1).registerServerType(type);
    const s3 = { type: 's3', label: 'S3', describe() {}, connect() {} };
    return [() => getApi(2), register(s3), register({ type: 'bare' })].map((attempt) => {
      try {
        return attempt();
      } catch (error: any) {
        return error.message;
      }
    });
  });
  expect(errors).toEqual([
    'This CloudFS has version 1 of its API, not 2.',
    'The server type "s3" is registered already.',
    'The server type "bare" needs a "label" and the functions "describe" and "connect".',
  ]);
});
