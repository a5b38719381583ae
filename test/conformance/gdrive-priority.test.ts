import { expect, onTestFinished, test, vi } from 'vitest';
import { Http } from '../../src/providers/http/http.ts';
import { bytesOf, seededBytes } from '../support/index.ts';
import { isSave, isSearch, LARGE, story } from './gdrive-story.ts';
import { collect } from './scratch.ts';

test("every request carries its caller's priority", async () => {
  const quirks = ['failingExports', 'deadSessions', 'wrongPhotoHashes', 'incompleteWideSearch'];
  const { provider, device, create, save, myDrive, restart } = await story(...quirks);
  const { id } = device.write('folder/a.jpg', 'one');
  device.addShortcut('link', id);
  device.addSharedDrive('Team').write('b.txt', 'one');
  const documents = ['document', 'form'].map((kind) => device.addDocument(kind, kind, 'text').id);
  // A priority does not show on the wire, so it is read where requests enter the HTTP layer.
  const spies = [vi.spyOn(Http.prototype, 'send'), vi.spyOn(Http.prototype, 'open')];
  onTestFinished(() => void vi.restoreAllMocks());
  const call = { priority: 'background' } as const;
  const { history, links, bin } = provider as Required<typeof provider>;

  const cursor = await provider.startCursor(call);
  const file = await provider.get(id, call);
  await provider.account(call);
  await collect(provider.listTree!(provider.traits.rootId, call));
  await restart().provider.trace!('root', ['folder', 'a.jpg'], call);
  for (const each of [id, ...documents]) await bytesOf(provider.download(each, { ...call, expected: file }));
  await save(file, 'two', call);
  await create('large.bin', LARGE, call);
  const made = await provider.createFolder(
    { ...myDrive.at('made'), reservedId: await provider.reserveId!(call) },
    call,
  );
  await provider.copy!(id, myDrive.at('copy'), call);
  await provider.move(id, { parentId: made.id, name: 'a.jpg' }, call);
  const [, older] = await history.list(id, call);
  await history.keep!(id, older!.id, call);
  await bytesOf(history.download(id, older!.id, call));
  const link = await links.create(id, 'organization', call);
  await links.resolve(link.url, call);
  await links.revoke(id, link.id, call);
  await provider.trash(made.id, undefined, call);
  await provider.putBack!(id, made.id, { ...myDrive.at('a.jpg'), kind: 'file' }, call);
  await collect(bin.list!(call));
  await bin.restore!(made.id, call);
  await bin.empty!(call);
  const known = { childId: () => undefined, isListed: () => false, shortcutTargets: () => [made.id] };
  await restart().provider.changes(cursor, known, call);

  const requests = spies.flatMap((spy) => spy.mock.calls.map(([request]) => request));
  expect(requests.length).toBeGreaterThan(50);
  expect(requests.filter(({ priority }) => priority !== 'background').map(({ url }) => url)).toEqual([]);
});

test("a save does not wait for a bulk upload's look at the same folder", async () => {
  const { emulator, device, create } = await story();
  const hold = emulator.hold(isSearch);
  const bulk = create('pasted.txt', 'text', { priority: 'bulk' });
  await hold.arrived;
  await create('saved.txt', 'text');
  expect(device.list('')).toEqual(['saved.txt']);
  hold.release();
  await bulk;
});

test('a save of 2 MB does not queue behind bulk uploads of that size', async () => {
  const { emulator, device, create } = await story();
  const content = seededBytes(2_000_000);
  const holds = [1, 2, 3, 4].map((index) =>
    emulator.hold((request) => isSave(request) && request.body.slice(0, 300).text().includes(`pasted-${index}`)),
  );
  const bulk = [1, 2, 3, 4].map((index) => create(`pasted-${index}`, content, { priority: 'bulk' }));
  // The line starts only some of them, while all four have their place in the provider's queue.
  await Promise.race(holds.map(({ arrived }) => arrived));
  await create('saved', content);
  expect(device.list('')).toEqual(['saved']);
  for (const hold of holds) hold.release();
  await Promise.all(bulk);
});
