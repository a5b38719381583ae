import { CloudError } from '../providers/errors.ts';
import type { Op } from '../store/ops.ts';
import type { Heartbeat } from './heartbeat.ts';
import type { Parts } from './parts.ts';

/** How long a wait gives a connection that was down to come back. */
const GRACE_MS = 10_000;
const CHECK_MS = 500;

/** Waits for the cloud to have what is in the outbox. Whatever these report as failed stays queued. */
export class Delivery {
  private readonly parts: Parts;
  private readonly heartbeat: Heartbeat;

  constructor(parts: Parts, heartbeat: Heartbeat) {
    this.parts = parts;
    this.heartbeat = heartbeat;
  }

  /** Resolves when the cloud has the change. */
  async of(seq: number): Promise<void> {
    const { store, link, clock } = this.parts;
    const begunAt = clock.now();
    this.heartbeat.nudge();
    await this.until(() => {
      const op = store.outbox.get(seq);
      if (!op) return true;
      const obstacle = this.obstacleOf(op) ?? (clock.now() - begunAt > GRACE_MS ? link.get().message : undefined);
      if (obstacle === undefined) return false;
      throw new CloudError(
        'unreachable',
        `The change is kept on this computer, but is not in the cloud yet. ${obstacle}`,
      );
    });
  }

  /** Sends all that can be sent, delayed changes too. False if the time ran out, or what is left keeps failing. */
  async flush(options: { readonly withinMs?: number; readonly signal?: AbortSignal } = {}): Promise<boolean> {
    const { store, link, clock } = this.parts;
    if (!store.outbox.hasWork()) return true;
    const begunAt = clock.now();
    const { withinMs = Infinity, signal } = options;
    this.heartbeat.resume();
    await this.until(() => {
      signal?.throwIfAborted();
      const waited = clock.now() - begunAt;
      const isStuck = waited > GRACE_MS && !(link.isOnline() && store.outbox.hasWorkNow(clock.now()));
      return !store.outbox.hasWork() || waited >= withinMs || isStuck;
    });
    return !store.outbox.hasWork();
  }

  private obstacleOf(first: Op): string | undefined {
    const ops = new Map([[first.seq, first]]);
    for (const { seq, hold, lastError } of ops.values()) {
      if (hold?.type === 'refused') return hold.message;
      if (hold) return hold.type === 'conflict' ? 'Resolve the conflict first.' : 'Its upload was cancelled.';
      if (lastError !== undefined && (seq === first.seq || !this.parts.link.isOnline())) return lastError;
      for (const earlier of this.parts.store.outbox.awaitedBy(seq)) ops.set(earlier.seq, earlier);
    }
    return undefined;
  }

  private async until(isOver: () => boolean): Promise<void> {
    const { clock, closing } = this.parts;
    for (closing.throwIfAborted(); !isOver(); closing.throwIfAborted()) {
      await new Promise<void>((resolve) => {
        const wake = (): void => {
          cancel();
          subscription.dispose();
          resolve();
        };
        const cancel = clock.after(CHECK_MS, wake);
        const subscription = this.heartbeat.changed.on(wake);
      });
    }
  }
}
