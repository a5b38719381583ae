import fc from 'fast-check';
import { expect, test } from 'vitest';
import { hasMarkers, LARGEST_MERGE_BYTES, merge } from '../../src/tools/merge/index.ts';
import { mergeText } from '../../src/tools/merge/mergeText.ts';
import { coinFlips, records } from './mergeSamples.ts';

const utf8 = (text: string) => Buffer.from(text);
const ENCODINGS = {
  'UTF-8': utf8,
  'UTF-8 with a mark': (text: string) => utf8(`\uFEFF${text}`),
  'UTF-16 LE': (text: string) => Buffer.from(`\uFEFF${text}`, 'utf16le'),
  'UTF-16 BE': (text: string) => Buffer.from(`\uFEFF${text}`, 'utf16le').swap16(),
  'Latin-1': (text: string) => Buffer.from(text, 'latin1'),
};

const { 'UTF-8 with a mark': marked, 'UTF-16 LE': wide, 'Latin-1': latin1 } = ENCODINGS;

const mergeBytes = (mine: Uint8Array, theirs: Uint8Array, ancestor?: Uint8Array) =>
  mergeText({ mine, theirs, ancestor });
const clean = (bytes: Uint8Array) => ({ bytes, clashes: 0 });

function merged(mine: string, theirs: string, ancestor?: string) {
  const result = mergeBytes(utf8(mine), utf8(theirs), ancestor === undefined ? undefined : utf8(ancestor));
  if ('obstacle' in result) throw new Error(result.obstacle);
  return { text: Buffer.from(result.bytes).toString(), clashes: result.clashes };
}

test.each(Object.entries(ENCODINGS))('a merge in %s keeps the encoding, and its markers are found', (_, encode) => {
  const [mine, ancestor] = [encode('é\r\nb\r\nc'), encode('a\r\nb\r\nc')];
  expect(mergeBytes(mine, encode('a\r\nb\r\nü'), ancestor)).toEqual({ bytes: encode('é\r\nb\r\nü'), clashes: 0 });
  const clash = mergeBytes(mine, encode('ü\r\nb\r\nc'), ancestor);
  expect('bytes' in clash && hasMarkers(clash.bytes, false)).toBe(true);
  expect(hasMarkers(mine, true)).toBe(false);
});

test('the side that changed the encoding or its mark decides', () => {
  const unicode = Object.values(ENCODINGS).filter((encode) => encode !== latin1);
  for (const [before, after] of unicode.flatMap((a) => unicode.map((b) => [a, b] as const))) {
    const [ancestor, both] = [before('a\nb\nc\n'), clean(after('A\nb\nü😀\n'))];
    expect(mergeBytes(before('A\nb\nc\n'), after('a\nb\nü😀\n'), ancestor)).toEqual(both);
    expect(mergeBytes(after('A\nb\nc\n'), before('a\nb\nü😀\n'), ancestor)).toEqual(both);
  }
});

test('without an ancestor their mark is kept, and where both changed the encoding mine is', () => {
  expect(mergeBytes(utf8('a\n'), marked('a\n'))).toEqual(clean(marked('a\n')));
  expect(mergeBytes(wide('A\nb\nc'), marked('a\nb\nC'), utf8('a\nb\nc'))).toEqual(clean(wide('A\nb\nC')));
});

test('a change from or to a code page merges, unless the file would end up in two encodings', () => {
  for (const [before, after] of [[latin1, utf8] as const, [utf8, latin1] as const, [latin1, marked] as const]) {
    const [converted, ancestor] = [after('é\nb\nc\n'), before('é\nb\nc\n')];
    expect(mergeBytes(before('é\nb\nC\n'), converted, ancestor)).toEqual(clean(after('é\nb\nC\n')));
    expect(mergeBytes(before('é\nb\nü\n'), converted, ancestor)).toEqual({ obstacle: 'encodings' });
  }
  for (const encode of [marked, wide])
    expect(mergeBytes(encode('a\nb\n'), latin1('a\nb\nü\n'), utf8('a\nb\n'))).toEqual({ obstacle: 'encodings' });
});

test.each([
  ['a stray byte after a UTF-8 mark', (text: string) => latin1(`\xef\xbb\xbf${text.replace('b', '\xff')}`)],
  ['half a surrogate pair', (text: string) => wide(text.replace('b', '\ud83d'))],
  ['a zero far into the file', (text: string) => utf8(text.replace('b', `${'b'.repeat(8000)}\0`))],
  ['a carriage return within a line', (text: string) => utf8(text.replace('b', '10%\r20%'))],
  ['a line feed in a cell of a CR file', (text: string) => utf8(text.replaceAll('\n', '\r').replace('b', '"x\ny"'))],
])('%s comes back unchanged', (_, encode) => {
  expect(mergeBytes(encode('A\nb\nc\n'), encode('a\nb\nC\n'), encode('a\nb\nc\n'))).toEqual(clean(encode('A\nb\nC\n')));
});

test('the side that changed the line ends decides, and a CR file has lines', () => {
  const ends = ['\n', '\r\n', '\r'];
  const lines = (letters: string, end: string) => [...letters, ''].join(end);
  for (const [before, after] of ends.flatMap((a) => ends.map((b) => [a, b] as const))) {
    const both = { text: lines('AbCd', after), clashes: 0 };
    expect(merged(lines('Abc', before), lines('abCd', after), lines('abc', before))).toEqual(both);
    expect(merged(lines('Abc', after), lines('abCd', before), lines('abc', before))).toEqual(both);
  }
  const { text } = merged('a\rmine\r', 'a\rtheirs\r', 'a\rb\r');
  expect(text).toBe('a\r<<<<<<< Mine (this computer)\rmine\r=======\rtheirs\r>>>>>>> Theirs (the cloud)\r');
});

test('mixed line ends stay as they are, unless a side has evened them out, as the editor does on saving', () => {
  expect(merged('A\nb\nc\n', 'a\nb\r\nC\r\n', 'a\nb\r\nc\r\n')).toEqual({ text: 'A\nb\nC\n', clashes: 0 });
  expect(merged('A\r\nb\nc\r\n', 'a\r\nb\nC\r\n', 'a\r\nb\nc\r\n').text).toBe('A\r\nb\nC\r\n');
});

test('markers stand on lines of their own, even after a last line with no end', () => {
  expect(merged('a\r\nmine', 'a\r\ntheirs', 'a\r\nb').text).toBe(
    'a\r\n<<<<<<< Mine (this computer)\r\nmine\r\n=======\r\ntheirs\r\n>>>>>>> Theirs (the cloud)\r\n',
  );
});

test('without an ancestor, every difference is left to the user', () => {
  expect(merged('a\nb\nc\nd\n', 'b\nc\nd\ne\n').clashes).toBe(2);
});

test('a divider alone counts as a marker only during a merge', () => {
  expect([false, true].map((isMerging) => hasMarkers(utf8('a\r\n=======\r\nb'), isMerging))).toEqual([false, true]);
});

test('what cannot be merged says why', async () => {
  expect(mergeBytes(utf8('a\0'), utf8('b'), undefined)).toEqual({ obstacle: 'binary' });
  expect(mergeBytes(utf8('é'), Buffer.from('é', 'latin1'), utf8('e'))).toEqual({ obstacle: 'encodings' });
  const huge = Buffer.alloc(LARGEST_MERGE_BYTES + 1, 'a');
  expect(await merge({ mine: utf8('b'), theirs: huge, ancestor: undefined })).toEqual({ obstacle: 'tooLarge' });
});

test.each([63_000, LARGEST_MERGE_BYTES])('a JSON file of %i bytes with an edit at each end merges', async (size) => {
  const body = records(size - 100);
  const framed = (first: number, last: number) => utf8(`{"first": ${first}, "rows": [\n${body}{}], "last": ${last}}\n`);
  const result = await merge({ mine: framed(1, 0), theirs: framed(0, 1), ancestor: framed(0, 0) });
  expect('bytes' in result && [result.clashes, framed(1, 1).equals(result.bytes)]).toEqual([0, true]);
});

test('a merge leaves this thread free, and can be cancelled', async () => {
  const [cancel, reason] = [new AbortController(), new Error('Cancelled by the test')];
  const flips = (seed: number) => utf8(coinFlips(2_000_000, seed));
  const merging = merge({ mine: flips(1), theirs: flips(2), ancestor: flips(3) }, cancel.signal);
  setImmediate(() => cancel.abort(reason));
  await expect(merging).rejects.toBe(reason);
});

test('no line that either side added is lost, and an unchanged side yields the other', () => {
  const textOf = (...lines: string[]) =>
    fc.array(fc.constantFrom(...lines)).map((all) => all.map((line) => `${line}\n`).join(''));
  const shared = ['a', 'b', 'c', ''];
  const count = (text: string, word: string) => text.split(word).length;
  fc.assert(
    fc.property(textOf(...shared, 'mine'), textOf(...shared, 'ours'), textOf(...shared), (mine, theirs, ancestor) => {
      for (const { text } of [merged(mine, theirs, ancestor), merged(mine, theirs)]) {
        expect([count(text, 'mine'), count(text, 'ours')]).toEqual([count(mine, 'mine'), count(theirs, 'ours')]);
      }
      expect(merged(mine, ancestor, ancestor)).toEqual({ text: mine, clashes: 0 });
      expect(merged(ancestor, theirs, ancestor)).toEqual({ text: theirs, clashes: 0 });
    }),
    { seed: 1, numRuns: 100 },
  );
});
