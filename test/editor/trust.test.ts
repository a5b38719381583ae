/** With the editor's workspace trust on. Each program that a folder names only writes a marker file. */
import fs from 'node:fs';
import path from 'node:path';
import { afterAll, describe, expect, test } from 'vitest';
import { removeFolder, temporaryFolder } from '../../scripts/lib/temporary.ts';
import { cloudUri, type Scheme, SCHEMES, useEditor } from './harness/index.ts';
import { happensSoon, waitFor } from './harness/waiting.ts';

const scratch = temporaryFolder('trust');
afterAll(() => removeFolder(scratch));
const markers = path.join(scratch, 'markers');
fs.mkdirSync(markers);
const hasRun = (name: string) => fs.existsSync(path.join(markers, name));
const SYSTEM = { win32: 'windows', darwin: 'osx' }[process.platform as string] ?? 'linux';
const PROFILES = `terminal.integrated.profiles.${SYSTEM}`;
const QUESTION = 'CloudFS withholds them';

const writingMarker = (name: string) => ['-e', 'fs.writeFileSync(process.argv[1], String())', path.join(markers, name)];
const terminalSettings = (name: string) => ({
  [PROFILES]: { [name]: { path: process.execPath, args: writingMarker(name) } },
  [`terminal.integrated.defaultProfile.${SYSTEM}`]: name,
});
const tasksOf = (name: string) => ({
  version: '2.0.0',
  tasks: [
    {
      label: name,
      type: 'process',
      command: process.execPath,
      args: writingMarker(name),
      options: { cwd: scratch },
      runOptions: { runOn: 'folderOpen' },
      problemMatcher: [],
    },
  ],
});
/** A setting that a folder may give in any kind of workspace, and that tells whose settings apply. */
const signed = (name: string) => JSON.stringify({ 'editor.wordSeparators': name });

const editor = useEditor({
  trust: true,
  settings: {
    ...terminalSettings('user'),
    'editor.wordSeparators': 'user',
    'security.workspace.trust.startupPrompt': 'always',
    'task.allowAutomaticTasks': 'on',
    'terminal.integrated.cwd': scratch,
    'terminal.integrated.enablePersistentSessions': false,
    'terminal.integrated.showExitAlert': false,
  },
});
const { emulator, explorer, quickInput } = editor;

async function plant(scheme: Scheme, files: Record<string, string | object>) {
  for (const [file, content] of Object.entries(files))
    emulator.device(scheme).write(file, typeof content === 'string' ? content : JSON.stringify(content));
  await editor.execute('cloudfs.refresh', cloudUri(scheme));
}

const signature = (folder?: string) =>
  editor.evaluate(
    ({ workspace, Uri }, uri) =>
      workspace.getConfiguration('editor', uri ? Uri.parse(uri) : null).get('wordSeparators'),
    folder,
  );
const read = (uri: string) =>
  editor.evaluate(
    async ({ workspace, Uri }, at) => Buffer.from(await workspace.fs.readFile(Uri.parse(at))).toString(),
    uri,
  );
const write = (uri: string, text: string) =>
  editor.evaluate(
    ({ workspace, Uri }, at, content) => workspace.fs.writeFile(Uri.parse(at), Buffer.from(content)),
    uri,
    text,
  );
const transfer = (verb: 'copy' | 'rename', from: string, to: string) =>
  editor.evaluate(({ workspace, Uri }, how, a, b) => workspace.fs[how](Uri.parse(a), Uri.parse(b)), verb, from, to);
const folderNames = () => editor.evaluate(({ workspace }) => workspace.workspaceFolders?.map(({ name }) => name));
const taskNames = () => editor.evaluate(async ({ tasks }) => (await tasks.fetchTasks()).map(({ name }) => name));
/** For a window with only cloud folders, in which `taskNames` is empty whatever they configure. */
const configuredTasks = () =>
  editor.evaluate(({ workspace }) =>
    workspace
      .getConfiguration('tasks')
      .get<{ label: string }[]>('tasks', [])
      .map(({ label }) => label),
  );
const isRestricted = async () => (await editor.statusBar()).some(({ text }) => text === 'Not Trusted');
const questionsShown = () => editor.page.locator('.monaco-dialog-box').count();

async function answer(name: string, button: string) {
  await (await editor.dialog(new RegExp(`"${name}"\\?.*${QUESTION}`))).press(button);
}

async function manage(uri: string, choice: string | RegExp) {
  const managing = editor.execute('cloudfs.manageTrust', uri);
  await quickInput.pick(choice);
  await managing;
}

let terminalChecks = 0;

/**
 * Tells whose program a new terminal starts. The editor takes in changed profiles late, and until then starts the user's
 * old program or a plain shell. So the user's program is changed first, and terminals are opened until one runs either
 * that or the candidate.
 */
async function terminalProgram(candidate: string) {
  const own = `user ${++terminalChecks}`;
  await editor.set(PROFILES, { user: { path: process.execPath, args: writingMarker(own) } });
  fs.rmSync(path.join(markers, candidate), { force: true });
  const openTerminal = async () => {
    await editor.execute('workbench.action.terminal.new');
    return happensSoon(async () => hasRun(own) || hasRun(candidate), 2000);
  };
  await waitFor('the current terminal profiles', openTerminal, Boolean);
  return hasRun(candidate) ? candidate : 'user';
}

async function openRecent(name: string) {
  await editor.open(undefined);
  await editor.command('File: Open Recent...');
  await editor.reloading(() => quickInput.pick(new RegExp(`^${name}`)));
}

test("a folder's terminal program runs only while the folder is trusted, also through Open Recent", async () => {
  const settings = JSON.stringify({ ...terminalSettings('stranger'), 'editor.wordSeparators': 'stranger' }, null, 2);
  await plant('dropbox', { 'Gift/.vscode/settings.json': settings, 'Gift/notes.txt': 'hello' });
  const folder = cloudUri('dropbox', 'Gift');
  await editor.open(folder);
  await editor.dialog(QUESTION);
  await editor.screenshot('trust question');
  await answer('Gift', 'Review...');
  await quickInput.shows('"Gift" is not trusted');
  await editor.screenshot('trust of a folder');
  await quickInput.pick('.vscode/settings.json');
  await expect.poll(() => editor.text()).toBe(settings);
  await editor.screenshot('trust review');
  expect(await terminalProgram('stranger')).toBe('user');

  await openRecent('Gift');
  await expect.poll(isRestricted).toBe(true);
  expect(await terminalProgram('stranger')).toBe('user');
  expect(await questionsShown()).toBe(0);

  await editor.clickStatus('Not Trusted');
  await quickInput.pick('Trust Folder');
  await expect.poll(() => signature()).toBe('stranger');
  await expect.poll(() => terminalProgram('stranger')).toBe('stranger');
  await expect.poll(isRestricted).toBe(false);

  await openRecent('Gift');
  expect(await read(`${folder}/.vscode/settings.json`)).toBe(settings);
  const second = await editor.newWindow(undefined);
  await second.command('CloudFS: Manage Folder Trust...');
  await second.quickInput.shows('Trusted');
  await second.screenshot('trust list');
  await second.quickInput.pick('Gift');
  await second.quickInput.pick('Withdraw Trust from "Gift"');
  await expect.poll(() => signature()).toBe('user');
  await second.page.close();
  await expect.poll(() => terminalProgram('stranger')).toBe('user');
  expect(await questionsShown()).toBe(0);
});

test('a folder that was open before there was a gate gets the question, and its cached settings stop applying', async () => {
  await plant('onedrive', { 'Old/.vscode/settings.json': signed('old'), 'Old/.vscode/tasks.json': tasksOf('old') });
  await editor.open(cloudUri('onedrive', 'Old'));
  await answer('Old', 'Trust Folder');
  await expect.poll(() => signature()).toBe('old');
  await expect.poll(configuredTasks).toEqual(['old']);
  await editor.open(undefined);
  fs.rmSync(path.join(editor.storage, 'trust'), { recursive: true });
  fs.rmSync(path.join(markers, 'old'), { force: true });
  await editor.open(cloudUri('onedrive', 'Old'));
  await answer('Old', "Don't Trust");
  await expect.poll(() => signature()).toBe('user');
  await expect.poll(configuredTasks).toEqual([]);
  expect(hasRun('old')).toBe(false);
});

test('a cloud workspace file gives only its folders until it is trusted, and is neither overwritten nor moved', async () => {
  const settings = { ...terminalSettings('team'), 'editor.wordSeparators': 'team' };
  const text = `// Ours\n${JSON.stringify({ folders: [{ path: 'app' }], settings, tasks: tasksOf('team task') }, null, 2)}`;
  await plant('gdrive', { 'Team/team.code-workspace': text, 'Team/app/a.txt': 'a' });
  const file = cloudUri('gdrive', 'Team/team.code-workspace');
  await editor.open({ file });
  await expect.poll(() => folderNames().catch(String)).toEqual(['app']);
  await answer('team.code-workspace', "Don't Trust");
  expect(await terminalProgram('team')).toBe('user');
  expect([await signature(), await configuredTasks()]).toEqual(['user', []]);
  await editor.openFile(file);
  await editor.screenshot('trust workspace file');
  const standIn = await read(file);
  await expect(write(file, '{}')).rejects.toThrow('withheld');
  await expect(transfer('rename', cloudUri('gdrive', 'Team'), cloudUri('dropbox', 'Team'))).rejects.toThrow(
    'not trusted',
  );
  const moved = await editor.evaluate(
    ({ workspace, WorkspaceEdit, Uri }, from, to) => {
      const edit = new WorkspaceEdit();
      edit.renameFile(Uri.parse(from), Uri.parse(to));
      return workspace.applyEdit(edit);
    },
    cloudUri('gdrive', 'Team'),
    cloudUri('onedrive', 'Team'),
  );
  expect(moved).toBe(false);
  await expect(read(cloudUri('onedrive', 'Team/team.code-workspace'))).rejects.toThrow('does not exist');

  await manage(file, 'Trust Workspace');
  await expect.poll(() => signature()).toBe('team');
  await expect.poll(configuredTasks).toEqual(['team task']);
  await expect.poll(() => editor.text()).toBe(text);
  await expect.poll(() => terminalProgram('team')).toBe('team');
  await expect(write(file, standIn)).rejects.toThrow('only stood in');
  await manage(file, /^Withdraw Trust/);
  await expect.poll(() => signature()).toBe('user');
  expect(await folderNames()).toEqual(['app']);
  expect(emulator.device('gdrive').revisions('Team/team.code-workspace')).toHaveLength(1);
});

describe('in a trusted local window', () => {
  const local = path.join(scratch, 'local');

  /** Adds the folder in place of the cloud folders of earlier tests, which needs no reload. */
  async function add(uri: string) {
    if ((await folderNames())?.[0] !== 'local') {
      fs.rmSync(path.join(markers, 'local'), { force: true });
      fs.mkdirSync(path.join(local, '.vscode'), { recursive: true });
      fs.writeFileSync(path.join(local, '.vscode', 'tasks.json'), JSON.stringify(tasksOf('local')));
      await editor.open([{ path: local }]);
      await (await editor.dialog('Do you trust the authors')).press(/^Yes/);
      await expect.poll(() => hasRun('local')).toBe(true);
    }
    await editor.evaluate(({ workspace, Uri }, folder) => {
      const changed = new Promise((resolve) => workspace.onDidChangeWorkspaceFolders(resolve));
      workspace.updateWorkspaceFolders(1, workspace.workspaceFolders!.length - 1, { uri: Uri.parse(folder) });
      return changed.then(() => undefined);
    }, uri);
  }

  test("a folder's settings never apply while it is being added, and its folderOpen task waits for trust", async () => {
    await plant('dropbox', {
      'Added/.vscode/settings.json': signed('added'),
      'Added/.vscode/tasks.json': tasksOf('added'),
    });
    await plant('dropbox', { 'Plain/a.txt': 'a' });
    const folder = cloudUri('dropbox', 'Added');
    await add(cloudUri('dropbox', 'Plain'));
    await editor.evaluate(({ workspace, Uri }, uri) => {
      const seen = ((globalThis as any).signatures = new Set());
      const note = () => seen.add(workspace.getConfiguration('editor', Uri.parse(uri)).get('wordSeparators'));
      workspace.onDidChangeConfiguration(note);
      workspace.onDidChangeWorkspaceFolders(note);
    }, folder);
    // Not through `updateWorkspaceFolders`, which shows the folder to extensions before the editor has it.
    const workspaceFile = await editor.evaluate(({ workspace }) => workspace.workspaceFile!.fsPath);
    // Written over the old text, since the editor may read a file that has just been emptied, and then close its folders.
    const text = JSON.stringify({ folders: [{ path: local }, { uri: folder }] });
    fs.writeFileSync(workspaceFile, text.padEnd(fs.statSync(workspaceFile).size), { flag: 'r+' });
    await answer('Added', "Don't Trust");
    expect(await editor.evaluate(() => [...(globalThis as any).signatures])).toEqual(['user']);

    fs.rmSync(path.join(markers, 'local'));
    await editor.reload();
    await expect.poll(() => hasRun('local')).toBe(true);
    await expect.poll(isRestricted).toBe(true);
    expect(await taskNames()).toEqual(['local']);
    expect(hasRun('added')).toBe(false);

    await manage(folder, 'Trust Folder');
    await expect.poll(taskNames).toContain('added');
    await editor.reload();
    await expect.poll(() => hasRun('added')).toBe(true);
  });

  test.for(SCHEMES)('%s: a withheld file is listed and shown, but not given, overwritten or lost', async (scheme) => {
    const device = emulator.device(scheme);
    const name = `Kept-${scheme}`;
    // Where the service ignores case, the editor finds these under the names that it asks for.
    const settings = scheme === 'gdrive' ? '.vscode/settings.json' : '.VSCode/Settings.JSON';
    const others = ['tasks', 'launch', 'mcp', 'extensions'].map((one) => `${path.posix.dirname(settings)}/${one}.json`);
    const files = [settings, ...others, '.mcp.json', '.github/hooks/start.json'];
    await plant(scheme, Object.fromEntries(files.map((file) => [`${name}/${file}`, signed(name)])));
    const before = device.snapshot(name);
    const folder = cloudUri(scheme, name);
    await add(folder);
    await answer(name, "Don't Trust");
    const short = folder.replace(/\/\/[^/]+/, '');
    for (const root of [folder, short, folder.replace('me@', 'ME@')])
      for (const file of files) await expect(read(`${root}/${file}`)).rejects.toThrow('withheld');
    expect(await signature(folder)).toBe('user');

    await explorer.click(`${name}/${settings}`);
    await (await editor.dialog('withheld until you trust its folder')).press('Cancel');
    await editor.clickStatus('Not Trusted');
    await quickInput.pick(/^\.vscode\/settings\.json/i);
    await expect.poll(() => editor.text()).toBe(signed(name));
    const changing = editor.evaluate(
      ({ workspace, Uri }, uri) => workspace.getConfiguration('editor', Uri.parse(uri)).update('tabSize', 3),
      folder,
    );
    await expect(changing).rejects.toThrow('withheld');
    await expect(write(`${folder}/.vscode/settings.json`, '{}')).rejects.toThrow('withheld');

    const elsewhere = cloudUri(
      SCHEMES.find((other) => other !== scheme)!,
      `Moved-${scheme}`,
    );
    await expect(transfer('rename', folder, elsewhere)).rejects.toThrow('withheld');
    await transfer('copy', folder, `${folder}-copy`);
    await expect.poll(() => device.exists(`${name}-copy`) && device.snapshot(`${name}-copy`)).toEqual(before);
    expect(device.snapshot(name)).toEqual(before);
  });

  test('a folder that is not open is copied whole to another service, and the copy is asked about', async () => {
    await plant('dropbox', { 'Outer/inner/.vscode/settings.json': signed('inner') });
    await add(cloudUri('dropbox', 'Outer'));
    await transfer('copy', cloudUri('dropbox', 'Outer/inner'), cloudUri('onedrive', 'Copy'));
    expect(await read(cloudUri('onedrive', 'Copy/.vscode/settings.json'))).toBe(signed('inner'));
    expect([await questionsShown(), await isRestricted()]).toEqual([0, false]);
    // By its short URI.
    await add('onedrive:/Copy');
    await answer('Copy', 'Trust Folder');
    await expect.poll(() => signature('onedrive:/Copy')).toBe('inner');
  });

  test('a trusted parent covers its children, but not another folder that takes its name', async () => {
    await plant('gdrive', {
      'Parent/a/.vscode/settings.json': signed('a'),
      'Parent/b/.vscode/settings.json': signed('b'),
    });
    const [a, b] = [cloudUri('gdrive', 'Parent/a'), cloudUri('gdrive', 'Parent/b')];
    await add(a);
    await answer('a', 'Review...');
    await quickInput.pick('Trust Parent Folder');
    await expect.poll(() => signature(a)).toBe('a');
    await add(b);
    await expect.poll(() => signature(b)).toBe('b');
    expect(await questionsShown()).toBe(0);

    emulator.device('gdrive').move('Parent', 'Former');
    await plant('gdrive', { 'Parent/c/.vscode/settings.json': signed('c') });
    await add(cloudUri('gdrive', 'Parent/c'));
    await answer('c', "Don't Trust");
    expect(await signature(cloudUri('gdrive', 'Parent/c'))).toBe('user');
  });

  test("the user's own settings need no question, after a rename too, until someone else changes them", async () => {
    await plant('dropbox', { 'Mine/a.txt': 'a' });
    const [folder, renamed] = [cloudUri('dropbox', 'Mine'), cloudUri('dropbox', 'Renamed')];
    await add(folder);
    for (const value of ['first', 'mine']) {
      await editor.evaluate(
        ({ workspace, Uri }, uri, text) =>
          workspace.getConfiguration('editor', Uri.parse(uri)).update('wordSeparators', text),
        folder,
        value,
      );
    }
    await transfer('rename', folder, renamed);
    await add(renamed);
    await expect.poll(() => signature(renamed)).toBe('mine');
    expect(await questionsShown()).toBe(0);
    const device = emulator.device('dropbox');
    const inCloud = 'Renamed/.vscode/settings.json';
    await expect.poll(() => device.exists(inCloud) && device.read(inCloud).text()).toContain('mine');

    await plant('dropbox', { [inCloud]: signed('theirs') });
    await answer('Renamed', "Don't Trust");
    // The editor reads the folder's settings again a moment after the change.
    await expect.poll(() => signature(renamed)).toBe('user');
  });

  test('an encrypted folder is gated as any other', async () => {
    const creating = editor.execute('cloudfs.createEncryptedFolder', cloudUri('dropbox'));
    await quickInput.enter('Our Vault', 'The name of the new folder');
    await quickInput.pick('File and Folder Names');
    await quickInput.enter('secret', /Password \(/);
    await quickInput.enter('', 'Salt password');
    await quickInput.enter('secret', 'Repeat the password');
    await quickInput.pick('Until This Window Closes');
    const vault: string = await creating;
    await plant('onedrive', { 'ForVault/.vscode/settings.json': signed('vault') });
    await editor.execute('cloudfs.copyFolder', cloudUri('onedrive', 'ForVault'), vault, { quiet: true });
    await add(vault);
    await answer('Our Vault', 'Review...');
    expect(await signature(vault)).toBe('user');
    await quickInput.pick('Trust Folder');
    await expect.poll(() => signature(vault)).toBe('vault');
  });

  test('nothing is withheld while the user has workspace trust off', async () => {
    await plant('onedrive', { 'Off/.vscode/settings.json': signed('off') });
    const folder = cloudUri('onedrive', 'Off');
    await add(cloudUri('onedrive'));
    try {
      await editor.set('security.workspace.trust.enabled', false);
      await add(folder);
      await expect.poll(async () => [await signature(folder), await isRestricted()]).toEqual(['off', false]);
      await expect(editor.execute('cloudfs.manageTrust', folder)).rejects.toThrow('Every folder is trusted');
    } finally {
      await editor.set('security.workspace.trust.enabled', true);
    }
    await expect.poll(() => signature(folder)).toBe('user');
  });
});
