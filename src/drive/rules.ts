/** What can be known to fail, so that it is refused before it is queued. */
import { CloudError } from '../providers/errors.ts';
import type { Item } from '../providers/provider.ts';
import type { Slot } from '../store/ops.ts';
import { notFound, PathError, readOnly } from './errors.ts';
import { type Path, showPath } from './names.ts';
import type { Parts } from './parts.ts';
import type { Entry } from './view.ts';

/** The slot for a new item at this path, whose folder has been looked up before. */
export function slotFor({ view, provider }: Parts, path: Path, kind: Item['kind']): Slot {
  const above = path.slice(0, -1);
  const folder = view.at(above);
  if (!folder) throw notFound(above);
  if (folder.kind !== 'folder') throw new PathError('notFolder', above);
  if (folder.readOnly) throw readOnly(above);
  const names = path.map((segment) => view.codec.decode(segment));
  const problem = provider.traits.nameProblem(names, kind);
  if (problem)
    throw new CloudError('badName', `"${names.at(-1)}" cannot be used here. ${problem} Choose another name.`);
  return { parent: folder.contentId, name: names.at(-1) ?? '' };
}

/** The item at this path, if it may leave its folder. */
export function removable({ view }: Parts, path: Path): Entry {
  const entry = view.at(path);
  if (!entry) throw notFound(path);
  if (entry.fixed)
    throw new CloudError('forbidden', `${showPath(path)} cannot be renamed, moved or deleted from this account.`);
  return entry;
}

/** The item at this path, if it may go to the trash. */
export function deletable(parts: Parts, path: Path): Entry {
  const entry = removable(parts, path);
  if (entry.row?.item.undeletable) {
    throw new CloudError(
      'forbidden',
      `${showPath(path)} cannot be deleted or replaced from this account. Ask its owner.`,
    );
  }
  return entry;
}

export function checkMove({ slot, row }: Entry, path: Path, to: Slot): void {
  const refuse = (verb: string): never => {
    throw new CloudError('forbidden', `${showPath(path)} cannot be ${verb} from this account. Ask its owner.`);
  };
  if (row?.item.unrenamable && to.name !== slot.name) refuse('renamed');
  if (row?.item.unmovable && to.parent !== slot.parent) refuse('moved');
}

export function checkFileSize({ provider }: Parts, path: Path, size: number): void {
  const { maxFileSize } = provider.traits;
  if (size > maxFileSize) {
    throw new CloudError('tooLarge', `${showPath(path)} is larger than the service's limit of ${maxFileSize} bytes.`);
  }
}
