/** A move to another drive is a copy and then a deletion. The deletion takes only what the copy fully stands for. */
import { CloudError } from '../../providers/errors.ts';
import type { Place } from '../place.ts';
import { type Path, showPath } from '../view/names.ts';
import type { Entry } from '../view/view.ts';

/** Why no copy can take an item's place. */
type Irreplaceable = 'nativeDocument' | 'symlink' | 'shortcut';

export interface LeftBehind {
  readonly path: Path;
  readonly reason: Irreplaceable | 'undeletable' | 'notCopied' | 'twin';
}

/** What is known of a copy that has been made. */
export interface CopyRecord {
  /** The digest of the bytes that were copied from this file, if any were. */
  shaOf(path: Path): string | undefined;
  /** Whether the copy went into this folder. */
  entered(path: Path): boolean;
  /** Two names with one key became one file in the target. */
  nameKey(name: string): string;
}

const REFUSALS: Record<Irreplaceable, string> = {
  nativeDocument: 'is a native document, and only an export of it can leave its drive. Copy it instead.',
  symlink: 'is a symbolic link, which cannot leave its drive.',
  shortcut: 'is a shortcut, which cannot leave its drive. Copy it to get what it leads to.',
};

export function whyIrreplaceable({ row }: Entry): Irreplaceable | undefined {
  if (row?.item.targetId !== undefined) return 'shortcut';
  if (row?.item.symlink) return 'symlink';
  return row?.item.exported ? 'nativeDocument' : undefined;
}

/** A link downloads as an empty file, which must not be taken for it. */
export function refuseSymlink({ row }: Entry, path: Path): void {
  if (!row?.item.symlink) return;
  throw new CloudError('forbidden', `${showPath(path)} is a symbolic link, which cannot be opened or copied.`);
}

/** Throws if the item itself would have to stay, so that its move is refused before anything is copied. */
export async function checkCanLeave({ drive, path }: Place): Promise<void> {
  const reason = whyIrreplaceable(await drive.stat(path));
  if (reason) throw new CloudError('forbidden', `${showPath(path)} ${REFUSALS[reason]}`);
  drive.checkDeletable(path);
}

/** Deletes the source of a move, but for what it gives back. A folder goes as one item where all in it goes. */
export async function removeCopied({ drive, path }: Place, copy: CopyRecord): Promise<LeftBehind[]> {
  const left: LeftBehind[] = [];

  function whyItStays(entry: Entry, at: Path): LeftBehind['reason'] | undefined {
    const reason = whyIrreplaceable(entry);
    if (reason) return reason;
    if (entry.kind === 'folder') return copy.entered(at) ? undefined : 'notCopied';
    if (!isDeletable(entry)) return 'undeletable';
    const copied = copy.shaOf(at);
    return copied !== undefined && copied === drive.digestOf(entry)?.sha ? undefined : 'notCopied';
  }

  /** The paths to delete at or below an item. */
  async function pathsToDelete(entry: Entry, at: Path, isTwin: boolean): Promise<Path[]> {
    const reason = whyItStays(entry, at) ?? (isTwin ? 'twin' : undefined);
    if (reason) {
      left.push({ path: at, reason });
      return [];
    }
    if (entry.kind === 'file') return [at];
    const leftBefore = left.length;
    const paths: Path[][] = [];
    for (const namesakes of Map.groupBy(await drive.children(at), ({ name }) => copy.nameKey(name)).values()) {
      for (const child of namesakes) paths.push(await pathsToDelete(child, [...at, child.name], namesakes.length > 1));
    }
    if (!isDeletable(entry)) left.push({ path: at, reason: 'undeletable' });
    return left.length === leftBefore ? [at] : paths.flat();
  }

  const paths = await pathsToDelete(await drive.stat(path), path, false);
  // Of several items with one name, the next takes the name when the first goes. So the last goes first.
  for (const at of paths.reverse()) await drive.remove(at, true);
  return left;
}

function isDeletable({ fixed, row }: Entry): boolean {
  return !fixed && !row?.item.undeletable;
}
