import type { Clock } from '../../base/clock.ts';
import type { Line } from './line.ts';
import type { HttpRequest } from './request.ts';

/** How long a service may think, unless its policy or the request says otherwise. */
export const STALL_MS = 30_000;
/** A request that stays silent while others move gets three times as long again, up to this. */
const MOST_EXTRA_MS = 90_000;

/**
 * Times out one request. After the request's last sign of life, it waits in turn:
 * 1. for as long as the service may think;
 * 2. for as long as the request's body may take to leave the buffers;
 * 3. while other requests move, since they may be crowding it out, but not for ever.
 */
export class Watchdog {
  private readonly clock: Clock;
  private readonly line: Line;
  private readonly request: HttpRequest;
  private readonly timeOut: () => void;
  private readonly stallMs: number;
  private cancel: (() => void) | undefined;

  constructor(clock: Clock, line: Line, request: HttpRequest, timeOut: () => void) {
    this.clock = clock;
    this.line = line;
    this.request = request;
    this.timeOut = timeOut;
    this.stallMs = request.stallMs ?? STALL_MS;
  }

  get isLineQuiet(): boolean {
    return this.line.quietMs >= this.stallMs;
  }

  restart(): void {
    const extraMs = this.request.longPoll ? 0 : Math.min(3 * this.stallMs, MOST_EXTRA_MS);
    this.wait(this.stallMs, () => this.wait(this.line.drainMs(this.request), () => this.waitForOthers(extraMs)));
  }

  stop(): void {
    this.cancel?.();
  }

  private waitForOthers(leftMs: number): void {
    const ms = Math.min(leftMs, this.stallMs - this.line.quietMs);
    if (ms > 0) this.wait(ms, () => this.waitForOthers(leftMs - ms));
    else this.timeOut();
  }

  private wait(ms: number, then: () => void): void {
    this.stop();
    if (ms > 0) this.cancel = this.clock.after(ms, then);
    else then();
  }
}
