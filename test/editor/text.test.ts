/** Merging and searching files that are large, or not plain UTF-8. */
import { describe, expect, test } from 'vitest';
import { CODE_PAGES } from '../tools/codePages.ts';
import { coinFlips, records } from '../unit/mergeSamples.ts';
import { cloudUri, useEditor } from './harness/index.ts';

const editor = useEditor({
  open: cloudUri('dropbox', 'Work'),
  settings: { 'cloudfs.readAhead': 0 },
  builtIns: ['bat'],
  prepare(emulator) {
    const device = emulator.device('dropbox');
    for (const { name, bytes } of CODE_PAGES) device.write(`Work/Letters/${name}`, bytes);
    device.write('Work/Mixed/utf8.txt', 'crème\n');
    device.write('Work/Mixed/dos.bat', Buffer.from('echo cr\x8ame\r\n', 'latin1'));
    device.write('Work/rows.json', json(0, 0));
    device.write('Work/mac.txt', 'one\rtwo\rthree\r');
    device.write('Work/slow.txt', coinFlips(3_000_000, 1));
  },
});

const cloud = () => editor.emulator.device('dropbox');
const uriOf = (name: string) => cloudUri('dropbox', `Work/${name}`);

function json(first: number, last: number) {
  return `{"first": ${first}, "rows": [\n${records(63_000)}{}], "last": ${last}}\n`;
}

describe('Merge', () => {
  /** Saves `mine` while the other device saves `theirs`, and presses Merge. */
  async function mergeAgainst(name: string, mine: string, theirs: string) {
    await editor.evaluate(
      async ({ workspace, Uri }, uri) => void (await workspace.fs.readFile(Uri.parse(uri))),
      uriOf(name),
    );
    const hold = editor.emulator.hold({ scheme: 'dropbox' }, 'request', Infinity);
    await editor.evaluate(
      ({ workspace, Uri }, uri, text) => workspace.fs.writeFile(Uri.parse(uri), Buffer.from(text)),
      uriOf(name),
      mine,
    );
    cloud().write(`Work/${name}`, theirs);
    hold.release();
    await (await editor.notification(`"${name}" was changed in the cloud`)).press('Merge');
  }
  const inCloud = (name: string) => Buffer.from(cloud().read(`Work/${name}`).bytes()).toString();

  test('combines edits at both ends of a repetitive JSON file', async () => {
    await mergeAgainst('rows.json', json(1, 0), json(0, 1));
    await expect.poll(() => inCloud('rows.json')).toBe(json(1, 1));
  });

  test('sees the lines of a CR file, and keeps the byte order mark that they added', async () => {
    await mergeAgainst('mac.txt', 'ONE\rtwo\rthree\r', '\ufeffone\rtwo\rtrès\r');
    await expect.poll(() => inCloud('mac.txt')).toBe('\ufeffONE\rtwo\rtrès\r');
  });

  test('shows a long merge, and cancelling it leaves the conflict as it was', async () => {
    const theirs = coinFlips(3_000_000, 3);
    await mergeAgainst('slow.txt', coinFlips(3_000_000, 2), theirs);
    const progress = await editor.notification('Merging "slow.txt"');
    await editor.screenshot('merge-progress');
    await progress.press('Cancel');
    await expect.poll(async () => (await editor.notifications()).join()).not.toContain('slow.txt');
    await editor.execute('cloudfs.keepBoth', uriOf('slow.txt'));
    await expect.poll(() => cloud().exists('Work/slow (mine).txt')).toBe(true);
    expect([inCloud('slow.txt') === theirs, inCloud('slow (mine).txt') === coinFlips(3_000_000, 2)]).toEqual([
      true,
      true,
    ]);
  });
});

describe('Search', () => {
  async function search(folder: string, query: string) {
    const { files, skipped } = await editor.execute('cloudfs.search', uriOf(folder), { query });
    const names = (items: { uri: string }[]) => items.map(({ uri }) => uri.split('/').at(-1)).sort();
    for (const { reason } of skipped) expect(reason).toBe('encoding');
    return { found: names(files), partly: names(skipped) };
  }
  const allBut = (name?: string) => CODE_PAGES.map((page) => page.name).filter((other) => other !== name);

  test('lists files in a code page as partly searched, and says which settings help', async () => {
    expect(await search('Letters', 'погода')).toEqual({ found: [], partly: allBut() });
    const view = await editor.view('cloudfs.searchResults');
    await view.click('Partly searched: encoding');
    await expect.poll(() => editor.page.getByText('Check files.encoding or files.autoGuessEncoding').count()).toBe(5);
    await editor.screenshot('search-partly');
  });

  test.each(CODE_PAGES)('finds $word with files.encoding set to $encoding', async ({ name, encoding, word }) => {
    await editor.set('files.encoding', encoding);
    const { found, partly } = await search('Letters', word);
    expect(found).toEqual([name]);
    expect(partly).not.toContain(name);
  });

  test('finds them all with files.autoGuessEncoding, and a result opens at the word', async () => {
    await editor.set('files.autoGuessEncoding', true);
    for (const { name, word } of CODE_PAGES)
      expect(await search('Letters', word)).toEqual({ found: [name], partly: allBut(name) });
    expect((await search('Letters', 'needle')).partly).toEqual([]);
    await search('Letters', 'погода');
    await editor.page.getByRole('treeitem', { name: /погода.*Line 2/ }).click();
    const selected = () =>
      editor.evaluate(({ window: { activeTextEditor: active } }) => active?.document.getText(active.selection));
    await expect.poll(selected).toBe('погода');
    await editor.screenshot('search-guessed');
  });

  test('guesses only among files.candidateGuessEncodings', async () => {
    await editor.set('files.autoGuessEncoding', true);
    await editor.set('files.candidateGuessEncodings', ['windows1251']);
    expect((await search('Letters', 'погода')).found).toEqual(['cp1251.txt']);
    expect(await search('Letters', '天気')).toEqual({ found: [], partly: allBut() });
  });

  test('obeys an encoding that is set for one language', async () => {
    await editor.set('[bat]', { 'files.encoding': 'cp437' });
    expect(await search('Mixed', 'crème')).toEqual({ found: ['dos.bat', 'utf8.txt'], partly: [] });
  });

  test('lists a UTF-8 file that files.encoding misreads', async () => {
    await editor.set('files.encoding', 'cp437');
    expect(await search('Mixed', 'crème')).toEqual({ found: ['dos.bat'], partly: ['utf8.txt'] });
  });
});
