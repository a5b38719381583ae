import { createHash } from 'node:crypto';
import { describe, expect, test } from 'vitest';
import { rangeHeader, resumableBody } from '../../../src/providers/http/download.ts';
import { bytesOf, seededBytes } from '../../support/index.ts';
import { type Answer, API, reply, serve } from './server.ts';

const PHOTO = seededBytes(200_000);
const PAGE = '<!DOCTYPE html><title>Something went wrong</title>';
const JPEG = { 'content-type': 'image/jpeg' };

/** A server that heeds Range. */
function file(content: Buffer, headers: Record<string, string> = JPEG): Answer {
  return (response, request) => {
    const [, first, last] = /(\d+)-(\d*)/.exec(request.headers.range ?? '') ?? [];
    if (first === undefined) return void response.writeHead(200, headers).end(content);
    const end = last ? Math.min(Number(last) + 1, content.length) : content.length;
    response.writeHead(206, { ...headers, 'content-range': `bytes ${first}-${end - 1}/${content.length}` });
    response.end(content.subarray(Number(first), end));
  };
}

async function download(answers: Answer[], { expected = 'a wrong hash', range = undefined } = {}) {
  const { http, seen } = await serve(answers);
  const reopen = (headers) => http.open({ url: `${API}/content`, headers });
  const md5 = createHash('md5');
  const hash = { expected, hasher: { update: (bytes) => void md5.update(bytes), digest: () => md5.digest('hex') } };
  const first = await reopen(rangeHeader(range));
  return { bytes: await bytesOf(resumableBody({ name: 'a', first, range, reopen, hash })), requests: seen.length };
}

test('a download that passes its hash is made once, whatever its type', async () => {
  const expected = createHash('md5').update(PAGE).digest('hex');
  const { bytes, requests } = await download([reply(200, PAGE, { 'content-type': 'text/html' })], { expected });
  expect([bytes.toString(), requests]).toEqual([PAGE, 1]);
});

describe('a download that fails its hash', () => {
  const attachment = { 'content-type': 'text/html', 'content-disposition': 'attachment; filename="a.html"' };

  test.each([
    ['a photo', file(PHOTO), PHOTO],
    ['a photo from a server that ignores Range', reply(200, PHOTO, JPEG), PHOTO],
    ['a single byte', file(PHOTO.subarray(0, 1)), PHOTO.subarray(0, 1)],
    ['a web page that comes as an attachment', file(Buffer.from(PAGE), attachment), Buffer.from(PAGE)],
  ])('is believed when a second one agrees: %s', async (_, answer, content) => {
    const { bytes, requests } = await download([answer]);
    expect(bytes.equals(content)).toBe(true);
    expect(requests).toBeGreaterThan(1);
  });

  test.each([
    ['one other byte', Buffer.from(PHOTO).fill(PHOTO[150_000] ^ 1, 150_000, 150_001)],
    ['more bytes', Buffer.concat([PHOTO, PHOTO])],
    ['fewer bytes', PHOTO.subarray(0, 100)],
  ])('is damaged when the second one has %s', async (_, second) => {
    await expect(download([file(PHOTO), file(second)])).rejects.toMatchObject({ kind: 'damaged' });
  });

  test.each([
    ['an error page', reply(200, PAGE, { 'content-type': 'text/html; charset=utf-8' })],
    ['an error page that claims to be binary', reply(200, PAGE, { 'content-type': 'application/octet-stream' })],
    ['an error in JSON', reply(200, '{"code":7}', { 'content-type': 'application/problem+json' })],
    ['an error in plain words', reply(200, 'Blocked by policy', { 'content-type': 'text/plain' })],
    ['an empty reply', reply(200, '', attachment)],
  ])('is damaged when it is %s, however often that comes', async (_, answer) => {
    await expect(download([answer])).rejects.toMatchObject({ kind: 'damaged' });
  });
});

test('an error page is not taken for a part of a file', async () => {
  const answer = reply(200, PAGE, { 'content-type': 'text/html' });
  await expect(download([answer], { range: { start: 0, end: 10 } })).rejects.toMatchObject({ kind: 'damaged' });
});
