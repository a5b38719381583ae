/** Holds the merge to what the real `git merge-file` makes of the same three files. */
import fc from 'fast-check';
import { spawnSync } from 'node:child_process';
import fs from 'node:fs';
import os from 'node:os';
import path from 'node:path';
import { afterAll, expect, test, vi } from 'vitest';
import { mergeText } from '../../src/tools/merge/mergeText.ts';
import { coinFlips, dice, records } from './mergeSamples.ts';

// A property starts Git hundreds of times, which is slow on a busy machine.
vi.setConfig({ testTimeout: 300_000 });

const folder = fs.mkdtempSync(path.join(os.tmpdir(), 'cloudfs-merge-'));
afterAll(() => fs.rmSync(folder, { recursive: true }));

type Texts = Record<'mine' | 'ancestor' | 'theirs', string>;

function byGit(texts: Texts) {
  for (const [name, text] of Object.entries(texts)) fs.writeFileSync(path.join(folder, name), text);
  const args = ['merge-file', '--stdout', 'mine', 'ancestor', 'theirs'];
  const { status, stdout, stderr, error } = spawnSync('git', args, { cwd: folder, maxBuffer: Infinity });
  if (status === null || status > 127) throw new Error(`This test needs Git on the PATH. ${error?.message ?? stderr}`);
  return { text: stdout.toString(), isClean: status === 0 };
}

function byUs({ mine, theirs, ancestor }: Texts) {
  const result = mergeText({ mine: Buffer.from(mine), theirs: Buffer.from(theirs), ancestor: Buffer.from(ancestor) });
  if ('obstacle' in result) throw new Error(result.obstacle);
  return { text: Buffer.from(result.bytes).toString(), isClean: result.clashes === 0 };
}

/** Returns whether Git merged cleanly. Lines that a side adds start with `+`, unless they repeat the ancestor's. */
function check(texts: Texts, { sameBytes = true } = {}): boolean {
  const [git, ours] = [byGit(texts), byUs(texts)];
  const added = (text: string) => text.match(/\+\w+/g)?.sort() ?? [];
  expect(added(ours.text)).toEqual(added(`${texts.mine}\n${texts.theirs}`));
  if (git.isClean) expect(ours.isClean).toBe(true);
  if (git.isClean && sameBytes) expect(ours.text === git.text, 'the same bytes as Git').toBe(true);
  return git.isClean;
}

function smallFiles(lines: string[], start: fc.Arbitrary<string>): fc.Arbitrary<Texts> {
  const line = fc.constantFrom(...lines);
  const edits = (side: string) => {
    const added = fc.array(fc.oneof(line, fc.constant(`+${side}\n`)), { maxLength: 4 });
    return fc.array(fc.tuple(fc.nat(), fc.nat(3), added), { minLength: 1, maxLength: 3 });
  };
  const original = fc.array(line, { maxLength: 50, size: 'max' });
  return fc
    .tuple(start, original, edits('mine'), edits('theirs'), fc.boolean())
    .map(([mark, all, mine, theirs, isCut]) => {
      const edited = (changes: typeof mine) => {
        const copy = [...all];
        for (const [at, removed, added] of changes) copy.splice(at % (copy.length + 1), removed, ...added);
        return mark + copy.join('').slice(0, isCut ? -1 : undefined);
      };
      return { mine: edited(mine), ancestor: edited([]), theirs: edited(theirs) };
    });
}

test.each([
  ['to the same bytes', smallFiles(['a\n', 'b\n', '}\n', '\n'], fc.constant('')), true],
  [
    'with marks and mixed line ends too',
    smallFiles(['a\n', 'a\r\n', 'b\n', 'b\r'], fc.constantFrom('', '\uFEFF')),
    false,
  ],
])('what Git merges cleanly merges here, %s, and no added line is lost', (_, files, sameBytes) => {
  let cleanMerges = 0;
  const property = fc.property(files, (texts) => void (cleanMerges += Number(check(texts, { sameBytes }))));
  fc.assert(property, { seed: 1, numRuns: 400 });
  expect(cleanMerges).toBeGreaterThan(100);
});

test('edits that only their line ends tell apart merge as in Git', () => {
  expect(check({ mine: 'a\n', ancestor: 'a\r\na\n', theirs: 'a\r\na\na\n' })).toBe(true);
});

const linesIn = (text: string) => text.split(/(?<=\n)/);

test.each([
  ['JSON records', records(400_000)],
  ['two kinds of line', coinFlips(40_000, 1)],
  ['a period of two lines', 'x\ny\n'.repeat(20_000)],
])('a large file of %s merges as in Git, with few edits or with thousands', (_, ancestor) => {
  const lines = linesIn(ancestor);
  const outcomes = [2, 20, 200, 2000].map((count) => {
    const roll = dice(count);
    // Each side edits its own part, but only the comparison can tell that.
    const edited = (side: string, from: number) => {
      const copy = [...lines];
      const places = Array.from({ length: count }, () => Math.floor(from * lines.length) + roll(lines.length * 0.4));
      for (const at of places.sort((a, b) => b - a))
        copy.splice(at, roll(3), roll(2) ? `+${side}${at}\n` : lines[roll(lines.length)]!);
      return copy.join('');
    };
    return check({ mine: edited('mine', 0), ancestor, theirs: edited('theirs', 0.6) });
  });
  expect(outcomes).toContain(true);
});

test('a file of which one side reordered half merges as in Git', () => {
  const roll = dice(1);
  const lines = Array.from({ length: 40_000 }, (_, at) => `line ${at}\n`);
  const mine = [...lines];
  for (let at = 0; at < 20_000; at++) {
    const other = roll(at + 1);
    [mine[at], mine[other]] = [mine[other]!, mine[at]!];
  }
  expect(check({ mine: mine.join(''), ancestor: lines.join(''), theirs: `${lines.join('')}+theirs\n` })).toBe(true);
});
