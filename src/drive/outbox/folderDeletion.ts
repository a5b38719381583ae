/**
 * The rule that a deletion takes no work that the user has not seen. A file is deleted on the condition that it is
 * unchanged. No service does that for a folder, so the rule has four steps:
 *
 * 1. When the user deletes, `plan` finds the unsent operations that this concerns. Those whose result the user could
 *    see get `deletedBy`. The deletion itself records the tick at which the user made it.
 * 2. Until the deletion is sent, each item that changes in the folder gets a later `unseenTick`. The mirror sets it for
 *    other people's changes, and the `note…` methods here for our own.
 * 3. Just before it is sent, `findUnseen` looks through the folder. Anything unseen makes the deletion a conflict.
 * 4. Meanwhile no save into the folder may run, since that look would miss it; see `mustNotOverlap`.
 *
 * What arrives between the look and the deletion is found and announced afterwards, by send/lateArrivals.ts. A
 * server without a trash deletes a file at a time instead, and is told to take only what the look showed.
 */
import { isCloudError } from '../../providers/errors.ts';
import type { Call, Traits } from '../../providers/provider.ts';
import type { Meta } from '../../store/tables/meta.ts';
import {
  creates,
  deletesFolder,
  type Hold,
  holdOf,
  isLocalId,
  isStarted,
  isWrite,
  type MoveOp,
  type Op,
  type TrashOp,
  type WriteOp,
} from '../../store/tables/ops.ts';
import type { Outbox } from '../../store/tables/outbox.ts';
import type { Row, TreeReader } from '../../store/tables/tree.ts';
import type { Feed } from '../remote/feed.ts';
import type { Lister } from '../remote/lister.ts';
import type { Mirror } from '../remote/mirror.ts';
import type { Reconciler } from '../remote/reconciler.ts';
import type { View } from '../view/view.ts';

const SERVER_TIME_PRECISION_MS = 1000;

/** The unsent operations that the deletion of a file or folder concerns. */
export interface DeletionPlan {
  /** On the item, or on what it holds. */
  readonly inside: readonly Op[];
  /** On items that were in the folder and that the user has moved out. They must leave it before it goes. */
  readonly leaving: readonly Op[];
  /** Of `inside`, the `seq` of each whose result the user could see, and so has deleted. */
  readonly seen: ReadonlySet<number>;
}

export interface Unseen {
  readonly id: string;
  /** From the folder that was looked through. */
  readonly path: string;
}

interface Needs {
  readonly meta: Meta;
  readonly outbox: Outbox;
  readonly tree: TreeReader;
  readonly view: View;
  readonly mirror: Mirror;
  readonly reconciler: Reconciler;
  readonly lister: Lister;
  readonly feed: Feed;
  readonly traits: Traits;
}

export class FolderDeletion {
  private readonly needs: Needs;

  constructor(needs: Needs) {
    this.needs = needs;
  }

  plan(id: string, isFolder: boolean): DeletionPlan {
    const { outbox, tree, view } = this.needs;
    const candidates = isFolder ? outbox.around(id) : outbox.of(id);
    const isInside = (item: string | undefined): boolean => item !== undefined && view.lineage(item).includes(id);
    const { inside = [], leaving = [] } = Object.groupBy(candidates, (op) => {
      if (isInside(op.item)) return 'inside';
      // Someone may have moved the item in here since our move began elsewhere.
      const cloudParent = op.kind === 'move' ? tree.row(op.item)?.parent : undefined;
      return [op.from?.parent, op.to?.parent, cloudParent].some(isInside) ? 'leaving' : 'elsewhere';
    });
    const covered = coveredWrites(inside);
    const isSeen = (op: Op): boolean => {
      if (op.kind === 'mkdir' || op.kind === 'trash') return true;
      // No path leads to an item if someone else has deleted the folder that the user saved it in or moved it to.
      // The user cannot have meant that item.
      const isInSight = view.places(op.item).length > 0;
      if (op.kind === 'move') return isInSight || this.isDeleted(op);
      if (!isInSight) return false;
      return holdOf(op) !== undefined || !covered.has(op.seq);
    };
    return { inside, leaving, seen: new Set(inside.filter(isSeen).map(({ seq }) => seq)) };
  }

  /** Marks the operations that the user has deleted. Returns the held ones that the caller must drop. */
  markDeleted({ inside, seen }: DeletionPlan, deletion: Op): Op[] {
    const { outbox, tree, mirror } = this.needs;
    // While we are making an item, the view hides whatever else has its name. If that is our own, its landing says so.
    const hidden = inside.flatMap((op) => (op.to && creates(op) ? tree.named(op.to.parent, op.to.name) : []));
    for (const { item } of hidden) if (!outbox.of(item.id).some((op) => op.from)) mirror.markUnseen(item.id);
    const deleted = inside.flatMap(({ seq }) => (seen.has(seq) && outbox.get(seq)) || []);
    const marked = deleted.map((op) => outbox.update({ ...op, deletedBy: deletion.seq }));
    return marked.filter((op) => {
      const hold = holdOf(op);
      return hold !== undefined && this.dropsInsteadOfHolding(op, hold);
    });
  }

  /** Whether the user has since deleted what the operation brings. */
  isDeleted(op: Op | undefined): boolean {
    return op?.deletedBy !== undefined && this.needs.outbox.get(op.deletedBy) !== undefined;
  }

  /** Whether an operation that cannot be sent is dropped instead of held. The deletion then asks about the obstacle. */
  dropsInsteadOfHolding(op: Op, hold: Hold): boolean {
    const conflict = hold.type === 'conflict' ? hold.conflict : undefined;
    // A buried revision is only in the file's history, where the deletion would not come across it.
    const isBuried = conflict?.kind === 'edited' && conflict.current.sha !== conflict.theirs.sha;
    return this.isDeleted(op) && !isBuried;
  }

  /** The queued deletions of the folders above an item, and of the item if it is a folder. */
  deletionsOver(id: string): TrashOp[] {
    const { outbox, view } = this.needs;
    return view.lineage(id).flatMap((above) => outbox.of(above).filter(deletesFolder));
  }

  /** An operation has left the outbox unsent. */
  noteDropped(op: Op): void {
    // The user never accepted the other side of the conflict, and the item that was not moved is back in its folder.
    const hidesTheirs = op.deletedBy !== undefined && op.state.type === 'conflict';
    if (hidesTheirs || (op.kind === 'move' && !this.isDeleted(op))) this.needs.mirror.markUnseen(op.item);
  }

  /** A write or move of the item `id` has landed. If that lies in a deleted folder, the user may not have seen it there. */
  noteLanded(op: WriteOp | MoveOp, id: string): void {
    if (!this.isDeleted(op) && this.deletionsOver(id).length > 0) this.needs.mirror.markUnseen(id);
  }

  /** A new folder of ours has turned out to be one of theirs, with these items in it. */
  noteMerged(childIds: readonly string[]): void {
    for (const id of childIds) this.needs.mirror.markUnseen(id);
  }

  /** Returns a test of whether another operation may not run beside this one. */
  mustNotOverlap(op: Op): (other: Op) => boolean {
    const { view } = this.needs;
    if (deletesFolder(op)) return (other) => isWrite(other) && view.lineage(other.item).includes(op.item);
    let foldersAbove: string[] | undefined;
    return (other) =>
      isWrite(op) && deletesFolder(other) && (foldersAbove ??= view.lineage(op.item)).includes(other.item);
  }

  /** Lists a folder at or below the deleted one afresh, and finds what has come or changed since the user deleted it. */
  async findUnseen(folderId: string, deletion: TrashOp, call: Call): Promise<Unseen[]> {
    const { meta, tree, lister, reconciler, feed, traits } = this.needs;
    const unseen: Unseen[] = [];
    const staleTick = meta.get('allStaleTick');
    const [isListedInBulk] = await Promise.all([lister.listTree(folderId, call), feed.pull()]);
    // If the cursor was replaced meanwhile, neither that listing nor the feed covers the time between the two.
    if (meta.get('allStaleTick') !== staleTick) await lister.listTree(folderId, call);
    // Where ids are paths, someone may have put another folder in the place of the one that the user deleted.
    const isReplaced = traits.idsArePaths && (tree.row(folderId)?.unseenTick ?? 0) > deletion.tick;
    const folders = [{ id: folderId, prefix: '', isNamed: false }];
    for (const { id, prefix, isNamed } of folders) {
      if (!isListedInBulk) await lister.relist(id, call);
      await reconciler.settleClaimsIn(id);
      for (const row of tree.children(id)) {
        if (row.goneAt) continue;
        const { name, kind, targetId } = row.item;
        const isUnseen = !isNamed && (isReplaced || this.isUnseen(row, deletion));
        if (isUnseen) unseen.push({ id: row.item.id, path: prefix + name });
        // An unseen folder is named as a whole. It must be listed too, so that the user's answer covers just what it holds now.
        if (kind === 'folder' && targetId === undefined && !(isUnseen && isListedInBulk))
          folders.push({ id: row.item.id, prefix: `${prefix}${name}/`, isNamed: isNamed || isUnseen });
      }
    }
    return unseen;
  }

  /**
   * Call it before a folder is moved. A service may count all that a moved folder holds as received anew, which spoils
   * the times that `isUnseen` goes by. So the deletions above and below that folder take their look first.
   */
  async lookBeforeMove(folderId: string, call: Call): Promise<void> {
    const { outbox, view, mirror, reconciler } = this.needs;
    const isBelow = ({ item }: Op): boolean =>
      item !== folderId && !isLocalId(item) && view.lineage(item).includes(folderId);
    const below = outbox.around(folderId).filter(deletesFolder).filter(isBelow);
    const looks = [
      ...this.deletionsOver(folderId).map((deletion) => ({ into: folderId, deletion })),
      ...below.map((deletion) => ({ into: deletion.item, deletion })),
    ];
    // An earlier try may have moved it already.
    if (looks.length > 0) await reconciler.verify([folderId]);
    for (const { into, deletion } of looks) {
      try {
        for (const { id } of await this.findUnseen(into, deletion, call)) mirror.markUnseen(id);
      } catch (error) {
        // The deletion meets this failure again, and the move need not wait for that.
        if (!isCloudError(error, 'notFound', 'forbidden')) throw error;
      }
    }
  }

  /**
   * Whether a file in a folder that had never been listed has a time too close to the deletion to tell which came first.
   * That is too little to hold the deletion for, so the file is announced afterwards.
   */
  mayBeUnseen(row: Row, { tick, time }: TrashOp): boolean {
    if (row.unseenTick !== undefined || row.placedTick <= tick || row.wroteAt !== undefined) return false;
    const { mtime } = row.item;
    return mtime <= time && time < mtime + this.needs.traits.timePrecisionMs;
  }

  isUnseen(row: Row, { tick, time }: TrashOp): boolean {
    if (row.unseenTick !== undefined) return row.unseenTick > tick;
    if (row.placedTick <= tick || row.wroteAt !== undefined) return false;
    // In a folder that had never been listed, only the service's times can tell what is new.
    const { id, mtime, receivedAt = mtime, createdAt = 0 } = row.item;
    // Without a trash, nothing can be announced afterwards. So a file from the very second of the deletion counts too.
    if (this.needs.traits.noTrash) return row.item.kind === 'file' && receivedAt + SERVER_TIME_PRECISION_MS > time;
    if (Math.max(receivedAt, createdAt) <= time) return false;
    const isReceivedByOurMove = this.needs.view.lineage(id).some((above) => this.movedByUsUntil(above) >= receivedAt);
    return !isReceivedByOurMove || Math.max(mtime, createdAt) > time;
  }

  /** A time that is no earlier than our last move of the folder. */
  private movedByUsUntil(id: string): number {
    const { tree, outbox } = this.needs;
    const row = tree.row(id);
    const hasArrived = (op: Op): boolean =>
      isStarted(op) && !!row && op.to?.parent === row.parent && op.to?.name === row.item.name;
    return outbox.of(id).some(hasArrived) ? Infinity : (row?.wroteAt ?? 0);
  }
}

/**
 * Two windows can each save a file from the same base. The view then shows the later save, which covers the earlier
 * one. Returns the `seq` of each covered save, since the user who deletes the file has not seen those.
 */
function coveredWrites(ops: readonly Op[]): Set<number> {
  const covered = new Set<number>();
  const next = new Map<string, WriteOp>();
  for (const write of ops.filter(isWrite).reverse()) {
    const later = next.get(write.item);
    if (later && later.base?.sha !== write.sha) covered.add(write.seq);
    else next.set(write.item, write);
  }
  return covered;
}
