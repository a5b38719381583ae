/** What Windows, macOS and remote hosts do to the store. Their failures are staged, so only our answer is tested. */
import { once } from 'node:events';
import fs from 'node:fs';
import path from 'node:path';
import { Worker } from 'node:worker_threads';
import { afterEach, expect, test, vi } from 'vitest';
import { temporaryFolder } from '../../scripts/lib/temporary.ts';
import { withLock } from '../../src/auth/lock.ts';
import { systemClock } from '../../src/base/clock.ts';
import { trackSecretCall, isCutOff } from '../../src/base/secrets.ts';
import { thisHost } from '../../src/drive/windows/lease.ts';
import { Content } from '../../src/store/blobs/content.ts';
import { Database } from '../../src/store/db/database.ts';
import { localDisk } from '../../src/store/blobs/disk.ts';
import { recover } from '../../src/store/recovery/recovery.ts';
import { RecoveryJournal } from '../../src/store/recovery/journal.ts';
import { eventually, startRig } from './rig.ts';

const bytes = Buffer.from('mine');
const failWith = (code: string) => () => {
  throw Object.assign(new Error(code), { code });
};

function newContent() {
  const folder = temporaryFolder('systems');
  const content = new Content(new Database(':memory:'), folder, { disk: localDisk, clock: systemClock });
  return { content, put: (durable: boolean) => content.put(bytes, durable, ({ sha }) => sha) };
}

afterEach(() => vi.restoreAllMocks());

test('a window opens a new database while another is still setting it up', async () => {
  const file = path.join(temporaryFolder('systems'), 'store.db');
  const other = new Worker(
    `const { parentPort, workerData } = require('node:worker_threads');
    const db = new (require('node:sqlite').DatabaseSync)(workerData);
    db.exec('BEGIN IMMEDIATE');
    parentPort.postMessage('locked');
    setTimeout(() => db.close(), 100);`,
    { eval: true, workerData: file },
  );
  await once(other, 'message');
  const db = new Database(file);
  expect([db.value('PRAGMA journal_mode'), db.value('PRAGMA fullfsync')]).toEqual(['wal', 1]);
  db.close();
});

test('a save waits for a virus scanner to let go of its new file', async () => {
  const { content, put } = newContent();
  vi.spyOn(fs, 'renameSync').mockImplementationOnce(failWith('EPERM')).mockImplementationOnce(failWith('EBUSY'));
  expect(await content.read(await put(true))).toEqual(bytes);
});

test('a save of bytes that are cached and being read syncs that file', async () => {
  const { content, put } = newContent();
  const cached = fs.statSync(path.join(content.folder, await put(false))).ino;
  const synced = [];
  vi.spyOn(fs, 'renameSync').mockImplementation(failWith('EPERM'));
  vi.spyOn(fs, 'fsyncSync').mockImplementation((descriptor) => void synced.push(fs.fstatSync(descriptor).ino));
  await put(true);
  expect(synced).toContain(cached);
});

test('a save works on a disk that cannot sync a folder', async () => {
  const { content, put } = newContent();
  const { fsyncSync } = fs;
  const refuse = vi.fn(failWith('EINVAL'));
  vi.spyOn(fs, 'fsyncSync').mockImplementation((it) => (fs.fstatSync(it).isDirectory() ? refuse() : fsyncSync(it)));
  expect(await content.read(await put(true))).toEqual(bytes);
  expect(refuse).toHaveBeenCalledTimes(process.platform === 'win32' ? 0 : 1);
});

test('recovered files whose names macOS takes for one are kept apart', async () => {
  const { content, put } = newContent();
  const slips = new RecoveryJournal(temporaryFolder('systems'));
  const sha = await put(true);
  ['\u00e9.txt', 'e\u0301.txt'].forEach((name, seq) => slips.write(seq, { path: [name], sha }));
  const { folder } = recover(slips, content.folder, temporaryFolder('systems'), '');
  const names = fs.readdirSync(folder).map((name) => name.normalize());
  expect(names.sort()).toEqual(['\u00e9 (2).txt', '\u00e9.txt']);
});

test('a host whose window no longer answers leaves the sending and the sign-in lock to the others', async () => {
  const { openWindow, device, root } = await startRig('onedrive');
  device.write('a.txt', 'base');
  const silence = Promise.withResolvers<undefined>();
  const hang = vi.fn(() => silence.promise);
  const gone = openWindow({ secrets: { get: hang, store: hang, delete: hang } });
  await eventually(() => gone.drive.heartbeat.hasLease()).toBe(true);
  const other = openWindow({ host: { ...thisHost, isCutOff: () => false } });
  await other.text('a.txt');
  await other.save('a.txt', 'mine');
  await eventually(() => hang.mock.calls.length).toBe(1);
  const renewal = withLock(root, 'account', () => trackSecretCall(hang()));
  await eventually(() => hang.mock.calls.length).toBe(2);

  const now = performance.now.bind(performance);
  vi.spyOn(performance, 'now').mockImplementation(() => now() + 11_000);
  await eventually(() => device.read('a.txt').text()).toBe('mine');
  expect(await withLock(root, 'account', async () => 'renewed')).toBe('renewed');
  silence.resolve(undefined);
  await renewal;
  expect(isCutOff()).toBe(false);
});
