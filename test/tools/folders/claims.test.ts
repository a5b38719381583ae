import { beforeEach, describe, expect, test } from 'vitest';
import type { Call } from '../../../src/providers/provider.ts';
import {
  checkFolders,
  type CloudPlace,
  findDuplicates,
  measureFolder,
  planDuplicateFix,
  planTransfer,
  runPlan,
} from '../../../src/tools/folders/index.ts';
import { createEmulator, type Emulator, seededBytes, TestClock } from '../../support/index.ts';
import { folderOn, KINDS, MTIME, pathsOf, transfer } from './places.ts';

const MB = 1024 * 1024;
let emulator: Emulator;
let clock: TestClock;
beforeEach(() => {
  emulator = createEmulator({ seed: 1 });
  clock = new TestClock({ time: emulator });
});

describe('a Dropbox symlink', () => {
  async function withLink() {
    const folder = await folderOn(emulator, 'dropbox', 's', { a: 'a', link: 'x' });
    emulator.device('dropbox').mark('s/link', { symlinkTarget: 'a' });
    return folder;
  }

  describe.each(['copy', 'move', 'sync'] as const)('is reported by a %s', (operation) => {
    test.each(KINDS)('to %s, and neither replaces a real file nor goes to the trash', async (kind) => {
      const [source, target] = [await withLink(), await folderOn(emulator, kind, 't', { link: 'real' })];
      const { plan } = await transfer(operation, source, target);
      expect(plan.skipped).toEqual([{ path: 'link', reason: 'link' }]);
      expect(target.files()).toEqual({ a: 'a', link: 'real' });
      expect(source.names()).toContain('link');
    });
  });

  test('in the target is neither deleted nor replaced', async () => {
    const [source, target] = [await folderOn(emulator, 'local', ''), await withLink()];
    expect((await transfer('sync', source, target)).deleted).toEqual(['a']);
    source.write('link', 'real');
    expect((await transfer('sync', source, target)).plan.problems).toMatchObject([{ kind: 'inTheWay' }]);
  });

  test('is a link to Check and Size', async () => {
    const [source, target] = [await withLink(), await folderOn(emulator, 'local', '', { a: 'a', link: '' })];
    expect(await checkFolders(source.place, target.place)).toMatchObject({ equal: 1, links: ['link'] });
    expect(await measureFolder(source.place)).toMatchObject({ files: 1, links: 1 });
  });
});

describe("a colleague's file in a Drive folder", () => {
  async function withTheirs() {
    const folder = await folderOn(emulator, 'gdrive', 's', { 'sub/mine': 'mine' });
    emulator.device('gdrive').share('s', 'colleague@example.com', 'writer');
    emulator.device('gdrive').as('colleague@example.com').write('s/sub/theirs', 'theirs');
    return folder;
  }

  test('is refused by Move before it is copied', async () => {
    const [source, target] = [await withTheirs(), await folderOn(emulator, 'local', '')];
    const { plan, failures } = await transfer('move', source, target);
    expect([plan.problems, failures]).toMatchObject([[{ path: 'sub/theirs', kind: 'undeletable' }], []]);
    expect([source.files(), target.files()]).toEqual([{ 'sub/theirs': 'theirs' }, { 'sub/mine': 'mine' }]);
  });

  test('is skipped by Sync, and renamed as a duplicate', async () => {
    const target = await withTheirs();
    const { plan, deleted } = await transfer('sync', await folderOn(emulator, 'local', ''), target);
    expect([plan.skipped, deleted]).toEqual([[{ path: 'sub/theirs', reason: 'undeletable' }], ['sub/mine']]);
    const { id } = emulator.device('gdrive').addFile('s/sub', 'theirs', 'mine too');
    const [group] = await findDuplicates(target.place);
    expect(planDuplicateFix(group!, { keepId: id })).toMatchObject({ trash: [], rename: [{ newName: 'theirs (2)' }] });
  });
});

describe.each([20, 9 * MB])('a file of %i bytes', (size) => {
  const bytes = seededBytes(size);
  const LIES = {
    'a negative size': ['onedrive', () => emulator.device('onedrive').setListedSize('s/a.jpg', -425661)],
    'too small a size': ['onedrive', () => emulator.device('onedrive').setListedSize('s/a.jpg', size - 7)],
    'too large a size': ['onedrive', () => emulator.device('onedrive').setListedSize('s/a.jpg', size + 7)],
    'a wrong hash': ['gdrive', () => emulator.setQuirk('gdrive', 'wrongPhotoHashes')],
  } as const;

  describe.each(Object.entries(LIES))('that is listed with %s', (_, [scheme, lie]) => {
    test.each(['local', 'dropbox'] as const)('is copied whole to %s, found equal, and moved', async (kind) => {
      const [source, target] = [await folderOn(emulator, scheme, 's'), await folderOn(emulator, kind, 't')];
      source.write('a.jpg', bytes);
      lie();
      expect(await transfer('copy', source, target)).toMatchObject({ failures: [], bytes: size });
      expect(target.read('a.jpg').equals(bytes)).toBe(true);
      expect(await checkFolders(source.place, target.place)).toMatchObject({ equal: 1 });
      expect(await transfer('move', source, target)).toMatchObject({ transferred: [], deleted: ['a.jpg'] });
    });
  });
});

test('a file of unknown size is not taken for an empty one', async () => {
  const source = await folderOn(emulator, 'onedrive', 's', { a: 'twenty bytes of text' });
  const target = await folderOn(emulator, 'dropbox', 't', { a: '' });
  emulator.device('onedrive').setListedSize('s/a', -425661);
  expect(await measureFolder(source.place)).toMatchObject({ bytes: 20 });
  expect((await transfer('copy', source, target, { maxSize: 5 })).transferred).toEqual([]);
  expect((await transfer('copy', source, target)).transferred).toEqual(['a']);
  expect(target.files()).toEqual({ a: 'twenty bytes of text' });
});

test('a measured file arrives though a part of its upload is repeated', async () => {
  const [source, target] = [await folderOn(emulator, 'onedrive', 's'), await folderOn(emulator, 'gdrive', 't')];
  const bytes = seededBytes(18 * MB);
  source.write('a', bytes);
  emulator.device('onedrive').setListedSize('s/a', 2 * MB);
  const drop = emulator.fail(
    ({ scheme, headers }) => scheme === 'gdrive' && /^bytes [1-9]/.test(headers['content-range'] ?? ''),
    { dropUploadAfter: MB },
  );
  expect((await transfer('copy', source, target)).failures).toEqual([]);
  expect([drop.hits, target.read('a').equals(bytes)]).toEqual([1, true]);
});

test('Move reads a file before it takes a listed hash for proof that the target has it', async () => {
  emulator.setQuirk('onedrive', 'wrongSizes');
  const source = await folderOn(emulator, 'local', '', { 'a.heic': 'the picture' });
  const target = await folderOn(emulator, 'onedrive', 't', { 'a.heic': 'the picture' });
  expect((await planTransfer('move', source.place, target.place)).unchanged).toEqual([]);
});

test.each([
  ['gdrive', 'growingPhotos'],
  ['onedrive', 'growsPhotos'],
] as const)('Move keeps the one file that %s alters on arrival, and moves the rest', async (scheme, quirk) => {
  emulator.setQuirk(scheme, quirk);
  const source = await folderOn(emulator, 'local', '', { 'sub/b': 'b', 'sub/deep/c': 'c' });
  source.write('sub/a.jpg', Buffer.concat([Buffer.from([0xff, 0xd8, 0xff]), seededBytes(500)]));
  const target = await folderOn(emulator, scheme, 't');
  const { failures, deleted } = await transfer('move', source, target);
  expect(failures).toMatchObject([{ path: 'sub/a.jpg', message: expect.stringMatching(/original was kept/) }]);
  expect([deleted.toSorted(), Object.keys(source.files())]).toEqual([['sub/b', 'sub/deep'], ['sub/a.jpg']]);
  expect((await transfer('copy', source, await folderOn(emulator, scheme, 'copy'))).outcome).toBe('done');
});

describe('where new items are not found by id', () => {
  const FILES = { a: 'a', 'd/b': 'b', 'd/e/c': 'c' };

  test.each([
    ['local', 'onedrive'],
    ['onedrive', 'local'],
    ['onedrive', 'onedrive'],
  ] as const)('a Move from %s to %s waits for them', async (from, to) => {
    const [source, target] = [await folderOn(emulator, from, 's'), await folderOn(emulator, to, 't')];
    emulator.setQuirk('onedrive', 'newItemsNotFoundById');
    for (const [path, text] of Object.entries(FILES)) source.write(path, text);
    expect(await transfer('move', source, target, { clock })).toMatchObject({ outcome: 'done' });
    expect([source.names(), target.files()]).toEqual([[], FILES]);
  });

  test('Sync does not take a new file for deleted already', async () => {
    const target = await folderOn(emulator, 'onedrive', 't');
    emulator.advance(60_000);
    emulator.setQuirk('onedrive', 'newItemsNotFoundById');
    target.write('surplus', 'x');
    await transfer('sync', await folderOn(emulator, 'local', ''), target, { clock });
    expect(target.names()).toEqual([]);
  });

  test('a file that is really gone fails alone in the end', async () => {
    const [source, target] = [await folderOn(emulator, 'onedrive', 's', FILES), await folderOn(emulator, 'local', '')];
    const plan = await planTransfer('copy', source.place, target.place);
    emulator.device('onedrive').remove('s/a');
    const { failures, transferred } = await runPlan(plan, source.place, target.place, { clock });
    expect([failures, transferred.length]).toMatchObject([[{ path: 'a', kind: 'notFound' }], 2]);
  });
});

describe('failures', () => {
  const names = Array.from({ length: 30 }, (_, index) => `file${10 + index}`);

  async function documents() {
    const source = await folderOn(emulator, 'gdrive', 's', { z: 'z' });
    for (const name of names) {
      emulator.device('gdrive').addDocument(`s/${name}`, 'document', name);
      emulator.device('gdrive').mark(`s/${name}`, { brokenExport: 'callAndLinks' });
    }
    return [source, await folderOn(emulator, 'local', '')] as const;
  }

  test('of thirty documents in a row do not stop a job', async () => {
    const [source, target] = await documents();
    const { failures, transferred } = await transfer('copy', source, target, { transfers: 1 });
    expect([failures.length, transferred]).toEqual([30, ['z']]);
  });

  test.each(['drop', { status: 500 }] as const)('of every request, by %o, stop it', async (fault) => {
    const [source, target] = await documents();
    const plan = await planTransfer('copy', source.place, target.place);
    emulator.fail({ scheme: 'gdrive' }, fault, Infinity);
    expect((await runPlan(plan, source.place, target.place, { transfers: 1 })).failures).toHaveLength(10);
  });

  test('to read a file for comparison leave out that file alone', async () => {
    const source = await folderOn(emulator, 'dropbox', 's', { bad: 'one', good: 'two' });
    const target = await folderOn(emulator, 'gdrive', 't');
    target.write('bad', 'ONE', MTIME + 5000);
    const { id } = emulator.device('gdrive').stat('t/bad')!;
    emulator.fail({ url: `${id}?alt=media` }, { status: 403 }, Infinity);
    const { plan, transferred } = await transfer('sync', source, target);
    expect([pathsOf(plan.problems), transferred]).toEqual([['bad'], ['good']]);
  });
});

test("every request of a job has the priority 'bulk'", async () => {
  const source = await folderOn(emulator, 'gdrive', 's', { 'd/a': 'a', same: 'same' });
  const target = await folderOn(emulator, 'dropbox', 't', { same: 'same' });
  const calls = new Set<string>();
  for (const { provider } of [source.place, target.place] as CloudPlace[]) {
    for (const method of ['listTree', 'get', 'download', 'upload', 'createFolder', 'trash'] as const) {
      const original = (provider[method] as (...args: unknown[]) => unknown).bind(provider);
      const spy = (...args: unknown[]) => {
        calls.add(`${method} ${(args.at(-1) as Call).priority}`);
        return original(...args);
      };
      Object.assign(provider, { [method]: spy });
    }
  }
  await transfer('move', source, target);
  expect([...calls].sort().join()).toBe(
    'createFolder bulk,download bulk,get bulk,listTree bulk,trash bulk,upload bulk',
  );
});
