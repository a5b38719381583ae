import { execFileSync } from 'node:child_process';
import fs from 'node:fs';
import path from 'node:path';
import fc from 'fast-check';
import { expect, onTestFinished, test, vi } from 'vitest';
import { removeFolder, temporaryFolder } from '../../scripts/lib/temporary.ts';
import { readGlobalIgnoreFile } from '../../src/tools/search/globalIgnoreFile.ts';
import { eventually } from '../drive/rig.ts';
import { SCHEMES } from '../support/index.ts';
import { folderOf } from './searchRig.ts';

const ON = { ignoreSetting: {} };
const NEEDLE = { query: 'needle' };
const needles = (...names: string[]) => Object.fromEntries(names.map((name) => [name, 'needle']));

function localFolder(files: Record<string, string>) {
  const folder = temporaryFolder('ignore');
  onTestFinished(() => removeFolder(folder));
  for (const [name, text] of Object.entries(files)) {
    fs.mkdirSync(path.dirname(path.join(folder, name)), { recursive: true });
    fs.writeFileSync(path.join(folder, name), text);
  }
  return folder;
}

test.each(SCHEMES)('on %s, what is ignored is neither listed nor downloaded', async (scheme) => {
  const files = needles('app/src/main.ts', 'app/debug.log', 'app/.venv/lib/main.py', 'debug.log');
  const { search, index, window, at } = await folderOf({ ...files, 'app/.gitignore': '.venv/\r\n*.log\r\n' }, scheme);
  expect(await search(NEEDLE, ON)).toMatchObject({ found: ['app/src/main.ts', 'debug.log'], skipped: {} });
  const names = index(ON);
  await names.fill();
  expect(await names.paths('main')).toEqual(['app/src/main.ts']);
  expect(window.drive.peek(at('Work/app/.venv/lib'))).toBeUndefined();
  expect(window.drive.isCached(window.drive.peek(at('Work/app/debug.log'))!)).toBe(false);
  expect((await search(NEEDLE)).found).toEqual(Object.keys(files).sort());
});

test('nested files and negations leave the same files as they do for Git', async () => {
  const rule = fc.tuple(
    fc.constantFrom('', '', '!'),
    fc.constantFrom('a', 'b', '*', 'x.*', '*.log', '/a', 'a/b', 'a/*', 'b/**', '**/b', '*/x.log', '[ab]', 'A'),
    fc.constantFrom('', '', '/'),
  );
  const rules = fc.array(rule, { maxLength: 3 }).map((all) => all.map((parts) => parts.join('')).join('\n'));
  const files: Record<string, string> = {};
  for (const [n, [top, nested]] of fc.sample(fc.tuple(rules, rules), { seed: 1, numRuns: 20 }).entries()) {
    Object.assign(files, { [`${n}/.gitignore`]: top, [`${n}/a/.gitignore`]: nested });
    for (const name of ['x.log', 'a/x.txt', 'a/b/x.log', 'a/b/y', 'b/x.txt']) files[`${n}/${name}`] = '';
  }
  Object.assign(files, { 'back/.gitignore': 'b/', 'back/a/.gitignore': '!b/', 'back/a/b/y': '', 'back/b/y': '' });
  const cwd = localFolder(files);
  execFileSync('git', ['init', '-q'], { cwd });
  const listing = ['-c', 'core.ignoreCase=false', 'ls-files', '--others', '--exclude-per-directory=.gitignore'];
  const keptByGit = execFileSync('git', listing, { cwd, encoding: 'utf8' }).trim().split('\n');
  expect(keptByGit.length).toBeLessThan(Object.keys(files).length - 20);

  const index = (await folderOf(files)).index(ON);
  await index.fill();
  expect((await index.find('', 1000)).map((file) => file.path).sort()).toEqual(keptByGit.sort());
});

test('an earlier kind of file overrules a later one, however near that is', async () => {
  const { search } = await folderOf({
    '.rgignore': '!a',
    '.ignore': 'a\n!b',
    'in/.gitignore': Buffer.from('\ufeffb\n!c', 'utf16le'),
    '.git/info/exclude': 'c\n!d\ne',
    ...needles('in/a', 'in/b', 'in/c', 'in/d', 'in/e', 'in/f'),
  });
  const { found } = await search(NEEDLE, { ignoreSetting: { globalRules: 'd\nf' } });
  expect(found).toEqual(['in/a', 'in/b', 'in/c', 'in/d']);
});

test('files above the folder apply up to the workspace folder, or further if asked, but never to the folder itself', async () => {
  const { search, at } = await folderOf({
    '.gitignore': 'a',
    'root/.gitignore': 'out/\n/out/b',
    ...needles('root/out/a', 'root/out/b', 'root/out/c'),
  });
  const scope = { path: at('Work/root/out'), settingRoot: at('Work/root') };
  expect((await search(NEEDLE, { ...scope, ...ON })).found).toEqual(['root/out/a', 'root/out/c']);
  expect((await search(NEEDLE, { ...scope, ignoreSetting: { useParents: true } })).found).toEqual(['root/out/c']);
});

test('an ignore file that cannot be used is named, and one that is too slow ends the search', async () => {
  const { search, index, emulator, at } = await folderOf({
    'large/.gitignore': 'a\n'.repeat(50_001),
    'cold/.gitignore': 'a',
    'slow/.gitignore': `${'**/a/'.repeat(20)}[bc]`,
    ...needles('large/a', 'cold/a', `slow/${'a/'.repeat(45)}a`),
  });
  const large = await search(NEEDLE, { ...ON, path: at('Work/large') });
  expect(large).toMatchObject({ found: ['large/a'], skipped: { 'large/.gitignore': 'ignoreFile' } });
  await expect(search(NEEDLE, { ...ON, path: at('Work/slow') })).rejects.toThrow(/rule in .*\.gitignore.* too slow/);

  await index({ path: at('Work/cold') }).fill();
  emulator.network.offline = true;
  const cold = index({ ...ON, path: at('Work/cold') });
  expect(await cold.fill()).toMatchObject([{ path: at('Work/cold/.gitignore'), isIgnoreFile: true }]);
  expect(await cold.paths('a')).toEqual(['a']);
});

test('the index leaves out new files that are ignored, and follows a changed rule when it is filled again', async () => {
  const { window, ...folder } = await folderOf({ '.gitignore': 'old/\n*.log', 'old/a': '', 'new/deep/b': '' });
  const index = folder.index(ON);
  const paths = async () => (await index.paths('')).sort();
  await index.fill();
  for (const name of ['old/c', 'new/d.log', 'new/e']) await window.save(`Work/${name}`, '');
  await eventually(paths).toEqual(['.gitignore', 'new/deep/b', 'new/e']);
  await window.read('Work/.gitignore');
  await window.save('Work/.gitignore', 'new/');
  await index.fill();
  expect(await paths()).toEqual(['.gitignore', 'old/a', 'old/c']);
});

test('a large tree without rules is still listed in bulk', async () => {
  const { window, ...folder } = await folderOf(needles(...Array.from({ length: 201 }, (_, n) => `${n}/in/a`)));
  await window.names('');
  const { provider } = window.drive.spec;
  const [list, listTree] = [vi.spyOn(provider, 'list'), vi.spyOn(provider, 'listTree')];
  const index = folder.index(ON);
  await index.fill();
  expect(await index.find('', 1000)).toHaveLength(201);
  expect(listTree).toHaveBeenCalledTimes(1);
  expect(list.mock.calls.length).toBeLessThan(5);
});

test("the global file is the one that Git's configuration names, or else the default", async () => {
  const read = (files: Record<string, string>) => {
    const home = localFolder(files);
    return readGlobalIgnoreFile(home, path.join(home, '.config'));
  };
  const files = { '.config/git/ignore': 'default', 'my rules': 'named' };
  expect(await read({})).toBe('');
  expect(await read(files)).toBe('default');
  expect(await read({ ...files, '.gitconfig': '[core]\r\n\texcludesFile = "~/my rules"\r\n' })).toBe('named');
  expect(await read({ ...files, '.config/git/config': '[core]\nexcludesfile=~/my rules # mine' })).toBe('named');
});
