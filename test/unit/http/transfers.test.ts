import { createHash, randomBytes } from 'node:crypto';
import { describe, expect, test } from 'vitest';
import { rangeHeader, resumableBody } from '../../../src/providers/http/download.ts';
import { HashedSource } from '../../../src/providers/http/source.ts';
import { bytesOf, sourceOf } from '../../support/bytes.ts';
import { type Answer, API, drop, reply, serve } from './server.ts';

const url = `${API}/content`;
const content = randomBytes(700_000);
const hashOf = (bytes: Uint8Array) => createHash('md5').update(bytes).digest('hex');

function hasher() {
  const hash = createHash('md5');
  return { update: (bytes) => void hash.update(bytes), digest: () => hash.digest('hex') };
}

describe('a download', () => {
  const cutShort: Answer = (response) => {
    response.writeHead(200, { 'content-length': content.length, etag: 'first' });
    response.write(content.subarray(0, 300_000), () => response.socket.end());
  };
  const theRest: Answer = (response, { headers }) => {
    const start = Number(/\d+/.exec(headers.range)[0]);
    response.writeHead(206, { 'content-range': `bytes ${start}-${content.length - 1}/${content.length}` });
    response.end(content.subarray(start));
  };

  async function download(answers: Answer[], options: { range?; hash? }) {
    const { http } = await serve(answers);
    const reopen = (headers) => http.open({ url, headers });
    const first = await reopen(rangeHeader(options.range));
    return hashOf(await bytesOf(resumableBody({ name: 'a.bin', first, reopen, ...options })));
  }
  const whole = () => ({ hash: { hasher: hasher(), expected: hashOf(content) } });

  test.each([
    ['heeds', theRest],
    ['ignores', reply(200, content)],
  ])('goes on after a drop, from a server that %s Range', async (_, answer) => {
    expect(await download([cutShort, answer], whole())).toBe(hashOf(content));
  });

  test('of a range gives just those bytes, though the server sends all', async () => {
    const range = { start: 100_000, end: 100_010 };
    expect(await download([reply(200, content)], { range })).toBe(hashOf(content.subarray(100_000, 100_010)));
  });

  test('is never pieced together from two versions', async () => {
    const answers = [cutShort, reply(200, content.toReversed(), { etag: 'second' })];
    await expect(download(answers, whole())).rejects.toMatchObject({ kind: 'damaged' });
    await expect(download(answers, {})).rejects.toMatchObject({ kind: 'damaged' });
  });

  test('that gets no further gives up', async () => {
    await expect(download([cutShort], whole())).rejects.toMatchObject({ kind: 'unreachable' });
  });
});

describe('an upload', () => {
  test('that is repeated arrives whole, is hashed once and reports its progress', async () => {
    const { http, seen } = await serve([drop, reply(200)]);
    const source = new HashedSource(sourceOf(content), hasher());
    let sent = 0;
    const body = source.body(1000, content.length);
    await http.send({ url, method: 'PUT', idempotent: true, body, onProgress: (bytes) => (sent = bytes) });
    expect(hashOf(seen[1].body)).toBe(hashOf(content.subarray(1000)));
    expect(sent).toBe(body.size);
    expect(await source.digest()).toBe(hashOf(content));
  });

  test.each(['interactive', 'background'])(
    'is fed by a download though uploads fill every place (%s)',
    async (priority) => {
      const { http, seen } = await serve([reply(200, 'bytes')], { concurrency: 1 });
      async function* open() {
        yield* (await http.open({ url, priority })).body;
      }
      await Promise.all([1, 2].map(() => http.send({ url, method: 'PUT', priority, body: { size: 5, open } })));
      expect(seen.map(({ body }) => String(body))).toEqual(['', 'bytes', '', 'bytes']);
    },
  );

  test('of a file that shrinks meanwhile is broken off', async () => {
    const { http, seen } = await serve([reply(200)]);
    const source = new HashedSource({ ...sourceOf(content), size: content.length + 1 }, hasher());
    const sending = http.send({ url, method: 'PUT', body: source.body(0, content.length + 1) });
    await expect(sending).rejects.toThrow(/changed size/);
    expect(seen).toEqual([]);
  });
});
