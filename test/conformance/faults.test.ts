/** What every provider throws when the service or the network misbehaves, which only an emulator can arrange. */
import { afterEach, beforeEach, describe, expect, test } from 'vitest';
import type { Upload } from '../../src/providers/provider.ts';
import {
  bytesOf,
  connect,
  type Connected,
  listAll,
  memoryResumeState,
  type RunningEmulator,
  SCHEMES,
  seededBytes,
  sourceOf,
  startEmulator,
} from '../support/index.ts';
import { CHUNKED_BYTES } from './checks/files.ts';
import { Mirror } from './mirror.ts';
import { MTIME, rejectsWith, Scratch } from './scratch.ts';

const LARGE = seededBytes(CHUNKED_BYTES);
const MIB = 1024 * 1024;
const FOREIGN = 'https://foreign.invalid/';
const MARKER = 'these bytes get damaged';

describe.each(SCHEMES)('%s', (scheme) => {
  let emulator: RunningEmulator;
  let account: Connected;
  let scratch: Scratch;

  /** The same folder, through a provider that remembers nothing. */
  const reopen = (fetch?: typeof globalThis.fetch): Scratch =>
    new Scratch({ provider: connect(emulator, scheme, { fetch }).provider, folderId: scratch.id, path: [] });
  const sentBytes = (): number => emulator.requests.reduce((sum, request) => sum + request.bytesUp, 0);
  const isLarge = (path: string): boolean => LARGE.equals(account.device.read(path).bytes());
  const largeUpload = (): Upload => ({
    target: { kind: 'new', ...scratch.at('large.bin') },
    source: sourceOf(LARGE),
    mtime: MTIME,
  });
  const fileAt = async (path: string) => account.provider.get(await account.idOf(path));

  beforeEach(async () => {
    emulator = await startEmulator({ seed: 1 });
    account = connect(emulator, scheme);
    account.device.write('top/a.txt', 'first');
    scratch = new Scratch({ provider: account.provider, folderId: await account.idOf('top'), path: [] });
  });
  afterEach(() => emulator.close());

  test('empty pages end neither a listing nor the feed', async () => {
    const mirror = await Mirror.of(account.provider, scratch.id);
    emulator.setQuirk(scheme, 'emptyPages');
    for (let index = 0; index < 10; index++) account.device.write(`top/${index}.txt`, 'text');
    const names = account.device.list('top');
    emulator.clearRequests();
    await scratch.holds(...names);
    expect(emulator.count()).toBeGreaterThan(1);
    expect([...(await mirror.catchUp()).keys()].sort()).toEqual(names);
  });

  test('a listing that breaks off is an error, never a short folder', async () => {
    emulator.setQuirk(scheme, 'emptyPages');
    for (let index = 0; index < 10; index++) account.device.write(`top/${index}.txt`, 'text');
    const fault = emulator.fail(({ url }) => /token=|continue/i.test(url.href), { status: 503 }, Infinity);
    await rejectsWith('unreachable', listAll(account.provider, scratch.id));
    expect(fault.hits).toBeGreaterThan(1);
  });

  test('an expired cursor says so, and a new one works', async () => {
    const stale = await Mirror.of(account.provider, scratch.id);
    account.device.expireCursors();
    await rejectsWith('cursorExpired', stale.catchUp());
    const fresh = await Mirror.of(account.provider, scratch.id);
    account.device.move('top/a.txt', 'top/b.txt');
    expect([...(await fresh.catchUp()).keys()]).toEqual(['b.txt']);
  });

  test('a throttled call stays away for as long as Retry-After says', async () => {
    emulator.clearRequests();
    emulator.fail({}, { status: 429, retryAfterSeconds: 7 });
    await account.provider.get(scratch.id);
    const [refused, retried] = emulator.requests;
    expect(refused?.status).toBe(429);
    expect(retried!.at - refused!.at).toBeGreaterThanOrEqual(7000);
  });

  test('a long Retry-After is handed to the caller', async () => {
    emulator.fail({}, { status: 429, retryAfterSeconds: 3600 }, Infinity);
    const failure = await account.provider.get(scratch.id).catch((error) => error);
    expect(failure.kind).toBe('throttled');
    expect(failure.retryAfterMs).toBeGreaterThan(3_500_000);
  });

  test('an expired token is renewed, and a revoked one means signed out', async () => {
    account.device.expireTokens();
    await scratch.create('b.txt');
    account.device.revokeTokens();
    await rejectsWith('signedOut', scratch.create('c.txt'));
    expect(account.device.list('top')).toEqual(['a.txt', 'b.txt']);
  });

  test('no network means unreachable', async () => {
    const file = await fileAt('top/a.txt');
    emulator.network.offline = true;
    await rejectsWith('unreachable', listAll(account.provider, scratch.id));
    await rejectsWith('unreachable', scratch.read(file));
    await rejectsWith('unreachable', scratch.replace(file, 'other'));
  });

  test('a full drive refuses new bytes, and keeps the old', async () => {
    const file = await fileAt('top/a.txt');
    account.device.setQuota(8);
    await rejectsWith('full', scratch.create('b.txt', 'too much text'));
    await rejectsWith('full', scratch.replace(file, 'too much text'));
    await rejectsWith('full', scratch.create('large.bin', LARGE));
    await rejectsWith('full', account.provider.copy!(file.id, scratch.at('b.txt')));
    expect(account.device.snapshot('top')).toEqual({ 'a.txt': 'first' });
  });

  test('a read-only folder refuses every change', async () => {
    const file = await fileAt('top/a.txt');
    account.device.setReadOnly('top', true);
    await rejectsWith('forbidden', scratch.create('b.txt'));
    await rejectsWith('forbidden', scratch.folder('folder'));
    await rejectsWith('forbidden', scratch.replace(file, 'other'));
    await rejectsWith('forbidden', account.provider.move(file.id, scratch.at('b.txt')));
    await rejectsWith('forbidden', account.provider.trash(file.id));
    expect(account.device.snapshot('top')).toEqual({ 'a.txt': 'first' });
  });

  test("a save does not overwrite another device's edit of equal size and time", async () => {
    const seen = await fileAt('top/a.txt');
    account.device.write('top/a.txt', 'yours', { mtime: seen.mtime });
    await rejectsWith('conflict', scratch.replace(seen, 'mine!'));
    expect(account.device.snapshot('top')).toEqual({ 'a.txt': 'yours' });
  });

  test('an edit that arrives during a long upload is a conflict, or is reported as buried', async () => {
    const seen = await fileAt('top/a.txt');
    const hold = emulator.hold((request) => request.body.size > MIB);
    const outcome = account.provider
      .upload({ ...largeUpload(), target: { kind: 'replace', id: seen.id, base: seen.version! } })
      .then(
        ({ buried }) => (buried ? 'buried' : 'overwritten in silence'),
        (error) => error.kind,
      );
    await hold.arrived;
    account.device.write('top/a.txt', 'yours');
    hold.release();
    expect(['conflict', 'buried']).toContain(await outcome);
    expect(
      account.device.revisions('top/a.txt').some((content) => content.size === 5 && content.text() === 'yours'),
    ).toBe(true);
  });

  test('an upload goes on from where the connection dropped', async () => {
    const drop = emulator.fail(() => sentBytes() > 12 * MIB, { dropUploadAfter: 1000 });
    await account.provider.upload(largeUpload());
    expect(drop.hits).toBe(1);
    expect(isLarge('top/large.bin')).toBe(true);
    expect(sentBytes()).toBeLessThan(LARGE.length + 11 * MIB);
  });

  test('an upload goes on from its resume state after a restart', async () => {
    const resumeState = memoryResumeState();
    const shutdown = new AbortController();
    const hold = emulator.hold((request) => request.body.size > MIB && sentBytes() > 12 * MIB);
    const interrupted = account.provider.upload({ ...largeUpload(), resumeState, signal: shutdown.signal });
    await hold.arrived;
    shutdown.abort();
    await expect(interrupted).rejects.toBe(shutdown.signal.reason);
    hold.release();

    emulator.clearRequests();
    await reopen().provider.upload({ ...largeUpload(), resumeState });
    expect(sentBytes()).toBeLessThan(LARGE.length - 4 * MIB);
    expect(account.device.list('top')).toEqual(['a.txt', 'large.bin']);
    expect(isLarge('top/large.bin')).toBe(true);
  });

  test('an upload starts afresh from a resume state that makes no sense', async () => {
    const resumeState = memoryResumeState();
    resumeState.state = '{"cut off';
    await account.provider.upload({ ...largeUpload(), resumeState });
    expect(isLarge('top/large.bin')).toBe(true);
  });

  test('a download goes on from where the connection dropped', async () => {
    const bytes = LARGE.subarray(0, 3 * MIB);
    account.device.write('top/b.bin', bytes);
    const { id } = await fileAt('top/b.bin');
    const drop = emulator.fail({}, { dropDownloadAfter: MIB }, 2);
    expect(bytes.equals(await bytesOf(account.provider.download(id)))).toBe(true);
    expect(drop.hits).toBe(2);
    expect(emulator.requests.reduce((sum, request) => sum + request.bytesDown, 0)).toBeLessThan(5 * MIB);
  });

  test('bytes that change on the way down are caught by their hash', async () => {
    const file = await scratch.create('b.txt', MARKER);
    const tampered = reopen(async (url, init) => {
      const response = await emulator.socketFetch(url, init);
      return new Response(await damage(response.body), response);
    });
    await rejectsWith('damaged', tampered.read(file));
  });

  test('bytes that change on the way up are caught by their hash', async () => {
    const tampered = reopen(async (url, init) =>
      emulator.socketFetch(url, { ...init, body: await damage(init?.body) }),
    );
    await rejectsWith('damaged', tampered.create('b.txt', MARKER));
    await rejectsWith('damaged', tampered.replace(await fileAt('top/a.txt'), MARKER));
    expect(account.device.revisions('top/a.txt')[0]?.text()).toBe('first');
  });

  describe('the token', () => {
    /** Answers for the foreign host in memory, and records each Authorization header meant for it. */
    const watched = (send: typeof fetch = emulator.socketFetch) => {
      const tokens: (string | null)[] = [];
      const folder = reopen(async (url, init) => {
        if (!String(url).startsWith(FOREIGN)) return send(url, init);
        tokens.push(new Headers(init?.headers).get('authorization'));
        return new Response('{}', { status: 400 });
      });
      return { tokens, folder };
    };

    test('does not follow a redirect to a foreign host', async () => {
      const { tokens, folder } = watched();
      emulator.fail({}, { reply: { status: 307, headers: { location: FOREIGN } } });
      await expect(folder.provider.get(folder.id)).rejects.toMatchObject({ name: 'CloudError' });
      expect(tokens).toEqual([null]);
    });

    test('does not follow a paging link to a foreign host', async () => {
      emulator.setQuirk(scheme, 'emptyPages');
      for (let index = 0; index < 10; index++) account.device.write(`top/${index}.txt`, 'text');
      let forged = 0;
      const { tokens, folder } = watched(async (url, init) => {
        const response = await emulator.socketFetch(url, init);
        const text = await response.text();
        const body = text.replace(/("(?:@odata\.nextLink|nextPageToken|cursor)":\s*")[^"]+/, `$1${FOREIGN}`);
        if (body !== text) forged++;
        return new Response(body, response);
      });
      await expect(listAll(folder.provider, folder.id)).rejects.toMatchObject({ name: 'CloudError' });
      expect(forged).toBeGreaterThan(0);
      expect(tokens.filter(Boolean)).toEqual([]);
    });

    test('never reaches the log, and neither does a signed address', async () => {
      await scratch.read(await scratch.create('large.bin', LARGE));
      const secrets = emulator.requests.flatMap(({ headers, url }) => [
        headers.authorization?.replace('Bearer ', ''),
        url.searchParams.get('tempauth'),
        url.searchParams.get('upload_id'),
      ]);
      expect(account.logLines).not.toEqual([]);
      for (const secret of new Set(secrets)) if (secret) expect(account.logLines.join('\n')).not.toContain(secret);
    });
  });
});

/** The body, with one bit of `MARKER` flipped if it holds that. */
async function damage(body: RequestInit['body']): Promise<Buffer | undefined> {
  if (body === undefined || body === null) return undefined;
  const bytes = Buffer.from(await new Response(body).arrayBuffer());
  const at = bytes.indexOf(MARKER);
  if (at >= 0) bytes[at]! ^= 1;
  return bytes;
}
