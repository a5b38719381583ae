import { expect, test } from 'vitest';
import { DrawnTree } from '../../src/ui/drawnTree.ts';

type Row = { id: string; text?: string; children?: Row[] };

/** A tree that has been drawn in full. As in the product, each reading gives new objects. */
async function drawnTree(top: Row[], { isSlow = (_parent?: Row): boolean => false } = {}) {
  const children = (parent?: Row) => structuredClone(parent ? (parent.children ?? []) : top);
  const tree = new DrawnTree<Row>({
    children,
    childrenAtOnce: (parent) => (isSlow(parent) ? undefined : children(parent)),
    item: ({ id, text }) => ({ id, description: text }),
  });
  const rows = new Map<string, Row>();
  async function draw(parent?: Row) {
    for (const row of await tree.getChildren(parent)) {
      rows.set(row.id, row);
      tree.getTreeItem(row);
      await draw(row);
    }
  }
  await draw();
  const refreshes: unknown[] = [];
  // The editor ignores any object but the one that it was given.
  tree.onDidChangeTreeData((changed) =>
    refreshes.push(changed?.map((row) => (rows.get(row.id) === row ? row.id : 'a stranger')) ?? 'all'),
  );
  return { tree, rows, refreshes, draw };
}

const sample = (): Row[] => [{ id: 'a', children: [{ id: 'a1' }, { id: 'a2' }] }, { id: 'b' }];

test('nothing is refreshed if nothing has changed', async () => {
  const { tree, refreshes } = await drawnTree(sample());
  tree.update();
  expect(refreshes).toEqual([]);
});

test('a row that looks different is refreshed alone, and once', async () => {
  const top = sample();
  const { tree, rows, refreshes } = await drawnTree(top);
  top[0].children[1].text = 'half';
  tree.update();
  expect(tree.getTreeItem(rows.get('a2')).description).toBe('half');
  tree.update();
  expect(refreshes).toEqual([['a2']]);
});

test('other children refresh their parent, and other top rows the whole tree', async () => {
  const top = sample();
  const { tree, refreshes } = await drawnTree(top);
  top[0].children.reverse();
  tree.update();
  top.pop();
  tree.update();
  expect(refreshes).toEqual([['a'], 'all']);
});

test('rows that the editor has yet to fetch again cause no further refresh', async () => {
  const top = sample();
  const { tree, refreshes, draw } = await drawnTree(top);
  for (const id of ['c', 'd']) {
    top.push({ id });
    tree.update();
  }
  await draw();
  tree.update();
  expect(refreshes).toEqual(['all']);
});

test('children that take time to find are kept', async () => {
  const top = sample();
  const { tree, refreshes } = await drawnTree(top, { isSlow: (parent) => parent?.id === 'a' });
  top[0].children.pop();
  tree.update();
  expect(refreshes).toEqual([]);
});

test('of two answers for one parent, the one to the later request counts', async () => {
  const answers = [Promise.withResolvers<Row[]>(), Promise.withResolvers<Row[]>()];
  const waiting = [...answers];
  let description = 'old';
  const tree = new DrawnTree<Row>({
    children: () => waiting.shift().promise,
    childrenAtOnce: () => undefined,
    item: ({ id }) => ({ id, description }),
  });
  const [earlier, later] = [tree.getChildren(), tree.getChildren()];
  answers[1].resolve([{ id: 'later' }]);
  tree.getTreeItem((await later)[0]);
  answers[0].resolve([{ id: 'earlier' }]);
  await earlier;
  const refreshes: unknown[] = [];
  tree.onDidChangeTreeData((changed) => refreshes.push(changed));
  description = 'new';
  tree.update();
  expect(refreshes).toEqual([[{ id: 'later' }]]);
});
