/** The guard for later releases: whatever the format becomes, a store of format 1 must open whole. */
import fs from 'node:fs';
import path from 'node:path';
import { DatabaseSync } from 'node:sqlite';
import { expect, test } from 'vitest';
import { FORMAT } from '../../src/store/db/schema.ts';
import { startRig } from './rig.ts';

const fixture = (name: string) => fs.readFileSync(path.join(import.meta.dirname, 'fixtures', name), 'utf8');

/** `later` is SQL for what a window of format 1 did next. */
async function openFixture(later = '') {
  const { emulator, root, openWindow } = await startRig('dropbox');
  const { folder, files } = JSON.parse(fixture('format1.json')) as { folder: string; files: Record<string, string> };
  for (const [name, text] of Object.entries(files)) {
    fs.mkdirSync(path.dirname(path.join(root, folder, name)), { recursive: true });
    fs.writeFileSync(path.join(root, folder, name), text);
  }
  const database = new DatabaseSync(path.join(root, folder, 'store-1.db'));
  database.exec(fixture('format1.sql') + later);
  database.close();
  emulator.network.offline = true;
  return openWindow();
}

test('a store of format 1 shows its files, with the unsent changes laid over them', async () => {
  const window = await openFixture();
  expect(window.drive.recovered).toBeUndefined();
  expect(await window.names()).toEqual(['cached.txt', 'conflict.txt', 'edited.txt', 'new', 'pinned']);
  expect(await window.names('new')).toEqual(['made.txt', 'moved.txt']);
  const texts = await Promise.all(['cached.txt', 'edited.txt', 'new/made.txt'].map(window.text));
  expect(texts).toEqual(['first cached.txt', 'unsent edit', 'unsent file']);
  const base = window.drive.editorBases.get('workspace', 'dropbox://me@example.com/cached.txt');
  expect(base).toEqual((await window.read('cached.txt')).seen);
});

test('its outbox keeps its order, and what each change was based on', async () => {
  const { drive } = await openFixture();
  const { outbox } = drive.store;
  const changes = drive.pendingChanges
    .all()
    .map(({ seq, kind, path }) => [`${kind} ${path.join('/')}`, outbox.awaitedBy(seq).length]);
  expect(changes).toEqual([
    ['write conflict.txt', 0],
    ['write edited.txt', 0],
    ['mkdir new', 0],
    ['write new/made.txt', 1],
    ['move new/moved.txt', 1],
    ['trash deleted.txt', 0],
  ]);
  const edited = drive.peek(['edited.txt']);
  expect(edited?.write?.base?.version?.hash).toBe(edited?.row?.item.version?.hash ?? 'a hash');
});

test('its conflict and its pin outlast Clear Cache, and the conflict can be answered', async () => {
  const window = await openFixture();
  const { pendingChanges, pins } = window.drive;
  expect(await window.drives.clearCache()).toBe('first cached.txt'.length);
  expect([pins.paths(), await window.text('pinned/kept.txt')]).toEqual([[['pinned']], 'first pinned/kept.txt']);
  const { seq, content, hold } = window.held() as any;
  const sides = [content.sha, hold.conflict.theirs.sha, hold.conflict.ancestor];
  expect((await Promise.all(sides.map((sha) => window.drive.storedBytes(sha)))).map(String)).toEqual([
    'mine',
    'theirs',
    'first conflict.txt',
  ]);
  pendingChanges.resolve(seq, 'both');
  expect([await window.text('conflict.txt'), await window.text('conflict (mine).txt')]).toEqual(['theirs', 'mine']);
});

test('it is migrated once, and its folders are listed again for what format 1 did not record', async () => {
  const window = await openFixture();
  const { db, listings } = window.drive.store;
  const { id } = window.drive.peek(['pinned'])!;
  expect([db.value('PRAGMA user_version'), listings.state(id, 0)]).toEqual([FORMAT, 'stale']);
  await window.remove('new/made.txt');
  await window.close();
  expect(window.drive.deletedFiles.all().map(({ path }) => path)).toEqual([['new', 'made.txt']]);
});

test('a new file that it had deleted, and would still have uploaded, can be restored', async () => {
  const window = await openFixture(`
    INSERT INTO ops SELECT 99, item, 'trash', NULL, NULL, parent, key, 0, NULL, json_object(
      'kind', 'trash', 'path', data -> 'path', 'from', data -> 'to', 'time', 0, 'tick', 0, 'isFolder', json('false')
    ) FROM ops WHERE key = 'made.txt';
    UPDATE ops SET data = json_set(data, '$.deletedBy', 99) WHERE key = 'made.txt';
    INSERT INTO waits SELECT 99, seq FROM ops WHERE key = 'made.txt'`);
  const { deletedFiles } = window.drive;
  expect([await window.names('new'), deletedFiles.all().map(({ path }) => path)]).toEqual([
    ['moved.txt'],
    [['new', 'made.txt']],
  ]);
  await deletedFiles.restore(deletedFiles.all()[0]!);
  expect(await window.text('new/made.txt')).toBe('unsent file');
});
