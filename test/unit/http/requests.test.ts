import { text } from 'node:stream/consumers';
import { setTimeout as sleep } from 'node:timers/promises';
import { setFlagsFromString } from 'node:v8';
import { runInNewContext } from 'node:vm';
import { describe, expect, test } from 'vitest';
import { emulatorAddresses } from '../../../src/providers/http/emulator.ts';
import { API, drop, hang, reply, serve } from './server.ts';

const url = `${API}/files`;
const ok = reply(200, '{"ok":true}');
const until = (read: () => unknown) => expect.poll(read, { interval: 5, timeout: 10_000 });
const tokensOf = (seen) => seen.map(({ headers }) => headers.authorization);

test('a body that waits for its reader outlives a garbage collection', async () => {
  setFlagsFromString('--expose-gc');
  const collectGarbage = runInNewContext('gc');
  const { http } = await serve([reply(200, 'content')]);
  const { body } = await http.open({ url });
  for (let round = 0; round < 3; round++) await sleep(20).then(() => collectGarbage());
  expect(await text(body)).toBe('content');
});

describe('a server that the user named', () => {
  const named = (address = API) => {
    let attempts = 0;
    return { apiHosts: [], server: { address, authorize: async () => ({ authorization: `Proof ${++attempts}` }) } };
  };
  const via = (location) => reply(307, '', { location });

  test('gets fresh credentials with each attempt, and no other host ever does', async () => {
    const answers = [reply(500), via('/moved'), via('https://files.test/a'), via('/b'), via(`${API}/back`), ok];
    const { http, seen } = await serve(answers, named());
    await http.send({ url });
    expect(tokensOf(seen)).toEqual(['Proof 1', 'Proof 2', 'Proof 3', undefined, undefined, undefined]);
  });

  test('cannot send a write on to another host', async () => {
    const { http, seen } = await serve([via('https://files.test/a'), ok], named());
    await expect(http.send({ url, method: 'PUT', body: 'text' })).rejects.toThrow('redirects to https://files.test,');
    expect(seen).toHaveLength(1);
  });

  test.each([
    [200, 'tooLarge'],
    [404, 'notFound'],
  ])('cannot fill the memory with an endless answer of status %d', async (status, kind) => {
    const endless = (response) => {
      const more = () => response.write(Buffer.alloc(1024 * 1024));
      response.writeHead(status).on('drain', more);
      more();
    };
    const { http } = await serve([endless], named());
    await expect(http.send({ url })).rejects.toMatchObject({ kind });
  });

  test('cannot turn a write into a look at another page', async () => {
    const { http, seen } = await serve([reply(303, '', { location: '/login' }), ok], named());
    await expect(http.send({ url, method: 'PUT', body: 'text' })).rejects.toThrow('redirects to another page');
    expect(seen).toHaveLength(1);
  });

  test('cannot step down from https to plain http', async () => {
    const { http, seen } = await serve([via('http://api.test/files'), ok], named());
    await expect(http.send({ url })).rejects.toThrow(/not https/);
    expect(seen).toHaveLength(1);
  });
});

describe('the token', () => {
  test('is replaced once when the service rejects it, even for a write', async () => {
    const { http, seen } = await serve([reply(401), ok, reply(401)]);
    expect(await http.json({ url, method: 'POST', json: { a: 1 } })).toEqual({ ok: true });
    expect(seen[1].body.toString()).toBe('{"a":1}');
    await expect(http.send({ url })).rejects.toMatchObject({ kind: 'signedOut' });
    expect(tokensOf(seen)).toEqual(['Bearer token-1', 'Bearer token-2', 'Bearer token-2', 'Bearer token-3']);
  });

  test.each(['files.test', 'api.test.files.test', 'api.test:8443'])(
    'does not follow a redirect to %s',
    async (host) => {
      const { http, seen } = await serve([reply(302, '', { location: `https://${host}/signed` }), ok]);
      await http.send({ url });
      expect(seen[1].address).toBe(`${host}/signed`);
      expect(tokensOf(seen)).toEqual(['Bearer token-1', undefined]);
    },
  );

  test('is not taken up again when another host redirects back to the API', async () => {
    const via = (location) => reply(307, '', { location });
    const { http, seen } = await serve([via(`${API}/moved`), via('https://files.test/a'), via(`${API}/other`), ok]);
    await http.send({ url, method: 'DELETE' });
    expect(tokensOf(seen)).toEqual(['Bearer token-1', 'Bearer token-1', undefined, undefined]);
  });

  test('does not follow a paging link to another host, even where an SDK adds it', async () => {
    const { http, seen } = await serve([ok]);
    await http.asFetch()('https://files.test/next', { headers: { Authorization: 'Bearer token-1' } });
    expect(tokensOf(seen)).toEqual([undefined]);
  });

  test('never travels without https', async () => {
    const { http, seen } = await serve([reply(302, '', { location: 'http://api.test/files' })]);
    await expect(http.send({ url })).rejects.toThrow(/not https/);
    expect(seen).toHaveLength(1);
  });

  test('stays out of the log, as do cursors and signed addresses', async () => {
    const { http, logLines } = await serve([reply(307, '', { location: 'https://files.test/SECRET?s=SECRET' }), ok]);
    await http.send({ url: `${API}/delta(token=SECRET)` });
    await http.send({ url: `${API}/shares/u!SECRET/item?upload_id=SECRET` });
    expect(logLines).toHaveLength(3);
    expect(logLines.join()).not.toMatch(/SECRET|token-/);
  });
});

describe('a passing fault', () => {
  test.each([
    ['a server error', reply(503)],
    ['a dropped connection', drop],
  ])('such as %s is ridden out by a read, but a write is not sent twice', async (_, fault) => {
    const { http, seen } = await serve([fault, fault, ok, fault]);
    expect(await http.json({ url })).toEqual({ ok: true });
    await expect(http.send({ url, method: 'POST' })).rejects.toMatchObject({ kind: 'unreachable' });
    expect(seen.filter(({ address }) => address === 'api.test/files')).toHaveLength(4);
  });

  test('is given up after ever longer waits', async () => {
    const { http, clock } = await serve([reply(500)]);
    await expect(http.send({ url })).rejects.toThrow('Cloud is having trouble.');
    expect(clock.sleeps.filter((ms) => ms > 0)).toHaveLength(4);
    expect(clock.sleeps).toEqual(clock.sleeps.toSorted((a, b) => a - b));
  });

  test('with no server at all is known after less than a second of waiting', async () => {
    const { http, clock, close } = await serve([ok]);
    close();
    await expect(http.send({ url })).rejects.toThrow('Cloud cannot be reached. The connection was refused.');
    expect(clock.sleeps.reduce((a, b) => a + b)).toBeLessThan(1000);
  });

  test('that leaves a request unanswered ends in a time-out', async () => {
    const { http, seen, clock } = await serve([hang]);
    const sending = http.send({ url, method: 'POST' });
    await until(() => seen.length).toBe(1);
    clock.advance(30_000);
    await expect(sending).rejects.toThrow('It did not answer in time.');
  });

  test("such as a hotel's page or a redirect loop is not taken for an answer", async () => {
    const { http } = await serve([reply(200, '<html>'), reply(302, '', { location: '/files' })]);
    await expect(http.json({ url })).rejects.toThrow(/unreadable answer/);
    await expect(http.json({ url })).rejects.toThrow(/redirected too often/);
  });
});

describe('pacing', () => {
  test('a throttled write waits as long as asked and is sent again', async () => {
    const { http, clock } = await serve([reply(429, '', { 'retry-after': '7' }), ok]);
    const started = clock.now();
    await http.send({ url, method: 'POST' });
    expect(clock.now() - started).toBeGreaterThanOrEqual(7000);
  });

  test('a long pause is reported at once, and keeps the whole account quiet until it ends', async () => {
    const { http, seen, clock } = await serve([reply(429, '', { 'retry-after': '300' }), ok]);
    await expect(http.send({ url })).rejects.toMatchObject({ kind: 'throttled', retryAfterMs: 300_000 });
    await expect(http.send({ url })).rejects.toMatchObject({ kind: 'throttled' });
    expect(seen).toHaveLength(1);
    clock.advance(300_000);
    expect((await http.send({ url })).status).toBe(200);
  });

  test('requests past the burst are spread out', async () => {
    const { http, clock } = await serve([ok], { pace: { perSecond: 0.1, burst: 2 } });
    const started = clock.now();
    await Promise.all([1, 2, 3, 4].map(() => http.send({ url })));
    expect(clock.now() - started).toBeGreaterThanOrEqual(19_999);
  });

  test('an allowance is spent at once, and no minute holds more than it and the trickle', async () => {
    const { http, clock } = await serve([ok], { pace: { allowance: 20, perSecond: 0.1, burst: 1 } });
    const started = clock.now();
    const times = [];
    for (let sent = 0; sent < 50; sent++) times.push(await http.send({ url }).then(() => clock.now() - started));
    expect(times[20]).toBeLessThan(10_000);
    expect(times[21]).toBeGreaterThanOrEqual(9999);
    expect(times[27]).toBeGreaterThanOrEqual(60_000);
    expect(times[45]).toBeLessThan(80_000);
  });

  test('background work leaves room for the user, and can be cancelled while it runs or waits', async () => {
    const { http, seen } = await serve([hang, hang, ok]);
    const cancel = new AbortController();
    const background = [1, 2, 3, 4, 5].map(() => http.send({ url, priority: 'background', signal: cancel.signal }));
    await until(() => seen.length).toBe(2);
    await http.send({ url: `${API}/wanted` });
    expect(seen.map(({ address }) => address)).toEqual(['api.test/files', 'api.test/files', 'api.test/wanted']);
    cancel.abort('enough');
    expect(await Promise.allSettled(background)).toEqual(Array(5).fill({ status: 'rejected', reason: 'enough' }));
    expect((await http.send({ url, priority: 'background' })).status).toBe(200);
  });

  test('a long poll takes no place from other requests', async () => {
    const { http, seen } = await serve([hang, ok], { concurrency: 1 });
    const polling = http.send({ url, longPoll: true });
    await until(() => seen.length).toBe(1);
    await http.send({ url });
    seen[0].response.end('news');
    expect((await polling).text).toBe('news');
  });
});

test.each(['https://example.com', 'http://127.0.0.1.example.com', 'http://localhost@example.com', 'localhost:80', ''])(
  '"%s" is refused as the address of the emulator',
  (address) => expect(() => emulatorAddresses(address)).toThrow(/must be on this machine/),
);
