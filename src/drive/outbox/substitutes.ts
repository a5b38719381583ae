/**
 * The editor undoes a deletion by making a new item at the old path: a file with the bytes that it read beforehand, an
 * empty file if that read failed, or an empty folder. That item is a substitute for the original. It enters the outbox
 * like any other, so nothing is lost if the original cannot come back, but it is held back while that is tried.
 */
import type { Clock } from '../../base/clock.ts';
import type { Database } from '../../store/db/database.ts';
import { creates, isStarted, isWrite, type Op } from '../../store/tables/ops.ts';
import type { Outbox } from '../../store/tables/outbox.ts';
import type { Path } from '../view/names.ts';
import type { View } from '../view/view.ts';
import type { Ordering } from './ordering.ts';

/** The editor says that a creation was an Undo only once all its items are made. */
const UNTIL_REPORTED_MS = 5000;
/** For the time of a restore. It matters only if the window closes meanwhile. */
const UNTIL_RESTORED_MS = 600_000;

interface Needs {
  readonly db: Database;
  readonly outbox: Outbox;
  readonly view: View;
  readonly ordering: Ordering;
  readonly clock: Clock;
}

export class Substitutes {
  private readonly needs: Needs;

  constructor(needs: Needs) {
    this.needs = needs;
  }

  /** Delays what may be a substitute by a few seconds. Call it in the transaction that queues the item. */
  expectAt(path: Path): void {
    const op = this.unsentAt(path);
    if (op) this.delay(op, UNTIL_REPORTED_MS);
  }

  /** The last operation on the item at a path, if that brings its content and has not been started. */
  unsentAt(path: Path): Op | undefined {
    const entry = this.needs.view.at(path);
    const op = entry && this.needs.outbox.of(entry.id).at(-1);
    return op && (isWrite(op) || creates(op)) && !isStarted(op) ? op : undefined;
  }

  /** Keeps the operation from being sent while `work` runs. If it is still there afterwards, it is sent at once. */
  async holdDuring<T>(op: Op | undefined, work: () => Promise<T>): Promise<T> {
    if (!op) return work();
    const { db, outbox } = this.needs;
    db.transaction(() => this.delay(op, UNTIL_RESTORED_MS));
    try {
      return await work();
    } finally {
      db.transaction(() => outbox.hurry([op.seq]));
    }
  }

  /** Takes the operation out unsent, unless another window has changed it or built on it meanwhile. */
  drop(op: Op): void {
    const { db, outbox, ordering } = this.needs;
    db.durably(() => {
      const now = outbox.of(op.item).at(-1);
      if (now?.seq !== op.seq || isStarted(now) || outbox.mentionsFolder(op.item)) return;
      if (!isWrite(now) || (isWrite(op) && now.sha === op.sha)) ordering.drop(now);
    });
  }

  private delay({ seq }: Op, ms: number): void {
    const { outbox, clock } = this.needs;
    const op = outbox.get(seq);
    if (op?.state.type === 'queued') outbox.update({ ...op, notBefore: clock.now() + ms });
  }
}
