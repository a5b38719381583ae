import fs from 'node:fs';
import path from 'node:path';
import { describe, expect, test } from 'vitest';
import { planTransfer, runPlan } from '../../src/tools/folders/index.ts';
import { startRig } from '../drive/rig.ts';
import { json } from '../emulator/http.ts';
import { memoryResumeState, seededBytes } from '../support/index.ts';
import { temporaryFolder } from '../tools/folders/places.ts';
import { dropboxWith, MIB } from './dropbox-account.ts';

const refusal = (tag: string, status = 409) => ({ reply: json({ error: { '.tag': tag } }, status) });

describe('a passing lack of permission below a new folder', () => {
  const TREE = { a: null, 'a/b': null, 'a/b/c': null, 'a/b/c/deep.txt': 'deep' };

  test('does not hold the outbox', async () => {
    const { emulator, device, openWindow } = await startRig('dropbox');
    emulator.setQuirk('dropbox', 'freshFolderDenied');
    const window = openWindow();
    for (const folder of ['a', 'a/b', 'a/b/c']) await window.mkdir(folder);
    await window.save('a/b/c/deep.txt', 'deep');
    await window.flush();
    expect(window.holds()).toEqual([]);
    expect(device.snapshot()).toEqual(TREE);
  });

  test('does not fail Copy Folder', async () => {
    const { provider, root, device } = await dropboxWith('freshFolderDenied', 'lockLostInBatch', 'asyncBatches');
    const from = { path: temporaryFolder() };
    fs.mkdirSync(path.join(from.path, 'a/b/c'), { recursive: true });
    fs.writeFileSync(path.join(from.path, 'a/b/c/deep.txt'), 'deep');
    const to = { provider, folderId: root, account: 'dropbox' };
    expect((await runPlan(await planTransfer('copy', from, to), from, to)).failures).toEqual([]);
    expect(device.snapshot()).toEqual(TREE);
  });

  test('does not fail a move or a copy', async () => {
    const { provider, root, device, create } = await dropboxWith('freshFolderDenied');
    const file = await create(root, 'f', 'text');
    const into = async (name) => ({ parentId: (await provider.createFolder({ parentId: root, name })).id, name: 'f' });
    await provider.copy(file.id, await into('copied'));
    await provider.move(file.id, await into('moved'));
    expect(device.snapshot()).toEqual({ copied: null, 'copied/f': 'text', moved: null, 'moved/f': 'text' });
  });

  test('is believed when it lasts', async () => {
    const { provider, root, device, create } = await dropboxWith();
    const folder = await provider.createFolder({ parentId: root, name: 'a' });
    device.setReadOnly('a', true);
    await expect(create(folder.id, 'f', 'text')).rejects.toMatchObject({ kind: 'forbidden' });
  });
});

describe('an upload session', () => {
  const bytes = seededBytes(5 * MIB);

  test.each([
    ['append_v2', { status: 503 }],
    ['append_v2', { status: 403 }],
    ['append_v2', { status: 401 }],
    ['append_v2', refusal('unheard_of')],
    ['finish_batch_v2', { status: 503 }],
    ['finish_batch_v2', refusal('lookup_failed')],
  ])('whose %s always answers %j is started anew', async (route, fault) => {
    const { emulator, root, device, create } = await dropboxWith();
    let doomed: string | undefined;
    emulator.intercept(({ url, headers, body }) => {
      if (!url.pathname.endsWith(route)) return undefined;
      const session = /"session_id":"([^"]+)"/.exec(headers['dropbox-api-arg'] ?? body.text())[1];
      return session === (doomed ??= session) ? fault : undefined;
    });
    await create(root, 'large.bin', bytes, { resumeState: memoryResumeState() });
    expect(doomed).toBeDefined();
    expect(bytes.equals(device.read('large.bin').bytes())).toBe(true);
  });

  test('is kept while Dropbox refuses a new one too', async () => {
    const { emulator, root, create } = await dropboxWith();
    const resumeState = memoryResumeState();
    const sent = () => emulator.requests.reduce((sum, { bytesUp }) => sum + bytesUp, 0);
    emulator.fail(() => sent() >= bytes.length, { status: 503 }, Infinity);
    await expect(create(root, 'large.bin', bytes, { resumeState })).rejects.toMatchObject({ kind: 'unreachable' });
    emulator.clearFaults();
    emulator.clearRequests();
    await create(root, 'large.bin', bytes, { resumeState });
    expect(sent()).toBeLessThan(2 * MIB);
  });
});

test.each([
  ['cant_transfer_ownership', 409, /another owner/],
  ['invalid_account_type', 403, /kind of Dropbox account/],
  ['unheard_of', 409, /reason that CloudFS does not know/],
  ['internal_error', 409, /having trouble/],
])("the refusal %s is one item's, is told in words, and leaves its code in the log", async (tag, status, words) => {
  const { emulator, provider, root, create, logLines } = await dropboxWith();
  const file = await create(root, 'a', 'text');
  emulator.fail({ url: 'move_v2' }, refusal(tag, status));
  const failure = await provider.move(file.id, { parentId: root, name: 'b' }).catch((error) => error);
  expect(failure).toMatchObject({ scope: 'item', message: expect.stringMatching(words) });
  expect(failure.message).not.toContain('_');
  expect(logLines.join()).toContain(tag);
});
