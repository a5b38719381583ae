import { describe, expect, test } from 'vitest';
import { cryptProvider, deriveKeys } from '../../src/providers/crypt/index.ts';
import type { KnownTree } from '../../src/providers/provider.ts';
import {
  bytesOf,
  connect,
  createEmulator,
  HOME,
  memoryResumeState,
  SCHEMES,
  seededBytes,
  sourceOf,
} from '../support/index.ts';

const keys = await deriveKeys('password');

describe.each(SCHEMES)('an encrypted folder on %s', (scheme) => {
  async function vault() {
    const emulator = createEmulator({ seed: 1 });
    const { provider: inner, device, idOf, clock } = connect(emulator, scheme);
    device.mkdir('private/vault');
    const id = await idOf('private/vault');
    const trail = [
      ...(HOME[scheme] ? [{ id: await idOf(), name: HOME[scheme] }] : []),
      { id: await idOf('private'), name: 'private' },
      { id, name: 'vault' },
    ];
    const provider = cryptProvider(inner, id, keys, { names: 'standard', folderNames: true, trail, clock });
    const known: KnownTree = { childId: () => undefined, isListed: (other) => other === id, shortcutTargets: () => [] };
    const target = (name: string) => ({ kind: 'new', parentId: id, name }) as const;
    const write = (name: string) => provider.upload({ target: target(name), source: sourceOf('text'), mtime: 1000 });
    const namesSince = async (cursor: string) =>
      (await provider.changes(cursor, known)).changes.flatMap((change) =>
        change.type === 'item' ? change.item.name : [],
      );
    return { emulator, device, provider, target, write, namesSince };
  }

  test('hears of its own files, under their plain names, and of nothing else in the account', async () => {
    const { device, provider, write, namesSince } = await vault();
    const cursor = await provider.startCursor();
    device.write('private/beside.txt', 'plain');
    device.write('elsewhere/deep/a.txt', 'plain');
    await write('inside.txt');
    expect(new Set(await namesSince(cursor))).toEqual(new Set(['inside.txt']));
  });

  test('asks to be listed again when a folder above it is renamed, and goes on from there', async () => {
    const { device, provider, write, namesSince } = await vault();
    const cursor = await provider.startCursor();
    await namesSince(cursor);
    device.move('private', 'renamed');
    await expect(namesSince(cursor)).rejects.toMatchObject({ kind: 'cursorExpired' });
    const next = await provider.startCursor();
    await write('after.txt');
    expect(await namesSince(next)).toContain('after.txt');
  });

  test('says so when it has been deleted', async () => {
    const { device, provider, namesSince } = await vault();
    const cursor = await provider.startCursor();
    await namesSince(cursor);
    device.remove('private');
    await expect(namesSince(cursor)).rejects.toMatchObject({ kind: 'notFound' });
  });

  test('resumes an interrupted upload without sending it all again', async () => {
    const { emulator, provider, target } = await vault();
    const plain = seededBytes(21 * 1024 * 1024);
    const upload = { target: target('large'), source: sourceOf(plain), mtime: 1000, resumeState: memoryResumeState() };
    const cancel = new AbortController();
    let sent = 0;
    emulator.intercept(({ body }) => {
      sent += body.size;
      if (sent > plain.length / 2) cancel.abort();
    });
    await expect(provider.upload({ ...upload, signal: cancel.signal })).rejects.toThrow();
    sent = 0;
    const { item } = await provider.upload(upload);
    expect(sent).toBeLessThan(plain.length);
    expect((await bytesOf(provider.download(item.id))).equals(plain)).toBe(true);
  });
});
