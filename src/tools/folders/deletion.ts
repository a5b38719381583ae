import { CloudError, isCloudError } from '../../providers/errors.ts';
import type { Item, TrashOptions } from '../../providers/provider.ts';
import { sameContent } from '../../providers/version.ts';
import type { Job } from './job.ts';
import type { Side } from './place.ts';
import type { Deletion } from './plan.ts';
import { changedSincePlan } from './sourceReader.ts';
import { below, readTree, type Node } from './tree.ts';

export const PARALLEL_DELETIONS = 8;

/**
 * Throws if the item has changed since the plan. Call it on a file that is to be deleted, and on the copy that
 * justifies the deletion.
 */
export async function requireIntact(side: Side, item: Item, job: Job): Promise<void> {
  if (!isAsPlanned(await side.storage.get(item.id, { signal: job.signal }), item)) throw changedSincePlan(item.name);
}

/**
 * Splits a folder's deletion into smaller ones that leave the items at the `kept` paths, and the folders above them, in
 * place.
 */
export function deletionsExcept(deletion: Deletion, kept: ReadonlySet<string>): Deletion[] {
  const { contents, names } = deletion;
  if (![deletion, ...contents].some(({ path }) => kept.has(path))) return [deletion];
  const branches = Map.groupBy(contents, (entry) => entry.names[names.length]);
  // A parent comes before its children.
  return [...branches.values()].flatMap(([child, ...rest]) =>
    child ? deletionsExcept({ ...child, contents: rest }, kept) : [],
  );
}

/** Trashes only what the plan showed. `movedIds` have left the folder, though a listing may lag behind. */
export async function trashAsPlanned(
  side: Side,
  { item, contents }: Deletion,
  job: Job,
  movedIds: ReadonlySet<string> = new Set(),
): Promise<void> {
  try {
    // A renamed item keeps its id. It is not deleted, because the user may have renamed it in order to keep it.
    await requireIntact(side, item, job);
  } catch (error) {
    if (isCloudError(error, 'notFound')) return;
    throw error;
  }
  if (item.kind === 'file') return trash(side, item, [], job);
  const planned = new Map(contents.map((entry) => [entry.item.id, entry.item]));
  const folder = await readTree({ ...side, folderId: item.id }, {}, job.silent());
  for (const node of below(folder)) {
    if (!movedIds.has(node.item.id) && !isAsPlanned(node.item, planned.get(node.item.id))) {
      const message = `"${node.path}" in this folder is new or changed since the plan was made, so the folder was kept.`;
      throw new CloudError('conflict', message);
    }
    await job.yieldIfDue();
  }
  await trash(side, item, folder.children, job, movedIds);
}

/** A folder that holds more than the service deletes at once goes in parts. */
async function trash(
  side: Side,
  item: Item,
  children: readonly Node[],
  job: Job,
  movedIds?: ReadonlySet<string>,
): Promise<void> {
  const seen = new Map(children.flatMap((child) => [child, ...below(child)]).map((node) => [node.item.id, node.item]));
  const takes: TrashOptions['takes'] = ({ id, version }) =>
    seen.has(id) && (!version || sameContent(version, seen.get(id)?.version));
  try {
    await side.storage.trash(item.id, item.version, { signal: job.signal, takes });
  } catch (error) {
    if (children.length === 0 || !isCloudError(error, 'tooLarge')) throw error;
    const parts = children.filter((child) => !movedIds?.has(child.item.id));
    await job.each(parts, PARALLEL_DELETIONS, (child) => trash(side, child.item, child.children, job, movedIds));
    await trash(side, item, [], job);
  }
}

function isAsPlanned(now: Item, planned: Item | undefined): boolean {
  if (now.name !== planned?.name || now.kind !== planned.kind) return false;
  return now.kind === 'folder' || sameContent(now.version, planned.version);
}
