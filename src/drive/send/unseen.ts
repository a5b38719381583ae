/** Finds what has come into a folder since the user deleted it. */
import { isCloudError } from '../../providers/errors.ts';
import { isLocalId, type MoveOp, type TrashOp } from '../../store/ops.ts';
import type { Row } from '../../store/tree.ts';
import type { Attempt, Sending } from './attempt.ts';

export interface Unseen {
  readonly id: string;
  /** From the folder that was looked through. */
  readonly path: string;
}

export async function unseenIn({ drive, call }: Attempt, folderId: string, deletion: TrashOp): Promise<Unseen[]> {
  const { store, feed, folders } = drive;
  const unseen: Unseen[] = [];
  const [inBulk] = await Promise.all([folders.listTree(folderId, call), feed.pull()]);
  const pending = [{ id: folderId, prefix: '' }];
  for (const { id, prefix } of pending) {
    if (!inBulk) await folders.relist(id);
    for (const row of store.tree.children(id)) {
      if (row.gone) continue;
      const { name, kind, targetId } = row.item;
      if (isUnseen(drive, row, deletion)) unseen.push({ id: row.item.id, path: prefix + name });
      else if (kind === 'folder' && targetId === undefined)
        pending.push({ id: row.item.id, prefix: `${prefix}${name}/` });
    }
  }
  return unseen;
}

/** A service may count all that a moved folder holds as received anew. So queued deletions look before the move. */
export async function flagUnseenBefore(move: Attempt<MoveOp>): Promise<void> {
  const { store, view, mirror, queue } = move.drive;
  const { item } = move.op;
  const below = store.outbox.folderDeletions().filter((it) => it.item !== item && view.lineage(it.item).includes(item));
  const looks = [
    ...queue.deletionsOver(item).map((deletion) => ({ folderId: item, deletion })),
    ...below.filter((it) => !isLocalId(it.item)).map((deletion) => ({ folderId: deletion.item, deletion })),
  ];
  // An earlier try may have moved it already.
  if (looks.length > 0) await mirror.verify([item]);
  for (const { folderId, deletion } of looks) {
    try {
      for (const { id } of await unseenIn(move, folderId, deletion)) mirror.flag(id);
    } catch (error) {
      // The deletion meets this again, and the move need not wait for that.
      if (!isCloudError(error, 'notFound', 'forbidden')) throw error;
    }
  }
}

function isUnseen(drive: Sending, row: Row, { tick, time }: TrashOp): boolean {
  if (row.newsTick !== undefined) return row.newsTick > tick;
  if (row.placed <= tick || row.wroteAt !== undefined) return false;
  // In a folder that had never been listed, only the service's times can tell what is new.
  const { id, mtime, receivedAt = mtime, createdAt = 0 } = row.item;
  if (Math.max(receivedAt, createdAt) <= time) return false;
  const isCarried = drive.view.lineage(id).some((above) => movedAt(drive, above) >= receivedAt);
  return !isCarried || Math.max(mtime, createdAt) > time;
}

/** No earlier than our last move of the folder. */
function movedAt({ store }: Sending, id: string): number {
  const row = store.tree.row(id);
  const hasArrived = store.outbox
    .of(id)
    .some(({ to, attempted }) => attempted && to && to.parent === row?.parent && to.name === row.item.name);
  return hasArrived ? Infinity : (row?.wroteAt ?? 0);
}
