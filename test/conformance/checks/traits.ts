import assert from 'node:assert/strict';
import type { Traits } from '../../../src/providers/provider.ts';
import { sameContent } from '../../../src/providers/version.ts';
import { type Checks, has, MTIME, rejectsWith } from '../scratch.ts';
import { FEED_CHECKS } from './feed.ts';

const DAY_MS = 24 * 60 * 60_000;

/** The parts of the contract that a provider can declare itself unable to keep. See `Shortcomings`. */
export const TRAIT_CHECKS = {
  feed: FEED_CHECKS,

  lastingIds: {
    async 'a save follows a file that has been moved, without a conflict'(scratch) {
      const seen = await scratch.create('a.txt', 'one');
      const folder = await scratch.folder('folder');
      await scratch.provider.move(seen.id, folder.at('b.txt'));
      has(await scratch.replace(seen, 'two'), { id: seen.id, name: 'b.txt' });
      assert.equal(await scratch.read(seen), 'two');
      await scratch.holds('folder');
      await folder.holds('b.txt');
    },

    async 'a moved file keeps its id and content, and the move is safe to repeat'(scratch) {
      const file = await scratch.create('a.txt', 'hello');
      const folder = await scratch.folder('folder');
      for (let round = 0; round < 2; round++) {
        const moved = await scratch.provider.move(file.id, folder.at('b.txt'));
        has(moved, { id: file.id, name: 'b.txt', size: 5 });
        assert.ok(sameContent(moved.version, file.version));
      }
      has(await scratch.provider.get(file.id), { name: 'b.txt', parentId: folder.id });
      await scratch.holds('folder');
      await folder.holds('b.txt');
    },

    async 'a moved folder takes along what it holds, and its id still works'(scratch) {
      const from = await scratch.folder('from');
      const to = await scratch.folder('to');
      const file = await from.create('a.txt', 'hello');
      has(await scratch.provider.move(from.id, to.at('moved')), { id: from.id, name: 'moved', kind: 'folder' });
      await from.create('b.txt');
      has((await from.holds('a.txt', 'b.txt'))[0], { id: file.id });
      assert.equal(await scratch.read(file), 'hello');
      await scratch.holds('to');
    },
  },

  realFolders: {
    async 'a new file does not take the name of a folder'(scratch) {
      await scratch.folder('folder');
      await scratch.holds('folder');
      await rejectsWith('exists', scratch.create('folder'));
      await scratch.holds('folder');
    },

    async 'a trashed folder accepts nothing new'(scratch) {
      const { provider } = scratch;
      const outside = await scratch.create('outside.txt');
      const outer = await scratch.folder('outer');
      const inner = await outer.folder('inner');
      await provider.trash(outer.id);
      for (const folder of [outer, inner]) {
        await rejectsWith('notFound', folder.create('new.txt'));
        await rejectsWith('notFound', folder.folder('new'));
        await rejectsWith('notFound', provider.move(outside.id, folder.at('moved.txt')));
      }
      await scratch.holds('outside.txt');
    },
  },

  mtimes: {
    async 'modified times are kept, through a save and a rename'(scratch) {
      const { provider } = scratch;
      const isKept = async (id: string, mtime: number): Promise<void> => {
        const found = (await provider.get(id)).mtime;
        assert.ok(Math.abs(found - mtime) < provider.traits.timePrecisionMs, `Stated ${mtime}, but found ${found}.`);
      };
      const file = await scratch.create('a.txt', 'one', MTIME);
      await isKept(file.id, MTIME);
      await scratch.replace(file, 'two', MTIME - DAY_MS);
      await isKept(file.id, MTIME - DAY_MS);
      const moved = await provider.move(file.id, scratch.at('b.txt'));
      await isKept(moved.id, MTIME - DAY_MS);
    },
  },
} satisfies Record<string, Checks>;

export type Trait = keyof typeof TRAIT_CHECKS;

export function traitsLacking({ noFeed, idsArePaths, impliedFolders, mtimes }: Traits): Trait[] {
  const lacks = { feed: noFeed, lastingIds: idsArePaths, realFolders: impliedFolders, mtimes: mtimes === 'notKept' };
  return (Object.keys(TRAIT_CHECKS) as Trait[]).filter((trait) => lacks[trait]);
}
