import { expect, test } from 'vitest';
import type { Difference } from '../../../src/tools/workingCopy/plan/difference.ts';
import { plan } from '../../../src/tools/workingCopy/plan/plan.ts';
import { isLarge } from '../../../src/tools/workingCopy/run/deletionGate.ts';

/** Each side is a file's hash, `?` for a file whose hash is not known, `/` for a folder, or `-` for nothing. */
function at(path: string, sides: string, more: Partial<Difference> = {}): Difference {
  const [local, agreed, cloud] = [...sides].map((side) => {
    if (side === '-') return undefined;
    return side === '/' ? { kind: 'folder' } : { kind: 'file', sha: side === '?' ? undefined : side };
  });
  return { path, local, agreed, cloud, ...more } as Difference;
}

const stepsFor = (...differences: Difference[]) => plan(differences).map(({ step, at }) => `${step} ${at.path}`);

test.each([
  ['a--', 'upload'],
  ['--a', 'download'],
  ['?-?', 'compare'],
  ['aaa', 'agree'],
  ['bab', 'agree'],
  ['baa', 'upload'],
  ['?aa', 'upload'],
  ['aab', 'download'],
  ['aa?', 'download'],
  ['bac', 'upload'],
  ['?a?', 'upload'],
  ['ba-', 'upload'],
  ['?a-', 'upload'],
  ['aa-', 'deleteOnDisk'],
  ['-aa', 'deleteInCloud'],
  ['-a?', 'deleteInCloud'],
  ['-ab', 'download'],
  ['-a-', 'forget'],
  ['/aa', 'deleteInCloud'],
  ['/ab', 'hold'],
  ['ba/', 'hold'],
  ['a-/', 'hold'],
  ['/--', 'makeFolder'],
  ['-//', 'deleteInCloud'],
  ['//-', 'deleteOnDisk'],
  ['-/-', 'forget'],
])('local, agreed and cloud as %s lead to %s', (sides, step) => {
  expect(stepsFor(at('x', sides))).toEqual([`${step} x`]);
});

test('a folder that was deleted on disk is one deletion, if the cloud has just what was agreed', () => {
  const actions = plan([at('d', '-//'), at('d/a', '-aa'), at('d/e', '-//'), at('d/e/b', '-bb'), at('d/gone', '-a-')]);
  expect(actions).toMatchObject([{ step: 'deleteInCloud', at: { path: 'd' }, files: 2 }]);
});

test.each([
  ['a file that may have been edited', at('d/e', '-a?'), ['deleteInCloud d/a', 'deleteInCloud d/e', 'hold d']],
  ['a new file', at('d/e', '--a'), ['makeFolder d', 'deleteInCloud d/a', 'download d/e']],
  ['something that is held', at('d/e', '-aa', { hold: {} }), ['deleteInCloud d/a', 'hold d/e', 'hold d']],
  ['ignored files', at('d/e', '-//', { hasIgnored: true }), ['deleteInCloud d/a', 'hold d/e', 'hold d']],
])('it stays in the cloud if it holds %s', (_, inner, steps) => {
  expect(stepsFor(at('d', '-//'), at('d/a', '-aa'), inner)).toEqual(steps);
});

test('nothing below a held folder is touched', () => {
  expect(stepsFor(at('d', '-//', { hold: {} }), at('d/e', '-//'), at('d/e/a', '-aa'))).toEqual(['hold d']);
});

test.each([
  [1, 1, false],
  [2, 2, true],
  [9, 10, false],
  [10, 19, true],
  [10, 20, false],
  [999, 2000, false],
  [1000, 100_000, true],
])('deleting %i of %i files is large: %s', (files, total, expected) => {
  expect(isLarge(files, total)).toBe(expected);
});
