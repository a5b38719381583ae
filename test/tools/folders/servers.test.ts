/** The folder tools on servers addressed by path. */
import { describe, expect, test } from 'vitest';
import { systemClock } from '../../../src/base/clock.ts';
import { adaptServer } from '../../../src/providers/paths/adapter.ts';
import { createEmulator, logInto } from '../../support/index.ts';
import { type Behaviour, MemoryServer, type ServerRequest } from '../../support/memoryServer.ts';
import { folderOn, MTIME, type TestFolder, transfer } from './places.ts';

const FILES = { 'a.txt': 'one', 'd/b.txt': 'two', 'd/e/c.txt': 'three' };
const below = (top: string, files: object) =>
  Object.fromEntries(Object.entries(files).map(([path, text]) => [`${top}/${path}`, text]));

function startServer(kind: Behaviour['kind'], account: string, onRequest?: (request: ServerRequest) => void) {
  // A copy that the other server takes in the same second as the original would look like the very same file.
  const now = () => Date.now() + (account === 'b' ? 2000 : 0);
  const memory = new MemoryServer({ kind, conditions: 'ignored' }, now);
  const server = memory.connect(async (request, handle) => (onRequest?.(request), handle()));
  const provider = adaptServer(server, { name: account, clock: systemClock, log: logInto([]) });
  const folder = (name: string, files: Record<string, string> = {}) => {
    memory.mkdir(`${name}/`);
    for (const [path, text] of Object.entries(files)) memory.put(`${name}/${path}`, text, MTIME);
    return { place: { provider, folderId: `/${name}/`, account } } as TestFolder;
  };
  return { memory, folder };
}

describe.each(['bucket', 'disk'] as const)('on a %s', (kind) => {
  test('a sync between two servers with the same paths is no overlap, and the second one has nothing to do', async () => {
    const [a, b] = [startServer(kind, 'a'), startServer(kind, 'b')];
    const [from, to] = [a.folder('top', FILES), b.folder('top', { 'a.txt': 'old', 'gone/x.txt': 'x' })];
    expect((await transfer('sync', from, to)).failures).toEqual([]);
    expect(b.memory.texts()).toEqual(below('top', FILES));
    b.memory.requests.length = 0;
    await transfer('sync', from, to);
    expect(b.memory.requests.filter(({ method }) => method === 'write')).toEqual([]);
  });

  test('two names for the same files are an overlap', async () => {
    const { memory, folder } = startServer(kind, 'a');
    const from = folder('top', FILES);
    const alias = (folderId: string) => ({ place: { ...from.place, account: 'b', folderId } }) as TestFolder;
    await expect(transfer('move', from, alias('/top/'))).rejects.toThrow('overlap');
    await expect(transfer('sync', alias('/top/d/'), from)).rejects.toThrow('overlap');
    expect(memory.texts()).toEqual(below('top', FILES));
  });

  test('a move within the server leaves no source', async () => {
    const { memory, folder } = startServer(kind, 'a');
    expect((await transfer('move', folder('from', FILES), folder('to'))).failures).toEqual([]);
    expect(memory.texts()).toEqual(below('to', FILES));
  });

  test('a sync spares a file that arrives in a folder after its last look', async () => {
    let looks = 0;
    const { memory, folder } = startServer(kind, 'a', ({ method, key }) => {
      if (method.startsWith('list') && key === 'to/gone/' && ++looks === (kind === 'bucket' ? 2 : 3))
        memory.put('to/gone/new.txt', 'new');
    });
    const { failures } = await transfer('sync', folder('from', FILES), folder('to', { 'gone/x.txt': 'x' }));
    expect([failures.length, memory.texts()['to/gone/new.txt']]).toEqual([1, 'new']);
  });
});

test('a download keeps the time that the writer stated, which no listing has', async () => {
  const local = await folderOn(createEmulator(), 'local', 'to');
  await transfer('copy', startServer('bucket', 'a').folder('from', FILES), local);
  expect([local.files(), local.mtime('d/b.txt')]).toEqual([FILES, MTIME]);
});
