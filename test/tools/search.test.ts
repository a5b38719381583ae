import fc from 'fast-check';
import { describe, expect, test, vi } from 'vitest';
import { decode } from '../../src/tools/search/decode.ts';
import { FileNames } from '../../src/tools/search/fileNames.ts';
import { searchText, splitGlobs } from '../../src/tools/search/index.ts';
import { matcherOf } from '../../src/tools/search/matches.ts';
import { eventually } from '../drive/rig.ts';
import { SCHEMES } from '../support/index.ts';
import { CODE_PAGES } from './codePages.ts';
import { folderOf } from './searchRig.ts';

describe('matching', () => {
  const hits = (text: string, query: string, options = {}) =>
    matcherOf({ query, ...options })(text, 100).map((m) => `${m.line}:${m.column}-${m.endLine}:${m.endColumn}`);

  test.each([
    ['plain text is no expression', 'a.c abc [x]', 'a.c', {}, ['0:0-0:3']],
    ['case is ignored by default', 'Été été', 'ÉTÉ', {}, ['0:0-0:3', '0:4-0:7']],
    ['or matched', 'Été été', 'été', { matchCase: true }, ['0:4-0:7']],
    ['a word ends at no letter of any script', 'écat cat cat_ catя', 'cat', { wholeWord: true }, ['0:5-0:8']],
    ['a word may start with a sign', 'a.b a.bc', '.b', { wholeWord: true }, ['0:1-0:3']],
    ['each alternative is a whole word', 'ax a xb', 'a|b', { wholeWord: true, regExp: true }, ['0:3-0:4']],
    ['all line ends count', 'x\r\nx\rx\n', 'x$', { regExp: true }, ['0:0-0:1', '1:0-1:1', '2:0-2:1']],
    ['a match stays in its line', 'a\nb', 'a\\sb', { regExp: true }, []],
    ['unless a break is named', 'xa\r\nb', 'a\\nb', { regExp: true }, ['0:1-1:1']],
    ['blank lines are found', 'a\n\nb\n', '^$', { regExp: true }, ['1:0-1:0']],
    ['empty matches do not crowd', '😀baa', 'a*', { regExp: true }, ['0:3-0:5']],
    ['a needless escape is fine', 'a-{', 'a\\-{', { regExp: true }, ['0:0-0:3']],
  ])('%s', (_, text, query, options, expected) => expect(hits(text, query, options)).toEqual(expected));

  test('each occurrence is found, and its position and highlight both point at it', () => {
    const textOf = (units: string[], minLength: number, maxLength: number) =>
      fc.string({ unit: fc.constantFrom(...units), minLength, maxLength, size: 'max' });
    const signs = ['a', ' ', '😀', '(', '\\', '$'];
    const property = fc.property(textOf([...signs, '\n', '\r\n'], 0, 300), textOf(signs, 1, 2), (text, query) => {
      const matches = matcherOf({ query })(text, Infinity);
      expect(matches).toHaveLength(text.split(query).length - 1);
      for (const { line, column, endColumn, preview, highlight } of matches) {
        expect([text.split(/\r?\n/)[line]?.slice(column, endColumn), preview.slice(...highlight)]).toEqual([
          query,
          query,
        ]);
      }
    });
    fc.assert(property, { seed: 1, numRuns: 50 });
  });

  test.each([
    ['$2 $1', 'smith élan'],
    ['[$0|$&|$$1]', '[élan smith|élan smith|$1]'],
    ['$<last>, $<none>', 'smith, $<none>'],
    ['$10 $3|$4 $', 'élan0 |$4 $'],
    ['\\u$1 \\U$2 \\l\\U$1', 'Élan SMITH éLAN'],
    ['a\\n\\t\\\\n\\d\\u', 'a\n\t\\n\\d\\u'],
    ['', ''],
  ])('the replacement %j of an expression gives %j', (replacement, expected) => {
    const pattern = { query: '(\\S+) (?<last>\\w+)(!)?', regExp: true, wholeWord: true, replacement };
    expect(matcherOf(pattern)('élan smith', 9).map((match) => match.replacement)).toEqual([expected]);
  });

  test('the replacement of plain text is plain text', () => {
    expect(matcherOf({ query: 'a', replacement: '$& \\n' })('a', 9)).toMatchObject([{ replacement: '$& \\n' }]);
  });

  test('a bad pattern is refused with its cause', async () => {
    await expect(searchText([], { query: 'a)(b', regExp: true, wholeWord: true })).rejects.toThrow(/Unmatched/);
    await expect(searchText([], { query: '' })).rejects.toThrow(/no text/);
    await expect(searchText([], { query: 'x'.repeat(10_001) })).rejects.toThrow(/over 10000 characters/);
  });

  test.each(['plain text\r\n', 'Привет, мир\n', '日本語 の テキスト 😀\n'])(
    '%j is read in every form of UTF-16',
    (text) => {
      for (const mark of ['', '\ufeff']) {
        expect(decode(Buffer.from(mark + text, 'utf16le'))).toEqual({ text });
        expect(decode(Buffer.from(mark + text, 'utf16le').swap16())).toEqual({ text });
      }
    },
  );

  test('what is not UTF-8 is doubted, with a mark or without, and a binary is no text', () => {
    expect(decode(Buffer.from('\ufeffé\ufffd'))).toEqual({ text: 'é\ufffd' });
    expect(decode(Uint8Array.of(0x61, 0x82))).toEqual({ text: 'a\ufffd', doubt: 'undecodable' });
    expect(decode(Uint8Array.of(0xef, 0xbb, 0xbf, 0xe9))).toEqual({ text: '\ufffd', doubt: 'undecodable' });
    expect(decode(Uint8Array.of(1, 0, 2, 0, 3, 0))).toBeUndefined();
    expect(decode(Buffer.from('\x7fELF\0\0\0\0text'))).toBeUndefined();
  });
});

describe('text search', () => {
  test.each(SCHEMES)(
    'on %s it finds text, downloads only what may be text, and names what it passed over',
    async (scheme) => {
      const files = { 'a.txt': 'needle', 'deep/er/wide.txt': Buffer.from('a needle', 'utf16le'), 'none.txt': 'hay' };
      const others = { 'photo.JPG': 'needle', blob: 'needle\0\0\0', 'big.log': 'needle'.repeat(50) };
      const { search, window, at } = await folderOf({ ...files, ...others }, scheme);
      const query = { query: 'needle', maxFileBytes: 100 };
      expect(await search(query)).toEqual({
        outcome: 'complete',
        searched: 3,
        matches: 2,
        found: ['a.txt', 'deep/er/wide.txt'],
        skipped: { 'photo.JPG': 'binary', blob: 'binary', 'big.log': 'tooLarge' },
      });
      const cached = (await window.drive.children(at('Work'))).filter((entry) => window.drive.isCached(entry));
      expect(cached.map(({ name }) => name).sort()).toEqual(['a.txt', 'blob', 'none.txt']);
    },
  );

  test('offline it sees cached files, unsent edits and unsaved editors, and lists the rest', async () => {
    const names = ['cached', 'edited', 'deleted', 'dirty', 'cold', 'unlisted/x'];
    const { search, window, emulator } = await folderOf(Object.fromEntries(names.map((n) => [n, `needle ${n}`])));
    await window.names('Work');
    await window.read('Work/cached');
    emulator.network.offline = true;
    await window.save('Work/edited', 'hay');
    await window.save('Work/new', 'needle');
    await window.remove('Work/deleted');
    const unsaved = (path: readonly string[]) => (path.at(-1) === 'dirty' ? 'needle needle' : undefined);
    const { found, skipped } = await search({ query: 'needle' }, { unsaved });
    expect(found).toEqual(['cached', 'dirty', 'dirty', 'new']);
    expect(skipped).toEqual({ cold: 'notCached', unlisted: 'notCached' });
  });

  test('globs and the exclude settings mean what they do in the editor', async () => {
    const names = ['(admin)/c++.md', 'a.js', 'a.ts', 'b.js', 'lib/src/c.ts', 'node_modules/m/d.js', 'src/e.ts'];
    const { search, at } = await folderOf(Object.fromEntries(names.map((name) => [name, 'x'])));
    const found = async (include: string, exclude = '', more = {}) =>
      (await search({ query: 'x', include: splitGlobs(include), exclude: splitGlobs(exclude) }, more)).found;
    expect(await found('src')).toEqual(['lib/src/c.ts', 'src/e.ts']);
    expect(await found('./src/, (admin)/c++.*')).toEqual(['(admin)/c++.md', 'src/e.ts']);
    expect(await found('*.{js,md}', 'node_modules, .md, [!b].*')).toEqual(['b.js']);
    const excludeSetting = { '**/node_modules': true, '**/*.js': { when: '$(basename).ts' }, src: true, lib: false };
    expect(await found('', '*.md', { excludeSetting })).toEqual(['a.ts', 'b.js', 'lib/src/c.ts']);
    const inside = { excludeSetting, settingRoot: at('Work'), path: at('Work/node_modules') };
    expect(await found('', '', inside)).toEqual(['node_modules/m/d.js']);
  });

  test('a slow expression costs one file, and the search gives up at the third', async () => {
    const trap = `${'a'.repeat(60)}!`;
    const { search } = await folderOf({ good: 'aaa', trap1: trap, trap2: trap, trap3: trap, [trap]: '' });
    const query = { query: '^(a+)+$', regExp: true, matchTimeoutMs: 800 };
    const one = await search({ ...query, include: ['good', 'trap1'] });
    expect(one).toMatchObject({ outcome: 'complete', found: ['good'], skipped: { trap1: 'tooSlow' } });
    expect(await search({ ...query, matchTimeoutMs: 20 })).toMatchObject({ outcome: 'tooSlow' });
    await expect(search({ query: 'a', exclude: [`${'*a'.repeat(20)}b`] })).rejects.toThrow(/glob is too slow/);
  });

  test('results stream, and cancelling does not wait for a download', async () => {
    const { search, window, emulator } = await folderOf({ cached: 'needle', cold: 'needle too' });
    await window.names('Work');
    await window.read('Work/cached');
    const hold = emulator.hold({ url: /download/ });
    expect(await search({ query: 'needle' }, {}, true)).toMatchObject({ outcome: 'cancelled', found: ['cached'] });
    hold.release();
  });

  test('a file in a code page is listed as partly searched, unless the text to find is plain ASCII', async () => {
    const files = Object.fromEntries(CODE_PAGES.map(({ name, bytes }) => [name, bytes]));
    const { search } = await folderOf({ ...files, utf8: 'crème needle' });
    const skipped = Object.fromEntries(CODE_PAGES.map(({ name }) => [name, 'encoding']));
    expect(await search({ query: 'crème' })).toMatchObject({ found: ['utf8'], skipped });
    expect(await search({ query: '\\u5929', regExp: true })).toMatchObject({ found: [], skipped });
    const ascii = await search({ query: 'needle' });
    expect([ascii.found.length, ascii.skipped]).toEqual([CODE_PAGES.length + 1, {}]);
  });

  test('a Doc whose export always fails is listed as failed, and the search goes on', async () => {
    const { search, emulator } = await folderOf({}, 'gdrive');
    const device = emulator.device('gdrive');
    const names = Array.from({ length: 80 }, (_, n) => `later/${n}.txt`).sort();
    for (const name of names) device.write(`Work/${name}`, `needle ${name}`);
    device.addDocument('Work/Broken', 'document', 'needle');
    const fault = emulator.fail({ url: /export/i }, { status: 500 }, Infinity);
    const { outcome, found, skipped } = await search({ query: 'needle' });
    expect([outcome, found, Object.entries(skipped)]).toEqual([
      'complete',
      names,
      [[expect.stringMatching(/^Broken/), 'failed']],
    ]);
    expect(fault.hits).toBeGreaterThan(0);
  });

  test('a listed file that the service will not hand out is named, and one that was deleted is not', async () => {
    const { search, window, emulator, device } = await folderOf({ refused: 'needle', deleted: 'needle too' }, 'gdrive');
    await window.names('Work');
    device.remove('Work/deleted');
    emulator.fail({ url: /alt=media/ }, { status: 404 }, Infinity);
    expect((await search({ query: 'needle' })).skipped).toEqual({ refused: 'failed' });
  });

  test.each([-425_661, 0, 3, 90])('a file that is listed with the wrong size of %i is searched', async (size) => {
    const { search, emulator } = await folderOf(
      { small: 'a needle in 20 bytes', big: 'needle'.repeat(50) },
      'onedrive',
    );
    for (const name of ['small', 'big']) emulator.device('onedrive').setListedSize(`Work/${name}`, size);
    const { found, skipped } = await search({ query: 'needle', maxFileBytes: 100 });
    expect([found, skipped]).toEqual([['small'], { big: 'tooLarge' }]);
  });

  test('the listings and downloads of a search, and of the file index, give way to other work', async () => {
    const { search, index, window, at } = await folderOf({ 'searched/deep/a': 'needle', 'indexed/deep/b': '' });
    await window.names('Work');
    const { provider } = window.drive.spec;
    const spies = [vi.spyOn(provider, 'list'), vi.spyOn(provider, 'listTree'), vi.spyOn(provider, 'download')];
    await search({ query: 'needle' }, { path: at('Work/searched') });
    await index({ path: at('Work/indexed') }).fill();
    const priorities = spies.flatMap((spy) => spy.mock.calls.map(([, call]) => call?.priority));
    expect(priorities.length).toBeGreaterThanOrEqual(3);
    expect(new Set(priorities)).toEqual(new Set(['background']));
  });

  test('cancelling stops the downloads that are under way', async () => {
    const { window, emulator, at } = await folderOf({ cold: 'needle' });
    const download = vi.spyOn(window.drive.spec.provider, 'download');
    const hold = emulator.hold({ url: /download/ });
    const cancel = new AbortController();
    const searching = searchText(
      [{ drive: window.drive, path: at('Work') }],
      { query: 'needle' },
      { signal: cancel.signal },
    );
    await hold.arrived;
    cancel.abort();
    expect(await searching).toMatchObject({ outcome: 'cancelled' });
    await eventually(() => download.mock.settledResults.map(({ type }) => type)).toEqual(['rejected']);
    hold.release();
  });

  test('the limit is reported only when it cuts something off, and a missing folder is named', async () => {
    const { search, at } = await folderOf({ a: 'x x', b: 'x x' });
    expect(await search({ query: 'x', maxResults: 4 })).toMatchObject({ outcome: 'complete', matches: 4 });
    expect(await search({ query: 'x', maxResults: 3 })).toMatchObject({ outcome: 'limit', matches: 3 });
    expect((await search({ query: 'x' }, { path: at('Work/gone') })).skipped).toEqual({ gone: 'failed' });
  });
});

describe('the file index', () => {
  test('it matches loosely, names before folders, and leaves out what the settings exclude', async () => {
    const names = ['src/fileSystem.ts', 'report/a.md', 'old/report.md', 'Résumé.txt', 'node_modules/report.js'];
    const folder = await folderOf(Object.fromEntries(names.map((name) => [name, ''])));
    const index = folder.index({ excludeSetting: { '**/node_modules': true } });
    expect(await index.fill()).toEqual([]);
    expect(await index.paths('fsts')).toEqual(['src/fileSystem.ts']);
    expect(await index.paths('report')).toEqual(['old/report.md', 'report/a.md']);
    expect(await index.paths('.\\old\\rep')).toEqual(['old/report.md']);
    expect(await index.paths('report old')).toEqual(['old/report.md']);
    expect(await index.paths('resume')).toEqual(['Résumé.txt']);
    expect(await index.paths('')).toHaveLength(4);
  });

  test('among thousands, the best come first wherever they are kept, and a removed folder takes its files along', () => {
    const names = new FileNames();
    names.apply({
      type: 'listed',
      folder: 'docs/old',
      names: Array.from({ length: 4500 }, (_, n) => `note ${n}.md`),
      folders: [],
    });
    names.apply({ type: 'added', folder: 'docs', name: 'note.md' });
    const paths = (query: string) => names.find(query, 2).map(({ path }) => path);
    for (const query of ['note', 'docs/', 'dcs/nt']) expect(paths(query)).toEqual(['docs/note.md', expect.any(String)]);
    names.apply({ type: 'removed', folder: 'docs', name: 'old' });
    expect(paths('note')).toEqual(['docs/note.md']);
  });

  test('it follows saves, moves and deletions, from here and from elsewhere', async () => {
    const { window, device, ...folder } = await folderOf({ 'a/b/moved': '', deleted: '', 'out/x': '' });
    const index = folder.index({ excludeSetting: { out: true } });
    await index.fill();
    await window.save('Work/out/y', '');
    await window.save('Work/new', '');
    await window.move('Work/a', 'Work/z');
    device.write('Work/theirs', '');
    await window.remove('Work/deleted');
    await window.drive.catchUp();
    await eventually(async () => (await index.paths('')).sort()).toEqual(['new', 'theirs', 'z/b/moved']);
  });

  test('it has the known files while the rest is listed, and says what could not be', async () => {
    const { window, emulator, at, ...folder } = await folderOf({ known: '', 'deep/later': '' });
    await window.names('Work');
    const index = folder.index();
    emulator.network.offline = true;
    expect(await index.fill()).toMatchObject([{ path: at('Work/deep') }]);
    emulator.network.offline = false;
    const hold = emulator.hold({ url: /list_folder$/ });
    const filled = index.fill();
    expect(await index.paths('')).toEqual(['known']);
    hold.release();
    await filled;
    expect(await index.paths('later')).toEqual(['deep/later']);
  });
});
