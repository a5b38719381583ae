/** Situations from public bug reports against other Google Drive clients. */
import { expect, test } from 'vitest';
import { SCOPE } from '../emulator/gdrive/call.ts';
import { gdrive } from '../emulator/gdrive/index.ts';
import { bytesOf, listAll, SERVICES, textOf } from '../support/index.ts';
import { signingIn } from '../unit/auth/signing-in.ts';
import { isChunk, isSave, isSearch, LARGE, ME, story } from './gdrive-story.ts';
import { MTIME, rejectsWith } from './scratch.ts';

test('a query over many parents answers for only some of them', async () => {
  const { emulator, device, namesInTree } = await story('dropParents');
  const folders = ['a', 'b', 'c', 'd', 'e', 'f'];
  for (const name of folders) device.write(`${name}/${name}.txt`, 'text');
  expect(await namesInTree('root')).toEqual(folders.flatMap((name) => [name, `${name}.txt`]));
  expect(emulator.count(({ url }) => url.searchParams.get('q')?.includes(' or ') ?? false)).toBe(1);
});

test.each([
  ['fails', ({ emulator }) => emulator.fail(isSearch, { status: 500 }, Infinity)],
  ['is incomplete', ({ emulator }) => emulator.setQuirk('gdrive', 'incompleteSearch')],
])('a listing %s, and a file that exists is not uploaded again', async (_, misbehave) => {
  const given = await story();
  given.device.write('a.txt', 'first');
  misbehave(given);
  await rejectsWith('unreachable', listAll(given.provider, 'root'));
  await rejectsWith('unreachable', given.create('a.txt', 'again'));
  expect(given.device.list('')).toEqual(['a.txt']);
});

test('parallel uploads each want the same missing folder, while listings lag', async () => {
  const { emulator, provider, device, myDrive } = await story('lagListings');
  emulator.lag.listMs = 60_000;
  const make = async () => provider.createFolder({ ...myDrive.at('photos'), reservedId: await provider.reserveId!() });
  const outcomes = await Promise.all(
    [1, 2, 3, 4].map(() =>
      make().then(
        () => 'made',
        (error) => error.kind,
      ),
    ),
  );
  expect(outcomes.sort()).toEqual(['exists', 'exists', 'exists', 'made']);
  expect(device.list('')).toEqual(['photos']);
});

test('a file is moved out of one of two folders with the same name', async () => {
  const { provider, device, folder, myDrive } = await story();
  const [first, second] = [folder(device.addFolder('', 'twin').id), folder(device.addFolder('', 'twin').id)];
  await first.create('a.txt', 'stays');
  const file = await second.create('a.txt', 'moves');
  await provider.move(file.id, myDrive.at('a.txt'));
  await first.holds('a.txt');
  await second.holds();
  expect(device.read('a.txt').text()).toBe('moves');
});

test('a document is too large for the export call', async () => {
  const { emulator, provider, device } = await story();
  const text = Buffer.alloc(10 * 2 ** 20 + 1, 'x');
  const { id } = device.addDocument('Thesis', 'document', text);
  expect(text.equals(await bytesOf(provider.download(id)))).toBe(true);
  expect(emulator.count({ url: '/export?' })).toBe(1);
});

test('a save leaves the id, the history and a shared link as they were', async () => {
  const { provider, device, seen, save } = await story();
  const file = await seen('a.txt', 'one');
  const link = await provider.links!.create(file.id, 'anyone');
  await save((await save(file, 'two')).item, LARGE);
  expect(device.stat('a.txt')?.id).toBe(file.id);
  expect(device.revisions('a.txt').map(({ size }) => size)).toEqual([3, 3, LARGE.length]);
  expect(device.trashed()).toEqual([]);
  expect(await provider.links!.list(file.id)).toEqual([link]);
});

test('a lone user saves again and again while the etag drifts', async () => {
  const { emulator, provider, device, seen, save } = await story('driftingEtags');
  let file: any = await seen('a.txt', 'start');
  for (let round = 0; round < 12; round++) {
    const { item, buried } = await save(file, `round ${round}`);
    expect(buried).toBeUndefined();
    file = item;
  }
  expect(emulator.count(({ status }) => status === 412)).toBeGreaterThan(0);
  expect(await provider.get(file.id)).toMatchObject({ mtime: MTIME, version: file.version });
  expect(device.revisions('a.txt')).toHaveLength(13);
});

test('a save is corrupted on its way in, and is sent again', async () => {
  const { emulator, device, seen, save, create } = await story();
  const file = await seen('a.txt', 'one');
  let uploads = 0;
  emulator.intercept((request) => {
    if (isSave(request)) emulator.setQuirk('gdrive', 'corruptUploads', uploads++ % 2 === 0);
  });
  expect((await save(file, 'two')).buried).toBeUndefined();
  await create('b.txt', 'new');
  expect(uploads).toBe(4);
  expect(device.snapshot()).toEqual({ 'a.txt': 'two', 'b.txt': 'new' });
});

async function saveIntoRace(...quirks: string[]) {
  const given = await story(...quirks);
  const file = await given.seen('a.txt', 'base');
  const hold = given.emulator.hold(isSave);
  const saving = given.save(file, 'mine');
  await hold.arrived;
  given.device.write('a.txt', 'theirs');
  hold.release();
  return { ...given, file, saving };
}

test("a collaborator's revision arrives between our check and our upload", async () => {
  const { device, saving } = await saveIntoRace();
  await rejectsWith('conflict', saving);
  expect(device.read('a.txt').text()).toBe('theirs');
});

test.each(['ignoreIfMatch', 'noV2'])("an upload buries a collaborator's revision (%s)", async (quirk) => {
  const { provider, file, saving } = await saveIntoRace(quirk);
  const history = provider.history!;
  const { id } = (await saving).buried!;
  await rejectsWith('locked', history.download(file.id, id));
  await history.keep!(file.id, id);
  expect(await textOf(history.download(file.id, id))).toBe('theirs');
});

test.each(["it's", 'back\\', "\\'", "x' or name='a.txt"])('the name %s stays text in a query', async (name) => {
  const { emulator, provider, device, create, restart } = await story('shortPages');
  for (const other of ['a.txt', 'b.txt', 'c.txt', 'd.txt']) device.write(other, 'text');
  const { item } = await create(name, 'first');
  await rejectsWith('exists', restart().create(name, 'again'));
  expect(await provider.trace!('root', [name])).toEqual([item]);
  expect(emulator.count(({ url }) => url.searchParams.get('q')?.includes('name=') ?? false)).toBe(3);
});

test('a chunk is answered with 308, and only part of it was kept', async () => {
  const { emulator, device, create } = await story('partialChunks');
  await create('large.bin', LARGE);
  expect(emulator.requests.filter(isChunk).map(({ status }) => status)).toEqual([308, 200]);
  expect(LARGE.equals(device.read('large.bin').bytes())).toBe(true);
});

test('the port of a sign-in is taken, here by another sign-in', async () => {
  const { signIn, lastPages } = await signingIn('gdrive');
  const opened = Promise.withResolvers<void>();
  const cancel = new AbortController();
  const prompts = {
    open: async () => (opened.resolve(), true),
    paste: () => new Promise<never>(() => {}),
    showDeviceCode() {},
  };
  const abandoned = signIn('browser', { prompts, signal: cancel.signal });
  await opened.promise;
  const { email } = await signIn('browser');
  cancel.abort();
  await abandoned;
  expect(email).toBe(ME);
  expect(await Promise.all(lastPages), 'The browser came back to a port.').toHaveLength(1);
});

test('a sign-in with drive.file sees none of the files that exist', async () => {
  const { service, connection, device } = await story();
  device.write('a.txt', 'text');
  const { accessToken } = service.grants.issue({ email: ME, clientId: gdrive.client.clientId, scope: `${SCOPE}.file` });
  const provider = SERVICES.gdrive.connect({ ...connection, tokens: { token: async () => accessToken } });
  await expect(listAll(provider, 'root')).rejects.toThrow('sees only files that CloudFS made');
});

test('Google blocks the network for a while, and nothing counts as refused for good', async () => {
  const { emulator, provider, seen, save } = await story();
  const file = await seen('a.txt', 'one');
  emulator.setQuirk('gdrive', 'automatedTraffic');
  await rejectsWith('throttled', provider.get(file.id));
  await rejectsWith('throttled', save(file, 'two'));
});

test('a listing asks for compression in both of the ways that Google demands', async () => {
  const { emulator, provider } = await story();
  await listAll(provider, 'root');
  expect(emulator.requests.find(isSearch).headers).toMatchObject({
    'accept-encoding': 'gzip',
    'user-agent': expect.stringContaining('gzip'),
  });
});
