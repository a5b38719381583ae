import assert from 'node:assert/strict';
import { listAll } from '../../support/items.ts';
import { type Checks, has, rejectsWith } from '../scratch.ts';

/** What a provider owes in place of lasting ids and a trash. */
export const PATH_CHECKS: Checks = {
  async 'a moved file has a new id, and the move is safe to repeat with that'(scratch) {
    const { provider } = scratch;
    const file = await scratch.create('a.txt', 'hello');
    const folder = await scratch.folder('folder');
    let movingTo: string | undefined;
    const moved = await provider.move(file.id, folder.at('b.txt'), { onBegin: (id) => (movingTo = id) });
    has(moved, { id: movingTo, name: 'b.txt', size: 5 });
    has(await provider.move(file.id, folder.at('b.txt'), { movingTo }), { id: movingTo, name: 'b.txt' });
    await rejectsWith('notFound', provider.get(file.id));
    await rejectsWith('notFound', scratch.replace(file, 'other'));
    assert.equal(await scratch.read(moved), 'hello');
    await scratch.holds('folder');
    await folder.holds('b.txt');
  },

  async 'a moved folder takes along its files and its empty folders'(scratch) {
    const { provider } = scratch;
    const from = await scratch.folder('from');
    const inner = await from.folder('inner');
    await Promise.all([from.create('a.txt', 'one'), inner.create('b.txt', 'two'), from.folder('empty')]);
    await inner.holds('b.txt');
    const moved = await scratch.take(from.id, 'to');
    await scratch.holds('to');
    const [a, empty, movedInner] = await listAll(provider, moved.id);
    assert.deepEqual([a?.name, empty?.name, movedInner?.name], ['a.txt', 'empty', 'inner']);
    assert.deepEqual(await listAll(provider, empty!.id), []);
    const [b] = await listAll(provider, movedInner!.id);
    assert.deepEqual([await scratch.read(a!), await scratch.read(b!)], ['one', 'two']);
  },

  async 'a folder outlasts its last files, though it came by a move and they leave at once'(scratch) {
    const { provider } = scratch;
    const from = await scratch.folder('from');
    await Promise.all([from.create('a.txt'), from.create('b.txt')]);
    await from.holds('a.txt', 'b.txt');
    const folder = await scratch.take(from.id, 'folder');
    const [a, b] = await listAll(provider, folder.id);
    await Promise.all([provider.trash(a!.id), scratch.take(b!.id, 'b.txt')]);
    await scratch.holds('b.txt', 'folder');
    assert.deepEqual(await listAll(provider, folder.id), []);
  },

  async 'a folder that holds something unseen is not deleted'(scratch) {
    const folder = await scratch.folder('folder');
    const inner = await folder.folder('inner');
    const unseen = await inner.create('unseen.txt', 'theirs');
    await inner.holds('unseen.txt');
    await rejectsWith(
      'conflict',
      scratch.provider.trash(folder.id, undefined, { takes: ({ id }) => id !== unseen.id }),
    );
    assert.equal(await scratch.read(unseen), 'theirs');
  },
};
