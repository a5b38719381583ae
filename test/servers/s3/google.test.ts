/** Google Cloud Storage's dialect, against our own stand-in. */
import { afterAll, beforeAll, describe, expect, test } from 'vitest';
import { googleSigner } from '../../../src/providers/paths/s3/googleSigner.ts';
import { pathConformanceSuite } from '../../conformance/suite.ts';
import { seededBytes, textOf } from '../../support/bytes.ts';
import { clientOf, watchedFetch } from './client.ts';
import { startGoogleStandIn } from './googleStandIn.ts';

let running: Awaited<ReturnType<typeof startGoogleStandIn>>;
beforeAll(async () => void (running = await startGoogleStandIn()));
afterAll(() => running.stop());

describe('the provider contract', () => {
  pathConformanceSuite({
    lacks: ['realFolders'],
    protection: 'conditions',
    open: async () => clientOf(running).provider,
  });
});

test('a signature is the one that curl 7.88 makes with --aws-sigv4 goog:goog:auto:storage', async () => {
  const { authorization } = await googleSigner.headers({
    method: 'PUT',
    url: 'https://storage.googleapis.com/bucket/notes/a.txt?partNumber=1&uploadId=x',
    headers: { 'x-goog-if-generation-match': '7' },
    keys: { accessKeyId: 'GOOGEXAMPLE', secretAccessKey: 'example-secret' },
    region: 'auto',
    now: Date.UTC(2021, 2, 4, 5, 6, 7),
  });
  expect(authorization).toBe(
    'GOOG4-HMAC-SHA256 Credential=GOOGEXAMPLE/20210304/auto/storage/goog4_request, ' +
      'SignedHeaders=host;x-goog-content-sha256;x-goog-date;x-goog-if-generation-match, ' +
      'Signature=d97e1530f52f9498836771e3dcb72ea734e2accabb5b7bd891e464f9e146008d',
  );
});

test("a write and a deletion depend on the generation, which Amazon's dialect cannot say", async () => {
  const { write, read, server } = clientOf(running);
  const first = await write('a.txt', 'one', { condition: 'absent' });
  const second = await write('a.txt', 'two', { condition: first });
  for (const condition of ['absent', first, { tag: 'no-number' }] as const) {
    await expect(write('a.txt', 'lost', { condition })).rejects.toMatchObject({ kind: 'conflict' });
  }
  await expect(server.remove(['a.txt'], 'file', first)).rejects.toMatchObject({ kind: 'conflict' });
  await expect(clientOf(running, { settings: { dialect: undefined } }).write('a.txt', 'lost')).rejects.toThrow();
  expect(String(await read('a.txt'))).toBe('two');
  await server.remove(['a.txt'], 'file', second);
  await expect(read('a.txt')).rejects.toMatchObject({ kind: 'notFound' });
});

test('a multipart upload carries no condition, and is downloaded once', async () => {
  const watched = watchedFetch();
  const { write, read } = clientOf(running, watched);
  const bytes = seededBytes(17 * 1024 * 1024);
  await write('large', bytes, { condition: 'absent' });
  const written = watched.requests.length;
  expect(bytes.equals(await read('large'))).toBe(true);
  expect(watched.requests.slice(written).map(({ method }) => method)).toEqual(['GET']);
});

test('a save does not store the caching headers that Google only reports', async () => {
  const watched = watchedFetch();
  const { write } = clientOf(running, watched);
  for (const text of ['one', 'two']) await write('cached', text);
  expect([...watched.requests.at(-1).headers.keys()].filter((name) => /cache|expires/.test(name))).toEqual([]);
});

test('generations are listed newest first, across pages', async () => {
  const { write, server } = clientOf(running);
  const tags = [];
  for (let count = 0; count < 7; count++) tags.unshift((await write('kept', `save ${count}`)).tag);
  await write('kept too', '');
  expect((await server.versions.list(['kept'], {})).map(({ file }) => file.tag)).toEqual(tags);
  expect(await textOf(server.versions.read(['kept'], tags[6], {}))).toBe('save 0');
});

test('a link opens its own file and no other', async () => {
  const { write, server } = clientOf(running);
  await write("it's (é)", 'shared');
  const link = await server.link(["it's (é)"], 60, {});
  expect(await (await fetch(link)).text()).toBe('shared');
  expect((await fetch(link.replace('/it', '/at'))).status).toBe(403);
});
