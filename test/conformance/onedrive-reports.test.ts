/** Situations that other OneDrive clients have met on the live service. */
import { expect, test } from 'vitest';
import { BUSINESS_ACCOUNT } from '../emulator/onedrive/index.ts';
import { quickXor } from '../emulator/onedrive/quickXor.ts';
import { bytesOf, listAll, memoryResumeState, seededBytes, textOf } from '../support/index.ts';
import { Mirror } from './mirror.ts';
import { FRAGMENT_BYTES, isFragment, isLastFragment, knowing, LARGE, story } from './onedrive-story.ts';

test('an Office file that the server rewrites is sent once, kept, and can be saved again', async () => {
  const { create, save, device, emulator, provider } = await story({
    email: BUSINESS_ACCOUNT,
    quirks: ['rewriteUploads'],
  });
  const first = await create('plan.docx', 'draft');
  expect(first).toMatchObject({ rewritten: true, item: { size: device.read('plan.docx').size } });
  expect(await textOf(provider.download(first.item.id))).toMatch(/^draft./);
  expect((await save(first.item, 'final')).rewritten).toBe(true);
  expect((await create('plan.txt', 'draft')).rewritten).toBeUndefined();
  expect([emulator.count({ method: 'PUT' }), emulator.count({ method: 'DELETE' })]).toEqual([3, 0]);
});

test('an account that refuses the token on signed URLs can upload, download and copy', async () => {
  const { create, provider, emulator } = await story({ quirks: ['refuseTokens'] });
  const { item } = await create('big.bin', LARGE);
  const copy = await provider.copy(item.id, { parentId: 'root', name: 'copy.bin' });
  expect((await bytesOf(provider.download(copy.id))).equals(LARGE)).toBe(true);
  const hosts = emulator.requests.filter(({ headers }) => headers.authorization).map(({ url }) => url.host);
  expect(new Set(hosts)).toEqual(new Set(['graph.microsoft.com']));
});

test('when an upload session vanishes, the new one is stored and gets every byte from the first', async () => {
  const { create, device, emulator, service } = await story();
  const resumeState = memoryResumeState();
  const stored = [];
  emulator.intercept((request) => {
    if (!isFragment(request)) return;
    stored.push(resumeState.state.includes(request.url.href));
    if (stored.length === 2) service.dropUploadSessions();
  });
  await create('big.bin', LARGE, { resumeState });
  expect(emulator.requests.filter(isFragment).map(({ status }) => status)).toEqual([202, 404, 202, 201]);
  expect(stored).toEqual([true, true, true, true]);
  expect(device.read('big.bin').bytes().equals(LARGE)).toBe(true);
  expect(resumeState.state).toBeUndefined();
});

async function crashMidUpload() {
  const world = await story();
  const resumeState = memoryResumeState();
  const outage = world.emulator.fail(isLastFragment, 'drop', Infinity);
  await expect(world.create('big.bin', LARGE, { resumeState })).rejects.toMatchObject({ kind: 'unreachable' });
  outage.cancel();
  world.emulator.clearRequests();
  return { ...world, ...world.restart(), resumeState };
}

test('after a crash mid-upload, the stored session is resumed', async () => {
  const { create, resumeState, emulator, device } = await crashMidUpload();
  await create('big.bin', LARGE, { resumeState });
  expect(emulator.requests.filter(isFragment).map(({ bytesUp }) => bytesUp)).toEqual([LARGE.length - FRAGMENT_BYTES]);
  expect(device.read('big.bin').bytes().equals(LARGE)).toBe(true);
});

test('after a crash mid-upload, newer content cancels the session that would block it', async () => {
  const { create, resumeState, emulator, device } = await crashMidUpload();
  await create('big.bin', LARGE.subarray(0, 5_000_000), { resumeState });
  expect(emulator.count({ method: 'DELETE' })).toBe(1);
  expect(device.read('big.bin').size).toBe(5_000_000);
});

test('after a crash that lost the session, the file counts as locked until the session expires', async () => {
  const { create, clock, device } = await crashMidUpload();
  await expect(create('big.bin', LARGE)).rejects.toMatchObject({ kind: 'locked' });
  clock.advance(20 * 60_000);
  await create('big.bin', LARGE);
  expect(device.read('big.bin').size).toBe(LARGE.length);
});

test('a document that is open in Word is reported as locked, and holds up no other', async () => {
  const { seen, save, create, device, provider } = await story({ email: BUSINESS_ACCOUNT });
  const item = await seen('report.docx', 'old');
  device.setLocked('report.docx', true);
  const locked = { kind: 'locked', message: expect.stringContaining('open in Office') };
  await expect(save(item, 'new')).rejects.toMatchObject(locked);
  await expect(provider.move(item.id, { parentId: 'root', name: 'b.docx' })).rejects.toMatchObject(locked);
  await expect(provider.trash(item.id, item.version)).rejects.toMatchObject(locked);
  await create('other.txt', 'fine');
  device.setLocked('report.docx', false);
  await save(item, 'new');
  expect(device.snapshot()).toEqual({ 'report.docx': 'new', 'other.txt': 'fine' });
});

test('a photo whose tags drifted is replaced, and only other content is a conflict', async () => {
  const { create, save, device, emulator } = await story({ quirks: ['tagsDrift'] });
  const first = await create('photo.jpg', 'one');
  device.driftTags('photo.jpg');
  const second = await save(first.item, 'two');
  expect(emulator.count(({ method, status }) => method === 'PUT' && status === 412)).toBe(1);
  device.write('photo.jpg', 'six');
  await expect(save(second.item, 'ten')).rejects.toMatchObject({ kind: 'conflict' });
  expect(device.revisions('photo.jpg').map((content) => content.text())).toEqual(['one', 'two', 'six']);
});

test('a drive id that changes case or loses its leading zero breaks no parent link', async () => {
  const { device, provider, emulator } = await story({ quirks: ['unsteadyDriveIds'] });
  const friend = emulator.device('onedrive', 'friend@example.com');
  const folder = friend.mkdir('Trip');
  friend.share('Trip', device, 'Trip');
  const mirror = await Mirror.of(provider, 'root');
  const paths = Array.from({ length: 12 }, (_, index) => `a/${index}.txt`);
  for (const path of paths) device.write(path, path);
  for (const path of paths) {
    expect(await provider.get(device.stat(path).id)).toMatchObject({ parentId: device.stat('a').id });
    expect((await provider.get(device.stat('Trip').id)).targetId).toBe(`${friend.drive.id}/${folder.id}`);
  }
  const tree = await mirror.catchUp();
  expect(paths.map((path) => tree.get(path)?.id)).toEqual(paths.map((path) => device.stat(path).id));
});

test('the hash of a file above 64 KB is right however it is cut into chunks', async () => {
  const { seen, provider } = await story();
  const bytes = Uint8Array.from({ length: 400_000 }, (_, index) => index % 251);
  expect((await seen('a.bin', bytes)).version.hash).toBe('PPxohYWoXbvZiIvt6cEeUgbXhc4=');
  for (const input of [bytes, seededBytes(70_001)]) {
    for (const size of [7, 159, 161, 65_537]) {
      const hasher = provider.traits.hash.create();
      for (let at = 0; at < input.length; at += size) hasher.update(input.subarray(at, at + size));
      expect(hasher.digest()).toBe(quickXor([input]));
    }
  }
});

test('a folder deleted online takes its files with it, though only the folder has a tombstone', async () => {
  const { device, provider, seen, save } = await story({ email: BUSINESS_ACCOUNT });
  const item = await seen('old/deep/a.txt', 'a');
  device.write('old/kept.txt', 'kept');
  const mirror = await Mirror.of(provider, 'root');
  device.move('old/kept.txt', 'kept.txt');
  device.remove('old');
  expect([...(await mirror.catchUp()).keys()]).toEqual(['kept.txt']);
  await expect(save(item, 'b')).rejects.toMatchObject({ kind: 'notFound' });
  expect(device.snapshot()).toEqual({ 'kept.txt': 'kept' });
});

test('a folder deleted and made again displaces the old one without a tombstone', async () => {
  const { device, provider } = await story({ quirks: ['missingTombstones'] });
  device.write('work/old.txt', 'old');
  const oldId = device.stat('work').id;
  const cursor = await provider.startCursor();
  device.remove('work');
  const { id } = device.mkdir('work');
  const { changes } = await provider.changes(cursor, knowing({ childId: () => oldId }));
  expect(changes).toMatchObject([{ item: { id, name: 'work', parentId: 'root' } }, { type: 'gone', id: oldId }]);
});

test('an old Word file that downloads at another size than listed is served as it comes', async () => {
  const { device, provider, emulator } = await story({ quirks: ['wrongSizes'] });
  device.write('letter.doc', 'Dear Sir');
  const [item] = await listAll(provider, 'root');
  expect(item.size).toBe(8);
  expect(await textOf(provider.download(item.id))).toBe('Dear Sir and more');

  const { id } = device.write('letter.txt', 'Dear Sir');
  emulator.fail({ url: 'download.aspx' }, { reply: { status: 200, body: 'Dear' } });
  await expect(textOf(provider.download(id))).rejects.toMatchObject({ kind: 'damaged' });
});
