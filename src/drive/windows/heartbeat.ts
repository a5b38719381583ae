import type { Clock } from '../../base/clock.ts';
import { Emitter } from '../../base/emitter.ts';
import type { Log } from '../../base/log.ts';
import { messageOf } from '../../providers/errors.ts';
import type { Cache } from '../../store/blobs/cache.ts';
import type { Content } from '../../store/blobs/content.ts';
import type { Database } from '../../store/db/database.ts';
import type { Events } from '../../store/tables/events.ts';
import type { Meta } from '../../store/tables/meta.ts';
import type { Outbox } from '../../store/tables/outbox.ts';
import type { PinnedItems } from '../content/pins.ts';
import type { Connectivity } from '../remote/connectivity.ts';
import type { Feed } from '../remote/feed.ts';
import type { FoldersInView } from '../remote/viewedFolders.ts';
import type { LateArrivals } from '../send/lateArrivals.ts';
import type { Sender } from '../send/sender.ts';
import type { Lease } from './lease.ts';

export const BEAT_MS = 250;
/** Whoever opened the drive is waiting for an answer, which comes first. */
const FIRST_BEAT_MS = 50;
const FOCUS_MS = 10_000;
/** A gap this long between two beats means that the machine slept, and its connections are dead. */
const SLEPT_MS = 30_000;
const CHORES_MS = 5000;

export type IsDamaged = () => boolean;

interface Needs {
  readonly db: Database;
  readonly meta: Meta;
  readonly outbox: Outbox;
  readonly events: Events;
  readonly content: Content;
  readonly cache: Cache;
  readonly isDamaged: IsDamaged;
  readonly lease: Lease;
  readonly sender: Sender;
  readonly lateArrivals: LateArrivals;
  readonly feed: Feed;
  readonly viewedFolders: FoldersInView;
  readonly pinnedItems: PinnedItems;
  readonly connectivity: Connectivity;
  readonly clock: Clock;
  readonly log: Log;
  /** Aborts when the drive closes. */
  readonly closing: AbortSignal;
}

/** A drive's background work in one window: watching the other windows, and with the lease, sending and following. */
export class Heartbeat {
  /** The outbox, the connectivity or the progress of an upload may have changed, in any window. */
  readonly changed = new Emitter();
  readonly damaged = new Emitter();
  isFocused = false;
  private readonly needs: Needs;
  private holdsLease = false;
  private wasOnline = true;
  private othersVersion: number | undefined;
  private beatAt: number;
  private choresAt: number;
  private lastFailure: string | undefined;
  private cancel: () => void;

  constructor(needs: Needs) {
    this.needs = needs;
    this.beatAt = this.choresAt = needs.clock.now();
    needs.outbox.changed.on(() => this.storeChanged());
    needs.connectivity.changed.on(() => this.storeChanged());
    this.cancel = needs.clock.after(FIRST_BEAT_MS, () => this.beat());
  }

  /** Tries everything again now. */
  resume(): void {
    const { outbox, feed, sender } = this.needs;
    outbox.hurry();
    feed.interrupt();
    sender.resume();
    this.beat();
  }

  /** Ends a pause after a failure, for a change that the user is waiting on. */
  nudge(): void {
    if (this.needs.connectivity.get().state !== 'throttled') this.needs.sender.resume();
  }

  hasLease(): boolean {
    return this.holdsLease;
  }

  stop(): void {
    this.cancel();
    this.setLease(false);
    try {
      this.needs.content.recordUse();
      this.needs.lease.release();
    } catch {
      // The lease expires by itself.
    }
  }

  private storeChanged(): void {
    const { sender, connectivity } = this.needs;
    const isOnline = connectivity.isOnline();
    const isBack = isOnline && !this.wasOnline;
    this.wasOnline = isOnline;
    if (isBack && this.holdsLease) sender.reconnected();
    sender.wake();
    this.changed.fire();
  }

  private setLease(holdsLease: boolean): void {
    const { meta, feed, sender } = this.needs;
    if (holdsLease !== this.holdsLease) feed.interrupt();
    if (holdsLease && !this.holdsLease) meta.set('progress', undefined);
    this.holdsLease = holdsLease;
    sender.setActive(holdsLease);
  }

  private beat(): void {
    const { isDamaged, clock, log, closing } = this.needs;
    if (closing.aborted) return;
    this.cancel();
    this.cancel = clock.after(BEAT_MS, () => this.beat());
    if (isDamaged()) return this.damaged.fire();
    try {
      this.work(clock.now());
      this.lastFailure = undefined;
    } catch (error) {
      if (messageOf(error) !== this.lastFailure) log.error(`the store failed. ${messageOf(error)}`);
      this.lastFailure = messageOf(error);
    }
  }

  private work(now: number): void {
    const { meta, lease, sender, feed, viewedFolders, pinnedItems } = this.needs;
    if (now - this.beatAt > SLEPT_MS) feed.interrupt();
    this.beatAt = now;
    this.followOtherWindows();
    if (this.isFocused && (meta.get('focusedUntil') ?? 0) < now + FOCUS_MS / 2)
      meta.set('focusedUntil', now + FOCUS_MS);
    this.setLease(lease.keep());
    viewedFolders.beat(this.isFocused);
    pinnedItems.beat(this.holdsLease);
    if (this.holdsLease) {
      feed.beat();
      if (sender.publishProgress()) this.changed.fire();
    }
    if (Math.abs(now - this.choresAt) >= CHORES_MS) this.doChores(now);
  }

  private followOtherWindows(): void {
    const othersVersion = this.needs.db.othersVersion();
    if (othersVersion === this.othersVersion) return;
    this.othersVersion = othersVersion;
    this.needs.events.collect();
    this.storeChanged();
  }

  private doChores(now: number): void {
    const { content, cache, lateArrivals, log, closing } = this.needs;
    this.choresAt = now;
    content.recordUse();
    if (!this.holdsLease) return;
    lateArrivals.beat();
    cache.tidy(now).catch((error: unknown) => closing.aborted || log.warn(`tidying failed. ${messageOf(error)}`));
  }
}
