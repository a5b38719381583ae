/** The guard for later releases: whatever the format becomes, a store of format 2 must open whole, with its working copy. */
import fs from 'node:fs';
import path from 'node:path';
import { DatabaseSync } from 'node:sqlite';
import { expect, test } from 'vitest';
import { eventually } from '../../drive/rig.ts';
import { startCopyRig } from './rig.ts';

const fixture = (name: string) => fs.readFileSync(path.join(import.meta.dirname, '../../drive/fixtures', name), 'utf8');

function restore(folder: string, files: Record<string, string>, database: string, sql: string) {
  for (const [name, text] of Object.entries(files)) {
    fs.mkdirSync(path.dirname(path.join(folder, name)), { recursive: true });
    fs.writeFileSync(path.join(folder, name), text);
  }
  const connection = new DatabaseSync(path.join(folder, database));
  connection.exec(sql);
  connection.close();
}

test('a store of format 2 has its unsent work, its local trash, and its copy with what was agreed and asked', async () => {
  const { emulator, storeRoot, root, local, openWindow } = await startCopyRig('dropbox');
  const stored = JSON.parse(fixture('format2.json').replace('<root>', root));
  restore(storeRoot, stored.files, stored.database, fixture('format2.sql'));
  for (const [name, text] of Object.entries<string>(stored.local)) local.write(name, text);
  emulator.network.offline = true;
  const { window, copy } = openWindow();
  const queued = () => window.drive.pendingChanges.all().map(({ kind, path }) => `${kind} ${path.join('/')}`);
  const before = ['write Project/src/conflict.txt', 'mkdir Gone', 'trash Gone', 'write Project/unsent.txt'];
  expect([queued(), window.holds(), await window.text('Project/unsent.txt')]).toEqual([
    before,
    ['edited'],
    'unsent edit',
  ]);
  expect(window.drive.deletedFiles.all()).toMatchObject([{ path: ['Gone'], files: [{ path: ['Gone', 'kept.txt'] }] }]);
  expect(copy.status()).toMatchObject({ state: 'paused', largeDeletions: [{ deletedOn: 'disk', files: 10 }] });

  copy.resume();
  await copy.syncNow();
  expect([queued(), copy.status().largeDeletions.length]).toEqual([before, 1]);
  const agreed = window.drive.digestOf(window.drive.peek(['Project', 'same.txt'])!);
  local.write('same.txt', 'edited');
  await eventually(queued).toEqual([...before, 'write Project/same.txt']);
  expect(window.drive.store.outbox.all().at(-1)).toMatchObject({ base: { sha: agreed!.sha } });
});

test('a store of format 1 can be given a copy, which shows its unsent work', async () => {
  const { emulator, storeRoot, root, local, openWindow } = await startCopyRig('dropbox');
  const { folder, files } = JSON.parse(fixture('format1.json'));
  restore(path.join(storeRoot, folder), files, 'store-1.db', fixture('format1.sql'));
  emulator.network.offline = true;
  const { window, copies } = openWindow();
  await copies.create({ drive: window.drive, path: [] }, { root });
  await eventually(local.snapshot).toMatchObject({ 'edited.txt': 'unsent edit', 'new/made.txt': 'unsent file' });
});
