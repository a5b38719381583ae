import type { Clock } from '../../../base/clock.ts';
import type { Drive } from '../../../drive/drive.ts';

/** The outbox holds a snapshot of each upload. On a slow line, a large folder would otherwise be on the disk twice. */
export const MOST_UNSENT_BYTES = 1024 ** 3;
const CHECK_MS = 1000;

interface Needs {
  readonly drive: Drive;
  readonly clock: Clock;
  readonly signal: AbortSignal;
}

/** Makes bulk uploads wait while the copy has too many bytes in the outbox. */
export class OutboxRoom {
  private readonly needs: Needs;
  /** The size of each of our writes, by its `seq`, oldest first. */
  private readonly queued = new Map<number, number>();
  private bytes = 0;
  private waiters = 0;

  constructor(needs: Needs) {
    this.needs = needs;
  }

  get isAwaited(): boolean {
    return this.waiters > 0;
  }

  add(seq: number, size: number): void {
    this.bytes += size - (this.queued.get(seq) ?? 0);
    this.queued.set(seq, size);
    this.dropSent();
  }

  /** Also resolves when the copy stops. */
  async wait(): Promise<void> {
    const { clock, signal } = this.needs;
    this.waiters++;
    while (!signal.aborted && this.bytes >= MOST_UNSENT_BYTES && this.dropSent() >= MOST_UNSENT_BYTES)
      await clock.sleep(CHECK_MS, signal).catch(() => undefined);
    this.waiters--;
  }

  /** Writes leave the outbox about in order, so this stops at the first that is on its way. One that is stuck holds up no other. */
  private dropSent(): number {
    const { drive } = this.needs;
    for (const [seq, size] of this.queued) {
      const change = drive.pendingChanges.get(seq);
      const isStuck = change?.hold ?? (change?.lastError !== undefined && drive.connectivity.get().state === 'online');
      if (change && !isStuck) break;
      this.queued.delete(seq);
      this.bytes -= size;
    }
    return this.bytes;
  }
}
