import assert from 'node:assert/strict';
import { listAll } from '../../support/items.ts';
import { type Checks, has, rejectsWith } from '../scratch.ts';

export const TREE_CHECKS: Checks = {
  async 'a new folder is empty, and lies in its parent'(scratch) {
    const folder = await scratch.provider.createFolder(scratch.at('folder'));
    const expected = { id: folder.id, name: 'folder', kind: 'folder', size: 0 } as const;
    has(folder, expected);
    has((await scratch.holds('folder'))[0], expected);
    has(await scratch.provider.get(folder.id), { ...expected, parentId: scratch.id });
    assert.deepEqual(await listAll(scratch.provider, folder.id), []);
  },

  async 'a new folder takes the name of neither a folder nor a file'(scratch) {
    await scratch.folder('folder');
    await scratch.create('file');
    await scratch.holds('file', 'folder');
    await rejectsWith('exists', scratch.folder('folder'));
    await rejectsWith('exists', scratch.folder('file'));
    await scratch.holds('file', 'folder');
  },

  async 'a file and a folder can be renamed by case alone'(scratch) {
    const file = await scratch.create('readme.md');
    const folder = await scratch.folder('docs');
    has(await scratch.take(file.id, 'README.md'), { name: 'README.md' });
    has(await scratch.take(folder.id, 'Docs'), { name: 'Docs' });
    await scratch.holds('Docs', 'README.md');
  },

  async 'a move never overwrites or merges'(scratch) {
    const [a, b] = [await scratch.create('a', 'first'), await scratch.create('b', 'other')];
    const folder = await scratch.folder('c');
    await scratch.folder('d');
    await scratch.holds('a', 'b', 'c', 'd');
    await rejectsWith('exists', scratch.provider.move(a.id, scratch.at('b')));
    await rejectsWith('exists', scratch.provider.move(a.id, scratch.at('c')));
    await rejectsWith('exists', scratch.provider.move(folder.id, scratch.at('d')));
    assert.deepEqual([await scratch.read(a), await scratch.read(b)], ['first', 'other']);
    await scratch.holds('a', 'b', 'c', 'd');
  },

  async 'a folder cannot be moved into itself'(scratch) {
    const outer = await scratch.folder('outer');
    const inner = await outer.folder('inner');
    await rejectsWith('forbidden', scratch.provider.move(outer.id, inner.at('outer')));
    await scratch.holds('outer');
  },

  async 'a trashed file is not found by any call, and its name is free'(scratch) {
    const { provider } = scratch;
    const file = await scratch.create('a.txt', 'first');
    await provider.trash(file.id);
    await rejectsWith('notFound', provider.get(file.id));
    await rejectsWith('notFound', scratch.read(file));
    await rejectsWith('notFound', provider.download(file.id, { expected: file }));
    await rejectsWith('notFound', scratch.replace(file, 'other'));
    await rejectsWith('notFound', provider.move(file.id, scratch.at('b.txt')));
    await rejectsWith('notFound', provider.trash(file.id));
    await scratch.holds();
    assert.equal(await scratch.read(await scratch.create('a.txt', 'again')), 'again');
  },

  async 'a trashed folder takes along what it holds'(scratch) {
    const { provider } = scratch;
    await scratch.create('outside.txt');
    const outer = await scratch.folder('outer');
    const inner = await outer.folder('inner');
    const file = await inner.create('a.txt');
    await provider.trash(outer.id);
    await rejectsWith('notFound', provider.get(file.id));
    await rejectsWith('notFound', scratch.replace(file, 'other'));
    for (const folder of [outer, inner]) await rejectsWith('notFound', listAll(provider, folder.id));
    await scratch.holds('outside.txt');
  },

  async 'a file that was edited since it was seen is not trashed'(scratch) {
    const seen = await scratch.create('a.txt', 'first');
    const edited = await scratch.replace(seen, 'other');
    await rejectsWith('conflict', scratch.provider.trash(seen.id, seen.version));
    assert.equal(await scratch.read(seen), 'other');
    const moved = await scratch.provider.move(seen.id, scratch.at('b.txt'));
    await scratch.provider.trash(moved.id, (scratch.provider.traits.idsArePaths ? moved : edited).version);
    await scratch.holds();
  },
};
