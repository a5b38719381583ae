/** Replies of OneDrive that are not to be taken at their word. */
import { describe, expect, test } from 'vitest';
import { cryptProvider, deriveKeys } from '../../src/providers/crypt/index.ts';
import { json } from '../emulator/http.ts';
import { BUSINESS_ACCOUNT } from '../emulator/onedrive/index.ts';
import { bytesOf, listAll, seededBytes, sourceOf, textOf } from '../support/index.ts';
import { isLastFragment, knowing, LARGE, MTIME, story } from './onedrive-story.ts';

const TWENTY_BYTES = 'twenty bytes of text';
const DOWNLOAD = { url: 'download.aspx' };

describe.each([-425_661, 0])('a file listed with the size %i beside its true hash', (size) => {
  test('has an unknown size, and downloads whole and in ranges', async () => {
    const { device, provider } = await story();
    const { id } = device.write('a.txt', TWENTY_BYTES);
    device.write('empty.txt', '');
    device.setListedSize('a.txt', size);
    const [item, empty] = await listAll(provider, 'root');
    expect([item.size, item.sizeUnknown, empty.sizeUnknown]).toEqual([0, true, undefined]);
    const download = await provider.download(id, { expected: item });
    expect([await textOf(download), download.item.size, download.item.sizeUnknown]).toEqual([
      TWENTY_BYTES,
      20,
      undefined,
    ]);
    expect(download.item.version).toEqual(item.version);
    expect(await textOf(provider.download(id, { range: { start: 7, end: 12 } }))).toBe('bytes');
    expect(await textOf(provider.download(id, { range: { start: 30 } }))).toBe('');
  });

  test('reads in an encrypted folder too', async () => {
    const { device, provider, clock } = await story();
    const { id: folderId } = device.mkdir('vault');
    const options = { names: 'standard', folderNames: true, trail: [{ id: folderId, name: 'vault' }], clock } as const;
    const vault = cryptProvider(provider, folderId, await deriveKeys('correct horse', 'battery staple'), options);
    const target = { kind: 'new', parentId: folderId, name: 'a.txt' } as const;
    await vault.upload({ target, source: sourceOf(TWENTY_BYTES), mtime: MTIME });
    device.setListedSize(`vault/${device.list('vault')[0]}`, size);
    const [{ id, sizeUnknown }] = await listAll(vault, folderId);
    expect(sizeUnknown).toBe(true);
    expect(await textOf(vault.download(id))).toBe(TWENTY_BYTES);
    expect(await textOf(vault.download(id, { range: { start: 7, end: 12 } }))).toBe('bytes');
  });
});

describe('an upload', () => {
  test('whose reply has a negative size and the right hash has arrived, also if that reply is lost', async () => {
    const { create, emulator, device } = await story({ quirks: ['negativeSizes'] });
    expect((await create('a.txt', TWENTY_BYTES)).rewritten).toBeUndefined();
    const lost = emulator.fail({ method: 'PUT' }, 'lostReply');
    await create('b.txt', TWENTY_BYTES);
    expect([lost.hits, device.recoverable().length]).toEqual([1, 2]);
  });

  test.each([
    ['small', seededBytes(5000)],
    ['large', LARGE],
  ])('of a %s photo that the server grows is sent once, and can be saved again', async (_, photo) => {
    const { create, save, device } = await story({ quirks: ['growsPhotos'] });
    const first = await create('a.jpg', photo);
    expect(first).toMatchObject({ rewritten: true, item: { size: photo.length + 12 } });
    expect((await save(first.item, photo.subarray(1))).rewritten).toBe(true);
    expect(device.revisions('a.jpg')).toHaveLength(2);
  });

  /** Spoils the body of the first `times` uploads on its way. */
  async function spoiling(spoil: (body: string) => string, times: number, options = {}) {
    const fetch = async (url, init) => {
      if (init?.method !== 'PUT' || times-- <= 0) return world.emulator.fetch(url, init);
      const body = spoil(await new Response(init.body).text());
      const headers = new Headers(init.headers);
      headers.set('content-length', String(body.length));
      return world.emulator.fetch(url, { ...init, headers, body });
    };
    const world = await story({ ...options, fetch });
    return world;
  }
  const changeLetter = (body: string) => body.replace('b', 'x');
  const cutShort = (body: string) => body.slice(0, 3);

  test.each([changeLetter, cutShort])('of any type that is damaged once (%o) is sent again', async (spoil) => {
    const { create, device } = await spoiling(spoil, 1, { email: BUSINESS_ACCOUNT, quirks: ['newItemsNotFoundById'] });
    expect((await create('a.xml', '<a><b/></a>')).rewritten).toBeUndefined();
    expect(device.snapshot()).toEqual({ 'a.xml': '<a><b/></a>' });
  });

  test('that is cut short each time is damaged, whatever its type', async () => {
    const { create } = await spoiling(cutShort, Infinity, { email: BUSINESS_ACCOUNT });
    await expect(create('a.html', '<a><b/></a>')).rejects.toMatchObject({ kind: 'damaged' });
  });

  test('that SharePoint alters each time at the same length counts as rewritten', async () => {
    const { create, emulator } = await spoiling(changeLetter, Infinity, { email: BUSINESS_ACCOUNT });
    expect((await create('a.docx', 'abc')).rewritten).toBe(true);
    expect(emulator.count({ method: 'PUT' })).toBe(2);
  });
});

describe('a download', () => {
  test.each([[[]], [['ignoreRange']]] as const)('of a photo at another size than listed opens (%j)', async (quirks) => {
    const { device, provider } = await story({ quirks: ['wrongSizes', ...quirks] });
    const download = await provider.download(device.write('a.jpg', 'pixels').id);
    expect([await textOf(download), download.item.size]).toEqual(['pixels and more', 15]);
  });

  test.each(['a.xml', 'a.html', 'a.docx'])('of %s is never an error page that came with 200', async (name) => {
    const { device, provider, emulator } = await story();
    const { id } = device.write(name, '<html>ours</html>');
    const reply = { status: 200, headers: { 'content-type': 'text/html' }, body: '<html>Something went wrong</html>' };
    const always = emulator.fail(DOWNLOAD, { reply }, Infinity);
    await expect(textOf(provider.download(id))).rejects.toMatchObject({ kind: 'damaged' });
    always.cancel();
    emulator.fail(DOWNLOAD, { reply }, 2);
    expect(await textOf(provider.download(id))).toBe('<html>ours</html>');
  });

  test.each([401, 403, 404])(
    'gets another address after a %i from a fresh one, as does an old version',
    async (status) => {
      const { device, provider, emulator } = await story();
      device.write('a.txt', 'one');
      const { id } = device.write('a.txt', 'two');
      emulator.fail(DOWNLOAD, { status });
      expect(await textOf(provider.download(id))).toBe('two');
      emulator.fail(DOWNLOAD, { status });
      expect(await textOf(provider.history.download(id, '1.0'))).toBe('one');
      const asked = emulator.requests.filter(({ url }) => url.pathname.endsWith('download.aspx'));
      expect(new Set(asked.map(({ url }) => url.href)).size).toBe(4);
    },
  );

  test.each([401, 404])('whose every address answers %i fails alone, and asks for no sign-in', async (status) => {
    const { device, provider, emulator } = await story();
    emulator.fail(DOWNLOAD, { status }, Infinity);
    await expect(bytesOf(provider.download(device.write('a.txt', 'one').id))).rejects.toMatchObject({
      kind: 'unreachable',
      scope: 'item',
      message: expect.not.stringMatching(/sign/i),
    });
  });
});

describe('while a new item answers 404 to its id', () => {
  const fresh = (...more) => story({ quirks: ['newItemsNotFoundById', ...more] });

  test('it is listed, and found by its id after 15 s', async () => {
    const { device, provider, emulator } = await fresh();
    const { id } = device.mkdir('a');
    expect(await listAll(provider, 'root')).toMatchObject([{ id }]);
    await expect(provider.trash(id)).rejects.toMatchObject({ kind: 'notFound' });
    await expect(provider.createFolder({ parentId: id, name: 'b' })).rejects.toMatchObject({ kind: 'notFound' });
    emulator.advance(15_000);
    expect(await provider.get(id)).toMatchObject({ name: 'a' });
  });

  test('an upload keeps its time without waiting, though its tags drift', async () => {
    const { create, device, clock } = await fresh('tagsDrift');
    expect((await create('a.txt', 'one')).item.mtime).toBe(MTIME);
    expect(device.stat('a.txt').mtime).toBe(MTIME);
    expect(Math.max(...clock.sleeps)).toBeLessThan(1000);
  });

  test('the time is not put on another file that has taken the name', async () => {
    const { create, device, emulator } = await fresh();
    const stop = emulator.intercept(({ method }) => {
      if (method !== 'PATCH') return;
      stop();
      device.move('a.txt', 'b.txt');
      device.write('a.txt', 'one', { mtime: 5000 });
    });
    await create('a.txt', 'one');
    expect(device.stat('a.txt').mtime).toBe(5000);
  });

  test('a large upload whose last reply lacks the hash is still checked', async () => {
    const fetch = async (url, init) => {
      const response = await world.emulator.socketFetch(url, init);
      return response.status === 201 ? Response.json({ id: (await response.json()).id }, { status: 201 }) : response;
    };
    const world = await story({ quirks: ['newItemsNotFoundById'], fetch });
    expect((await world.create('big.bin', LARGE)).item).toMatchObject({ size: LARGE.length, mtime: MTIME });
    expect(world.emulator.count(isLastFragment)).toBe(1);
  });

  test('a copy gives its result', async () => {
    const { device, provider, emulator } = await fresh();
    const { id } = device.write('a.txt', 'one');
    emulator.advance(15_000);
    const copy = await provider.copy(id, { parentId: 'root', name: 'b.txt' });
    expect(copy.id).toBe(device.stat('b.txt').id);
  });

  test('a listed tree does not show a new folder as empty', async () => {
    const { device, provider } = await fresh('noDelta');
    device.write('a/b/c.txt', 'c');
    const listings = await Array.fromAsync(provider.listTree('root'));
    expect(listings.map(({ items }) => items.map(({ name }) => name))).toEqual([['a'], ['b'], ['c.txt']]);
  });

  test('the feed does not drop a new file for an older one that had its name', async () => {
    const { device, provider, emulator } = await fresh();
    const cursor = await provider.startCursor();
    device.write('a.txt', 'old');
    const hold = emulator.hold({ url: '/delta' }, 'reply');
    const polling = provider.changes(cursor, knowing({ childId: () => device.stat('a.txt').id }));
    await hold.arrived;
    device.move('a.txt', 'b.txt');
    device.write('a.txt', 'new');
    hold.release();
    expect((await polling).changes.map(({ type }) => type)).toEqual(['item', 'item']);
  });

  test('the feed does not drop a folder that was made and shared just now', async () => {
    const { device, provider, emulator } = await fresh();
    const friend = emulator.device('onedrive', 'friend@example.com');
    friend.mkdir('Trip');
    friend.share('Trip', device, 'Trip');
    const [{ targetId }] = await listAll(provider, 'root');
    const known = knowing({ shortcutTargets: () => [targetId] });
    const first = await provider.changes(await provider.startCursor(), known);
    expect(first.changes).toEqual([]);
    friend.remove('Trip');
    emulator.advance(60_000);
    expect((await provider.changes(first.cursor, known)).changes).toEqual([{ type: 'gone', id: targetId }]);
  });
});

describe('a 404 for the root', () => {
  test('is asked again, on any page and in a batch', async () => {
    const { device, provider, emulator } = await story({ quirks: ['rootChildrenNotFound', 'emptyPages', 'noDelta'] });
    for (let index = 0; index < 7; index++) device.write(`${index}.txt`, 'x');
    expect(await listAll(provider, 'root')).toHaveLength(7);
    expect((await Array.fromAsync(provider.listTree('root')))[0].items).toHaveLength(7);
    expect(emulator.count(({ status }) => status === 404)).toBeGreaterThan(2);
  });

  test('that lasts is a failure of that request, and never says that the root is gone', async () => {
    const { provider, emulator, create } = await story();
    await provider.get('root');
    emulator.fail({ url: '/me/drive/root' }, { status: 404 }, Infinity);
    for (const ask of [
      () => provider.get('root'),
      () => listAll(provider, 'root'),
      () => Array.fromAsync(provider.listTree('root')),
      () => provider.startCursor(),
      () => provider.createFolder({ parentId: 'root', name: 'a' }),
      () => create('a.txt', 'one'),
    ]) {
      await expect(ask()).rejects.toMatchObject({ kind: 'unreachable', scope: 'item' });
    }
  });
});

test("the owner's permission is no sharing link, and cannot be revoked", async () => {
  const { device, provider, emulator } = await story({ quirks: ['ownerHasLink'] });
  const { id } = device.write('a.txt', 'one');
  expect(await provider.links.list(id)).toEqual([]);
  await expect(provider.links.revoke(id, 'owner')).rejects.toMatchObject({ kind: 'forbidden' });
  expect(emulator.count({ method: 'DELETE' })).toBe(0);
  const link = await provider.links.create(id, 'anyone');
  expect(await provider.links.list(id)).toEqual([link]);
  await provider.links.revoke(id, link.id);
  expect(await provider.links.list(id)).toEqual([]);
});

test("a lone file of someone else's drive is outside the feed, and a shared folder is not", async () => {
  const { device, provider, emulator } = await story();
  const friend = emulator.device('onedrive', 'friend@example.com');
  friend.write('a.txt', 'one');
  friend.mkdir('Trip');
  for (const name of ['Trip', 'a.txt']) friend.share(name, device, name);
  friend.write('b.txt', 'two');
  friend.share('b.txt', device);
  expect((await listAll(provider, 'root')).filter((item) => item.outsideFeed)).toMatchObject([{ name: 'a.txt' }]);
  expect((await provider.links.resolve(friend.webUrl('b.txt'))).item.outsideFeed).toBe(true);
});

test.each([{ code: 'notAllowed', message: 'notAllowed' }, { code: 'notAllowed' }])(
  'the refusal %j is put in words, and its code is logged',
  async (error) => {
    const { provider, emulator, logLines } = await story();
    emulator.fail({ method: 'POST', url: '/children' }, { reply: json({ error }, 400) });
    await expect(provider.createFolder({ parentId: 'root', name: 'a' })).rejects.toMatchObject({
      kind: 'forbidden',
      message: expect.not.stringMatching(/notAllowed|400/),
    });
    expect(logLines).toContain('info: OneDrive answered 400 notAllowed');
  },
);

test('an incomplete answer concerns that request alone', async () => {
  const { provider, emulator } = await story();
  emulator.fail({ url: '/children' }, { reply: json({}) });
  await expect(listAll(provider, 'root')).rejects.toMatchObject({ kind: 'unreachable', scope: 'item' });
});
