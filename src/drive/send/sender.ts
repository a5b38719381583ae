import type { Clock } from '../../base/clock.ts';
import type { Log } from '../../base/log.ts';
import { messageOf } from '../../providers/errors.ts';
import type { Call, Priority, Traits } from '../../providers/provider.ts';
import type { Database } from '../../store/db/database.ts';
import type { Meta } from '../../store/tables/meta.ts';
import {
  holdOf,
  isStarted,
  type MkdirOp,
  type MoveOp,
  type Op,
  type TrashOp,
  type WriteOp,
} from '../../store/tables/ops.ts';
import type { Outbox } from '../../store/tables/outbox.ts';
import type { FolderDeletion } from '../outbox/folderDeletion.ts';
import type { Connectivity } from '../remote/connectivity.ts';
import type { Attempt } from './attempt.ts';
import type { Backoff } from './backoff.ts';
import type { MkdirSender } from './mkdir.ts';
import type { MoveSender } from './move.ts';
import type { MoveExclusion } from './moveExclusion.ts';
import type { NewFileSender } from './newFile.ts';
import type { TrashSender } from './trash.ts';
import type { WriteSender } from './write.ts';

/** How many saves from an editor may run on top of as many other operations as the service takes. */
const URGENT_PLACES = 4;
/** An upload with this much still to send cannot have reached the cloud. */
const FAR_FROM_DONE_BYTES = 1024 * 1024;
/** How long a request of the window that sent before us may still be on its way. */
const TAKEOVER_WAIT_MS = 1000;
/** A timer must not be long, since it stands still while the machine sleeps. */
const LONGEST_ALARM_MS = 30_000;

/** What sends each kind of operation. */
export interface Senders {
  readonly write: WriteSender;
  readonly newFile: NewFileSender;
  readonly mkdir: MkdirSender;
  readonly move: MoveSender;
  readonly trash: TrashSender;
}

export type CreateAttempt = (op: Op, call: Call) => Attempt;

interface Running {
  readonly attempt: Attempt;
  readonly stop: AbortController;
}

interface Needs {
  readonly db: Database;
  readonly meta: Meta;
  readonly outbox: Outbox;
  readonly senders: Senders;
  readonly createAttempt: CreateAttempt;
  readonly backoff: Backoff;
  /** Only where ids are paths. */
  readonly moveExclusion: MoveExclusion | undefined;
  readonly folderDeletion: FolderDeletion;
  readonly connectivity: Connectivity;
  readonly traits: Traits;
  readonly clock: Clock;
  readonly log: Log;
}

/** Drains the outbox while this window holds the lease. It decides which operations run, and how many at once. */
export class Sender {
  private readonly needs: Needs;
  private readonly running = new Map<number, Running>();
  private isActive = false;
  private isScheduled = false;
  /**
   * The creations and moves that the window before us had started. They have no condition, so one of its requests that
   * arrived late would undo what we had sent since. They wait a moment after the takeover. Where ids are paths, that
   * may hold for any request, and for any item that takes the same path, so all operations wait.
   */
  private inherited = { seqs: new Set<number>(), until: 0 };
  private cancelAlarm: (() => void) | undefined;
  private publishedProgress = '{}';

  constructor(needs: Needs) {
    this.needs = needs;
  }

  setActive(isActive: boolean): void {
    if (isActive === this.isActive) return;
    this.isActive = isActive;
    if (isActive) {
      const { outbox, traits, clock } = this.needs;
      const seqs = traits.idsArePaths
        ? outbox
            .all()
            .filter(isStarted)
            .map(({ seq }) => seq)
        : outbox.startedPlacements();
      this.inherited = { seqs: new Set(seqs), until: clock.now() + TAKEOVER_WAIT_MS };
      return this.wake();
    }
    this.cancelAlarm?.();
    for (const { stop } of this.running.values()) stop.abort();
  }

  /** The outbox may have changed. */
  wake(): void {
    if (this.isScheduled || !this.isActive) return;
    this.isScheduled = true;
    queueMicrotask(() => {
      this.isScheduled = false;
      this.safely(() => this.startWhatIsDue());
    });
  }

  reconnected(): void {
    this.needs.backoff.reconnected();
    this.wake();
  }

  /** The user wants another try now. */
  resume(): void {
    this.needs.backoff.endGeneralPause();
    this.wake();
  }

  /** Shows every window how far the running operations are. Says whether that has changed. */
  publishProgress(): boolean {
    const progress = Object.fromEntries([...this.running].map(([seq, { attempt }]) => [seq, attempt.sentBytes]));
    const text = JSON.stringify(progress);
    if (text === this.publishedProgress) return false;
    this.publishedProgress = text;
    this.needs.meta.set('progress', progress);
    return true;
  }

  private startWhatIsDue(): void {
    if (!this.isActive) return;
    const { outbox, backoff, connectivity, traits, clock } = this.needs;
    const now = clock.now();
    if (now >= this.inherited.until) this.inherited.seqs.clear();
    this.stopUnwanted();
    const isPaused = now < backoff.pausedUntil;
    if (!isPaused) {
      // While the service cannot be reached, one operation at a time finds out whether that is over.
      const isOnline = connectivity.isOnline();
      this.fill(isOnline ? traits.parallelUploads + URGENT_PLACES : 1, 'interactive', (count) =>
        outbox.urgent(now, count),
      );
      this.fill(isOnline ? traits.parallelUploads : 1, 'bulk', (count) => outbox.due(now, count));
    }
    const due = isPaused ? backoff.pausedUntil : (outbox.nextDueAfter(now) ?? Infinity);
    this.wakeAt(this.inherited.seqs.size > 0 ? Math.min(due, this.inherited.until) : due);
  }

  private wakeAt(time: number): void {
    const { clock } = this.needs;
    this.cancelAlarm?.();
    if (time === Infinity) return;
    const delayMs = Math.max(0, time - clock.now());
    this.cancelAlarm = clock.after(Math.min(delayMs, LONGEST_ALARM_MS), () => this.wake());
  }

  /** Stops the uploads that the user has cancelled, and those of large new files that the user has deleted. */
  private stopUnwanted(): void {
    const { outbox, folderDeletion } = this.needs;
    for (const seq of this.running.size > 0 ? outbox.cancelled() : []) this.running.get(seq)?.stop.abort();
    for (const { attempt, stop } of this.running.values()) {
      const { op, sentBytes } = attempt;
      const isFarFromDone = op.kind === 'write' && op.to && sentBytes > 0 && op.size - sentBytes > FAR_FROM_DONE_BYTES;
      if (isFarFromDone && !folderDeletion.isDeleted(op) && folderDeletion.isDeleted(outbox.get(op.seq))) stop.abort();
    }
  }

  /** Starts operations until `limit` of them are running. */
  private fill(limit: number, priority: Priority, candidates: (count: number) => Op[]): void {
    if (this.running.size >= limit) return;
    const chosen = this.choose(this.unexcluded(candidates, limit + this.running.size), limit - this.running.size);
    for (const op of this.markStarted(chosen)) this.start(op, priority);
  }

  /** Looks past those that a move keeps out, since the move itself may stand behind them. */
  private unexcluded(candidates: (count: number) => Op[], count: number): Op[] {
    const { moveExclusion } = this.needs;
    if (!moveExclusion) return candidates(count);
    for (let asked = count; ; asked *= 4) {
      const ops = candidates(asked);
      const free = ops.filter((op) => !moveExclusion.keepsOut(op));
      if (free.length >= count || ops.length < asked) return free;
    }
  }

  /** No two operations on one item run together. One that must wait is not overtaken by a later one that it would stop. */
  private choose(candidates: readonly Op[], count: number): Op[] {
    const ahead = [...this.running.values()].map(({ attempt }) => attempt.op);
    const chosen: Op[] = [];
    for (const op of candidates) {
      if (chosen.length === count) break;
      if (this.running.has(op.seq)) continue;
      const overlapsDeletion = this.needs.folderDeletion.mustNotOverlap(op);
      const overlaps = (other: Op): boolean => overlapsDeletion(other) || !!this.needs.moveExclusion?.clash(op, other);
      const mustWait = this.waitsOutTakeover(op) || ahead.some((other) => other.item === op.item || overlaps(other));
      if (!mustWait) chosen.push(op);
      ahead.push(op);
    }
    return chosen;
  }

  /** A late request that names its folder by path would make that folder anew, so no folder leaves its place either. */
  private waitsOutTakeover(op: Op): boolean {
    const { seqs } = this.inherited;
    return seqs.has(op.seq) || (seqs.size > 0 && (this.needs.traits.idsArePaths || ('isFolder' in op && op.isFolder)));
  }

  /**
   * From here on no window may fold a save into these. The commit is durable, and so makes all earlier landings durable.
   * After a power cut, no operation is therefore repeated that another has since been sent on top of.
   */
  private markStarted(ops: readonly Op[]): Op[] {
    const { db, outbox } = this.needs;
    if (ops.every(isStarted)) return [...ops];
    return db.durably(() =>
      ops
        .flatMap(({ seq }) => outbox.get(seq) ?? [])
        .filter((op) => !holdOf(op))
        .map((op) => (isStarted(op) ? op : outbox.update({ ...op, state: { type: 'started' } }))),
    );
  }

  private start(op: Op, priority: Priority): void {
    const { createAttempt, backoff } = this.needs;
    const stop = new AbortController();
    const attempt = createAttempt(op, { signal: stop.signal, priority });
    this.running.set(op.seq, { attempt, stop });
    const ended = (outcome: () => void): void => {
      this.running.delete(op.seq);
      if (this.isActive && !stop.signal.aborted) this.safely(outcome);
      this.wake();
    };
    this.send(attempt).then(
      () => ended(() => backoff.ended(attempt)),
      (error: unknown) => ended(() => backoff.failed(attempt, error)),
    );
  }

  private send(attempt: Attempt): Promise<void> {
    const { senders } = this.needs;
    const { kind, to } = attempt.op;
    switch (kind) {
      case 'write':
        return to
          ? senders.newFile.send(attempt as Attempt<WriteOp>, to)
          : senders.write.send(attempt as Attempt<WriteOp>);
      case 'mkdir':
        return senders.mkdir.send(attempt as Attempt<MkdirOp>);
      case 'move':
        return senders.move.send(attempt as Attempt<MoveOp>);
      case 'trash':
        return senders.trash.send(attempt as Attempt<TrashOp>);
    }
  }

  /** If the store itself fails, as on a full disk, the outbox is as it was; look at it again later. */
  private safely(work: () => void): void {
    const { backoff, log } = this.needs;
    try {
      work();
    } catch (error) {
      log.error(`the outbox could not be updated. ${messageOf(error)}`);
      backoff.storeFailed();
      this.wakeAt(backoff.pausedUntil);
    }
  }
}
