import {
  creates,
  isLocalId,
  isWrite,
  type NewOp,
  newOp,
  type Op,
  type Slot,
  type WriteOp,
} from '../../store/tables/ops.ts';
import type { Outbox } from '../../store/tables/outbox.ts';
import type { TreeReader } from '../../store/tables/tree.ts';
import type { Mirror } from '../remote/mirror.ts';
import type { FileEvents } from '../view/fileEvents.ts';
import { freeName, type Path } from '../view/names.ts';
import type { View } from '../view/view.ts';
import type { FolderDeletion } from './folderDeletion.ts';

interface Needs {
  readonly outbox: Outbox;
  readonly tree: TreeReader;
  readonly view: View;
  readonly mirror: Mirror;
  readonly folderDeletion: FolderDeletion;
  readonly fileEvents: FileEvents;
}

/**
 * Decides where an operation waits: it puts each into the outbox behind the earlier ones that it must not overtake, and
 * mends the rest when one is taken out unsent. Call its methods in a transaction.
 */
export class Ordering {
  private readonly needs: Needs;

  constructor(needs: Needs) {
    this.needs = needs;
  }

  add(op: NewOp, alsoAfter: readonly Op[] = []): Op {
    const { outbox, folderDeletion } = this.needs;
    // A rename and a write do not wait for each other, so that a conflict over one holds up nothing behind the other.
    const own = outbox
      .of(op.item)
      .filter((earlier) => op.kind === 'trash' || creates(earlier) || earlier.kind === op.kind);
    if (!op.to) return outbox.add(op, [...own, ...alsoAfter]);
    const parentCreation = isLocalId(op.to.parent) ? outbox.of(op.to.parent).filter(creates) : [];
    const freeingTheName = outbox.leaving(op.to);
    // Settling a conflict can put a file into a folder whose deletion is queued. It must not be deleted along with it.
    const deletions = folderDeletion.deletionsOver(op.to.parent);
    const movesAbove = this.movesAboveDestination(op);
    return outbox.add(op, [...own, ...parentCreation, ...freeingTheName, ...deletions, ...movesAbove, ...alsoAfter]);
  }

  /** Queues a file that the cloud does not have afresh, to be made in another slot. `first` is its first write. */
  requeueNewFile(first: WriteOp, to: Slot, path: Path): void {
    const { outbox } = this.needs;
    const ops = outbox.of(first.item);
    for (const op of ops) outbox.remove(op);
    const { item, sha, size, reportedMtime, time, isFromEditor } = first;
    this.add({ ...newOp(item, path, time), kind: 'write', to, sha, size, reportedMtime, isFromEditor });
    for (const op of ops) if (isWrite(op) && op.seq !== first.seq) this.add({ ...op, path });
  }

  /** Takes an operation out unsent. What was based on a write's content is now based on what that write was. */
  drop(op: Op): void {
    const { outbox, mirror, folderDeletion, fileEvents } = this.needs;
    fileEvents.track([op.item], () => {
      outbox.remove(op);
      folderDeletion.noteDropped(op);
      if (!isWrite(op)) return;
      mirror.raiseMtimeAbove(op.item, op.reportedMtime);
      for (const later of outbox.of(op.item)) {
        if (later.kind !== 'trash' && later.kind !== 'write') continue;
        // An empty base matches nothing, where a missing one would make a deletion unconditional.
        if (later.seq > op.seq && later.base?.sha === op.sha && !op.to)
          outbox.update({ ...later, base: op.base ?? {} });
      }
    });
  }

  /** A slot beside this one that neither we nor the cloud use. */
  freeSlot({ parent, name }: Slot): Slot {
    const { tree, outbox } = this.needs;
    const isTaken = (candidate: string): boolean =>
      tree.named(parent, candidate).length > 0 || outbox.arriving(parent, candidate).length > 0;
    return { parent, name: freeName(name, isTaken) };
  }

  /**
   * In the cloud, a folder's destination may still lie inside that folder, until a queued move takes it or a folder
   * above it out. No other move can make the service refuse this one as a loop, and no rename can.
   */
  private movesAboveDestination(op: NewOp): Op[] {
    const { outbox, view } = this.needs;
    const changesFolder = (move: NewOp): boolean => move.kind === 'move' && move.from.parent !== move.to.parent;
    if (op.kind !== 'move' || !op.isFolder || !changesFolder(op)) return [];
    return view.lineage(op.to.parent).flatMap((id) => outbox.of(id).filter(changesFolder));
  }
}
