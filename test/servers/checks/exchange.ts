/** rclone reads what CloudFS writes, and the reverse. */
import { execFile } from 'node:child_process';
import fs from 'node:fs';
import path from 'node:path';
import { promisify } from 'node:util';
import { afterAll, beforeAll, describe, expect, test } from 'vitest';
import { removeFolder, temporaryFolder } from '../../../scripts/lib/temporary.ts';
import { cryptProvider, deriveKeys } from '../../../src/providers/crypt/index.ts';
import type { Provider } from '../../../src/providers/provider.ts';
import { AWKWARD_NAMES } from '../../conformance/names.ts';
import { MTIME, Scratch } from '../../conformance/scratch.ts';
import { bytesOf, seededBytes } from '../../support/bytes.ts';
import { idAt, listAll } from '../../support/items.ts';
import { providerOn } from '../connect.ts';
import { ini } from '../launch/ini.ts';
import type { TestServer } from '../launch/testServer.ts';

const VAULT_PASSWORD = 'pässwörd 密码';
const FOLDER = 'Ordner ü #1';
/** No disk holds the first two. rclone spells a line break in its own way, and 255 characters do not fit once encrypted. */
const LEFT_OUT = ['a slash', 'two dots', 'a line break', '255 characters'];
const NAMES = Object.entries(AWKWARD_NAMES).flatMap(([what, name]) => (LEFT_OUT.includes(what) ? [] : [name]));
const FILES = new Map([
  ...NAMES.map((name, index) => [name, seededBytes(index + 1, index + 1)] as const),
  ['empty', Buffer.alloc(0)],
  ['large.bin', seededBytes(1024 * 1024 + 5)],
]);

interface Listed {
  readonly Name: string;
  readonly ModTime: string;
}

export function exchangeChecks(running: () => TestServer, keepsMtimes: boolean): void {
  let local: string;
  let env: NodeJS.ProcessEnv;
  const rclone = async (...args: string[]) => (await promisify(execFile)('rclone', args, { env })).stdout;

  beforeAll(async () => {
    local = temporaryFolder('exchange');
    env = Object.fromEntries(Object.entries(process.env).filter(([name]) => !/^(rclone|aws)_|_proxy$/i.test(name)));
    Object.assign(env, { RCLONE_CONFIG: path.join(local, 'rclone.conf'), RCLONE_RETRIES: '1' });
    const obscured = async (password: string) => (await rclone('obscure', password)).trim();
    const { rclone: remote, settings } = running();
    const top = settings.type === 's3' ? settings.bucket : '';
    const remotes = {
      server: { ...remote, ...(remote.pass && { pass: await obscured(remote.pass) }) },
      plain: { type: 'alias', remote: `server:${path.posix.join(top, 'plain')}` },
      vault: {
        type: 'crypt',
        remote: `server:${path.posix.join(top, 'vault')}`,
        password: await obscured(VAULT_PASSWORD),
      },
    };
    fs.writeFileSync(env.RCLONE_CONFIG, ini(remotes));
    fs.mkdirSync(path.join(local, 'source', FOLDER), { recursive: true });
    for (const [name, bytes] of FILES) {
      const file = path.join(local, 'source', FOLDER, name);
      fs.writeFileSync(file, bytes);
      fs.utimesSync(file, new Date(MTIME), new Date(MTIME));
    }
  });
  afterAll(() => removeFolder(local));

  describe.each(['plain', 'vault'])('with rclone, in the folder "%s"', { timeout: 120_000 }, (remote) => {
    let provider: Provider;
    let top: Scratch;

    beforeAll(async () => {
      const inner = providerOn(running());
      const { id } = await inner.createFolder({ parentId: inner.traits.rootId, name: remote });
      const options = { names: 'standard', folderNames: true, trail: [{ id, name: remote }] } as const;
      provider = remote === 'plain' ? inner : cryptProvider(inner, id, await deriveKeys(VAULT_PASSWORD), options);
      top = new Scratch({ provider, folderId: id, path: [] });
    });

    /** Both see the same names and times. Where the server keeps the writer's time, it is that one. */
    async function expectSameView(side: string): Promise<Map<string, string>> {
      const folderId = await idAt(provider, [remote === 'plain' ? remote : '', side, FOLDER].join('/'));
      const ours = await Promise.all((await listAll(provider, folderId)).map(({ id }) => provider.get(id)));
      const theirs: Listed[] = JSON.parse(await rclone('lsjson', '--no-mimetype', `${remote}:${side}/${FOLDER}`));
      const ourTimes = new Map(ours.map(({ name, mtime }) => [name, mtime]));
      // A disk keeps a time as a fraction of a second, which may fall just short of the millisecond.
      const rounded = (time: string) => Date.parse(time) + Number(/\.\d{3}[5-9]/.test(time));
      expect(new Map(theirs.map(({ Name, ModTime }) => [Name, rounded(ModTime)]))).toEqual(ourTimes);
      expect([...ourTimes.keys()].sort()).toEqual([...FILES.keys()].sort());
      for (const [name, mtime] of ourTimes) expect(mtime === MTIME, name).toBe(keepsMtimes);
      return new Map(ours.map(({ name, id }) => [name, id]));
    }

    test('CloudFS reads the names, bytes and times that rclone wrote', async () => {
      await rclone('copy', path.join(local, 'source'), `${remote}:theirs`);
      for (const [name, id] of await expectSameView('theirs')) {
        expect((await bytesOf(provider.download(id))).equals(FILES.get(name)), name).toBe(true);
      }
    });

    test('rclone reads the names, bytes and times that CloudFS wrote', async () => {
      const folder = await (await top.folder('ours')).folder(FOLDER);
      for (const [name, bytes] of FILES) await folder.create(name, bytes);
      await expectSameView('ours');
      await rclone('copy', `${remote}:ours`, path.join(local, remote));
      for (const [name, bytes] of FILES) {
        expect(fs.readFileSync(path.join(local, remote, FOLDER, name)).equals(bytes), name).toBe(true);
      }
    });
  });
}
