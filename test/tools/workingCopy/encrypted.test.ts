import { expect, test } from 'vitest';
import { cryptProvider, cryptSeal, deriveKeys } from '../../../src/providers/crypt/index.ts';
import { openNow } from '../../support/drives.ts';
import { startCopyRig } from './rig.ts';

test("an encrypted folder's copy is plain on disk, and the cloud gets only ciphertext", async () => {
  const { local, cloud, root, openWindow } = await startCopyRig('dropbox');
  const { window, copies, place } = openWindow();
  const keys = await deriveKeys('correct horse', 'battery staple');
  const folderId = await window.drive.cloudId(place().path);
  const options = { names: 'standard', folderNames: true, trail: [{ id: folderId, name: 'Project' }] } as const;
  const provider = cryptProvider(window.drive.spec.provider, folderId, keys, options);
  const drive = openNow(window.drives, { scheme: 'dropbox', authority: 'vault', provider, seal: cryptSeal(keys) });
  const save = (name: string, text: string) => drive.save([name], Buffer.from(text), { create: true, overwrite: true });
  await Promise.all([save('secret.txt', 'secret one'), save('same.txt', 'secret two')]);
  await drive.delivery.flush();
  await drive.cache.forget();

  local.write('same.txt', 'secret two');
  local.write('secrets/mine.txt', 'secret three');
  const copy = await copies.create({ drive, path: [] }, { root });
  await copy.whenSettled();
  expect(local.read('secret.txt')).toBe('secret one');
  local.move('secret.txt', 'secrets/moved.txt');
  await copy.syncNow();
  await drive.delivery.flush();
  await drive.cache.forget();
  const textAt = async (...path: string[]) => Buffer.from((await drive.read(path)).bytes).toString();
  expect([await textAt('secrets', 'mine.txt'), await textAt('secrets', 'moved.txt')]).toEqual([
    'secret three',
    'secret one',
  ]);
  expect([drive.pendingChanges.all(), Object.keys(cloud.snapshot()).length]).toEqual([[], 4]);
  expect(JSON.stringify(cloud.snapshot())).not.toContain('secret');
});
