import { expect, test } from 'vitest';
import { IgnoreRules } from '../../src/tools/workingCopy/ignoreRules.ts';

test('the rules give the same answers after thousands of questions', () => {
  const rules = new IgnoreRules('*.log\n!keep.log\n/build/\n!node_modules');
  const names = ['a.log', 'A.LOG', 'keep.log', 'build/a', 'node_modules/a', '.venv/a', '.../a'];
  const ignored = new Set<string>();
  for (let folder = 0; folder < 500; folder++) {
    const paths = [...names.map((name) => `${folder}/${name}`), `build/${folder}`];
    const found = paths.filter((path) => rules.ignores(path, false));
    ignored.add(found.join().replaceAll(`${folder}`, 'N'));
  }
  expect([...ignored]).toEqual(['N/a.log,N/.venv/a,build/N']);
});
