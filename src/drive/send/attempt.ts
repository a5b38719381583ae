import { CloudError, isCloudError } from '../../providers/errors.ts';
import type { Call, Item } from '../../providers/provider.ts';
import { type Conflict, type Hold, isLocalId, isWrite, type Op, type Slot } from '../../store/ops.ts';
import type { Row } from '../../store/tree.ts';
import { contentIdOf } from '../../store/versions.ts';
import type { Feed } from '../feed.ts';
import type { Folders } from '../folders.ts';
import type { Mirror } from '../mirror.ts';
import type { MissingItems } from '../missingItems.ts';
import { showPath } from '../names.ts';
import type { Parts } from '../parts.ts';
import type { Queue } from '../queue.ts';
import type { Reader } from '../reader.ts';
import { judge, type Verdict } from '../verdict.ts';

export interface Sending extends Parts {
  readonly mirror: Mirror;
  readonly folders: Folders;
  readonly feed: Feed;
  readonly reader: Reader;
  readonly missing: MissingItems;
  readonly queue: Queue;
}

/**
 * One try at one operation. It ends in one of three ways: the operation lands, is held for the user, or is left in the
 * outbox, perhaps amended, to be tried again at once. A failure that is thrown is tried again after a pause.
 */
export class Attempt<O extends Op = Op> {
  readonly drive: Sending;
  readonly call: Call;
  readonly onProgress: (sentBytes: number) => void;
  /** As it was when the attempt began, with this attempt's amendments. */
  op: O;
  private readonly begun: number;

  constructor(drive: Sending, op: O, call: Call, onProgress: (sentBytes: number) => void) {
    this.drive = drive;
    this.op = op;
    this.call = call;
    this.onProgress = onProgress;
    this.begun = drive.store.meta.tick();
  }

  /** Runs a change against the operation as it is stored now, unless the user or another window has replaced it. */
  settle(change: (op: O) => void, alsoAffects: readonly string[] = []): void {
    const { store, notices } = this.drive;
    notices.around([this.op.item, ...alsoAffects], () => {
      const op = store.outbox.get(this.op.seq) as O | undefined;
      const replaced = op && isWrite(op) && isWrite(this.op) && op.sha !== this.op.sha;
      if (op && !replaced) change(op);
    });
  }

  amend(fields: Partial<O>): void {
    this.settle((op) => this.drive.store.outbox.update({ ...op, ...fields }));
    this.op = { ...this.op, ...fields };
  }

  /** Amends what a later try must know of the request that follows, even after a power cut. */
  prepare(fields: Partial<O>): void {
    this.drive.store.db.durably(() => this.amend(fields));
  }

  /** Nothing is left to do. */
  finish(): void {
    this.settle((op) => this.drive.store.outbox.remove(op));
  }

  /** Records the service's reply. */
  land(item: Item, record: (op: O) => void): void {
    const { store, log, key } = this.drive;
    this.settle(
      (op) => {
        const heard = store.tree.row(item.id);
        if (op.item !== item.id) store.outbox.rename(op.item, item.id);
        store.outbox.remove(op);
        record(op);
        // What we heard while the reply was on its way may be older or newer than the reply.
        const landed = store.tree.row(item.id);
        if (heard && landed && heard.tick > this.begun && summaryOf(heard) !== summaryOf(landed)) {
          for (const { parent } of [heard, landed]) if (parent !== undefined) store.listings.doubt(parent);
        }
      },
      [item.id],
    );
    log.debug(`${key}: sent ${this.op.kind} ${showPath(this.op.path)}`);
  }

  conflict(conflict: Conflict): void {
    this.hold({ type: 'conflict', conflict });
  }

  hold(hold: Hold): void {
    const { store, queue, view, log, key } = this.drive;
    this.settle((op) => {
      if (this.isDeleted(op) && !isBuried(hold)) return queue.giveUp(op, hold);
      let held: Op = { ...op, hold, path: view.pathOf(op), attempted: false, failures: 0, lastError: undefined };
      for (const later of store.outbox.of(op.item).filter(isWrite)) {
        if (held.kind !== 'write' || later.seq <= op.seq || later.base?.sha !== held.sha || later.attempted) continue;
        held = { ...held, sha: later.sha, size: later.size, shown: later.shown, time: later.time };
        store.outbox.remove(later);
      }
      store.outbox.update(held);
    });
    const reason = hold.type === 'conflict' ? `conflict (${hold.conflict.kind})` : hold.type;
    log.warn(`${key}: ${this.op.kind} ${showPath(this.op.path)} is held: ${reason}`);
  }

  /** Whether the user has since deleted what the operation brings. */
  isDeleted(op: Op | undefined): boolean {
    return op?.deletedBy !== undefined && this.drive.store.outbox.get(op.deletedBy) !== undefined;
  }

  judge(item: Item): Verdict {
    const { op } = this;
    const stemsFrom = (sha: string): boolean => this.drive.store.versions.stemsFrom(item, sha);
    return judge(op.kind === 'write' || op.kind === 'trash' ? op : {}, { version: item.version, stemsFrom });
  }

  /** Where the service can, an id is fixed before the first try, so that a second cannot make a duplicate. */
  async reserveId(): Promise<string | undefined> {
    const { provider, link } = this.drive;
    if (this.op.reservedId === undefined && provider.reserveId) {
      this.prepare({ reservedId: await link.watch(provider.reserveId(this.call)) } as Partial<O>);
    }
    return this.op.reservedId;
  }

  /** What stands in the way after the service has answered `exists`. Throws while it is not to be seen yet. */
  async rivalAt({ parent, name }: Slot): Promise<Row> {
    const { store, mirror, folders } = this.drive;
    const { reservedId } = this.op;
    if (reservedId !== undefined) {
      await mirror.verify([reservedId]);
      const own = store.tree.row(reservedId);
      if (own && !own.gone) return own;
      this.amend({ reservedId: undefined } as Partial<O>);
    }
    await folders.relist(parent);
    const rival = store.tree.named(parent, name).find((row) => row.item.id !== this.op.item);
    if (!rival) throw new CloudError('exists', `The name "${name}" is taken by something that is not to be seen.`);
    return rival;
  }

  /** If the user has since moved or deleted the item, any name will do for now. */
  sidestep(slot: Slot): boolean {
    const { store, queue } = this.drive;
    const leaves = store.outbox.of(this.op.item).some((later) => later.seq > this.op.seq && later.from);
    if (leaves) this.prepare({ to: queue.freeSlot(slot) } as Partial<O>);
    return leaves;
  }

  /** Runs a request that puts the item into a folder. If the folder is no more, it is made again instead. */
  async into(slot: Slot, request: () => Promise<void>): Promise<void> {
    const { store, missing, queue } = this.drive;
    if (!isLocalId(slot.parent)) {
      try {
        return await request();
      } catch (error) {
        if (!isCloudError(error, 'notFound')) throw error;
        await missing.confirmGone(slot.parent, error);
      }
    }
    if (this.isDeleted(store.outbox.get(this.op.seq))) return this.settle((op) => queue.drop(op));
    const parent = await this.remakeFolders();
    // The user may have deleted that folder meanwhile.
    if (queue.deletionsOver(parent).length === 0) this.prepare({ to: { name: slot.name, parent } } as Partial<O>);
  }

  private async remakeFolders(): Promise<string> {
    const { provider, view, folders, mirror, notices, link, store } = this.drive;
    let parent = provider.traits.rootId;
    for (const segment of this.op.path.slice(0, -1)) {
      if (view.isInCloud(parent)) await folders.relist(parent);
      const name = view.codec.decode(segment);
      const shown = view.child(parent, segment);
      const [taken] = store.tree.named(parent, name);
      const stays = taken?.item.kind === 'folder' && !store.outbox.of(taken.item.id).some((op) => op.from);
      const found =
        shown?.kind === 'folder' && !isLocalId(shown.id) ? shown.contentId : stays && contentIdOf(taken.item);
      if (found) {
        parent = found;
        continue;
      }
      // A file has the name, or a folder that the user has moved or deleted. The item stays one level up.
      if (taken) break;
      const slot = { parent, name };
      const made = await link.watch(provider.createFolder({ parentId: parent, name }, this.call));
      notices.around([made.id], () => mirror.wrote(made, { slot }));
      parent = made.id;
    }
    return parent;
  }
}

/** Their version is left only in the history, where a deletion would not come across it. */
function isBuried(hold: Hold): boolean {
  return (
    hold.type === 'conflict' &&
    hold.conflict.kind === 'edited' &&
    hold.conflict.current.sha !== hold.conflict.theirs.sha
  );
}

function summaryOf({ gone, parent, item }: Row): string {
  return JSON.stringify([gone > 0, parent, item.name, item.version?.hash ?? item.version?.tag]);
}
