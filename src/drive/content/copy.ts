import { forEachInParallel } from '../../base/parallel.ts';
import { CloudError } from '../../providers/errors.ts';
import { exists } from '../errors.ts';
import type { Place } from '../place.ts';
import { isWithin, type Path, showPath } from '../view/names.ts';
import { type CopyRecord, refuseSymlink } from './moveOut.ts';

const PARALLEL = 8;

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
    const children = await from.drive.children(from.path);
    if (existing) await to.drive.remove(to.path, true);
    await to.drive.mkdir(to.path);
    entered.add(from.path.join('/'));
    const copyChild = (name: string): Promise<void> =>
      copyItem(below(from, name), below(to, name), false, [...inside, entry.contentId]);
    const folders: string[] = [];
    const files: string[] = [];
    for (const { kind, name, row } of children) {
      if (row?.item.symlink) links.push([...from.path, name]);
      else (kind === 'folder' ? folders : files).push(name);
    }
    await forEachInParallel(files, PARALLEL, copyChild);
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
