import assert from 'node:assert/strict';
import { isCloudError } from '../../../src/providers/errors.ts';
import type { Provider } from '../../../src/providers/provider.ts';
import { sourceOf, textOf } from '../../support/bytes.ts';
import { type Checks, collect, has, MTIME, rejectsWith } from '../scratch.ts';
import { type Trait, traitsLacking } from './traits.ts';

/** Emptying the trash has no check, since it reaches beyond the scratch folder. */
export const ABILITY_CHECKS = {
  reserveId: {
    async 'creating twice under a reserved id makes one item'(scratch) {
      const { provider } = scratch;
      const [fileId, folderId] = [await provider.reserveId!(), await provider.reserveId!()];
      const target = { kind: 'new', ...scratch.at('file'), reservedId: fileId } as const;
      const upload = { target, source: sourceOf('text'), mtime: MTIME };
      const folder = { ...scratch.at('folder'), reservedId: folderId };
      assert.equal((await provider.upload(upload)).item.id, fileId);
      assert.equal((await provider.createFolder(folder)).id, folderId);
      await rejectsWith('exists', provider.upload(upload));
      await rejectsWith('exists', provider.createFolder(folder));
      await scratch.holds('file', 'folder');
    },
  },

  copy: {
    async 'a copy is a file of its own, and never overwrites'(scratch) {
      const { provider } = scratch;
      const file = await scratch.create('a.txt', 'first');
      const folder = await scratch.folder('folder');
      const copy = await provider.copy!(file.id, folder.at('b.txt'));
      has(copy, { name: 'b.txt', kind: 'file', size: 5 });
      has((await folder.holds('b.txt'))[0], { id: copy.id });
      assert.equal(await scratch.read(copy), 'first');
      await scratch.replace(copy, 'other');
      await rejectsWith('exists', provider.copy!(file.id, folder.at('b.txt')));
      assert.deepEqual([await scratch.read(file), await scratch.read(copy)], ['first', 'other']);
    },

    async 'nothing is copied out of the trash, or into a real folder there'(scratch) {
      const { provider } = scratch;
      const folder = await scratch.folder('folder');
      const [outside, inside] = [await scratch.create('a.txt'), await folder.create('b.txt')];
      await provider.trash(folder.id);
      if (!provider.traits.impliedFolders)
        await rejectsWith('notFound', provider.copy!(outside.id, folder.at('c.txt')));
      await rejectsWith('notFound', provider.copy!(inside.id, scratch.at('c.txt')));
      await scratch.holds('a.txt');
    },
  },

  listTree: {
    async 'a tree listing gives each folder once, parents first, and leaves out the trash'(scratch) {
      const top = await scratch.folder('top');
      const middle = await top.folder('middle');
      const empty = await middle.folder('empty');
      await Promise.all([scratch.create('outside.txt'), top.create('a.txt'), middle.create('b.txt')]);
      await scratch.provider.trash((await middle.create('trashed.txt')).id);
      await scratch.eventually(async () => {
        const listings = await collect(scratch.provider.listTree!(top.id));
        assert.deepEqual(
          listings.map(({ folderId, items }) => [folderId, ...items.map((item) => item.name).sort()]),
          [[top.id, 'a.txt', 'middle'], [middle.id, 'b.txt', 'empty'], [empty.id]],
        );
      });
      await scratch.provider.trash(top.id);
      await rejectsWith('notFound', collect(scratch.provider.listTree!(top.id)));
    },
  },

  trace: {
    async 'a trace follows a path as far as it exists'(scratch) {
      // A guess may give up on a name that is common in the account.
      const [outer, inner] = [`it's ${crypto.randomUUID()}`, `${crypto.randomUUID()}.txt`];
      const folder = await scratch.folder(outer);
      const file = await folder.create(inner);
      await scratch.create(inner);
      const idsAlong = async (...names: string[]): Promise<string[]> =>
        (await scratch.provider.trace!(scratch.id, names)).map((item) => item.id);
      await scratch.eventually(async () => assert.deepEqual(await idsAlong(outer, inner), [folder.id, file.id]));
      assert.deepEqual(await idsAlong(outer, 'absent', inner), [folder.id]);
      assert.deepEqual(await idsAlong('absent'), []);
    },
  },

  waitForChanges: {
    async 'a wait ends when something changes'(scratch) {
      const cursor = await scratch.provider.startCursor();
      const [changed] = await Promise.all([scratch.provider.waitForChanges!(cursor), scratch.create('a.txt')]);
      assert.equal(changed, true);
    },
  },

  history: {
    async 'earlier content can be read from the history, newest first'(scratch) {
      const history = scratch.provider.history!;
      const file = await scratch.create('a.txt', 'one');
      await scratch.replace(await scratch.replace(file, 'two'), 'three');
      const texts: string[] = [];
      for (const { id } of await history.list(file.id)) {
        const read = (): Promise<string> => textOf(history.download(file.id, id));
        const text = await read().catch(async (error: unknown) => {
          if (!isCloudError(error, 'locked') || !history.keep) throw error;
          await history.keep(file.id, id);
          return read();
        });
        // Setting the modified time can add a revision with the same content.
        if (text !== texts.at(-1)) texts.push(text);
      }
      assert.deepEqual(texts, ['three', 'two', 'one']);
    },
  },

  'history.buried': {
    async 'a revision is buried only if it lies between the base and ours'(scratch) {
      const history = scratch.provider.history!;
      const base = await scratch.create('a.txt', 'one');
      const between = await scratch.replace(base, 'two');
      const ours = await scratch.replace(between, 'three');
      assert.equal(await history.buried!(base.id, between.version!, ours.version!), undefined);
      has(await history.buried!(base.id, base.version!, ours.version!), { id: (await history.list(base.id))[1]!.id });
    },
  },

  links: {
    async 'a web address grants nothing, and leads back to its file'(scratch) {
      const links = scratch.provider.links!;
      const file = await scratch.create('a #1.txt');
      const url = await links.webUrl(file.id);
      assert.equal(new URL(url).protocol, 'https:');
      const granted = (await links.list(file.id)).filter((link) => link.audience !== 'existing');
      assert.deepEqual(granted, []);
      const { item, trail } = await links.resolve(url);
      assert.equal(item.id, file.id);
      assert.deepEqual(trail.slice(-2), [scratch.id, file.id]);
      assert.equal(trail.length, scratch.path.length + 1);
    },

    async 'a link is made once, leads to its file, and can be revoked'(scratch) {
      const links = scratch.provider.links!;
      const { id } = await scratch.create('a.txt');
      const audiences = await links.audiences();
      assert.notDeepEqual(audiences, [], 'This account cannot share.');
      for (const audience of audiences) {
        const link = await links.create(id, audience);
        const listed = async (): Promise<unknown[]> => (await links.list(id)).filter((it) => it.audience === audience);
        assert.deepEqual(await links.create(id, audience), link);
        assert.deepEqual(await listed(), [link]);
        assert.equal((await links.resolve(link.url)).item.id, id);
        await links.revoke(id, link.id);
        assert.deepEqual(await listed(), []);
      }
    },
  },

  bin: {
    async 'the trash has a web address'({ provider }) {
      assert.equal(new URL(await provider.bin!.webUrl()).protocol, 'https:');
    },
  },

  'bin.list': {
    async 'a trashed file is listed in the trash, and comes back from it'(scratch) {
      const bin = scratch.provider.bin!;
      const name = `${crypto.randomUUID()}.txt`;
      await scratch.provider.trash((await scratch.create(name, 'hello')).id);
      const trashed = await scratch.eventually(async () => {
        const found = (await collect(bin.list!())).flat().find((item) => item.name === name);
        assert.ok(found, 'The file is in the trash.');
        return found;
      });
      await bin.restore!(trashed.id);
      assert.equal(await scratch.read((await scratch.holds(name))[0]!), 'hello');
    },
  },
} satisfies Record<string, Checks>;

/** Whatever a provider may lack. */
export type Ability = keyof typeof ABILITY_CHECKS | Trait;

export function abilitiesLacking(provider: Provider): Ability[] {
  const lacks = (ability: string): boolean => !ability.split('.').reduce((owner: any, key) => owner?.[key], provider);
  return [...(Object.keys(ABILITY_CHECKS) as Ability[]).filter(lacks), ...traitsLacking(provider.traits)];
}
