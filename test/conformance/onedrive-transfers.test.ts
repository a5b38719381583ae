import { describe, expect, onTestFinished, test, vi } from 'vitest';
import { Http } from '../../src/providers/http/http.ts';
import { json } from '../emulator/http.ts';
import { BUSINESS_ACCOUNT } from '../emulator/onedrive/index.ts';
import { bytesOf, listAll, memoryResumeState, seededBytes, textOf } from '../support/index.ts';
import { isFragment, isLastFragment, knowing, LARGE, MTIME, story } from './onedrive-story.ts';

const methodsOf = (emulator) => emulator.requests.map(({ method }) => method);

describe('a small save', () => {
  test('lands with its first request, and a second one states its time', async () => {
    const { seen, save, emulator } = await story();
    const item = await seen('a.txt', 'one');
    emulator.clearRequests();
    expect((await save(item, 'two')).item.mtime).toBe(MTIME);
    expect(methodsOf(emulator)).toEqual(['PUT', 'PATCH']);
  });

  test('outlasts a false alarm', async () => {
    const { seen, save, device, emulator } = await story({ quirks: ['falseAlarms'] });
    await save(await seen('a.txt', 'one'), 'two');
    expect(emulator.count(({ status }) => status === 409)).toBe(1);
    expect(device.read('a.txt').text()).toBe('two');
  });

  test('whose reply is lost is not written twice', async () => {
    const { seen, save, create, device, emulator } = await story();
    const item = await seen('a.txt', 'one');
    for (const send of [() => save(item, 'two'), () => create('b.txt', 'new')]) {
      const lost = emulator.fail({ method: 'PUT' }, 'lostReply');
      await send();
      expect(lost.hits).toBe(1);
    }
    expect(device.recoverable().map((content) => content.text())).toEqual(['one', 'two', 'new']);
  });

  test('that leaves the hash as it was is not mistaken for one that landed', async () => {
    const { seen, save, device, emulator } = await story();
    const [a, b] = ['a'.repeat(160), 'b'.repeat(160)];
    const item = await seen('a.txt', a + b);
    device.driftTags('a.txt');
    emulator.fail({ method: 'PUT' }, 'drop');
    expect((await save(item, b + a)).item.version.hash).toBe(item.version.hash);
    expect(device.read('a.txt').text()).toBe(b + a);
  });

  test("does not put its time on someone else's later edit", async () => {
    const { seen, save, device, emulator } = await story();
    const item = await seen('a.txt', 'one');
    emulator.intercept(({ method }) => void (method === 'PATCH' && device.write('a.txt', 'theirs', { mtime: 5000 })));
    expect((await save(item, 'ours')).item.size).toBe(4);
    expect(device.stat('a.txt').mtime).toBe(5000);
  });
});

describe('a large save', () => {
  test('is a conflict if someone saves while its fragments go up', async () => {
    const { seen, save, device, emulator } = await story();
    const item = await seen('big.bin', 'base');
    const resumeState = memoryResumeState();
    emulator.intercept((request) => void (isFragment(request) && device.write('big.bin', 'theirs')));
    await expect(save(item, LARGE, { resumeState })).rejects.toMatchObject({ kind: 'conflict' });
    expect(device.read('big.bin').text()).toBe('theirs');
    expect([emulator.count({ method: 'DELETE' }), resumeState.state]).toEqual([1, undefined]);
  });

  test('names the revision that slipped in during its last fragment', async () => {
    const { seen, save, device, emulator, provider } = await story();
    const item = await seen('big.bin', 'base');
    emulator.intercept((request) => void (isLastFragment(request) && device.write('big.bin', 'theirs')));
    const { buried } = await save(item, LARGE);
    expect(await textOf(provider.history.download(item.id, buried.id))).toBe('theirs');
  });

  test('is a conflict instead where the service checks again at the end', async () => {
    const { seen, save, device, emulator } = await story({ quirks: ['checkAtCommit'] });
    const item = await seen('big.bin', 'base');
    emulator.intercept((request) => void (isLastFragment(request) && device.write('big.bin', 'theirs')));
    await expect(save(item, LARGE)).rejects.toMatchObject({ kind: 'conflict' });
    expect(device.read('big.bin').text()).toBe('theirs');
  });

  test('whose last reply is lost is not sent again', async () => {
    const { seen, save, device, emulator } = await story();
    const item = await seen('big.bin', 'base');
    const lost = emulator.fail(isLastFragment, 'lostReply');
    expect((await save(item, LARGE)).buried).toBeUndefined();
    expect([lost.hits, emulator.count(isFragment), device.revisions('big.bin').length]).toEqual([1, 2, 2]);
  });

  test('goes by name where ids are refused, and still follows a file that moves on the way', async () => {
    const { seen, save, device, emulator } = await story({ quirks: ['plainSessionsOnly'] });
    const item = await seen('big.bin', 'base');
    emulator.intercept(
      (request) => void (isFragment(request) && device.exists('big.bin') && device.move('big.bin', 'moved.bin')),
    );
    expect((await save(item, LARGE)).item).toMatchObject({ id: item.id, size: LARGE.length });
    expect(device.list('')).toEqual(['moved.bin']);
  });

  test('to a full drive is refused before a byte is sent', async () => {
    const { create, device, emulator } = await story();
    device.setQuota(1000);
    await expect(create('big.bin', LARGE)).rejects.toMatchObject({ kind: 'full' });
    expect(emulator.count(isFragment)).toBe(0);
  });
});

test('a drive that refuses every conditional delete still trashes only an unchanged file', async () => {
  const { seen, provider, device } = await story({ quirks: ['conditionalDeleteFails'] });
  const [same, changed] = [await seen('same.txt', 'a'), await seen('changed.txt', 'a')];
  device.write('changed.txt', 'b');
  await provider.trash(same.id, same.version);
  await expect(provider.trash(changed.id, changed.version)).rejects.toMatchObject({ kind: 'conflict' });
  expect(device.list('')).toEqual(['changed.txt']);
});

describe('a download', () => {
  test('of a file just listed asks for content and version at once', async () => {
    const { device, provider, emulator } = await story();
    const { id } = device.write('a.txt', 'one');
    await listAll(provider, 'root');
    const holds = [emulator.hold({ url: '/items/' }), emulator.hold({ url: 'download.aspx' })];
    const text = textOf(provider.download(id));
    await Promise.all(holds.map(({ arrived }) => arrived));
    emulator.clearFaults();
    expect(await text).toBe('one');
    expect(emulator.count({ url: 'download.aspx' })).toBe(1);
  });

  test('starts over when the file changes between its version and its content', async () => {
    const { device, provider, emulator } = await story();
    const { id } = device.write('a.txt', 'one');
    const stop = emulator.intercept(({ url }) => {
      if (!url.pathname.endsWith('download.aspx')) return;
      device.write('a.txt', 'longer');
      stop();
    });
    const download = await provider.download(id);
    expect([download.item.size, await textOf(download)]).toEqual([6, 'longer']);
  });

  test('resumes at a fresh URL when the first has expired', async () => {
    const { device, provider, emulator } = await story();
    const bytes = seededBytes(500_000);
    const drop = emulator.fail({ url: 'download.aspx' }, { dropDownloadAfter: 200_000 });
    const download = await provider.download(device.write('a.bin', bytes).id);
    emulator.advance(30 * 60_000);
    expect((await bytesOf(download)).equals(bytes)).toBe(true);
    expect(drop.hits).toBe(1);
  });
});

describe('requests', () => {
  test("all carry their caller's priority", async () => {
    const { provider, emulator, device, create, save } = await story({ quirks: ['uploadPlaceholders', 'wrongSizes'] });
    const { id } = device.write('a/b.jpg', 'one');
    device.write('a/b.jpg', 'two');
    // The first look at the drive is shared by all callers.
    await provider.get('root');
    const spies = [vi.spyOn(Http.prototype, 'send'), vi.spyOn(Http.prototype, 'open')];
    onTestFinished(() => spies.forEach((spy) => spy.mockRestore()));
    const call = { priority: 'background' } as const;
    const cursor = await provider.startCursor(call);
    emulator.fail(isLastFragment, { status: 403 });
    const { item } = await save((await create('big.bin', LARGE, call)).item, 'small', call);
    await provider.move(item.id, { parentId: 'root', name: 'c' }, call);
    await provider.copy(
      id,
      { parentId: (await provider.createFolder({ parentId: 'root', name: 'd' }, call)).id, name: 'e' },
      call,
    );
    await provider.trash(item.id, item.version, call);
    await provider.bin.restore(item.id, call);
    await Promise.all([
      provider.account(call),
      bytesOf(provider.download(id, call)),
      bytesOf(provider.history.download(id, '1.0', call)),
      Array.fromAsync(provider.list('root', call)),
      Array.fromAsync(provider.listTree('root', call)),
      provider.trace('root', ['a', 'b.jpg'], call),
      provider.changes(cursor, knowing(), call),
      provider.links.resolve(device.webUrl('a/b.jpg'), call),
      provider.links.revoke(id, (await provider.links.create(id, 'anyone', call)).id, call),
    ]);
    const requests = spies.flatMap((spy) => spy.mock.calls.map(([request]) => request));
    expect(new Set(requests.map(({ priority }) => priority))).toEqual(new Set(['background']));
  });

  test('a path five deep is traced in one, and an idle poll takes one', async () => {
    const { device, provider, emulator } = await story();
    device.write('a/b #1/c%/d/e.txt', 'e');
    const cursor = await provider.startCursor();
    emulator.clearRequests();
    expect(await provider.trace('root', ['a', 'b #1', 'c%', 'd', 'e.txt'])).toHaveLength(5);
    await provider.changes(cursor, knowing());
    expect(methodsOf(emulator)).toEqual(['POST', 'GET']);
  });

  test.each([
    ['a personal folder', undefined, 2],
    ['a business folder, which has no delta,', BUSINESS_ACCOUNT, 7],
  ])('%s with 100 folders and 1,000 files is listed in few', async (_, email, requests) => {
    const { device, provider, emulator } = await story({ email });
    for (let index = 0; index < 1000; index++) device.write(`top/${index % 100}/${index}.txt`, 'x');
    await provider.get('root');
    emulator.clearRequests();
    const listings = await Array.fromAsync(provider.listTree(device.stat('top').id));
    expect([listings.length, listings.flatMap(({ items }) => items).length]).toEqual([101, 1100]);
    expect(emulator.count()).toBe(requests);
  });

  test('a part of a batch that is throttled is asked again after its Retry-After', async () => {
    const { device, provider, emulator } = await story();
    device.write('a/b.txt', 'b');
    await provider.get('root');
    const responses = ['0', '1'].map((id) => ({ id, status: 429, headers: { 'Retry-After': '7' } }));
    emulator.clearRequests();
    emulator.fail({ url: '$batch' }, { reply: json({ responses }) });
    expect(await provider.trace('root', ['a', 'b.txt'])).toHaveLength(2);
    expect(emulator.requests[1].at - emulator.requests[0].at).toBeGreaterThanOrEqual(7000);
  });

  test('a business account keeps to 1,200 units a minute', async () => {
    const { provider, emulator } = await story({ email: BUSINESS_ACCOUNT });
    await provider.get('root');
    emulator.clearRequests();
    const names = Array.from({ length: 20 }, () => 'a');
    for (let count = 0; count < 61; count++) await provider.trace('root', names);
    expect(emulator.requests.at(-1).at - emulator.requests[0].at).toBeGreaterThan(60_000);
  });
});
