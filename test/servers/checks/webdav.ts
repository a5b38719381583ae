/** What the WebDAV client owes on any real WebDAV server, below the adapter. */
import { beforeAll, expect, test } from 'vitest';
import { collect } from '../../conformance/scratch.ts';
import { sourceOf, textOf } from '../../support/bytes.ts';
import { webdavClient, writeOf } from '../connect.ts';
import type { WebdavTestServer } from '../launch/testServer.ts';

export function webdavChecks(running: () => WebdavTestServer): void {
  let dav: ReturnType<typeof webdavClient>;
  const tagAt = async (name: string) => ((await dav.stat([name], 'file', {})) as { tag: string }).tag;
  const read = async (...path: string[]) => textOf((await dav.read(path, {})).body);
  async function create(name: string) {
    await dav.write([name], writeOf('first', 'absent'));
    return { tag: await tagAt(name) };
  }
  /** A request of another program. */
  function request(method: string, name: string, headers = {}, body?: string) {
    const { settings, secret } = running();
    const authorization = `Basic ${btoa(`${settings.user}:${secret.password}`)}`;
    return fetch(settings.url + name, { method, headers: { authorization, ...headers }, body });
  }

  beforeAll(() => {
    dav = webdavClient(running());
  });

  test('a wrong password is named, also when an upload is refused', async () => {
    const stranger = webdavClient({ ...running(), secret: { password: 'wrong' } });
    const refusal = { kind: 'signedOut', message: expect.stringContaining('or its password') };
    await expect(collect(stranger.list([], {}))).rejects.toMatchObject(refusal);
    await expect(stranger.write(['never.txt'], writeOf('text', 'absent'))).rejects.toMatchObject(refusal);
  });

  test('an address with nothing at it is named', async () => {
    const { settings, secret } = running();
    const astray = webdavClient({ settings: { ...settings, url: `${settings.url}nowhere/` }, secret });
    await expect(collect(astray.list([], {}))).rejects.toThrow(`has no folder at ${settings.url}nowhere/`);
    await expect(astray.stat(['a.txt'], 'file', {})).rejects.toThrow('has no folder at');
  });

  test('saves that follow each other at once each learn their own tag', async () => {
    let base = await create('quick.txt');
    for (const text of ['one', 'two', 'six']) {
      const stale = base;
      base = await dav.write(['quick.txt'], writeOf(text, base));
      expect(base.tag).toBe(await tagAt('quick.txt'));
      await expect(dav.write(['quick.txt'], writeOf('old', stale))).rejects.toMatchObject({ kind: 'conflict' });
    }
    expect(await read('quick.txt')).toBe('six');
  });

  test("another program's save cannot slip under a slow upload", async () => {
    const base = await create('slow.txt');
    let rivalStatus: number;
    async function* slowly() {
      yield Buffer.from('ou');
      rivalStatus = (await request('PUT', 'slow.txt', {}, 'theirs')).status;
      yield Buffer.from('rs');
    }
    await dav.write(['slow.txt'], { ...writeOf('', base), source: { ...sourceOf('ours'), read: slowly } });
    expect([rivalStatus, await read('slow.txt')]).toEqual([423, 'ours']);
  });

  test('a large new file neither overwrites one that is made during its upload, nor appears in part', async () => {
    await dav.makeFolder(['staged'], {});
    const half = Buffer.alloc(1024 * 1024);
    function upload(name: string, midway: () => Promise<unknown>) {
      async function* read() {
        yield half;
        await midway();
        yield half;
      }
      return dav.write(['staged', name], { ...writeOf('', 'absent'), source: { size: 2 * half.length, read } });
    }
    const contested = upload('contested', () => request('PUT', 'staged/contested', {}, 'theirs'));
    await expect(contested).rejects.toMatchObject({ kind: 'exists' });
    expect(await read('staged', 'contested')).toBe('theirs');
    const whole = await upload('whole', async () => undefined);
    expect(await dav.stat(['staged', 'whole'], 'file', {})).toEqual(whole);
    expect((await collect(dav.list(['staged'], {}))).flat()).toHaveLength(2);

    await expect(upload('broken', () => Promise.reject(new Error('cut')))).rejects.toThrow('cut');
    expect(await dav.stat(['staged', 'broken'], 'file', {})).toBeUndefined();
  });

  test("another program's lock is reported, and the save works once it is lifted", async () => {
    const base = await create('locked.txt');
    const scope = '<D:lockscope><D:exclusive/></D:lockscope><D:locktype><D:write/></D:locktype>';
    const body = `<?xml version="1.0"?><D:lockinfo xmlns:D="DAV:">${scope}<D:owner>Office</D:owner></D:lockinfo>`;
    const lock = await request('LOCK', 'locked.txt', { depth: '0', timeout: 'Second-600' }, body);
    const refusal = { kind: 'locked', message: expect.stringContaining('"locked.txt" is locked') };
    await expect(dav.write(['locked.txt'], writeOf('ours', base))).rejects.toMatchObject(refusal);
    await expect(dav.move(['locked.txt'], ['moved.txt'], 'file', {})).rejects.toMatchObject(refusal);
    await request('UNLOCK', 'locked.txt', { 'lock-token': lock.headers.get('lock-token') });
    await dav.write(['locked.txt'], writeOf('ours', base));
    expect(await read('locked.txt')).toBe('ours');
  });

  test('locking a file or folder that was just deleted does not bring it back', async () => {
    const base = await create('deleted');
    await request('DELETE', 'deleted');
    await expect(dav.write(['deleted'], writeOf('ours', base))).rejects.toMatchObject({ kind: 'conflict' });
    await expect(dav.remove(['deleted'], 'folder', {})).rejects.toMatchObject({ kind: 'notFound' });
    expect(await dav.stat(['deleted'], 'file', {})).toBeUndefined();
  });

  test('a folder that is no longer empty is not deleted, nor a file that has changed', async () => {
    await dav.makeFolder(['full'], {});
    await request('PUT', 'full/late.txt', {}, 'late');
    await expect(dav.remove(['full'], 'folder', {})).rejects.toMatchObject({ kind: 'conflict' });
    await expect(dav.remove(['full', 'late.txt'], 'file', { tag: 'old' })).rejects.toMatchObject({ kind: 'conflict' });
    expect(await read('full', 'late.txt')).toBe('late');
  });

  test('a file is no folder, and a folder no file', async () => {
    await create('single');
    await dav.makeFolder(['folder'], {});
    expect(await dav.stat(['single', 'below'], 'file', {})).toBeUndefined();
    expect(await dav.stat(['single'], 'folder', {})).toMatchObject({ kind: 'file' });
    expect(await dav.stat(['folder'], 'file', {})).toMatchObject({ kind: 'folder' });
    await expect(collect(dav.list(['single'], {}))).rejects.toMatchObject({ kind: 'notFound' });
    await expect(dav.read(['folder'], {})).rejects.toMatchObject({ kind: 'notFound' });
  });

  test('a move or copy overwrites nothing, and says what is missing', async () => {
    await Promise.all([create('from.txt'), create('to.txt')]);
    const kindOf = (call: Promise<unknown>) => call.catch((error) => error.kind);
    expect([
      await kindOf(dav.move(['from.txt'], ['to.txt'], 'file', {})),
      await kindOf(dav.copy(['from.txt'], ['to.txt'], { file: undefined })),
      await kindOf(dav.makeFolder(['to.txt'], {})),
      await kindOf(dav.move(['none.txt'], ['free.txt'], 'file', {})),
      await kindOf(dav.move(['from.txt'], ['none', 'free.txt'], 'file', {})),
      await kindOf(dav.write(['none', 'free.txt'], writeOf('text', 'absent'))),
    ]).toEqual(['exists', 'exists', 'exists', 'notFound', 'notFound', 'notFound']);
  });
}
