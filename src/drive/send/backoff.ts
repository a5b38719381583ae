import type { Clock } from '../../base/clock.ts';
import type { Log } from '../../base/log.ts';
import { CloudError, isCloudError, messageOf, stopsAllWork } from '../../providers/errors.ts';
import { holdOf } from '../../store/tables/ops.ts';
import type { Outbox } from '../../store/tables/outbox.ts';
import type { Connectivity } from '../remote/connectivity.ts';
import { showPath } from '../view/names.ts';
import type { Attempt } from './attempt.ts';

const LONGEST_PAUSE_MS = 30_000;
/** For an operation that keeps failing while the connection works. Each try may send a whole file again. */
const LONGEST_ITEM_PAUSE_MS = 300_000;
/** A failure that is neither final nor expected to pass is tried this often before the user is asked. */
const TRIES = 10;
/** An operation that is amended again and again without landing is slowed down after this many rounds. */
const QUICK_ROUNDS = 5;

interface Needs {
  readonly outbox: Outbox;
  readonly connectivity: Connectivity;
  readonly clock: Clock;
  readonly log: Log;
}

/** Decides what follows a try that did not land: a pause for that operation, a pause for all, or a hold. */
export class Backoff {
  /** No operation starts before this time. */
  pausedUntil = 0;
  private readonly needs: Needs;
  /** How often in a row each operation has been tried without leaving the queue. */
  private readonly rounds = new Map<number, number>();
  /** The operations whose pause outlasts a reconnection, since the connection is not what makes them fail. */
  private readonly keepPausing = new Set<number>();
  private generalFailures = 0;

  constructor(needs: Needs) {
    this.needs = needs;
  }

  /** The try threw nothing. The operation has landed, is held, or has been amended for another try. */
  ended(attempt: Attempt): void {
    const { seq } = attempt.op;
    const left = this.needs.outbox.get(seq);
    if (!left || holdOf(left)) this.forget(seq);
    else if (this.nextRound(seq) > QUICK_ROUNDS) this.failed(attempt, new Error('The cloud keeps changing around it.'));
  }

  failed(attempt: Attempt, error: unknown): void {
    const { connectivity, clock, log } = this.needs;
    const { seq, kind, path, state } = attempt.op;
    const message = messageOf(error);
    log.warn(`${kind} ${showPath(path)} failed. ${message}`);
    const willPass = stopsAllWork(error) || isCloudError(error, 'locked', 'unreachable');
    const failures = (state.type === 'retrying' ? state.failures : 0) + (willPass ? 0 : 1);
    if (isCloudError(error, 'forbidden', 'badName', 'full', 'tooLarge') || failures >= TRIES) {
      this.forget(seq);
      return attempt.hold({ type: 'refused', kind: error instanceof CloudError ? error.kind : 'damaged', message });
    }
    const asked = error instanceof CloudError ? error.retryAfterMs : undefined;
    // During an outage of the service, every item fails with a server error of its own.
    const isGeneral = stopsAllWork(error) || (isCloudError(error, 'unreachable') && !connectivity.isOnline());
    if (!isGeneral) this.keepPausing.add(seq);
    else if (clock.now() >= this.pausedUntil)
      this.pausedUntil = clock.now() + (asked ?? pauseAfter(++this.generalFailures));
    const longestMs = willPass && !isGeneral ? LONGEST_ITEM_PAUSE_MS : LONGEST_PAUSE_MS;
    attempt.retryAt(clock.now() + (asked ?? pauseAfter(this.nextRound(seq), longestMs)), message, failures);
  }

  /** The store itself has failed, as on a full disk. */
  storeFailed(): void {
    this.pausedUntil = this.needs.clock.now() + LONGEST_PAUSE_MS;
  }

  /** Ends each pause that the connection caused. An operation that then fails again was not waiting for that. */
  reconnected(): void {
    const { outbox, clock } = this.needs;
    const seqs = outbox.pausing(clock.now()).filter((seq) => !this.keepPausing.has(seq));
    for (const seq of seqs) this.keepPausing.add(seq);
    outbox.hurry(seqs);
    this.endGeneralPause();
  }

  endGeneralPause(): void {
    this.generalFailures = 0;
    this.pausedUntil = 0;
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
}

function pauseAfter(failures: number, longestMs = LONGEST_PAUSE_MS): number {
  return Math.min(500 * 2 ** failures, longestMs);
}
