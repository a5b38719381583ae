/** What S3 has beyond the provider contract. It runs against each real S3 server. */
import { gzipSync } from 'node:zlib';
import { describe, expect, test } from 'vitest';
import { systemClock } from '../../../src/base/clock.ts';
import { collect, MTIME } from '../../conformance/scratch.ts';
import { bytesOf, memoryResumeState, seededBytes, textOf } from '../../support/bytes.ts';
import type { S3TestServer } from '../launch/testServer.ts';
import { type Changes, clientOf, direct, loopbackFetch, watchedFetch } from './client.ts';

const MIB = 1024 * 1024;
const LARGE_BYTES = 17 * MIB;

export interface S3Abilities {
  /** It takes a key such as `a/../b`. */
  readonly dotSegments: boolean;
  /** It can be asked to leave out an object's Content-Encoding. */
  readonly storedBytes: boolean;
  /** It takes a signature over metadata in raw UTF-8. */
  readonly rawMetadata: boolean;
  readonly versions: boolean;
  /** It refuses a signature for another region. */
  readonly checksRegion: boolean;
}

export function s3ProtocolSuite(running: () => S3TestServer, can: S3Abilities): void {
  const client = (changes?: Changes) => clientOf(running(), changes);
  const put = (key: string, body: string | Buffer, headers = {}) => direct(running(), 'PUT', key, { body, headers });
  const headersOf = async (key: string) => Object.fromEntries((await direct(running(), 'HEAD', key)).headers);
  const partsSent = ({ requests }: ReturnType<typeof watchedFetch>) =>
    requests.flatMap(({ url }) => url.searchParams.get('partNumber') ?? []).sort();

  describe('keys', () => {
    test('an empty segment, and a file and a folder of one name, are listed, read and written', async () => {
      const { names, read, write, server } = client();
      for (const key of ['odd/a', 'odd/a/b', 'odd//c']) await put(key, key);
      expect(await names('odd')).toEqual(['/', 'a', 'a/']);
      expect(await names('odd/')).toEqual(['c']);
      expect(String(await read('odd//c'))).toBe('odd//c');
      await write('odd//c', 'saved');
      expect(await (await direct(running(), 'GET', 'odd//c')).text()).toBe('saved');
      await server.remove(['odd', 'a'], 'file', {});
      expect(await names('odd')).toEqual(['/', 'a/']);
    });

    test('a path through ".." never reaches the key that it seems to mean', async () => {
      const { read, write, names } = client();
      await put('dots/b', 'bystander');
      if (can.dotSegments) {
        await write('dots/a/../b', 'dotted');
        expect(await names('dots/a')).toEqual(['../']);
        expect(String(await read('dots/a/../b'))).toBe('dotted');
      } else {
        await expect(write('dots/a/../b', 'dotted')).rejects.toMatchObject({ kind: 'forbidden', scope: 'item' });
      }
      expect(String(await read('dots/b'))).toBe('bystander');
    });

    test('a marker keeps an empty folder, and one with content is never emptied or deleted as a marker', async () => {
      const { server, names, read } = client();
      await server.makeFolder!(['marks', 'empty'], {});
      await put('marks/full/', 'content');
      await server.makeFolder!(['marks', 'full'], {});
      expect(await names('marks')).toEqual(['empty/', 'full/']);
      expect([await names('marks/empty'), await names('marks/full')]).toEqual([[], ['']]);
      expect((await collect(server.listAll!(['marks'], {}))).flat()).toMatchObject([
        { kind: 'folder', parent: [], name: 'empty' },
        { kind: 'file', parent: ['full'], name: '' },
      ]);
      for (const name of ['empty', 'full']) await server.remove(['marks', name], 'folder', {});
      expect(await server.stat(['marks', 'empty'], 'folder', {})).toBeUndefined();
      expect(String(await read('marks/full/'))).toBe('content');
    });

    test('a listing goes on across pages, through names that need escaping', async () => {
      const { write, names } = client();
      const files = ['a b', 'a%20b', 'a+b', 'b\u0001&<', 'é'];
      for (const name of files) await write(`pa ge+s/${name}`, '');
      for (const name of files) await write(`pa ge+s/${name}+/x`, '');
      expect(await names('pa ge+s', 3)).toEqual([...files, ...files.map((name) => `${name}+/`)].sort());
    });

    test('without a bucket in the settings, the top folder holds the buckets', async () => {
      const { names, write, read, server } = client({ settings: { bucket: undefined } });
      expect(await names()).toContain('bucket/');
      await write('bucket/all/a.txt', 'text');
      expect(String(await client().read('all/a.txt'))).toBe('text');
      expect(await server.stat(['bucket'], 'folder', {})).toMatchObject({ kind: 'folder' });
      expect(await server.stat(['missing'], 'folder', {})).toBeUndefined();
      await expect(read('bucket')).rejects.toThrow('inside a bucket');
      await expect(server.remove(['bucket'], 'file', {})).rejects.toThrow('inside a bucket');
    });
  });

  describe('metadata', () => {
    const described = {
      'content-type': 'text/x-special',
      'cache-control': 'max-age=60',
      'content-disposition': 'inline',
      'x-amz-meta-owner': 'ann',
    };

    test.each([
      ['small', 10],
      ['large', LARGE_BYTES],
    ])('a %s save and a copy keep it, but not what described the old bytes', async (name, size) => {
      const { write, server } = client();
      await put(`meta/${name}`, 'old', { ...described, 'x-amz-meta-md5chksum': 'FJYD5sA1FjYqjaI/Yk25RQ==' });
      const file = await write(`meta/${name}`, seededBytes(size));
      await server.copy!(['meta', name], ['meta', `${name} copy`], { file });
      for (const key of [name, `${name}%20copy`]) {
        const headers = await headersOf(`meta/${key}`);
        expect(headers).toMatchObject({ ...described, 'x-amz-meta-mtime': '1614834367.890' });
        expect(headers).not.toHaveProperty('x-amz-meta-md5chksum');
      }
      await server.remove(['meta', name], 'file', { tag: file.tag });
      expect(await client().stat(`meta/${name}`)).toBeUndefined();
    });

    test('a value that is not ASCII is kept, and does not pass for a wrong key', async () => {
      const bytes = Buffer.from('Zoë à  Paris').toString('latin1');
      const { fetch, requests } = watchedFetch(async ({ method }, send) =>
        method === 'HEAD' ? new Response(null, { headers: { 'x-amz-meta-owner': bytes } }) : send(),
      );
      await client({ fetch }).write('meta/accents', 'text');
      expect(String(await client().read('meta/accents'))).toBe('text');
      const encoded = '=?UTF-8?B?Wm/DqyDDoCAgUGFyaXM=?=';
      expect(requests.at(-1).headers.get('x-amz-meta-owner')).toBe(can.rawMetadata ? bytes : encoded);
    });

    test('a new file gets a content type by its name, and no header that nobody asked for', async () => {
      // Swift rejects the condition, and it is the condition that makes fetch add Cache-Control.
      await client()
        .write('meta/new.HTML', '<p>', { replaces: false, condition: 'absent' })
        .catch(() => client().write('meta/new.HTML', '<p>'));
      const headers = await headersOf('meta/new.HTML');
      expect(headers['content-type']).toMatch(/^text\/html/);
      expect(headers).not.toHaveProperty('cache-control');
    });

    test.each([
      ['1614834367.890999999', MTIME],
      ['1614834367', MTIME - 890],
      ['2021-03-04T06:06:07.89+01:00', MTIME],
      ['yesterday', undefined],
    ])('the time %s is read as rclone means it', async (text, mtime) => {
      await put('meta/timed', '', { 'x-amz-meta-mtime': text });
      expect((await client().stat('meta/timed')).mtime).toBe(mtime);
    });

    test('a compressed object comes as it is stored, or is refused, and never comes unpacked', async () => {
      const stored = gzipSync('text');
      const { read, write } = client();
      await put('meta/packed', stored, { 'content-encoding': 'gzip' });
      if (can.storedBytes) expect(await read('meta/packed')).toEqual(stored);
      else await expect(read('meta/packed')).rejects.toThrow('stored with a Content-Encoding');
      await write('meta/packed', 'plain');
      expect(String(await read('meta/packed'))).toBe('plain');
    });
  });

  describe('transfers', () => {
    const bytes = seededBytes(LARGE_BYTES);
    const failing = (partNumber: string) =>
      watchedFetch(({ url }, send) =>
        url.searchParams.get('partNumber') === partNumber ? Promise.reject(new Error('The line broke.')) : send(),
      );

    test('a large upload goes on after a restart, and sends again only what is missing or has changed', async () => {
      const resumeState = memoryResumeState();
      const broken = client({ fetch: failing('3').fetch }).write('resumed', bytes, { resumeState });
      await expect(broken).rejects.toMatchObject({ kind: 'unreachable' });
      const changed = Buffer.concat([Buffer.from('new'), bytes.subarray(3)]);
      const watched = watchedFetch();
      await client({ fetch: watched.fetch }).write('resumed', changed, { resumeState });
      expect(partsSent(watched)).toEqual(['1', '3']);
      expect(resumeState.state).toBeUndefined();
      expect(changed.equals(await client().read('resumed'))).toBe(true);
    });

    test('an upload that is stopped before its commit leaves nothing, and one that the server lost starts again', async () => {
      const resumeState = memoryResumeState();
      let lastState: string | undefined;
      const beforeCommit = async () => {
        lastState = resumeState.state;
        throw new Error('Changed meanwhile');
      };
      await expect(client().write('lost', bytes, { resumeState, beforeCommit })).rejects.toThrow('Changed meanwhile');
      expect([await client().stat('lost'), resumeState.state]).toEqual([undefined, undefined]);
      await resumeState.save(lastState);
      const watched = watchedFetch();
      await client({ fetch: watched.fetch }).write('lost', bytes, { resumeState });
      expect(partsSent(watched)).toEqual(['1', '2', '3']);
    });

    test('bytes that are damaged on the way up are refused', async () => {
      const fetch = (url, init) =>
        loopbackFetch(url, init.method === 'PUT' ? { ...init, body: Buffer.from('tixt') } : init);
      await expect(client({ fetch }).write('damaged', 'text')).rejects.toMatchObject({ kind: 'damaged' });
      expect(await client().stat('damaged')).toBeUndefined();
    });

    test.each([
      ['small', 1000],
      ['large', LARGE_BYTES],
    ])('a %s download is checked, and goes on after a drop', async (name, size) => {
      const content = bytes.subarray(0, size);
      await client().write(`down/${name}`, content);
      const spoilFirst = (spoil: (body: Buffer) => AsyncIterable<Buffer>) => {
        const watched = watchedFetch(async (_, send) => {
          const reply = await send();
          if (watched.requests.length > 1) return reply;
          return new Response(ReadableStream.from(spoil(Buffer.from(await reply.arrayBuffer()))), reply);
        });
        return watched;
      };
      const flipped = spoilFirst(async function* (body) {
        yield body.fill(body[500] ^ 1, 500, 501);
      });
      await expect(client({ fetch: flipped.fetch }).read(`down/${name}`)).rejects.toMatchObject({ kind: 'damaged' });
      const dropped = spoilFirst(async function* (body) {
        yield body.subarray(0, 500);
        throw new Error('The line broke.');
      });
      expect(content.equals(await client({ fetch: dropped.fetch }).read(`down/${name}`))).toBe(true);
      expect(dropped.requests.map(({ headers }) => headers.get('range'))).toEqual([null, 'bytes=499-']);
    });

    test('a file too large for one request is copied in parts, and a changed one is not copied', async () => {
      const watched = watchedFetch();
      const { server, write, read, stat } = client({ ...watched, copySizes: { mostInOneRequest: MIB, part: 5 * MIB } });
      const content = bytes.subarray(0, 6 * MIB);
      const file = await write('copy/from', content);
      await server.copy!(['copy', 'from'], ['copy', 'to'], { file });
      expect(partsSent(watched)).toEqual(['1', '2']);
      expect(content.equals(await read('copy/to'))).toBe(true);
      expect(await stat('copy/to')).toMatchObject({ mtime: MTIME });
      await write('copy/from', 'changed');
      await expect(server.copy!(['copy', 'from'], ['copy', 'late'], { file })).rejects.toMatchObject({
        kind: 'conflict',
      });
    });
  });

  test('a link opens the file without a key, until it expires', async () => {
    const { write, server } = client();
    await write('link/a b+c.txt', 'shared');
    const path = ['link', 'a b+c.txt'];
    const link = await server.link!(path, 60, {});
    expect(link).not.toContain(running().secret.secretAccessKey);
    expect(await (await fetch(link)).text()).toBe('shared');
    const earlier = client({ clock: { ...systemClock, now: () => Date.now() - 120_000 } });
    expect((await fetch(await earlier.server.link!(path, 60, {}))).status).toBe(403);
    await expect(server.link!(path, 8 * 86_400, {})).rejects.toThrow('seven days');
  });

  test(can.versions ? 'versions are listed newest first, deletions included' : 'there are no versions', async () => {
    const { write, server } = client();
    const first = await write('kept/a', 'one');
    await server.remove(['kept', 'a'], 'file', {});
    const last = await write('kept/a', 'three');
    await write('kept/ab', 'neighbour');
    const listing = server.versions!.list(['kept', 'a'], {});
    if (!can.versions) return expect(listing).rejects.toMatchObject({ code: 'unsupported' });
    const versions = await listing;
    expect(versions.map(({ file }) => file?.tag)).toEqual([last.tag, undefined, first.tag]);
    expect(versions[0].id).toBe(last.versionId);
    expect(await textOf(server.versions!.read(['kept', 'a'], versions[2].id, {}))).toBe('one');
  });

  describe('a failed connection names its cause', () => {
    const keys = (changed: object) => ({ secrets: async () => ({ ...running().secret, ...changed }) });
    const late = { clock: { ...systemClock, now: () => Date.now() - 60 * 60_000 } };
    const causes: [string, Changes, string, RegExp][] = [
      ['a wrong key', keys({ accessKeyId: 'test:nobody' }), 'signedOut', /access key/],
      ['a wrong secret', keys({ secretAccessKey: 'wrong' }), 'signedOut', /its secret/],
      ['a wrong clock', late, 'unreachable', /clock is (60 minutes behind|too far from)/],
    ];
    if (can.checksRegion)
      causes.push(['a wrong region', { settings: { region: 'mars-1' } }, 'unreachable', /"us-east-1", not "mars-1"/]);

    test.each(causes)('%s', async (_, changes, kind, message) => {
      const expected = { kind, message: expect.stringMatching(message) };
      await put('guarded', 'text');
      await expect(client(changes).names()).rejects.toMatchObject(expected);
      await expect(client(changes).stat('guarded')).rejects.toMatchObject(expected);
    });

    test('no key', async () => {
      await expect(client({ settings: { anonymous: true } }).names()).rejects.toThrow('access key');
    });

    test('a missing bucket, which does not pass for deleted files', async () => {
      const { names, server } = client({ settings: { bucket: 'missing' } });
      const expected = { kind: 'unreachable', message: 'store has no bucket named "missing".' };
      await expect(names()).rejects.toMatchObject(expected);
      await expect(server.read(['a'], {}).then(({ body }) => bytesOf(body))).rejects.toMatchObject(expected);
    });
  });
}
