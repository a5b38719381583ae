import type { Clock } from '../../base/clock.ts';
import type { Priority } from '../provider.ts';

const MINUTE_MS = 60_000;
/** What is spent within this time is booked together. */
const SLOT_MS = 250;

/** The share of the allowance and of the burst that each priority leaves for the more urgent ones. */
const RESERVED: Record<Priority, number> = { interactive: 0, bulk: 0.02, background: 0.04 };

/** In units of `HttpRequest.cost`. No minute holds more than `allowance + burst + 60 * perSecond`. */
export interface Rate {
  /** With `burst`, a token bucket. */
  readonly perSecond: number;
  readonly burst: number;
  /** Is spent first, at any speed, and each unit comes back a minute later. The bucket keeps things moving meanwhile. */
  readonly allowance?: number;
}

/** Keeps an account's requests within a quota. */
export class Pace {
  private readonly rate: Rate;
  private readonly clock: Clock;
  /** What is gone from the allowance, oldest first. */
  private spent: { readonly at: number; units: number }[] = [];
  private credit: number;
  private creditedAt: number;

  constructor(rate: Rate, clock: Clock) {
    this.rate = rate;
    this.clock = clock;
    this.credit = rate.burst;
    this.creditedAt = clock.now();
  }

  /** Pays and returns 0, or else returns how long to wait before asking again. */
  pay(cost: number, priority: Priority): number {
    const now = this.clock.now();
    if (this.payFromAllowance(cost, RESERVED[priority], now)) return 0;
    const { perSecond, burst } = this.rate;
    const price = Math.min(cost, burst);
    this.credit = Math.min(burst, this.credit + (Math.max(0, now - this.creditedAt) * perSecond) / 1000);
    this.creditedAt = now;
    const needed = Math.min(burst, price + burst * RESERVED[priority]);
    if (needed > this.credit) return Math.ceil(((needed - this.credit) * 1000) / perSecond);
    this.credit -= price;
    return 0;
  }

  private payFromAllowance(cost: number, reserved: number, now: number): boolean {
    this.spent = this.spent.filter(({ at }) => Math.abs(now - at) < MINUTE_MS + SLOT_MS);
    const available = (this.rate.allowance ?? 0) * (1 - reserved);
    if (this.spent.reduce((sum, { units }) => sum + units, cost) > available) return false;
    const last = this.spent.at(-1);
    if (last && Math.abs(now - last.at) < SLOT_MS) last.units += cost;
    else this.spent.push({ at: now, units: cost });
    return true;
  }
}
