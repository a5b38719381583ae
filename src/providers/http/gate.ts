import type { Clock } from '../../base/clock.ts';
import { CloudError } from '../errors.ts';
import { isInteractive } from '../priority.ts';
import { Pace } from './pace.ts';
import { type HttpRequest, isStreamed, type Policy } from './request.ts';

/** A caller is told of a longer pause instead of being kept waiting. */
export const LONGEST_WAIT_MS = 10_000;
/** Places that background requests leave free, so that a long upload never holds up the user. */
const FOREGROUND_PLACES = 2;

interface Waiter {
  readonly cost: number;
  readonly streams: boolean;
  admit(): void;
  refuse(error: unknown): void;
}

/** Decides when an account's next request may start: its pause, its pace and its concurrency limit. */
export class Gate {
  private readonly policy: Policy;
  private readonly clock: Clock;
  private readonly pace: Pace | undefined;
  private readonly foreground = new Set<Waiter>();
  private readonly background = new Set<Waiter>();
  private running = 0;
  private runningInBackground = 0;
  private streaming = 0;
  private limit: number;
  private pausedUntil = 0;
  private alarm: { readonly at: number; readonly stop: AbortController } | undefined;

  constructor(policy: Policy, clock: Clock) {
    this.policy = policy;
    this.clock = clock;
    this.limit = policy.concurrency;
    this.pace = policy.pace && new Pace(policy.pace, clock);
  }

  /** Runs `attempt` in its turn. Owes `throttled` during a long pause. */
  async pass<T>(request: HttpRequest, attempt: () => Promise<T>): Promise<T> {
    await this.turn(request);
    const leave = (): void => {
      this.running--;
      if (isStreamed(request.body)) this.streaming--;
      if (!isInteractive(request)) this.runningInBackground--;
      this.admit();
    };
    if (request.longPoll) leave();
    try {
      return await attempt();
    } finally {
      if (!request.longPoll) leave();
    }
  }

  /** Pauses the account. Refusals that arrive within one pause halve the limit only once. */
  throttle(ms: number): void {
    const now = this.clock.now();
    if (now >= this.pausedUntil) this.limit = Math.max(1, this.limit / 2);
    this.pausedUntil = Math.max(this.pausedUntil, now + ms);
    this.admit();
  }

  /** Wins back one place for each limit's worth of successes. */
  succeed(): void {
    this.limit = Math.min(this.policy.concurrency, this.limit + 1 / this.limit);
  }

  private turn(request: HttpRequest): Promise<void> {
    const { signal, body, cost = 1 } = request;
    const background = !isInteractive(request);
    signal?.throwIfAborted();
    const queue = background ? this.background : this.foreground;
    return new Promise((resolve, reject) => {
      const abort = (): void => {
        waiter.refuse(signal?.reason);
        this.admit();
      };
      const stopWaiting = (): void => {
        queue.delete(waiter);
        signal?.removeEventListener('abort', abort);
      };
      const waiter: Waiter = {
        cost,
        streams: isStreamed(body),
        admit: () => {
          stopWaiting();
          this.running++;
          if (waiter.streams) this.streaming++;
          if (background) this.runningInBackground++;
          resolve();
        },
        refuse: (error) => {
          stopWaiting();
          reject(error as Error);
        },
      };
      signal?.addEventListener('abort', abort);
      queue.add(waiter);
      this.admit();
    });
  }

  private admit(): void {
    const pause = this.pausedUntil - this.clock.now();
    if (pause > LONGEST_WAIT_MS) {
      const message = `${this.policy.label} is limiting requests. Try again in ${Math.ceil(pause / 1000)} seconds.`;
      const error = new CloudError('throttled', message, { retryAfterMs: pause });
      for (const waiter of [...this.foreground, ...this.background]) waiter.refuse(error);
    }
    for (let waiter = this.next(); waiter; waiter = this.next()) {
      const wait = pause > 0 ? pause : (this.pace?.pay(waiter.cost) ?? 0);
      if (wait > 0) return this.wakeIn(wait);
      waiter.admit();
    }
    this.alarm?.stop.abort();
    this.alarm = undefined;
  }

  private next(): Waiter | undefined {
    return this.nextWithinLimit() ?? this.nextFeeder();
  }

  /** A streamed upload may be waiting for a download from the same account, so uploads alone never fill the gate. */
  private nextFeeder(): Waiter | undefined {
    if (this.running > this.streaming) return undefined;
    for (const queue of [this.foreground, this.background]) {
      for (const waiter of queue) if (!waiter.streams) return waiter;
    }
    return undefined;
  }

  private nextWithinLimit(): Waiter | undefined {
    const limit = Math.floor(this.limit);
    if (this.foreground.size > 0) {
      // A limit that has shrunk may be filled by background transfers that started before.
      const nothingInForeground = this.running === this.runningInBackground;
      return this.running < limit || nothingInForeground ? this.foreground.values().next().value : undefined;
    }
    const hasRoom = this.running < limit && this.runningInBackground < Math.max(1, limit - FOREGROUND_PLACES);
    return hasRoom ? this.background.values().next().value : undefined;
  }

  private wakeIn(ms: number): void {
    const at = this.clock.now() + ms;
    if (this.alarm && this.alarm.at <= at) return;
    this.alarm?.stop.abort();
    const alarm = { at, stop: new AbortController() };
    this.alarm = alarm;
    const ring = (): void => {
      if (this.alarm !== alarm) return;
      this.alarm = undefined;
      this.admit();
    };
    this.clock.sleep(ms, alarm.stop.signal).then(ring, ring);
  }
}
