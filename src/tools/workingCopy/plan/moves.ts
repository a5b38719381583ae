/**
 * Finds the renames among the differences, so that an item keeps its id and its history. A rename is an agreed path
 * that one side has lost, together with a new path that only the same side has.
 */
import { ancestorsOf } from '../paths.ts';
import { cloudHolds, type Difference } from './difference.ts';

export interface Move {
  /** The side that has yet to make the move. */
  readonly side: 'disk' | 'cloud';
  readonly from: Difference;
  readonly to: Difference;
}

/** Pairs by the cloud's id, by inode, and then by the hashes that are known. */
export function findMoves(differences: readonly Difference[]): Move[] {
  const paired = new Set<Difference>();
  const pair = (
    side: Move['side'],
    sources: readonly Difference[],
    sourceKey: (at: Difference) => string | undefined,
    targetKey: (at: Difference) => string | undefined,
  ): Move[] => {
    const candidates = Map.groupBy(
      sources.filter((from) => !paired.has(from)),
      sourceKey,
    );
    candidates.delete(undefined);
    return (candidates.size > 0 ? differences : []).flatMap((to) => {
      const from = to.agreed || paired.has(to) ? undefined : candidates.get(targetKey(to))?.pop();
      if (!from || from.agreed?.kind !== (to.local ?? to.cloud)?.kind) return [];
      paired.add(from).add(to);
      return { side, from, to };
    });
  };
  const lostOnDisk = differences.filter(isLostOnDisk);
  const lostInCloud = differences.filter(({ local, agreed, cloud }) => agreed && !cloud && local?.kind === agreed.kind);
  return [
    ...pair(
      'disk',
      lostInCloud,
      ({ agreed }) => agreed?.item,
      ({ local, cloud }) => (local ? undefined : cloud?.id),
    ),
    ...pair(
      'cloud',
      lostOnDisk,
      // An export that was edited and then renamed is the user's own file, so exports pair by hash alone.
      ({ agreed, cloud }) => (cloud?.isExport ? undefined : agreed?.inode),
      ({ local, cloud }) => (cloud ? undefined : local?.inode),
    ),
    ...pair(
      'cloud',
      lostOnDisk,
      ({ agreed }) => (agreed?.kind === 'file' && agreed.size > 0 ? agreed.sha : undefined),
      ({ local, cloud }) => (cloud ? undefined : local?.sha),
    ),
  ];
}

/** The new local files whose hashes could show that they are renamed ones. */
export function worthHashing(differences: readonly Difference[]): Difference[] {
  const lost = differences.filter(isLostOnDisk);
  const sizes = new Set(lost.map(({ agreed }) => (agreed?.kind === 'file' ? agreed.size : 0)));
  sizes.delete(0);
  return differences.filter(
    ({ local, agreed, cloud }) => !agreed && !cloud && local?.kind === 'file' && sizes.has(local.size),
  );
}

/**
 * Takes out the moves of which a path is held, and holds the other path too. Otherwise the source would be deleted
 * though nothing has arrived at the destination. Returns the moves that are left.
 */
export function withoutHeld(moves: readonly Move[], differences: readonly Difference[]): readonly Move[] {
  if (moves.length === 0) return moves;
  const held = new Set(differences.filter(({ hold }) => hold).map(({ path }) => path));
  const isHeld = ({ path }: Difference): boolean => [path, ...ancestorsOf(path)].some((at) => held.has(at));
  // Nothing can be moved into a folder whose name a file has on the other side.
  const clashes = new Set(
    differences.filter(({ local, cloud }) => local && cloud && local.kind !== cloud.kind).map(({ path }) => path),
  );
  const isOutOfReach = (to: Difference): boolean => isHeld(to) || ancestorsOf(to.path).some((at) => clashes.has(at));
  const { blocked, free = [] } = Object.groupBy(moves, ({ from, to }) =>
    isHeld(from) || isOutOfReach(to) ? 'blocked' : 'free',
  );
  for (const { from, to } of blocked ?? []) {
    from.hold ??= to.hold ?? { message: `It was moved to ${to.path}, which is not synced.` };
    to.hold ??=
      isOutOfReach(to) || !from.hold.message ? {} : { message: `It was moved from ${from.path}, which is not synced.` };
  }
  // A source that is held now may have the destination of another move in it.
  return blocked ? withoutHeld(free, differences) : free;
}

/**
 * The moves that can be made in one round, in order. One whose destination lies in a folder that moves too is left out:
 * it is either part of that move, or is found again after it.
 */
export function firstRound(moves: readonly Move[]): Move[] {
  const moving = new Set(moves.flatMap(({ from, to }) => [from.path, to.path]));
  const free = moves.filter(({ to }) => !ancestorsOf(to.path).some((folder) => moving.has(folder)));
  // What was moved out of a folder leaves it before the folder's own path changes.
  return free.sort((a, b) => b.from.path.length - a.from.path.length);
}

function isLostOnDisk({ local, agreed, cloud }: Difference): boolean {
  if (!agreed || local || cloud?.kind !== agreed.kind) return false;
  // On a server whose ids are paths, a file's id has changed if a folder above it was moved.
  return cloud.id === agreed.item || (agreed.kind === 'file' && cloudHolds(cloud, agreed));
}
