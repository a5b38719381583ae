import { CloudError } from '../providers/errors.ts';
import { isLocalId } from '../store/ops.ts';
import type { Drive } from './drive.ts';
import { exists } from './errors.ts';
import { type CopyRecord, refuseSymlink } from './moveOut.ts';
import { isWithin, type Path, showPath } from './names.ts';
import { slotFor } from './rules.ts';
import type { Sending } from './send/attempt.ts';

const PARALLEL = 8;

export interface Place {
  readonly drive: Drive;
  readonly path: Path;
}

/** What a copy did, by the paths of its source. */
export interface Copied extends CopyRecord {
  /** The symbolic links, which were passed over. */
  readonly links: readonly Path[];
}

/** Copies a file or folder to any drive, as the editor's Copy and Paste do. A failure stops it, and is thrown. */
export async function copy(source: Place, target: Place, mayOverwrite: boolean): Promise<Copied> {
  if (source.drive === target.drive && (isWithin(target.path, source.path) || isWithin(source.path, target.path))) {
    throw new CloudError('forbidden', `${showPath(source.path)} cannot be copied into or over itself.`);
  }
  const shas = new Map<string, string>();
  const entered = new Set<string>();
  const links: Path[] = [];

  async function copyItem(from: Place, to: Place, overwrite: boolean, inside: readonly string[]): Promise<void> {
    const entry = await from.drive.stat(from.path);
    refuseSymlink(entry, from.path);
    const existing = await to.drive.find(to.path);
    if (existing && !overwrite) throw exists(to.path);
    if (inside.includes(entry.contentId)) {
      throw new CloudError(
        'forbidden',
        `${showPath(from.path)} is a shortcut to a folder that it is in, so it cannot be copied.`,
      );
    }
    if (entry.kind === 'file') {
      if (!existing && from.drive === to.drive && (await from.drive.copyInCloud(from.path, to.path))) return;
      const { bytes, seen } = await from.drive.read(from.path, { priority: inside.length > 0 ? 'bulk' : undefined });
      if (existing?.kind === 'folder') await to.drive.remove(to.path, true);
      await to.drive.save(to.path, bytes, { create: true, overwrite });
      shas.set(from.path.join('/'), seen.sha);
      return;
    }
    const pending = (await from.drive.children(from.path)).values();
    if (existing) await to.drive.remove(to.path, true);
    await to.drive.mkdir(to.path);
    entered.add(from.path.join('/'));
    const copyChild = (name: string): Promise<void> =>
      copyItem(below(from, name), below(to, name), false, [...inside, entry.contentId]);
    const folders: string[] = [];
    const work = async (): Promise<void> => {
      for (const { kind, name, row } of pending) {
        if (row?.item.symlink) links.push([...from.path, name]);
        else if (kind === 'folder') folders.push(name);
        else await copyChild(name);
      }
    };
    await Promise.all(Array.from({ length: PARALLEL }, work));
    for (const name of folders) await copyChild(name);
  }

  await copyItem(source, target, mayOverwrite, []);
  return {
    links,
    shaOf: (path) => shas.get(path.join('/')),
    entered: (path) => entered.has(path.join('/')),
    nameKey: (name) => target.drive.spec.provider.traits.nameKey(name),
  };
}

function below({ drive, path }: Place, name: string): Place {
  return { drive, path: [...path, name] };
}

/** Has the server copy a file that we would otherwise download only to upload it. False if that does not apply. */
export async function copyInCloud(drive: Sending, from: Path, path: Path): Promise<boolean> {
  const { store, view, provider, reader, link, notices, mirror, closing } = drive;
  const source = view.at(from);
  if (!provider.copy || !source || source.write || source.row?.item.exported || reader.isCached(source)) return false;
  const slot = slotFor(drive, path, 'file');
  if (isLocalId(slot.parent) || store.outbox.leaving(slot).length > 0) return false;
  const item = await link.watch(
    provider.copy(source.contentId, { parentId: slot.parent, name: slot.name }, { signal: closing }),
  );
  notices.around([item.id], () => mirror.wrote(item, { slot }));
  return true;
}
