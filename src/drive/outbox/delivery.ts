import type { Clock } from '../../base/clock.ts';
import { CloudError } from '../../providers/errors.ts';
import { holdOf, isWrite, type Op } from '../../store/tables/ops.ts';
import type { Outbox } from '../../store/tables/outbox.ts';
import type { Connectivity } from '../remote/connectivity.ts';
import type { Heartbeat } from '../windows/heartbeat.ts';

/** How long a wait gives a connection that was down to come back. */
const GRACE_MS = 10_000;
const CHECK_MS = 500;

interface Needs {
  readonly outbox: Outbox;
  readonly connectivity: Connectivity;
  readonly heartbeat: Heartbeat;
  readonly clock: Clock;
  /** Aborts when the drive closes. */
  readonly closing: AbortSignal;
}

/** Waits for the cloud to have what is in the outbox. Whatever these report as failed stays queued. */
export class Delivery {
  private readonly needs: Needs;

  constructor(needs: Needs) {
    this.needs = needs;
  }

  /** Resolves when the cloud has the change. */
  async of(seq: number): Promise<void> {
    const { outbox, connectivity, heartbeat, clock } = this.needs;
    const begunAt = clock.now();
    heartbeat.nudge();
    let op = outbox.get(seq);
    await this.until(() => {
      op = op && (outbox.get(op.seq) ?? this.successorOf(op));
      if (!op) return true;
      const isOverdue = clock.now() - begunAt > GRACE_MS;
      const obstacle = this.obstacleOf(op, isOverdue) ?? (isOverdue ? connectivity.get().message : undefined);
      if (obstacle === undefined) return false;
      throw new CloudError(
        'unreachable',
        `The change is kept on this computer, but is not in the cloud yet. ${obstacle}`,
      );
    });
  }

  /** Sends all that can be sent, delayed changes too. False if the time ran out, or what is left keeps failing. */
  async flush(options: { readonly withinMs?: number; readonly signal?: AbortSignal } = {}): Promise<boolean> {
    const { outbox, connectivity, heartbeat, clock } = this.needs;
    if (!outbox.hasWork()) return true;
    const begunAt = clock.now();
    const { withinMs = Infinity, signal } = options;
    heartbeat.resume();
    await this.until(() => {
      signal?.throwIfAborted();
      const waited = clock.now() - begunAt;
      const isStuck = waited > GRACE_MS && !(connectivity.isOnline() && outbox.hasWorkNow(clock.now()));
      return !outbox.hasWork() || waited >= withinMs || isStuck;
    });
    return !outbox.hasWork();
  }

  /** A write can leave the outbox without landing: it is queued afresh under a new name, or folded into a held one. */
  private successorOf(gone: Op): Op | undefined {
    const { outbox } = this.needs;
    if (!isWrite(gone)) return undefined;
    const hasItsBytes = (op: Op): boolean => isWrite(op) && op.sha === gone.sha;
    const isHeldBefore = (op: Op): boolean => isWrite(op) && op.seq < gone.seq && holdOf(op) !== undefined;
    return outbox.of(gone.item).find((op) => hasItsBytes(op) || isHeldBefore(op));
  }

  /** Why the operation, or one that it waits for, is not getting through. */
  private obstacleOf(first: Op, isOverdue: boolean): string | undefined {
    const ops = new Map([[first.seq, first]]);
    for (const { seq, state } of ops.values()) {
      if (state.type === 'refused') return state.message;
      if (state.type === 'conflict') return 'Resolve the conflict first.';
      if (state.type === 'cancelled') return 'Its upload was cancelled.';
      if (state.type === 'retrying' && (seq === first.seq || isOverdue || !this.needs.connectivity.isOnline()))
        return state.lastError;
      for (const earlier of this.needs.outbox.awaitedBy(seq)) ops.set(earlier.seq, earlier);
    }
    return undefined;
  }

  private async until(isOver: () => boolean): Promise<void> {
    const { heartbeat, clock, closing } = this.needs;
    for (closing.throwIfAborted(); !isOver(); closing.throwIfAborted()) {
      await new Promise<void>((resolve) => {
        const wake = (): void => {
          cancel();
          subscription.dispose();
          resolve();
        };
        const cancel = clock.after(CHECK_MS, wake);
        const subscription = heartbeat.changed.on(wake);
      });
    }
  }
}
