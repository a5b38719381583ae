import type { Clock } from '../../base/clock.ts';
import type { Scope } from '../errors.ts';
import type { NetworkError } from './failures.ts';

/** Decides whether a network failure is one request's or the line's, by whether the service answers anything else. */
export class Reach {
  private readonly clock: Clock;
  private readonly probe: () => Promise<boolean>;
  private probing: Promise<boolean> | undefined;
  private answeredAt = -Infinity;

  /** `probe` asks the service for nothing in particular, and tells whether it answered. */
  constructor(clock: Clock, probe: () => Promise<boolean>) {
    this.clock = clock;
    this.probe = probe;
  }

  /** A request of this account got a reply, whatever its status. */
  answered(): void {
    this.answeredAt = this.clock.now();
  }

  /** `troubledSince` is when the request first failed or, for a time-out, when the service's time to think began. */
  async scopeOf(error: NetworkError, troubledSince: number): Promise<Scope> {
    if (this.answeredAt > troubledSince) return 'item';
    // Silence for so long needs no second opinion, which would only make a dead line known later.
    if (error.timedOut && !error.neverSent) return 'line';
    this.probing ??= this.probe().finally(() => (this.probing = undefined));
    return (await this.probing) ? 'item' : 'line';
  }
}
