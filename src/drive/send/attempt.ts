import type { Log } from '../../base/log.ts';
import { isAtOrBelowId } from '../../providers/pathIds.ts';
import type { Call, Item, Traits } from '../../providers/provider.ts';
import type { Database } from '../../store/db/database.ts';
import type { Listings } from '../../store/tables/listings.ts';
import type { Meta } from '../../store/tables/meta.ts';
import { type Conflict, type Hold, holdOf, isStarted, isWrite, type Op, type WriteOp } from '../../store/tables/ops.ts';
import type { Outbox } from '../../store/tables/outbox.ts';
import type { Row, TreeReader } from '../../store/tables/tree.ts';
import type { Versions } from '../../store/tables/versions.ts';
import type { FolderDeletion } from '../outbox/folderDeletion.ts';
import type { Ordering } from '../outbox/ordering.ts';
import type { FileEvents } from '../view/fileEvents.ts';
import { showPath } from '../view/names.ts';
import type { View } from '../view/view.ts';
import { judge, type Verdict } from './verdict.ts';

/** Where versions are weak, a file up to this size is read again before it is replaced or deleted. */
const LARGEST_DOUBTED_BYTES = 1024 * 1024;

export interface AttemptNeeds {
  readonly db: Database;
  readonly meta: Meta;
  readonly outbox: Outbox;
  readonly tree: TreeReader;
  readonly listings: Listings;
  readonly versions: Versions;
  readonly view: View;
  readonly ordering: Ordering;
  readonly folderDeletion: FolderDeletion;
  readonly fileEvents: FileEvents;
  readonly traits: Traits;
  readonly log: Log;
}

/**
 * One try at one operation, and the only way in which a sender changes it. The try ends in one of three ways: the
 * operation lands, is held for the user, or is left in the outbox, perhaps amended, to be tried again at once. A failure
 * that is thrown is tried again after a pause.
 */
export class Attempt<O extends Op = Op> {
  readonly call: Call;
  /** How much of a write has gone up. */
  sentBytes = 0;
  /** As it was when the attempt began, with this attempt's amendments. */
  op: O;
  private readonly needs: AttemptNeeds;
  private readonly begunTick: number;

  constructor(needs: AttemptNeeds, op: O, call: Call) {
    this.needs = needs;
    this.op = op;
    this.call = call;
    this.begunTick = needs.meta.tick();
  }

  /** Runs a change against the operation as it is stored now, unless the user or another window has replaced it. */
  withStoredOp(change: (op: O) => void, alsoAffects: readonly string[] = []): void {
    const { outbox, fileEvents } = this.needs;
    fileEvents.track([this.op.item, ...alsoAffects], () => {
      const op = outbox.get(this.op.seq) as O | undefined;
      const isReplaced = op && isWrite(op) && isWrite(this.op) && op.sha !== this.op.sha;
      if (op && !isReplaced) change(op);
    });
  }

  amend(fields: Partial<O>): void {
    this.withStoredOp((op) => this.needs.outbox.update({ ...op, ...fields }));
    this.op = { ...this.op, ...fields };
  }

  /** For what a later try must know of the request that follows, even after a power cut. */
  amendDurably(fields: Partial<O>): void {
    this.needs.db.durably(() => this.amend(fields));
  }

  /** Leaves it to be tried again at that time, unless the user has cancelled it meanwhile. */
  retryAt(notBefore: number, lastError: string, failures: number): void {
    this.withStoredOp((op) => {
      if (!holdOf(op)) this.needs.outbox.update({ ...op, notBefore, state: { type: 'retrying', lastError, failures } });
    });
  }

  /** Nothing is left to do. */
  finish(): void {
    this.withStoredOp((op) => this.needs.outbox.remove(op));
  }

  /** Drops the operation if the user has since deleted its item, and says whether it did. */
  dropIfDeleted(): boolean {
    const { outbox, ordering, folderDeletion } = this.needs;
    const isDeleted = folderDeletion.isDeleted(outbox.get(this.op.seq));
    if (isDeleted) this.withStoredOp((op) => ordering.drop(op));
    return isDeleted;
  }

  /** The service has made the change, and `item` is its reply. `record` tells the mirror. */
  land(item: Item, record: (op: O) => void): void {
    const { outbox, tree, listings, log } = this.needs;
    this.withStoredOp(
      (op) => {
        const before = tree.row(item.id);
        if (op.item !== item.id && this.needs.traits.idsArePaths) this.dropOpsOfEarlierItems(op, item.id);
        if (op.item !== item.id) outbox.replaceId(op.item, item.id);
        outbox.remove(op);
        record(op);
        // What we learned while the reply was on its way may be older or newer than the reply. A listing decides.
        const after = tree.row(item.id);
        if (before && after && before.tick > this.begunTick && summaryOf(before) !== summaryOf(after)) {
          for (const { parent } of [before, after]) if (parent !== undefined) listings.markStale(parent);
        }
      },
      [item.id],
    );
    log.debug(`sent ${this.op.kind} ${showPath(this.op.path)}`);
  }

  conflict(conflict: Conflict): void {
    this.hold({ type: 'conflict', conflict });
  }

  hold(hold: Hold): void {
    const { outbox, view, ordering, folderDeletion, log } = this.needs;
    this.withStoredOp((op) => {
      const held: Op = { ...op, state: hold, path: view.pathOf(op) };
      if (folderDeletion.dropsInsteadOfHolding(op, hold)) ordering.drop(held);
      else outbox.update(isWrite(held) ? this.withLaterSaves(held) : held);
    });
    const reason = hold.type === 'conflict' ? `conflict (${hold.conflict.kind})` : hold.type;
    log.warn(`${this.op.kind} ${showPath(this.op.path)} is held: ${reason}`);
  }

  /** Whether what we last knew of a file is enough to send the operation on. If not, its bytes are fetched first. */
  mayGoBy(known: Item): boolean {
    const isDoubted = this.needs.traits.weakVersions && known.size <= LARGEST_DOUBTED_BYTES;
    return !isDoubted && this.verdictOn(known) === 'unchanged';
  }

  /** Compares the operation with the file as the cloud has it. */
  verdictOn(item: Item): Verdict {
    const { op } = this;
    const stemsFrom = (sha: string): boolean => this.needs.versions.stemsFrom(item, sha);
    const change: Parameters<typeof judge>[0] = op.kind === 'write' || op.kind === 'trash' ? op : {};
    // A weak version may be the same for other bytes, so where we know the base's bytes, only they count.
    const version = this.needs.traits.weakVersions && change.base?.sha !== undefined ? undefined : item.version;
    return judge(change, { version, stemsFrom });
  }

  /**
   * Where ids are paths: the item has just taken an id. Moves and deletions that still name that id, or one below it,
   * were meant for items that are gone, and must not hit this one. Saves stay, since each has its own condition.
   */
  private dropOpsOfEarlierItems(landed: Op, id: string): void {
    const { outbox } = this.needs;
    const bringsItems = landed.kind === 'move' && landed.isFolder;
    for (const op of bringsItems ? outbox.all().filter(({ item }) => isAtOrBelowId(item, id)) : outbox.of(id)) {
      if (op.from && op.seq !== landed.seq) outbox.remove(op);
    }
  }

  /** Folds the saves that were made on top of a held write into it, so that the user decides on the newest content. */
  private withLaterSaves(write: WriteOp): WriteOp {
    const { outbox } = this.needs;
    let folded = write;
    for (const later of outbox.of(write.item).filter(isWrite)) {
      if (later.seq <= write.seq || later.base?.sha !== folded.sha || isStarted(later)) continue;
      folded = { ...folded, sha: later.sha, size: later.size, reportedMtime: later.reportedMtime, time: later.time };
      outbox.remove(later);
    }
    return folded;
  }
}

function summaryOf({ goneAt, parent, item }: Row): string {
  return JSON.stringify([goneAt > 0, parent, item.name, item.version?.hash ?? item.version?.tag]);
}
