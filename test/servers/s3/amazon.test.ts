/** What no server here can show: Amazon's hosts, regions, archives and encryption, and faults of the connection. */
import { once } from 'node:events';
import { createServer } from 'node:https';
import type { AddressInfo } from 'node:net';
import { describe, expect, onTestFinished, test } from 'vitest';
import { makeCertificate } from '../../emulator/proxy.ts';
import { collect } from '../../conformance/scratch.ts';
import { TestClock } from '../../support/clock.ts';
import { clientOf } from './client.ts';
import { ETAG, listed, listing, object, refusal, scripted, SECRET } from './scripted.ts';

describe('addresses', () => {
  const endpoint = 'https://store.test:9000/s3/';
  test.each([
    [{}, 'https://site.s3.us-east-1.amazonaws.com/a%20b'],
    [{ region: 'cn-north-1' }, 'https://site.s3.cn-north-1.amazonaws.com.cn/a%20b'],
    [{ bucket: 'www.site' }, 'https://s3.us-east-1.amazonaws.com/www.site/a%20b'],
    [{ addressing: 'path' }, 'https://s3.us-east-1.amazonaws.com/site/a%20b'],
    [{ endpoint }, 'https://store.test:9000/s3/site/a%20b'],
    [{ endpoint, addressing: 'virtual' }, 'https://site.store.test:9000/s3/a%20b'],
    [{ endpoint: 'http://[::1]', addressing: 'virtual' }, 'http://[::1]/site/a%20b'],
    [{ bucket: 'other.test/#' }, 'https://s3.us-east-1.amazonaws.com/other.test/%23/a%20b'],
  ] as const)('%j leads to %s', async (settings, url) => {
    const { read, requests } = scripted(() => object(), { settings });
    await read('a b');
    expect(requests.map((request) => request.url.href)).toEqual([url]);
  });

  test("each bucket's region is followed, remembered and used in links", async () => {
    const moved = () => new Response(null, { status: 301, headers: { 'x-amz-bucket-region': 'eu-west-3' } });
    const { stat, server, requests } = scripted(
      ({ url }) => (url.host.startsWith('paris.s3.us') ? moved() : object()),
      {
        settings: { bucket: undefined },
      },
    );
    for (const key of ['paris/a', 'paris/b', 'home/a']) await stat(key);
    const regions = requests.map(({ headers }) => headers.get('authorization').split('/')[2]);
    expect(regions).toEqual(['us-east-1', 'eu-west-3', 'eu-west-3', 'us-east-1']);
    expect(await server.link(['paris', 'a'], 60, {})).toMatch(/^https:\/\/paris\.s3\.eu-west-3\..*%2Feu-west-3%2F/);
  });

  test('a region in a reply cannot steer a request to another host', async () => {
    const { names, requests } = scripted(() => refusal(301, 'PermanentRedirect', '<Region>x.other.test/</Region>'));
    await expect(names()).rejects.toThrow('Check its endpoint, region');
    expect(requests).toHaveLength(1);
  });

  test('anonymous access signs nothing, and has no links', async () => {
    const { read, server, requests } = scripted(() => object(), { settings: { anonymous: true } });
    expect(String(await read('a'))).toBe('text');
    expect([requests[0].headers.has('authorization'), server.link]).toEqual([false, undefined]);
  });
});

describe('objects', () => {
  const kms = {
    'x-amz-server-side-encryption': 'aws:kms',
    'x-amz-server-side-encryption-aws-kms-key-id': 'key-7',
  };

  test('an archived one says how to get it back', async () => {
    const { read } = scripted(() => refusal(403, 'InvalidObjectState', '<StorageClass>DEEP_ARCHIVE</StorageClass>'));
    await expect(read('a')).rejects.toMatchObject({
      kind: 'forbidden',
      message: expect.stringMatching(/archived in the storage class DEEP_ARCHIVE.*restore-object/),
    });
  });

  test('a save and a copy keep the storage class and the encryption key', async () => {
    const kept = { ...kms, 'x-amz-storage-class': 'STANDARD_IA' };
    const { write, server, requests } = scripted(({ headers }) =>
      headers.has('x-amz-copy-source') ? new Response('<CopyObjectResult/>') : object(kept),
    );
    await server.copy(['a'], ['b'], { file: await write('a', 'text') });
    const puts = requests.filter(({ method }) => method === 'PUT');
    expect(puts.map(({ headers }) => Object.fromEntries(headers))).toMatchObject([kept, kept]);
  });

  test("under a key service's key, an ETag is not taken for an MD5, even in the first listing", async () => {
    const first = async (headers: object) => {
      const { server } = scripted(({ method }) => (method === 'HEAD' ? object(headers) : listing(listed('a'))));
      return (await collect(server.list([], {})))[0][0];
    };
    expect([await first({}), await first(kms)]).toMatchObject([{ md5: ETAG }, { md5: undefined }]);
  });

  test('one object under such a key costs no other its MD5', async () => {
    const other = 'f'.repeat(32);
    const { server, stat } = scripted(({ url }) =>
      url.pathname === '/'
        ? listing(listed('a') + listed('b').replace(ETAG, other))
        : object(url.pathname === '/b' && { ...kms, etag: other }),
    );
    for (const key of ['a', 'b']) await stat(key);
    expect((await collect(server.list([], {})))[0]).toMatchObject([{ md5: ETAG }, { md5: undefined }]);
  });

  test('a deletion that meets a write under way keeps its condition', async () => {
    const { server, requests } = scripted(({ method }) =>
      method === 'HEAD' ? object() : refusal(409, 'ConditionalRequestConflict'),
    );
    await expect(server.remove(['a'], 'file', { tag: ETAG })).rejects.toMatchObject({ kind: 'locked' });
    expect(requests).toHaveLength(1);
  });

  test("a proxy's 404 does not pass for a deleted file, and the server's own costs one request", async () => {
    const numbered = { 'x-amz-request-id': '1' };
    const answers = [object(numbered), new Response(null, { status: 404, headers: numbered })];
    const { stat, requests } = scripted(() => answers.shift() ?? new Response('No backend', { status: 404 }));
    await stat('a');
    expect([await stat('b'), requests.length]).toEqual([undefined, 2]);
    await expect(stat('a')).rejects.toMatchObject({ kind: 'unreachable' });
  });

  test("a copy on R2 has R2's condition on its destination", async () => {
    const { server, stat, requests } = scripted(
      ({ method }) => (method === 'PUT' ? new Response('<CopyObjectResult/>') : object()),
      {
        settings: { endpoint: 'https://account.r2.cloudflarestorage.com' },
      },
    );
    await server.copy(['a'], ['b'], { file: await stat('a') });
    expect(requests.at(-1).headers.get('cf-copy-destination-if-none-match')).toBe('*');
  });

  test('the record of a deletion is listed where versioning is suspended', async () => {
    const record = '<DeleteMarker><Key>a</Key><VersionId>null</VersionId></DeleteMarker>';
    const { server } = scripted(() => new Response(`<ListVersionsResult>${record}</ListVersionsResult>`));
    expect(await server.versions.list(['a'], {})).toMatchObject([{ id: 'null' }]);
  });

  const versioning = (inner: string) => new Response(`<VersioningConfiguration>${inner}</VersioningConfiguration>`);
  test.each([
    ['has never kept versions', () => versioning(''), 'The bucket "site" keeps no versions.'],
    ['began to keep versions later', () => versioning('<Status>Enabled</Status>'), []],
    ['has stopped keeping versions', () => versioning('<Status>Suspended</Status>'), []],
    ['does not show its settings', () => refusal(403, 'AccessDenied'), []],
  ])('the versions of an object without a version id, in a bucket that %s', async (_, settings, expected) => {
    const version = '<Version><Key>a</Key><VersionId>null</VersionId><Size>4</Size></Version>';
    const { server } = scripted(({ url }) =>
      url.searchParams.has('versioning')
        ? settings()
        : new Response(`<ListVersionsResult>${version}</ListVersionsResult>`),
    );
    expect(await server.versions.list(['a'], {}).catch(({ message }) => message)).toEqual(expected);
  });

  test('a copy that fails after its "200 OK" has failed', async () => {
    const { server, stat } = scripted(({ method }) => (method === 'PUT' ? refusal(200, 'InternalError') : object()));
    await expect(server.copy(['a'], ['b'], { file: await stat('a') })).rejects.toMatchObject({ kind: 'unreachable' });
  });

  test.each([
    [409, 'ConditionalRequestConflict', { kind: 'locked' }],
    [404, 'NoSuchKey', { kind: 'conflict' }],
    [501, 'NotImplemented', { code: 'unsupported' }],
    [403, 'QuotaExceeded', { kind: 'full' }],
    [500, 'InternalError', { kind: 'unreachable' }],
  ])('a conditional write that gets %d %s is not sent again', async (status, code, expected) => {
    const { write, requests } = scripted(() => refusal(status, code));
    await expect(write('a', 'text', { replaces: false, condition: { tag: ETAG } })).rejects.toMatchObject(expected);
    expect(requests).toHaveLength(1);
  });

  test('a write that is told to slow down is sent again', async () => {
    const answers = [refusal(503, 'SlowDown'), object()];
    const { write } = scripted(() => answers.shift(), { clock: new TestClock() });
    expect(await write('a', 'text', { replaces: false })).toMatchObject({ tag: ETAG });
  });
});

describe('a listing', () => {
  const truncated = '<IsTruncated>true</IsTruncated>';

  test('is not failed by a file that cannot be looked at', async () => {
    const { names } = scripted(
      ({ url }) => (url.pathname === '/a' ? refusal(500, 'InternalError') : listing(listed('a'))),
      {
        clock: new TestClock(),
      },
    );
    expect(await names()).toEqual(['a']);
  });

  test('in the old format goes on from its last key', async () => {
    const { names } = scripted(({ method, url }) => {
      if (method === 'HEAD') return object();
      return listing(url.searchParams.get('marker') === 'a+' ? listed('b') : truncated + listed('a+'));
    });
    expect(await names()).toEqual(['a+', 'b']);
  });

  test.each([
    ['never ends', () => listing(`${truncated}<NextContinuationToken>same</NextContinuationToken>`)],
    ['is cut short', () => new Response('<ListBucketResult><Contents>')],
    ['is of another folder', () => listing(listed('other/'))],
    ['is a web page', () => new Response('<html></html>')],
    ["is a web server's 404", () => new Response('Not found', { status: 404 })],
  ])('that %s is not taken for an empty folder', async (_, answer) => {
    await expect(scripted(answer).names('folder')).rejects.toMatchObject({ kind: 'unreachable' });
  });
});

test('a certificate that is not trusted is named as the cause', async () => {
  const server = createServer(await makeCertificate(['store.test']));
  await once(server.listen(0, '127.0.0.1'), 'listening');
  onTestFinished(() => void server.close());
  const settings = { endpoint: `https://127.0.0.1:${(server.address() as AddressInfo).port}`, bucket: 'site' };
  await expect(clientOf({ settings, secret: SECRET }).names()).rejects.toThrow('certificate is not trusted');
});
