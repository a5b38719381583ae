import path from 'node:path';
import { CloudError } from '../../providers/errors.ts';
import { markOf } from '../../providers/sameFile.ts';
import type { Job } from './job.ts';
import { lineage } from './open.ts';
import type { Side } from './place.ts';
import { below, type Node } from './tree.ts';

function overlap(): CloudError {
  return new CloudError(
    'forbidden',
    'The source and the target overlap: they are one folder, or one lies inside the other. Choose folders that are apart.',
  );
}

/** Throws if one folder is or lies inside the other. It is quick, so it runs before anything is listed. */
export async function refuseNested(source: Side, target: Side): Promise<void> {
  const [a, b] = [source.localPath, target.localPath];
  if (a !== undefined && b !== undefined && (holds(a, b) || holds(b, a))) throw overlap();
  if (!source.cloud || source.cloud.account !== target.cloud?.account) return;
  const [aboveSource, aboveTarget] = await Promise.all([lineage(source.cloud), lineage(target.cloud)]);
  const holdsSource = aboveSource.has(target.folderId) && !target.cloud.toMake?.length;
  if (holdsSource || aboveTarget.has(source.folderId)) throw overlap();
}

/**
 * Throws if the two listed trees share an item. That catches the overlaps that `refuseNested` misses: a parent that the
 * service does not name, or one folder shared with two accounts.
 */
export async function refuseShared(source: Side, from: Node, target: Side, to: Node, job: Job): Promise<void> {
  if (!source.cloud || !target.cloud) return;
  const oneAccount = source.cloud.account === target.cloud.account;
  // Two servers that both have a file at one path share nothing by that.
  if (!oneAccount && source.storage.traits.idsArePaths) return refuseSameFiles(from, to, job);
  const ids = new Set(oneAccount ? [source.folderId] : []);
  for (const { item } of below(from)) {
    // The folders at the top of a drive can have the same id in every account.
    if (oneAccount || item.kind === 'file') ids.add(item.id);
    await job.yieldIfDue();
  }
  if (ids.has(target.folderId)) throw overlap();
  for (const { item } of below(to)) {
    if (ids.has(item.id)) throw overlap();
    await job.yieldIfDue();
  }
}

/**
 * Two servers may be one, under two addresses. One tree then holds all files of the other, apart from those that changed
 * between the listings. A single equal mark proves nothing: a copy can arrive in the same second as its original.
 */
async function refuseSameFiles(from: Node, to: Node, job: Job): Promise<void> {
  const marksIn = async (top: Node): Promise<Set<string>> => {
    const marks = new Set<string>();
    for (const { item } of below(top)) {
      const mark = markOf(item);
      if (mark) marks.add(mark);
      await job.yieldIfDue();
    }
    return marks;
  };
  const [source, target] = [await marksIn(from), await marksIn(to)];
  const shared = [...source].filter((mark) => target.has(mark)).length;
  if (shared > Math.min(source.size, target.size) / 2) throw overlap();
}

function holds(outer: string, inner: string): boolean {
  const way = path.relative(outer, inner);
  return way.split(path.sep)[0] !== '..' && !path.isAbsolute(way);
}
