import type { Clock } from '../../base/clock.ts';
import { createYielder } from '../../base/yielding.ts';
import { CloudError } from '../../providers/errors.ts';
import type { Content, Digest } from '../../store/blobs/content.ts';
import type { Database } from '../../store/db/database.ts';
import type { Meta } from '../../store/tables/meta.ts';
import {
  type Conflict,
  conflictOf,
  type Hold,
  holdOf,
  isStarted,
  newLocalId,
  newOp,
  type Op,
  released,
  type Slot,
  type WriteOp,
} from '../../store/tables/ops.ts';
import type { Outbox } from '../../store/tables/outbox.ts';
import type { FileEvents } from '../view/fileEvents.ts';
import type { Path } from '../view/names.ts';
import type { View } from '../view/view.ts';
import type { Ordering } from './ordering.ts';

/** A commit that is synced takes about as long as writing this many rows. */
const ROWS_PER_DURABLE_COMMIT = 50;

export type Choice = 'mine' | 'theirs' | 'both';

export interface PendingChange {
  readonly seq: number;
  readonly kind: Op['kind'];
  readonly path: Path;
  readonly time: number;
  /** A write's bytes; see `Drive.storedBytes`. */
  readonly content?: Digest;
  /** Set while it is being sent. */
  readonly sentBytes?: number;
  /** Why the last try failed, if it will be tried again. */
  readonly lastError?: string;
  readonly hold?: Hold;
  /** What `resolve` takes; empty unless it is in conflict. */
  readonly choices: readonly Choice[];
  /** Whether `merge` applies. */
  readonly canMerge: boolean;
}

type ContentConflict = Extract<Conflict, { kind: 'edited' | 'created' | 'moved' }>;

interface Needs {
  readonly db: Database;
  readonly meta: Meta;
  readonly outbox: Outbox;
  readonly content: Content;
  readonly view: View;
  readonly ordering: Ordering;
  readonly fileEvents: FileEvents;
  readonly clock: Clock;
}

/** The outbox as the user sees it, and the user's decisions on what is held. */
export class PendingChanges {
  private readonly needs: Needs;

  constructor(needs: Needs) {
    this.needs = needs;
  }

  /** The oldest first. */
  all(limit?: number): PendingChange[] {
    return this.describe(this.needs.outbox.all(limit));
  }

  /** Those that wait for the user, the oldest first. If there are more than `limit`, conflicts are preferred. */
  held(limit = Infinity): PendingChange[] {
    const ops = this.needs.outbox.held();
    if (ops.length > limit) ops.sort((a, b) => Number(!conflictOf(a)) - Number(!conflictOf(b)));
    return this.describe(ops.slice(0, limit));
  }

  get(seq: number): PendingChange | undefined {
    const op = this.needs.outbox.get(seq);
    return op && this.describe([op])[0];
  }

  /** Those of the item at a path. */
  at(path: Path): PendingChange[] {
    const entry = this.needs.view.at(path);
    const ids = new Set(entry ? [entry.id, entry.contentId] : []);
    return this.describe([...ids].flatMap((id) => this.needs.outbox.of(id)));
  }

  deletionCounts(): { total: number; held: number } {
    return this.needs.outbox.deletionCounts();
  }

  resolve(seq: number, choice: Choice): void {
    const { meta, view, ordering, clock } = this.needs;
    this.decide(seq, (op) => {
      const conflict = conflictOf(op);
      if (!conflict || !choicesOf(op).includes(choice)) throw settledAlready();
      if (op.kind === 'write' && isOverContent(conflict)) return this.resolveContent(op, conflict, choice);
      if (choice === 'theirs') return ordering.drop(op);
      if (op.kind === 'trash') {
        const seenUntil = ('asked' in conflict && conflict.asked) || { tick: meta.tick(), time: clock.now() };
        return this.sendNow({ ...op, ...seenUntil, base: 'current' in conflict ? conflict.current : undefined });
      }
      const wanted = (op.kind === 'write' && view.slotOf(op.item)) || op.to;
      if (!wanted) throw settledAlready();
      const to = conflict.kind === 'nameTaken' ? ordering.freeSlot(wanted) : wanted;
      if (op.kind === 'write') ordering.requeueNewFile(op, to, this.pathBeside(op, to));
      else this.sendNow({ ...op, to, path: this.pathBeside(op, to) });
    });
  }

  /** Settles a conflict with bytes made from both sides. `mine` is the hash of our side as it was merged. */
  async merge(seq: number, mine: string, bytes: Uint8Array): Promise<void> {
    await this.needs.content.put(bytes, true, (digest) =>
      this.decide(seq, (op) => {
        const conflict = conflictOf(op);
        if (op.kind !== 'write' || !conflict || !isOverContent(conflict)) throw settledAlready();
        if (op.sha !== mine)
          throw new CloudError('conflict', 'The file was saved again meanwhile. Merge it once more.');
        this.resolveContent(this.withContent(op, digest), conflict, 'mine');
      }),
    );
  }

  /** Tries a refused, cancelled or delayed change now. */
  retry(seq: number): void {
    this.decide(seq, (op) => {
      if (!conflictOf(op)) this.sendNow(op);
    });
  }

  /** Tries every refused or cancelled change now. */
  async retryAll(): Promise<void> {
    const { outbox } = this.needs;
    const yieldIfDue = createYielder();
    for (const op of outbox.held()) {
      if (!conflictOf(op) && outbox.get(op.seq)) this.retry(op.seq);
      await yieldIfDue(ROWS_PER_DURABLE_COMMIT);
    }
  }

  /** Stops sending it. It stays, until it is retried or discarded. */
  cancel(seq: number): void {
    this.decide(seq, (op) => {
      if (!holdOf(op)) this.needs.outbox.update({ ...op, state: { type: 'cancelled', wasStarted: isStarted(op) } });
    });
  }

  /** Drops a held change for good. */
  discard(seq: number): void {
    this.decide(seq, (op) => {
      if (!holdOf(op)) throw new CloudError('forbidden', 'The change is being sent. Cancel it first.');
      const conflict = conflictOf(op);
      if (op.kind === 'write' && conflict && isOverContent(conflict)) this.resolveContent(op, conflict, 'theirs');
      else this.needs.ordering.drop(op);
    });
  }

  private decide(seq: number, change: (op: Op) => void): void {
    const { db, outbox, fileEvents } = this.needs;
    db.durably(() => {
      const op = outbox.get(seq);
      if (!op) throw settledAlready();
      fileEvents.track([op.item], () => change(op));
    });
  }

  private resolveContent(op: WriteOp, conflict: ContentConflict, choice: Choice): void {
    if (conflict.kind === 'moved') return this.resolveMoved(op, conflict, choice);
    if (choice === 'both') this.saveBeside(op);
    const isTheirsInCloud = conflict.current.sha === conflict.theirs.sha;
    if (choice !== 'mine' && isTheirsInCloud) return this.needs.ordering.drop(op);
    // If our upload has buried their revision, keeping theirs means uploading it again.
    const kept = choice === 'mine' ? op : this.withContent(op, conflict.theirs);
    this.sendNow({ ...kept, base: conflict.current, sentOver: undefined });
  }

  /** We saved to the old path of a file that they had moved. */
  private resolveMoved(op: WriteOp, { id, current }: Extract<Conflict, { kind: 'moved' }>, choice: Choice): void {
    const { outbox, view, ordering, fileEvents, clock } = this.needs;
    const slot = view.slotOf(op.item);
    if (choice === 'both' && slot) return ordering.requeueNewFile(op, slot, view.pathOf(op));
    outbox.remove(op);
    if (choice === 'theirs') return;
    const path = view.places(id)[0]?.path ?? op.path;
    const content = { sha: op.sha, size: op.size, reportedMtime: Math.max(op.reportedMtime, clock.now()) };
    fileEvents.track([id], () =>
      ordering.add({ ...newOp(id, path, clock.now()), kind: 'write', ...content, base: current }),
    );
  }

  /** Queues our side as a new file, with `(mine)` in its name. */
  private saveBeside(op: WriteOp): void {
    const { view, ordering, fileEvents, clock } = this.needs;
    // With a parent that does not exist, the sender makes the folders again from the path.
    const homeless = { parent: newLocalId(), name: view.codec.decode(op.path.at(-1) ?? '') };
    const to = ordering.freeSlot(view.places(op.item)[0]?.entry.slot ?? homeless);
    const { sha, size, reportedMtime } = op;
    const copy = {
      ...newOp(newLocalId(), this.pathBeside(op, to), clock.now()),
      kind: 'write',
      to,
      sha,
      size,
      reportedMtime,
    } as const;
    fileEvents.track([copy.item], () => ordering.add(copy));
  }

  /** The path of the operation's item, with the slot's name in place of its own. */
  private pathBeside(op: Op, { name }: Slot): Path {
    const { view } = this.needs;
    return [...view.pathOf(op).slice(0, -1), view.codec.encode(name)];
  }

  private withContent(op: WriteOp, { sha, size }: Digest): WriteOp {
    const time = this.needs.clock.now();
    // These are not the bytes that the user deleted, if the file has been deleted since.
    return { ...op, sha, size, time, deletedBy: undefined, reportedMtime: Math.max(time, op.reportedMtime + 1) };
  }

  private sendNow(op: Op): void {
    this.needs.outbox.update({ ...released(op), notBefore: 0 });
  }

  private describe(ops: readonly Op[]): PendingChange[] {
    const progress = ops.length > 0 ? this.needs.meta.get('progress') : undefined;
    return ops.map((op) => {
      const { seq, kind, time, state } = op;
      const [hold, conflict] = [holdOf(op), conflictOf(op)];
      return {
        seq,
        kind,
        path: this.needs.view.pathOf(op),
        time,
        content: op.kind === 'write' ? { sha: op.sha, size: op.size } : undefined,
        sentBytes: hold ? undefined : progress?.[seq],
        lastError: state.type === 'retrying' ? state.lastError : undefined,
        hold,
        choices: choicesOf(op),
        canMerge: conflict !== undefined && isOverContent(conflict),
      };
    });
  }
}

function isOverContent(conflict: Conflict): conflict is ContentConflict {
  return conflict.kind === 'edited' || conflict.kind === 'created' || conflict.kind === 'moved';
}

function choicesOf(op: Op): Choice[] {
  const conflict = conflictOf(op);
  if (!conflict) return [];
  if (isOverContent(conflict)) return ['mine', 'theirs', 'both'];
  if (conflict.kind !== 'nameTaken') return ['mine', 'theirs'];
  // Without our folder, all that was put into it would have nowhere to go.
  return op.kind === 'mkdir' ? ['both'] : ['both', 'theirs'];
}

function settledAlready(): CloudError {
  return new CloudError('notFound', 'That change has been settled meanwhile.');
}
