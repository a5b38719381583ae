/** Puts operations into the outbox, each behind the earlier ones that it cannot overtake. Call it in a transaction. */
import {
  creates,
  deletesFolder,
  type Hold,
  isLocalId,
  isWrite,
  type NewOp,
  type Op,
  type Slot,
  type TrashOp,
  type WriteOp,
} from '../store/ops.ts';
import type { Mirror } from './mirror.ts';
import { freeName, type Path } from './names.ts';
import type { Parts } from './parts.ts';

export class Queue {
  private readonly parts: Parts;
  private readonly mirror: Mirror;

  constructor(parts: Parts, mirror: Mirror) {
    this.parts = parts;
    this.mirror = mirror;
  }

  /** What a new operation starts with. */
  stamp(item: string, path: Path): { item: string; path: Path; time: number; notBefore: number } {
    return { item, path, time: this.parts.clock.now(), notBefore: 0 };
  }

  add(op: NewOp, alsoAfter: readonly Op[] = []): Op {
    const { outbox } = this.parts.store;
    // A rename and a write do not wait for each other, so that a conflict over one holds up nothing behind the other.
    const own = outbox
      .of(op.item)
      .filter((earlier) => op.kind === 'trash' || creates(earlier) || earlier.kind === op.kind);
    const parent = op.to && isLocalId(op.to.parent) ? outbox.of(op.to.parent).filter(creates) : [];
    const vacating = op.to ? outbox.leaving(op.to) : [];
    // Out of order, two moves could put a folder inside itself.
    const folderMoves = op.kind === 'move' && op.isFolder ? outbox.folderMoves() : [];
    // Settling a conflict can put a file into a folder whose deletion is queued. It must not be deleted along with it.
    const deletions = op.to ? this.deletionsOver(op.to.parent) : [];
    return outbox.add(op, [...own, ...parent, ...vacating, ...folderMoves, ...deletions, ...alsoAfter]);
  }

  /** The queued deletions of the folders above an item, and of the item if it is a folder. */
  deletionsOver(id: string): TrashOp[] {
    const { store, view } = this.parts;
    return view.lineage(id).flatMap((above) => store.outbox.of(above).filter(deletesFolder));
  }

  /** Queues a file that the cloud does not have afresh, to be made in another slot. */
  remake(first: WriteOp, to: Slot, path: Path): void {
    const { outbox } = this.parts.store;
    const ops = outbox.of(first.item);
    for (const op of ops) outbox.remove(op);
    const { sha, size, shown, time, isFromEditor } = first;
    this.add({ ...this.stamp(first.item, path), kind: 'write', to, sha, size, shown, time, isFromEditor });
    for (const op of ops) if (isWrite(op) && op.seq !== first.seq) this.add({ ...op, path });
  }

  /** Takes an operation out unsent. Whatever was to follow a write now follows what that write was based on. */
  drop(op: Op): void {
    const { store, notices } = this.parts;
    notices.around([op.item], () => {
      store.outbox.remove(op);
      // The item stays in the folder that it was to leave. If the user has deleted that since, the deletion must ask.
      if (op.kind === 'move' && op.deletedBy === undefined) this.mirror.flag(op.item);
      if (!isWrite(op)) return;
      this.mirror.outshow(op.item, op.shown);
      for (const later of store.outbox.of(op.item)) {
        if (later.kind !== 'trash' && later.kind !== 'write') continue;
        // An empty base matches nothing, where a missing one would make a deletion unconditional.
        if (later.seq > op.seq && later.base?.sha === op.sha && !op.to)
          store.outbox.update({ ...later, base: op.base ?? {} });
      }
    });
  }

  /** Drops an operation on an item that the user has deleted. That deletion must now ask about what stood in the way. */
  giveUp(op: Op, obstacle: Hold): void {
    if (obstacle.type === 'conflict') this.mirror.flag(op.item);
    this.drop(op);
  }

  /** A slot beside this one that neither we nor the cloud use. */
  freeSlot({ parent, name }: Slot): Slot {
    const { store } = this.parts;
    const isTaken = (candidate: string): boolean =>
      store.tree.named(parent, candidate).length > 0 || store.outbox.arriving(parent, candidate).length > 0;
    return { parent, name: freeName(name, isTaken) };
  }

  /** A path with its last segment replaced by a slot's name. */
  beside(path: Path, slot: Slot): Path {
    return [...path.slice(0, -1), this.parts.view.codec.encode(slot.name)];
  }
}
