import { once } from 'node:events';
import https from 'node:https';
import type { AddressInfo } from 'node:net';
import { generate } from 'selfsigned';
import { expect, onTestFinished, test } from 'vitest';
import { collect } from '../../conformance/scratch.ts';
import { textOf } from '../../support/bytes.ts';
import { writeOf } from '../connect.ts';
import { type Answer, connectTo, file, folder, listen, multistatus, type Options, scripted } from './scripted.ts';

const BASIC = `Basic ${Buffer.from('me:pässword').toString('base64')}`;

test.each([
  ['basic', BASIC],
  ['bearer', 'Bearer abc'],
  ['none', undefined],
] as const)('the sign-in %s sends %s', async (auth, header) => {
  const { dav, asked } = await scripted(() => multistatus(folder('/dav/')), { auth });
  await collect(dav.list([], {}));
  expect(asked.map(({ headers }) => headers.authorization)).toEqual([header]);
});

const challenge = (ways: string): Answer => [401, '', { 'www-authenticate': ways }];

test.each<[string, Answer, Options]>([
  ['refused the user name "me" or its password', challenge('Digest realm="x", Basic realm="x"'), {}],
  ['You may need an app password', challenge('Basic'), { path: '/remote.php/dav/files/me/' }],
  ['refused the token', challenge('Bearer'), { auth: 'bearer' }],
  ['needs a sign-in', challenge('Basic'), { auth: 'none' }],
  ['offers only Digest sign-in', challenge('Digest realm="Basic things"'), {}],
  ['needs a password', [500], { secrets: async () => undefined }],
  ['holds a character that no token has', [500], { auth: 'bearer', secrets: async () => ({ token: 'a\nb' }) }],
  ['does not answer as a WebDAV server', [200, '<!DOCTYPE html><p>Welcome'], {}],
  ['does not answer as a WebDAV server', [405], {}],
  ['does not answer as a WebDAV server', [501], {}],
  ['has no folder at', [404], {}],
  ['has no folder at', multistatus(file('/dav')), {}],
  ['only on a paid plan', [402], {}],
])('a failed connection says "%s"', async (words, answer, options) => {
  const { dav } = await scripted(() => answer, options);
  await expect(collect(dav.list([], {}))).rejects.toThrow(words);
});

test('a certificate that nobody vouches for is named', async () => {
  const { private: key, cert } = await generate([{ name: 'commonName', value: '127.0.0.1' }], { keyType: 'ec' });
  const server = https.createServer({ key, cert });
  await once(server.listen(0, '127.0.0.1'), 'listening');
  onTestFinished(() => void server.close());
  const dav = connectTo(`https://127.0.0.1:${(server.address() as AddressInfo).port}/`);
  await expect(collect(dav.list([], {}))).rejects.toThrow('certificate is not trusted');
});

test("a proxy's 404 for everything is not taken for a deleted file", async () => {
  const { dav } = await scripted(() => [404]);
  await expect(dav.stat(['a.txt'], 'file', {})).rejects.toMatchObject({ kind: 'unreachable' });
});

test('a download follows a redirect to another host without the password, and nothing else follows it', async () => {
  const elsewhere = await listen(() => [200, 'hello', { etag: '"v1"' }]);
  const { dav } = await scripted(({ method, url }) =>
    method === 'PROPFIND' && url === '/dav/a'
      ? multistatus(file(url))
      : [307, '', { location: `${elsewhere.origin}/x` }],
  );
  expect(await textOf((await dav.read(['a'], {})).body)).toBe('hello');
  await expect(dav.write(['a'], writeOf('ours'))).rejects.toThrow(`redirects to ${elsewhere.origin}`);
  await expect(collect(dav.list([], {}))).rejects.toThrow(`redirects to ${elsewhere.origin}`);
  expect(elsewhere.asked.map(({ method, headers }) => [method, headers.authorization])).toEqual([['GET', undefined]]);
});

test.each([
  [507, 'full'],
  [413, 'tooLarge'],
  [423, 'locked'],
  [400, 'badName'],
  [403, 'forbidden'],
])("HTTP %i to an upload is %s, with the server's reason as plain text", async (status, kind) => {
  const reason = '<d:error xmlns:d="DAV:"><s:message>See\n[this](command:x)</s:message></d:error>';
  const { dav } = await scripted(() => [status, reason]);
  const message = expect.stringMatching(/It says: See this \(command:x\)$/);
  await expect(dav.write(['a'], writeOf('text'))).rejects.toMatchObject({ kind, message });
});

test('a 207 to a move is a failure, with its cause', async () => {
  const part = (status: number) =>
    `<d:response><d:href>/dav/a/b</d:href><d:status>HTTP/1.1 ${status}</d:status></d:response>`;
  const { dav } = await scripted(() => multistatus(part(424), part(423)));
  await expect(dav.move(['a'], ['b'], 'folder', {})).rejects.toMatchObject({ kind: 'locked' });
});

test('a change that is sent on to a sign-in page does not count as made', async () => {
  const { dav } = await scripted(({ method }) =>
    method === 'GET' ? [200, 'Sign in', { etag: '"page"' }] : [303, '', { location: '/login.html' }],
  );
  await expect(dav.write(['a'], writeOf('ours'))).rejects.toThrow('redirects to');
  await expect(dav.remove(['a'], 'file', {})).rejects.toThrow('redirects to');
});
