/** What Google Drive's calls cost, and how they recover. */
import { expect, test } from 'vitest';
import { errorReply } from '../emulator/gdrive/errors.ts';
import { bytesOf, listAll, memoryResumeState, sourceOf } from '../support/index.ts';
import { isChunk, isSave, isSearch, LARGE, story } from './gdrive-story.ts';
import { MTIME, rejectsWith } from './scratch.ts';

test('a small save takes three requests', async () => {
  const { emulator, seen, save } = await story();
  const file = await seen('a.txt', 'one');
  emulator.clearRequests();
  await save(file, 'two');
  expect(emulator.requests.map(({ method }) => method)).toEqual(['GET', 'PUT', 'GET']);
});

test('a cold trace sends all its requests before any is answered', async () => {
  const { emulator, provider, device } = await story();
  device.write('a/b/c/d/e.txt', 'text');
  const path = ['My Drive', 'a', 'b', 'c', 'd', 'e.txt'];
  const holds = [emulator.hold(isSearch), emulator.hold({ url: '/files/root' })];
  const tracing = provider.trace!(provider.traits.rootId, path);
  await Promise.all(holds.map(({ arrived }) => arrived));
  for (const hold of holds) hold.release();
  expect((await tracing).map(({ name }) => name)).toEqual(path);
  expect(emulator.count({ url: '/drive/' })).toBe(2);
});

test('files that go into a large folder share their checks, and never list it whole', async () => {
  const { emulator, device, myDrive } = await story();
  for (let index = 0; index < 2000; index++) device.write(`old-${index}`, '');
  await Promise.all(Array.from({ length: 64 }, (_, index) => myDrive.create(`new-${index}`)));
  const searches = emulator.requests.filter(isSearch);
  expect(searches.length).toBeLessThanOrEqual(4);
  expect(searches.reduce((sum, { bytesDown }) => sum + bytesDown, 0)).toBeLessThan(40_000);
  await rejectsWith('exists', myDrive.create('old-0'));
  emulator.lag.listMs = 60_000;
  await rejectsWith('exists', myDrive.create('new-0'));
});

test('a listing starts over when its page token has expired', async () => {
  const { emulator, provider, service, device } = await story('shortPages');
  for (const name of 'abcdefg') device.write(name, '');
  const hold = emulator.hold({ url: 'pageToken=' });
  const listing = listAll(provider, 'root');
  await hold.arrived;
  service.searches.expirePageTokens();
  hold.release();
  expect((await listing).map(({ name }) => name)).toEqual([...'abcdefg']);
});

test('a change token that is refused with 410, or cannot be read, has expired', async () => {
  const { provider, device, follow } = await story('goneCursors');
  const poll = await follow();
  device.expireCursors();
  await rejectsWith('cursorExpired', poll());
  await rejectsWith('cursorExpired', provider.changes('null', undefined as never));
});

test('a lost reply makes neither a second revision nor a second file', async () => {
  const { emulator, provider, device, seen, save, myDrive } = await story();
  const file = await seen('a.txt', 'one');
  const lost = emulator.fail(isSave, 'lostReply');
  expect((await save(file, 'two')).buried).toBeUndefined();
  expect(device.revisions('a.txt')).toHaveLength(2);

  const lostAgain = emulator.fail(isSave, 'lostReply');
  const target = { kind: 'new', ...myDrive.at('b.txt'), reservedId: await provider.reserveId!() } as const;
  await rejectsWith('exists', provider.upload({ target, source: sourceOf('new'), mtime: MTIME }));
  expect([lost.hits, lostAgain.hits]).toEqual([1, 1]);
  expect(device.list('')).toEqual(['a.txt', 'b.txt']);
});

test('a save whose base has left the history says that it could not verify', async () => {
  const { seen, save, logLines } = await story('shortHistory');
  expect((await save(await seen('a.txt', 'one'), 'two')).buried).toBeUndefined();
  expect(logLines.join()).toContain('Could not verify');
});

test('an upload whose session has expired starts a new one', async () => {
  const { emulator, service, device, create } = await story();
  const resumeState = memoryResumeState();
  const hold = emulator.hold(isChunk, 'reply');
  const uploading = create('large.bin', LARGE, { resumeState });
  await hold.arrived;
  service.uploads.expireSessions();
  hold.release();
  await uploading;
  expect(emulator.requests.filter(isChunk).map(({ status }) => status)).toEqual([308, 404, 308, 200]);
  expect(LARGE.equals(device.read('large.bin').bytes())).toBe(true);
});

test('a long upload is not committed into a folder that was trashed meanwhile', async () => {
  const { emulator, device, folder } = await story();
  const hold = emulator.hold(isChunk);
  const uploading = folder(device.mkdir('folder').id).create('large.bin', LARGE);
  await hold.arrived;
  device.remove('folder');
  hold.release();
  await rejectsWith('notFound', uploading);
  expect(device.trashed()).toEqual([]);
});

test('a resumed range does not mix two versions', async () => {
  const { emulator, provider, device, seen } = await story();
  const { id } = await seen('a.bin', LARGE.subarray(0, 300_000));
  emulator.fail({ url: 'alt=media' }, { dropDownloadAfter: 100_000 });
  const download = await provider.download(id, { range: { start: 10 } });
  device.write('a.bin', LARGE.subarray(1, 300_001));
  await rejectsWith('damaged', bytesOf(download));
});

test('a 403 is retried or not by its reason', async () => {
  const { emulator, create, device } = await story();
  const refuse = (reason: string, message: string) =>
    emulator.fail(isSave, { reply: errorReply(403, reason, message) });
  const passing = refuse('userRateLimitExceeded', 'User Rate Limit Exceeded');
  await create('a.txt', 'text');
  expect(passing.hits).toBe(1);
  refuse('userRateLimitExceeded', 'User rate limit exceeded.');
  await expect(create('b.txt', 'text')).rejects.toMatchObject({ kind: 'throttled', retryAfterMs: 60_000 });
  refuse('teamDriveFileLimitExceeded', 'The file limit has been exceeded.');
  await rejectsWith('full', create('b.txt', 'text'));
  expect(device.list('')).toEqual(['a.txt']);
});
