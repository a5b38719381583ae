/** The entries and presets of S3 and WebDAV, and the API's declarations. Nothing here makes a request. */
import fs from 'node:fs';
import path from 'node:path';
import ts from 'typescript';
import { expect, test } from 'vitest';
import { apiDeclarations } from '../../scripts/lib/declarations.ts';
import { root } from '../../scripts/lib/paths.js';
import { builtInTypes } from '../../src/api/builtIn/index.ts';
import { nameInKey, serverKey } from '../../src/providers/serverKey.ts';

const types = builtInTypes({} as any);
const describeEntry = (entry: any) => types.find(({ type }) => type === entry.type)!.describe(entry);
const keyOf = (entry: any) => serverKey('site', entry.type, describeEntry(entry).address, describeEntry(entry).user);
const s3 = { type: 's3', endpoint: 'https://s3.example.com', bucket: 'site' };
const dav = { type: 'webdav', url: 'https://example.com/dav/', user: 'me' };
const ID = '0123456789abcdef0123456789abcdef';
const r2 = (host: string) => ({ endpoint: `https://${host}.r2.cloudflarestorage.com`, region: 'auto', bucket: 'b' });
const nextcloud = (site: string, id = 'me') => `https://${site}/remote.php/dav/files/${id}/`;

test.each([
  ['Amazon S3', ['With an Access Key', 'b', 'eu-west-1'], { bucket: 'b', region: 'eu-west-1' }],
  ['Amazon S3', ['With an AWS Profile', 'work', '', ''], { profile: 'work' }],
  ['Amazon S3', ['Not at All: the Bucket Is Public', 'b', ''], { anonymous: true, bucket: 'b' }],
  [
    'Google Cloud Storage',
    ['b'],
    { endpoint: 'https://storage.googleapis.com', region: 'auto', bucket: 'b', dialect: 'gcs' },
  ],
  [
    'Backblaze B2',
    ['s3.eu-central-003.backblazeb2.com', ''],
    { endpoint: 'https://s3.eu-central-003.backblazeb2.com', region: 'eu-central-003' },
  ],
  ['Cloudflare R2', [ID, 'b'], r2(ID)],
  ['Cloudflare R2', [`https://${ID}.eu.r2.cloudflarestorage.com/b`, 'b'], r2(`${ID}.eu`)],
  ['MinIO', ['nas.example:9000', ''], { endpoint: 'https://nas.example:9000', addressing: 'path' }],
  [
    'OpenStack Swift',
    ['https://swift.example', 'one', 'b'],
    { endpoint: 'https://swift.example', region: 'one', bucket: 'b', addressing: 'path' },
  ],
  ['Nextcloud', ['cloud.example', 'm e'], { url: nextcloud('cloud.example', 'm%20e'), user: 'm e' }],
  [
    'Nextcloud',
    ['https://apps.example/nc/index.php/apps/files/?dir=/', 'me'],
    { url: nextcloud('apps.example/nc'), user: 'me' },
  ],
  ['Nextcloud', [nextcloud('cloud.example', '42'), 'me'], { url: nextcloud('cloud.example', '42'), user: 'me' }],
  ['Yandex Disk', ['me'], { url: 'https://webdav.yandex.ru/', user: 'me' }],
  ['Another WebDAV Server', ['dav.example/x', 'With a Token'], { url: 'https://dav.example/x', auth: 'bearer' }],
])('%s makes an entry from just %j', async (label, answers, expected) => {
  const type = types.find(({ presets }) => presets!.some((preset) => preset.label === label))!;
  const left = [...answers];
  const fields = await type
    .presets!.find((preset) => preset.label === label)!
    .ask({
      async text({ optional, problem }) {
        const answer = left.shift()!;
        expect(answer === '' ? optional : problem?.(answer) === undefined).toBe(true);
        return answer;
      },
      async choose(_prompt, choices) {
        const answer = left.shift();
        return choices.find((choice) => choice.label === answer)!.value;
      },
    });
  expect([fields, left]).toEqual([expected, []]);
  expect(() => type.describe({ type: type.type, ...fields })).not.toThrow();
});

test.each([
  [{ ...s3, bucket: 'site/docs' }, '"bucket" is wrong'],
  [{ ...s3, bucket: '' }, '"bucket" must be a text'],
  [{ type: 's3', region: 'example.com/' }, '"region" is wrong'],
  [{ ...s3, endpoint: 's3.example.com' }, 'must begin with https://'],
  [{ ...s3, secretAccessKey: 'hunter2' }, 'Remove "secretAccessKey"'],
  [{ ...s3, anonymous: 'yes' }, '"anonymous" must be true or false'],
  [{ ...s3, anonymous: true, profile: 'work' }, 'both'],
  [{ type: 'webdav' }, 'needs a "url"'],
  [{ ...dav, url: 'https://me:hunter2@example.com/' }, 'must not hold a user name or password'],
  [{ ...dav, url: 'https://example.com/?token=hunter2' }, 'must not hold "?"'],
  [{ ...dav, user: 'me:hunter2' }, 'colon'],
])('%j is refused, and no secret is repeated', (entry, message) => {
  expect(() => describeEntry(entry)).toThrow(message);
  expect(() => describeEntry(entry)).not.toThrow('hunter2');
});

test('the key of a store and its secret changes with the address, and with nothing else', () => {
  for (const same of [{ region: 'eu-west-1' }, { profile: 'work' }, { endpoint: 'https://S3.example.com:443/' }])
    expect(keyOf({ ...s3, ...same })).toBe(keyOf(s3));
  const others = [
    ...[
      {},
      { bucket: 'other' },
      { bucket: undefined },
      { endpoint: undefined },
      { endpoint: undefined, region: 'cn-north-1' },
    ].map((change) => ({ ...s3, ...change })),
    ...[
      'https://example.com/dav',
      'http://example.com/dav',
      'https://example.com:8443/dav',
      'https://example.com/dav/x',
    ].map((url) => ({ ...dav, url })),
    { ...dav, user: 'you' },
  ];
  expect(new Set(others.map(keyOf)).size).toBe(others.length);
  expect(nameInKey(keyOf(dav))).toBe('site');
});

test('stores keep the keys that they were made with', () => {
  expect([keyOf(s3), keyOf(dav)]).toMatchInlineSnapshot(`
    [
      "cloudfs://site#7aff6566d754c697",
      "cloudfs://site#ba32cfa4cbf90fc3",
    ]
  `);
});

test.each([
  ['http://nas.example/', true],
  ['http://192.168.1.2/', true],
  ['http://127.0.0.1.example/', true],
  ['http://localhost:8080/', false],
  ['http://[::1]/', false],
  ['https://nas.example/', false],
])('a password for %s is exposed: %s', (url, isExposed) => {
  expect(describeEntry({ ...dav, url }).exposesSecrets).toBe(isExposed);
});

test('docs/cloudfs.d.ts is current; `npm run reference` rewrites it', () => {
  expect(fs.readFileSync(path.join(root, 'docs/cloudfs.d.ts'), 'utf8').replaceAll('\r\n', '\n')).toBe(
    apiDeclarations(),
  );
});

test('the sample extension has under 100 lines, and its types check against that file alone', () => {
  const sample = path.join(root, 'examples/folder-server/extension.cjs');
  const lines = [sample, path.join(sample, '../package.json')].flatMap((file) =>
    fs.readFileSync(file, 'utf8').trim().split('\n'),
  );
  expect(lines.length).toBeLessThan(100);
  const options = { strict: true, checkJs: true, allowJs: true, noEmit: true, skipLibCheck: true, types: ['node'] };
  const program = ts.createProgram([sample], {
    ...options,
    module: ts.ModuleKind.NodeNext,
    target: ts.ScriptTarget.ES2023,
  });
  expect(
    ts.getPreEmitDiagnostics(program).map(({ messageText }) => ts.flattenDiagnosticMessageText(messageText, ' ')),
  ).toEqual([]);
  expect(
    program.getSourceFiles().filter(({ fileName }) => path.resolve(fileName).startsWith(path.join(root, 'src'))),
  ).toEqual([]);
});
