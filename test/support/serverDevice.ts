import { idOf } from '../../src/providers/pathIds.ts';
import { Content } from '../emulator/content.ts';
import type { Device, Snapshot } from '../emulator/service.ts';
import type { MemoryServer } from './memoryServer.ts';

/** The part of `Device` that makes sense without ids, a trash or tokens. */
export function deviceOf(memory: MemoryServer): Device {
  const snapshot = (top = ''): Snapshot => {
    const prefix = top && `${top}/`;
    const found: Snapshot = {};
    for (const key of memory.keysAt(prefix)) {
      const path = key.slice(prefix.length);
      for (const { index } of path.matchAll(/\//g)) found[path.slice(0, index)] = null;
      const stored = memory.objects.get(key);
      if (stored && !key.includes('.cloudfs-probe-')) found[path] = stored.bytes.toString();
    }
    return found;
  };
  const keyOf = (path: string) => (memory.objects.get(path) ? path : `${path}/`);
  const stat: Device['stat'] = (path) => {
    const stored = memory.objects.get(path);
    if (memory.keysAt(keyOf(path)).length === 0) return undefined;
    const kind = stored ? 'file' : 'folder';
    return {
      id: idOf(path.split('/'), kind),
      name: path.split('/').at(-1)!,
      kind,
      size: stored?.size ?? 0,
      mtime: stored?.modified ?? 0,
    };
  };
  const revisions = (path: string) =>
    (memory.versions.get(path) ?? []).flatMap(({ file }) => (file ? Content.of(file.bytes) : []));
  const device: Partial<Device> = {
    snapshot,
    stat,
    revisions,
    list: (path) =>
      Object.keys(snapshot(path))
        .filter((name) => !name.includes('/'))
        .sort(),
    exists: (path) => stat(path) !== undefined,
    read: (path) => Content.of(memory.objects.get(path)!.bytes),
    write: (path, content, options) => (
      memory.put(path, Buffer.from(Content.of(content).bytes()), options?.mtime),
      stat(path)!
    ),
    mkdir: (path) => (memory.mkdir(`${path}/`), stat(path)!),
    move: (from, to) => memory.rename(keyOf(from), to + keyOf(from).slice(from.length)),
    remove: (path) => memory.delete(keyOf(path)),
    trashed: () => [],
    recoverable: () => [...memory.versions.keys()].flatMap(revisions),
    expireTokens: () => undefined,
    expireCursors: () => undefined,
  };
  return device as Device;
}
