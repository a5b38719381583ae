import { CloudError, isCloudError, messageOf, stopsAllWork } from '../providers/errors.ts';
import type { Priority } from '../providers/provider.ts';
import { deletesFolder, type MkdirOp, type MoveOp, type Op, type TrashOp, type WriteOp } from '../store/ops.ts';
import { showPath } from './names.ts';
import { Attempt, type Sending } from './send/attempt.ts';
import { sendMkdir, sendMove } from './send/place.ts';
import { sendTrash } from './send/trash.ts';
import { sendWrite } from './send/write.ts';

const LONGEST_PAUSE_MS = 30_000;
/** For an operation that keeps failing while the connection works. Each try may send a whole file again. */
const LONGEST_ITEM_PAUSE_MS = 300_000;
/** How many saves from an editor may run on top of as many other operations as the service takes. */
const URGENT_PLACES = 4;
/** An upload with this much still to send cannot have reached the cloud. */
const FAR_FROM_DONE_BYTES = 1024 * 1024;
/** A failure that is neither final nor the connection's is tried this often before the user is asked. */
const TRIES = 10;
/** An operation that is amended again and again without landing is slowed down after this many rounds. */
const QUICK_ROUNDS = 5;
/** How long a request of the window that sent before us may still be on its way. */
const STRAY_MS = 1000;

interface Running {
  readonly op: Op;
  readonly stop: AbortController;
  sentBytes: number;
}

/** Drains the outbox while this window holds the lease. */
export class Uploader {
  private readonly drive: Sending;
  private readonly running = new Map<number, Running>();
  /** How often in a row each operation has been tried without leaving the queue. */
  private readonly rounds = new Map<number, number>();
  /** The operations whose pause outlasts a reconnection, since the connection is not what makes them fail. */
  private readonly keepPausing = new Set<number>();
  private isActive = false;
  private isScheduled = false;
  private pausedUntil = 0;
  /** What the last sender left unanswered and cannot be made conditional. A late arrival would undo what came after. */
  private strays = { seqs: new Set<number>(), until: 0 };
  private linkFailures = 0;
  private cancelAlarm: (() => void) | undefined;
  private progress = '{}';

  constructor(drive: Sending) {
    this.drive = drive;
  }

  setActive(isActive: boolean): void {
    if (isActive === this.isActive) return;
    this.isActive = isActive;
    if (isActive) {
      const { store, clock } = this.drive;
      this.strays = { seqs: new Set(store.outbox.placing()), until: clock.now() + STRAY_MS };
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
      this.safely(() => this.pump());
    });
  }

  /** Ends each pause that the connection caused. An operation that then fails again was not waiting for that. */
  reconnected(): void {
    const { store, clock } = this.drive;
    const seqs = store.outbox.pausing(clock.now()).filter((seq) => !this.keepPausing.has(seq));
    for (const seq of seqs) this.keepPausing.add(seq);
    store.outbox.hurry(seqs);
    this.resume();
  }

  /** The user wants another try now. */
  resume(): void {
    this.linkFailures = 0;
    this.pausedUntil = 0;
    this.wake();
  }

  /** Shows every window how far the running operations are. */
  publishProgress(): boolean {
    const progress = Object.fromEntries([...this.running].map(([seq, { sentBytes }]) => [seq, sentBytes]));
    const text = JSON.stringify(progress);
    if (text === this.progress) return false;
    this.progress = text;
    this.drive.store.meta.set('progress', progress);
    return true;
  }

  private pump(): void {
    if (!this.isActive) return;
    const { store, provider, link, clock } = this.drive;
    const now = clock.now();
    if (now >= this.strays.until) this.strays.seqs.clear();
    this.stopUnwanted();
    // While cut off, one operation at a time finds out whether that is over.
    const limit = link.isOnline() ? provider.traits.parallelUploads : 1;
    if (now >= this.pausedUntil) {
      this.fill(link.isOnline() ? limit + URGENT_PLACES : 1, 'interactive', (count) => store.outbox.urgent(now, count));
      this.fill(limit, 'bulk', (count) => store.outbox.due(now, count));
    }
    this.cancelAlarm?.();
    const due = now < this.pausedUntil ? this.pausedUntil : (store.outbox.nextDueAfter(now) ?? Infinity);
    const next = this.strays.seqs.size > 0 ? Math.min(due, this.strays.until) : due;
    if (next < Infinity) this.cancelAlarm = clock.after(Math.min(next - now, LONGEST_PAUSE_MS), () => this.wake());
  }

  /** Stops the uploads that the user has cancelled, and those of large new files that the user has deleted. */
  private stopUnwanted(): void {
    const { outbox } = this.drive.store;
    for (const seq of this.running.size > 0 ? outbox.cancelled() : []) this.running.get(seq)?.stop.abort();
    for (const { op, sentBytes, stop } of this.running.values()) {
      const isFarFromDone = op.kind === 'write' && op.to && sentBytes > 0 && op.size - sentBytes > FAR_FROM_DONE_BYTES;
      if (isFarFromDone && op.deletedBy === undefined && outbox.get(op.seq)?.deletedBy !== undefined) stop.abort();
    }
  }

  /** Starts operations until `limit` of them are running. */
  private fill(limit: number, priority: Priority, candidates: (count: number) => Op[]): void {
    if (this.running.size >= limit) return;
    const chosen = this.choose(candidates(limit + this.running.size)).slice(0, limit - this.running.size);
    for (const op of this.claim(chosen)) this.start(op, priority);
  }

  /** No two run on one item. Nor does a folder's deletion run beside a save into it, which it would not see. */
  private choose(candidates: readonly Op[]): Op[] {
    const { view } = this.drive;
    const ahead = [...this.running.values()].map(({ op }) => op);
    const deletes = (trash: Op, write: Op): boolean =>
      deletesFolder(trash) && write.kind === 'write' && view.lineage(write.item).includes(trash.item);
    const chosen: Op[] = [];
    for (const op of candidates) {
      const mustWait = (other: Op): boolean => other.item === op.item || deletes(op, other) || deletes(other, op);
      if (!this.running.has(op.seq) && !this.strays.seqs.has(op.seq) && !ahead.some(mustWait)) chosen.push(op);
      ahead.push(op);
    }
    return chosen;
  }

  /**
   * From here on no window may fold a save into these. It is durable, and so makes all earlier landings durable: after
   * a power cut, no operation is repeated that another has since been sent on top of.
   */
  private claim(ops: readonly Op[]): Op[] {
    const { db, outbox } = this.drive.store;
    if (ops.every((op) => op.attempted)) return [...ops];
    return db.durably(() =>
      ops
        .flatMap(({ seq }) => outbox.get(seq) ?? [])
        .flatMap((op) => (op.hold ? [] : outbox.update({ ...op, attempted: true }))),
    );
  }

  private start(op: Op, priority: Priority): void {
    const { seq } = op;
    const running: Running = { op, stop: new AbortController(), sentBytes: 0 };
    this.running.set(seq, running);
    const call = { signal: running.stop.signal, priority };
    const attempt = new Attempt(this.drive, op, call, (sentBytes) => (running.sentBytes = sentBytes));
    const ended = (outcome: () => void): void => {
      this.running.delete(seq);
      if (this.isActive && !running.stop.signal.aborted) this.safely(outcome);
      this.wake();
    };
    send(attempt).then(
      () => ended(() => this.succeeded(attempt)),
      (error: unknown) => ended(() => this.failed(attempt, error)),
    );
  }

  private succeeded(attempt: Attempt): void {
    const { seq } = attempt.op;
    const left = this.drive.store.outbox.get(seq);
    if (!left || left.hold) this.forget(seq);
    else if (this.nextRound(seq) > QUICK_ROUNDS) this.failed(attempt, new Error('The cloud keeps changing around it.'));
  }

  private failed(attempt: Attempt, error: unknown): void {
    const { clock, log, key, link } = this.drive;
    const { seq, kind, path, failures = 0 } = attempt.op;
    const message = messageOf(error);
    log.warn(`${key}: ${kind} ${showPath(path)} failed. ${message}`);
    const isPassing = stopsAllWork(error) || isCloudError(error, 'locked', 'unreachable');
    if (isCloudError(error, 'forbidden', 'badName', 'full', 'tooLarge') || (!isPassing && failures + 1 >= TRIES)) {
      this.forget(seq);
      return attempt.hold({ type: 'refused', kind: error instanceof CloudError ? error.kind : 'damaged', message });
    }
    const asked = error instanceof CloudError ? error.retryAfterMs : undefined;
    // During an outage of the service, every item fails with a server error of its own.
    const isGeneral = stopsAllWork(error) || (isCloudError(error, 'unreachable') && !link.isOnline());
    if (isGeneral) {
      link.failed(error);
      if (clock.now() >= this.pausedUntil) this.pausedUntil = clock.now() + (asked ?? pauseAfter(++this.linkFailures));
    } else {
      this.keepPausing.add(seq);
    }
    const longestMs = isPassing && !isGeneral ? LONGEST_ITEM_PAUSE_MS : LONGEST_PAUSE_MS;
    const notBefore = clock.now() + (asked ?? pauseAfter(this.nextRound(seq), longestMs));
    attempt.amend({ notBefore, lastError: message, failures: failures + (isPassing ? 0 : 1) });
  }

  private forget(seq: number): void {
    this.rounds.delete(seq);
    this.keepPausing.delete(seq);
  }

  private nextRound(seq: number): number {
    const round = (this.rounds.get(seq) ?? 0) + 1;
    this.rounds.set(seq, round);
    return round;
  }

  /** If the store itself fails, as on a full disk, the outbox is as it was; look at it again later. */
  private safely(work: () => void): void {
    const { log, key, clock } = this.drive;
    try {
      work();
    } catch (error) {
      log.error(`${key}: the outbox could not be updated. ${messageOf(error)}`);
      this.pausedUntil = clock.now() + LONGEST_PAUSE_MS;
      this.cancelAlarm?.();
      this.cancelAlarm = clock.after(LONGEST_PAUSE_MS, () => this.wake());
    }
  }
}

function pauseAfter(failures: number, longestMs = LONGEST_PAUSE_MS): number {
  return Math.min(500 * 2 ** failures, longestMs);
}

function send(attempt: Attempt<Op>): Promise<void> {
  switch (attempt.op.kind) {
    case 'write':
      return sendWrite(attempt as Attempt<WriteOp>);
    case 'mkdir':
      return sendMkdir(attempt as Attempt<MkdirOp>);
    case 'move':
      return sendMove(attempt as Attempt<MoveOp>);
    case 'trash':
      return sendTrash(attempt as Attempt<TrashOp>);
  }
}
