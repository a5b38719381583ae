import os from 'node:os';
import { isCutOff } from '../../base/secrets.ts';
import type { Clock } from '../../base/clock.ts';
import type { Database } from '../../store/db/database.ts';
import { codeOf } from '../../store/errors.ts';
import type { Meta } from '../../store/tables/meta.ts';

const LIFE_MS = 15_000;
const RENEW_AFTER_MS = 5000;

/** A window's process, handed in so that a simulation can end one. */
export interface Host {
  readonly name: string;
  readonly pid: number;
  isAlive(pid: number): boolean;
  /** Its window does not answer, so it gets no token and cannot send. */
  isCutOff?(): boolean;
}

export const thisHost: Host = {
  name: os.hostname(),
  pid: process.pid,
  isCutOff,
  isAlive(pid) {
    try {
      return process.kill(pid, 0);
    } catch (error) {
      return codeOf(error) !== 'ESRCH';
    }
  },
};

interface Needs {
  readonly db: Database;
  readonly meta: Meta;
  readonly window: string;
  readonly host: Host;
  readonly isParked?: boolean;
  readonly clock: Clock;
}

/**
 * Makes one window at a time run a drive's sender and change feed. It saves requests and keeps order; safety does
 * not rest on it, because every operation is conditional and safe to repeat.
 */
export class Lease {
  private readonly needs: Needs;

  constructor(needs: Needs) {
    this.needs = needs;
  }

  /** Takes or renews the lease where it can, and says whether this window has it. */
  keep(): boolean {
    if (this.needs.isParked) return false;
    const standing = this.standing();
    if (this.needs.host.isCutOff?.()) {
      if (standing === 'ours') this.release();
      return false;
    }
    if (standing !== 'toBeClaimed') return standing === 'ours';
    return this.needs.db.transaction(() => {
      if (this.standing() === 'theirs') return false;
      const { window, host } = this.needs;
      this.needs.meta.set('lease', {
        window,
        host: host.name,
        pid: host.pid,
        expiresAt: this.needs.clock.now() + LIFE_MS,
      });
      return true;
    });
  }

  release(): void {
    this.needs.db.transaction(() => {
      if (this.needs.meta.get('lease')?.window === this.needs.window) this.needs.meta.set('lease', undefined);
    });
  }

  private standing(): 'ours' | 'theirs' | 'toBeClaimed' {
    const lease = this.needs.meta.get('lease');
    const left = (lease?.expiresAt ?? 0) - this.needs.clock.now();
    // More time than a lease can have means that the clock was set back.
    if (!lease || left <= 0 || left > 2 * LIFE_MS) return 'toBeClaimed';
    if (lease.window === this.needs.window) return left > LIFE_MS - RENEW_AFTER_MS ? 'ours' : 'toBeClaimed';
    return lease.host === this.needs.host.name && !this.needs.host.isAlive(lease.pid) ? 'toBeClaimed' : 'theirs';
  }
}
