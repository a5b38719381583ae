import { forEachInParallel } from '../../../base/parallel.ts';
import { createYielder } from '../../../base/yielding.ts';
import type { AgreedPaths, FolderRow } from '../../../store/tables/agreed.ts';
import type { CopyDisk } from '../disk/copyDisk.ts';
import type { Watches } from '../disk/watches.ts';
import { ROOT } from '../paths.ts';
import type { Places } from '../places.ts';

const THREADS = 2;
/** Below this many paths, starting a thread takes longer than the scan. */
const PATHS_WORTH_THREADS = 3000;
const PIECES = 32;
const MOST_FOLDERS_PER_PIECE = 200;

interface Needs {
  readonly disk: CopyDisk;
  readonly agreed: AgreedPaths;
  readonly places: Places;
  readonly watches: Watches;
  readonly signal: AbortSignal;
}

/**
 * Finds the folders that may have changed, by comparing each one's signature with the disk. It reads no content and no
 * row of a file. Each folder is watched from then on.
 */
export async function scan({ disk, agreed, places, watches, signal }: Needs): Promise<string[]> {
  const isLarge = agreed.areAtLeast(PATHS_WORTH_THREADS);
  // An empty call starts a thread, which then loads while this one reads the folders' rows.
  const starting = Array.from({ length: isLarge ? THREADS : 0 }, () => disk.signatures([], isLarge));
  const folders = await agreed.folders();
  const changed = folders.filter(({ signature }) => signature === null).map(({ path }) => path);
  const known = folders.filter(({ signature }) => signature !== null);
  const pieceSize = Math.min(Math.ceil(known.length / PIECES), MOST_FOLDERS_PER_PIECE);
  const pieces: FolderRow[][] = [];
  for (let start = 0; start < known.length; start += pieceSize) pieces.push(known.slice(start, start + pieceSize));

  watches.keepOnly(new Set(folders.map(({ path }) => path)));
  const rootInode = places.stat(ROOT)?.inode ?? '';
  if (isLarge) await Promise.all(starting);
  const yieldIfDue = createYielder();
  await forEachInParallel(pieces, THREADS, async (piece) => {
    signal.throwIfAborted();
    for (const { path, inode } of piece) watches.add(path, path === ROOT ? rootInode : inode);
    const signatures = await disk.signatures(
      piece.map(({ path }) => places.onDisk(path)),
      isLarge,
    );
    for (const [index, { path, signature }] of piece.entries()) if (signatures[index] !== signature) changed.push(path);
    await yieldIfDue(piece.length);
  });
  return changed;
}
