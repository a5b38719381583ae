import { expect, test } from 'vitest';
import { systemClock } from '../../../src/base/clock.ts';
import type { ServerFile } from '../../../src/providers/paths/server.ts';
import { textOf } from '../../support/bytes.ts';
import { TestClock } from '../../support/clock.ts';
import { writeOf } from '../connect.ts';
import { type Answer, type Asked, connectTo, file, listen, multistatus, NOON, scripted } from './scripted.ts';

const V1 = { tag: 'v1' };
const NEXTCLOUD = { path: '/remote.php/dav/files/me/' };
const methods = (asked: Asked[]) => asked.map(({ method }) => method).join(' ');
const puts = (asked: Asked[]) => asked.filter(({ method }) => method === 'PUT');

/** Answers each method in its own way, and 405 to the rest. */
const byMethod = (answers: Record<string, (asked: Asked) => Answer | Promise<Answer>>) => (asked: Asked) =>
  answers[asked.method]?.(asked) ?? ([405] as Answer);

/** The answers of a server whose locks exclude each other. */
function realLocks() {
  let isHeld = false;
  return {
    LOCK({ body }): Answer {
      if (isHeld && body) return [423];
      isHeld = true;
      return [200, '', { 'lock-token': '<urn:one>' }];
    },
    UNLOCK(): Answer {
      isHeld = false;
      return [204];
    },
  };
}

test('Nextcloud is told the time, and its own ETag header is believed over the one that Apache altered', async () => {
  const etags = { etag: '"v2-gzip"', 'oc-etag': '"v2"' };
  const { dav, asked } = await scripted(
    byMethod({
      PUT: () => [204, '', etags],
      GET: () => [200, 'hello', etags],
      PROPFIND: ({ url }) => multistatus(file(url, '"v2"', '<oc:permissions>SG</oc:permissions>')),
    }),
    NEXTCLOUD,
  );
  const written = await dav.write(['a'], { ...writeOf('hello', V1), mtime: Date.parse(NOON) + 900 });
  expect(written).toMatchObject({ tag: 'v2', mtime: Date.parse(NOON), readOnly: true });
  expect(puts(asked)[0].headers).toMatchObject({ 'if-match': '"v1"', 'x-oc-mtime': String(Date.parse(NOON) / 1000) });
  await dav.write(['a'], { ...writeOf('hello', written), mtime: 0 });
  expect(puts(asked)[1].headers['x-oc-mtime']).toBe('86401');
  expect(methods(asked)).toBe('LOCK PUT PROPFIND PUT PROPFIND');
  expect((await dav.read(['a'], {})).file).toEqual(written);
});

test('Yandex Disk gets its own word before a token, and a minute for each megabyte', async () => {
  const { origin, asked } = await listen(() => [201]);
  const waits: number[] = [];
  const dav = connectTo('https://webdav.yandex.ru/', {
    auth: 'bearer',
    fetch: (url, init) => fetch(origin + new URL(url as string).pathname, init),
    clock: { ...systemClock, after: (ms, then) => (waits.push(ms), systemClock.after(ms, then)) },
  });
  await dav.write(['a'], writeOf('x'.repeat(2e6), 'absent'));
  expect(asked[0].headers).toMatchObject({ authorization: 'OAuth abc', 'if-none-match': '*' });
  expect(asked[0].headers).not.toHaveProperty('x-oc-mtime');
  expect(Math.max(...waits)).toBeGreaterThan(120_000);
});

test('without locks, a weak ETag is waited out', async () => {
  let looks = 0;
  const { dav, asked } = await scripted(
    byMethod({
      LOCK: () => [500],
      PUT: () => [looks < 2 ? 412 : 204],
      PROPFIND: ({ url }) => multistatus(file(url, ++looks < 2 ? 'W/"v1"' : '"v1"')),
    }),
  );
  expect(await dav.write(['a'], writeOf('hello', V1))).toBeUndefined();
  expect(puts(asked).map(({ headers }) => headers['if-match'])).toEqual(['"v1"', '"v1"']);
});

test.each(['W/"v1"', '"v1"'])('a server that always refuses its own ETag %s has no conditions', async (etag) => {
  const { dav } = await scripted(byMethod({ PUT: () => [412], PROPFIND: ({ url }) => multistatus(file(url, etag)) }));
  await expect(dav.write(['a'], writeOf('hello', V1))).rejects.toMatchObject({ code: 'unsupported' });
});

test('a server that grants every lock does not pass for one that enforces conditions', async () => {
  const { dav, asked } = await scripted(
    byMethod({ LOCK: () => [200, '', { 'lock-token': 'fake' }], UNLOCK: () => [204], PUT: () => [204] }),
  );
  await dav.write(['a'], writeOf('hello', { tag: 'stale' }));
  await dav.write(['a'], writeOf('hello', { tag: 'stale' }));
  expect(methods(asked)).toBe('LOCK LOCK UNLOCK PUT UNLOCK PUT');
});

test('once locks have worked, nothing is written without one', async () => {
  const answers = { ...realLocks(), PUT: (): Answer => [204], PROPFIND: ({ url }) => multistatus(file(url)) };
  const { dav, asked } = await scripted(byMethod(answers));
  await dav.write(['a'], writeOf('hello', V1));
  answers.LOCK = () => [500];
  await expect(dav.write(['a'], writeOf('hello', V1))).rejects.toMatchObject({ kind: 'unreachable' });
  expect(puts(asked)).toHaveLength(1);
});

test('a lock whose release failed does not hold up the next save', async () => {
  const locks = realLocks();
  const answers = {
    ...locks,
    UNLOCK: (): Answer => [503],
    PUT: (): Answer => [204],
    PROPFIND: ({ url }) => multistatus(file(url)),
  };
  const { dav, asked } = await scripted(byMethod(answers));
  await dav.write(['a'], writeOf('hello', V1));
  answers.UNLOCK = locks.UNLOCK;
  await dav.write(['a'], writeOf('hello', V1));
  expect(puts(asked)).toHaveLength(2);
});

test('a lock is renewed during a long upload', async () => {
  const renewal = Promise.withResolvers<void>();
  const locks = realLocks();
  const { dav } = await scripted(
    byMethod({
      ...locks,
      LOCK: (asked) => (asked.headers.if === '(<urn:one>)' && renewal.resolve(), locks.LOCK(asked)),
      PUT: () => renewal.promise.then((): Answer => [204]),
      PROPFIND: ({ url }) => multistatus(file(url)),
    }),
    { clock: { ...systemClock, after: (ms, then) => systemClock.after(ms === 10_000 ? 20 : ms, then) } },
  );
  expect(await dav.write(['a'], writeOf('hello', V1))).toMatchObject({ size: 5 });
});

test("a lock's owner is named", async () => {
  const lock =
    '<d:lockdiscovery><d:activelock><d:owner><d:href>Office</d:href></d:owner></d:activelock></d:lockdiscovery>';
  const { dav } = await scripted(
    byMethod({ LOCK: () => [423], PROPFIND: ({ url }) => multistatus(file(url, '"v1"', lock)) }),
  );
  await expect(dav.write(['a'], writeOf('hello', V1))).rejects.toThrow('"a" is locked on Home by Office.');
});

test("someone's later version is not taken for ours, and a short one of ours is reported", async () => {
  const { dav } = await scripted(
    byMethod({
      PUT: ({ url }) => [201, '', { etag: url.endsWith('a') ? '"ours"' : '"v1"' }],
      PROPFIND: ({ url }) => multistatus(file(url)),
    }),
  );
  expect(await dav.write(['a'], writeOf('longer text'))).toBeUndefined();
  await expect(dav.write(['b'], writeOf('longer text'))).rejects.toMatchObject({ kind: 'damaged' });
});

test('a server that lists no ETag has tags of time and size, and no conditions', async () => {
  const { dav, asked } = await scripted(
    byMethod({
      GET: () => [200, 'hello', { etag: '"x"', 'last-modified': NOON }],
      PROPFIND: ({ url }) => multistatus(file(url, '')),
    }),
  );
  const { file: read, body } = await dav.read(['a'], {});
  expect([await textOf(body), asked.length, dav.traits.tagPrecisionMs]).toEqual(['hello', 2, 1000]);
  expect(read.tag).toBe(((await dav.stat(['a'], 'file', {})) as ServerFile).tag);
  await expect(dav.write(['a'], writeOf('hello', read))).rejects.toMatchObject({ code: 'unsupported' });
});

test('the old content never gets the tag of a version that arrived during the download', async () => {
  let gets = 0;
  const { dav } = await scripted(
    byMethod({
      GET: () => [200, ++gets === 1 ? 'first' : 'later'],
      PROPFIND: ({ url }) => multistatus(file(url, '"v2"')),
    }),
  );
  const { file: read, body } = await dav.read(['a'], {});
  expect([read.tag, await textOf(body)]).toEqual(['v2', 'later']);
});

test('a range is cut out of a whole file, and a body of the wrong length is refused', async () => {
  let content = 'hello';
  const { dav } = await scripted(
    byMethod({ GET: () => [200, content, { etag: '"v1"' }], PROPFIND: ({ url }) => multistatus(file(url)) }),
  );
  const read = async (range?) => textOf((await dav.read(['a'], { range })).body);
  expect([await read({ start: 1, end: 3 }), await read({ start: 3 }), await read({ start: 9 })]).toEqual([
    'el',
    'lo',
    '',
  ]);
  for (content of ['hell', 'hello!']) await expect(read()).rejects.toMatchObject({ kind: 'damaged' });
});

test("only a probe is deleted past Nextcloud's trash", async () => {
  const { dav, asked } = await scripted(() => [204], NEXTCLOUD);
  await dav.remove(['probe'], 'file', { isProbe: true });
  await dav.remove(['a'], 'file', {});
  expect(asked.map(({ headers }) => headers['x-nc-skip-trashbin'])).toEqual(['true', undefined]);
});

test('a long download is not left unread while a server with one worker owes the look-up', async () => {
  const content = 'x'.repeat(200_000);
  const workerIsFree = Promise.withResolvers<void>();
  const described = (url: string) => multistatus(file(url).replace('>5<', `>${content.length}<`));
  const { dav } = await scripted(
    byMethod({
      GET: () => [200, content, { etag: '"v1"' }],
      PROPFIND: ({ url }) => workerIsFree.promise.then(() => described(url)),
    }),
    { fetch: (url, init) => (init.signal.addEventListener('abort', () => workerIsFree.resolve()), fetch(url, init)) },
  );
  expect(await textOf((await dav.read(['a'], {})).body)).toBe(content);
});

test.each([
  ['whose proxy breaks MOVE', 204, 'DELETE PUT MOVE DELETE PUT PUT'],
  ['that allows no deletion', 403, 'DELETE DELETE PUT DELETE DELETE PUT'],
])('on a server %s, a large new file goes straight to its name', async (_, deletion, requests) => {
  const { dav, asked } = await scripted(byMethod({ PUT: () => [201], MOVE: () => [502], DELETE: () => [deletion] }));
  for (const name of ['a', 'b']) await dav.write([name], writeOf('x'.repeat(300_000), 'absent'));
  expect(methods(asked.filter(({ method }) => method !== 'PROPFIND'))).toBe(requests);
  expect(
    puts(asked)
      .slice(-2)
      .map(({ url }) => url),
  ).toEqual(['/dav/a', '/dav/b']);
});

test('an upload ends before its lock lapses, and the next one asks for a longer lock', async () => {
  const clock = new TestClock();
  const locks = realLocks();
  const answers = {
    ...locks,
    LOCK: (asked: Asked): Answer => (asked.body ? locks.LOCK(asked) : [412]),
    PUT: () => (clock.advance(26_000), new Promise<Answer>(() => undefined)),
    PROPFIND: ({ url }) => multistatus(file(url)),
  };
  const { dav, asked } = await scripted(byMethod(answers), { clock });
  await expect(dav.write(['a'], writeOf('hello', V1))).rejects.toThrow('did not renew the lock');
  answers.PUT = async () => [204];
  await dav.write(['a'], writeOf('hello', V1));
  expect(asked.findLast(({ method }) => method === 'LOCK').headers.timeout).toBe('Second-120');
});

test('a second lock that fails in any way shows that locks are real', async () => {
  let locks = 0;
  const { dav, asked } = await scripted(
    byMethod({
      LOCK: () => (++locks === 2 ? [500] : [200, '', { 'lock-token': '<urn:one>' }]),
      PUT: () => [204],
      PROPFIND: ({ url }) => multistatus(file(url)),
    }),
  );
  await dav.write(['a'], writeOf('hello', V1));
  expect(puts(asked)[0].headers.if).toContain('urn:one');
});
