/** A failure of one document or one upload session is that one's alone. */
import { describe, expect, test } from 'vitest';
import { errorReply } from '../emulator/gdrive/errors.ts';
import { json, text } from '../emulator/http.ts';
import { listAll, memoryResumeState, seededBytes, textOf } from '../support/index.ts';
import { isChunk, isSave, isSearch, LARGE, story } from './gdrive-story.ts';
import { rejectsWith } from './scratch.ts';

const OF_ONE_ITEM = { kind: 'unreachable', scope: 'item' };
const EXPORT_LINK = { url: 'docs.google.com' };

describe('a document whose export answers 500', () => {
  test('comes through its export link, without waiting for retries', async () => {
    const { emulator, provider, device } = await story('failingExports');
    const { id } = device.addDocument('Plan', 'document', 'text');
    expect(await textOf(provider.download(id))).toBe('text');
    expect(emulator.count({ url: '/export?' })).toBe(1);
  });

  test.each([
    ['500', { status: 500 }],
    ['401', { status: 401 }],
    ['404', { status: 404 }],
    ['nothing', 'drop'],
    ['with a web page', { reply: { status: 200, headers: { 'content-type': 'text/html' }, body: '<p>Sign in</p>' } }],
  ] as const)('fails alone, and by name, if the link answers %s', async (_, fault) => {
    const { emulator, provider, device } = await story('failingExports');
    const { id } = device.addDocument('Plan', 'document', 'text');
    const broken = emulator.fail(EXPORT_LINK, fault, Infinity);
    const failure = { ...OF_ONE_ITEM, message: expect.stringContaining('could not export "Plan"') };
    await expect(textOf(provider.download(id))).rejects.toMatchObject(failure);
    expect(broken.hits).toBeGreaterThan(0);
  });

  test('is not blamed when the line is down', async () => {
    const { emulator, provider, device } = await story();
    const { id } = device.addDocument('Plan', 'document', 'text');
    emulator.intercept(({ url }) => {
      if (url.pathname.endsWith('/export')) emulator.network.offline = true;
    });
    await expect(provider.download(id)).rejects.toMatchObject({ kind: 'unreachable', scope: 'line' });
  });
});

describe('an upload session', () => {
  const SMALLEST_CHUNKED = seededBytes(5_000_001);
  const isOpening = (request) => isSave(request) && !isChunk(request);
  const REFUSALS = [
    ['401', { status: 401 }],
    ['403', { status: 403 }],
    ['403 for a rate limit', { reply: errorReply(403, 'userRateLimitExceeded', 'User Rate Limit Exceeded') }],
    ['503', { status: 503 }],
  ] as const;

  /** Matches the requests to the first session that it sees. */
  function firstSession() {
    let first: string | undefined;
    return (request) => isChunk(request) && request.url.href === (first ??= request.url.href);
  }

  /** Leaves a resume state after the first chunk, as a window that is closed does. */
  async function interrupted() {
    const given = await story();
    const resumeState = memoryResumeState();
    const stop = new AbortController();
    const hold = given.emulator.hold(isChunk, 'reply');
    const uploading = given.create('a.bin', LARGE, { resumeState, signal: stop.signal });
    await hold.arrived;
    stop.abort();
    await expect(uploading).rejects.toThrow();
    hold.release();
    given.emulator.clearRequests();
    return { ...given, resumeState, resume: () => given.restart().create('a.bin', LARGE, { resumeState }) };
  }

  test.each(REFUSALS)('that keeps answering %s is replaced', async (_, fault) => {
    const { emulator, device, create } = await story();
    const resumeState = memoryResumeState();
    emulator.fail(firstSession(), fault, Infinity);
    await create('a.bin', SMALLEST_CHUNKED, { resumeState });
    expect(SMALLEST_CHUNKED.equals(device.read('a.bin').bytes())).toBe(true);
    expect(emulator.count(isOpening)).toBe(2);
    expect(await resumeState.load()).toBeUndefined();
  });

  test.each(REFUSALS)('from a resume state that keeps answering %s is replaced', async (_, fault) => {
    const { emulator, device, resume } = await interrupted();
    emulator.fail(firstSession(), fault, Infinity);
    await resume();
    expect(LARGE.equals(device.read('a.bin').bytes())).toBe(true);
    expect(emulator.count(isOpening)).toBe(1);
  });

  test('that tells its position but takes no chunk is replaced', async () => {
    const { emulator, device, create } = await story();
    const isFirst = firstSession();
    emulator.fail((request) => isFirst(request) && request.body.size > 0, { status: 503 }, Infinity);
    await create('a.bin', SMALLEST_CHUNKED);
    expect(device.stat('a.bin')?.size).toBe(SMALLEST_CHUNKED.length);
  });

  test.each([401, 503])('fails the file alone if every one answers %i', async (status) => {
    const { emulator, create } = await story();
    emulator.fail(isChunk, { status }, Infinity);
    const failure = { ...OF_ONE_ITEM, message: expect.not.stringMatching(/sign/i) };
    await expect(create('a.bin', SMALLEST_CHUNKED)).rejects.toMatchObject(failure);
    expect(emulator.count(isOpening)).toBe(2);
  });

  test.each([
    ['the service', { status: 503 }],
    ['the line', 'drop'],
  ] as const)('is resumed after an outage of %s', async (_, fault) => {
    const { emulator, resume } = await interrupted();
    const outage = emulator.fail(isSave, fault, Infinity);
    await rejectsWith('unreachable', resume());
    outage.cancel();
    emulator.clearRequests();
    await resume();
    expect(emulator.requests.filter(isSave).map(({ status }) => status)).toEqual([308, 200]);
  });

  test('that dies after taking the last chunk leaves one revision and no conflict', async () => {
    const { emulator, device, seen, save } = await story();
    const file = await seen('a.bin', 'one');
    const isFirst = firstSession();
    emulator.fail(isFirst, 'lostReply');
    emulator.fail(isFirst, { status: 401 }, Infinity);
    expect((await save(file, SMALLEST_CHUNKED)).buried).toBeUndefined();
    expect(device.revisions('a.bin')).toHaveLength(2);
  });
});

test.each([
  ['is incomplete', { files: [], incompleteSearch: true }],
  ['repeats a page', { files: [], nextPageToken: 'same' }],
])('a listing that %s fails that folder alone', async (_, page) => {
  const { emulator, provider } = await story();
  emulator.fail(isSearch, { reply: json(page) }, Infinity);
  await expect(listAll(provider, 'root')).rejects.toMatchObject(OF_ONE_ITEM);
});

test.each([
  ['a code for a message', errorReply(403, 'someNewReason', 'someNewReason'), 'HTTP 403, someNewReason'],
  ['no message', text('', 405), 'HTTP 405'],
])('a refusal with %s shows no code, and logs it', async (_, reply, codes) => {
  const { emulator, provider, logLines } = await story();
  emulator.fail(isSearch, { reply });
  const message = 'Google Drive refused the request, and did not say why. Try it on the web.';
  await expect(listAll(provider, 'root')).rejects.toMatchObject({ kind: 'forbidden', message });
  expect(logLines.filter((line) => line.startsWith('warn:')).join()).toContain(codes);
});
