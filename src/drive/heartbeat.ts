import { Emitter } from '../base/emitter.ts';
import { messageOf } from '../providers/errors.ts';
import type { Lease } from './lease.ts';
import type { Offline } from './offline.ts';
import type { Sending } from './send/attempt.ts';
import { Uploader } from './uploader.ts';

export const BEAT_MS = 250;
/** Whoever opened the drive is waiting for an answer, which comes first. */
const FIRST_BEAT_MS = 50;
const FOCUS_MS = 10_000;
/** A gap this long between two beats means that the machine slept, and its connections are dead. */
const SLEPT_MS = 30_000;
const CHORES_MS = 5000;

/** A drive's background work in one window: watching the other windows, and with the lease, sending and following. */
export class Heartbeat {
  /** The outbox, the link or the progress of an upload may have changed, in any window. */
  readonly changed = new Emitter();
  readonly damaged = new Emitter();
  isFocused = false;
  private readonly drive: Sending;
  private readonly lease: Lease;
  private readonly offline: Offline;
  private readonly uploader: Uploader;
  private hasLease = false;
  private wasOnline = true;
  private othersVersion: number | undefined;
  private beatAt: number;
  private choresAt: number;
  private lastFailure: string | undefined;
  private cancel: () => void;

  constructor(drive: Sending, lease: Lease, offline: Offline) {
    this.drive = drive;
    this.lease = lease;
    this.offline = offline;
    this.uploader = new Uploader(drive);
    this.beatAt = this.choresAt = drive.clock.now();
    drive.store.outbox.changed.on(() => this.storeChanged());
    drive.link.changed.on(() => this.storeChanged());
    this.cancel = drive.clock.after(FIRST_BEAT_MS, () => this.beat());
  }

  /** Tries everything again now. */
  resume(): void {
    this.drive.store.outbox.hurry();
    this.drive.feed.interrupt();
    this.uploader.resume();
    this.beat();
  }

  /** Ends a pause after a failure, for a change that the user is waiting on. */
  nudge(): void {
    if (this.drive.link.get().state !== 'throttled') this.uploader.resume();
  }

  leads(): boolean {
    return this.hasLease;
  }

  stop(): void {
    this.cancel();
    this.lead(false);
    try {
      this.drive.store.content.recordUse();
      this.lease.release();
    } catch {
      // The lease expires by itself.
    }
  }

  private storeChanged(): void {
    const isOnline = this.drive.link.isOnline();
    const isBack = isOnline && !this.wasOnline;
    this.wasOnline = isOnline;
    if (isBack && this.hasLease) this.uploader.reconnected();
    this.uploader.wake();
    this.changed.fire();
  }

  private lead(hasLease: boolean): void {
    if (hasLease !== this.hasLease) this.drive.feed.interrupt();
    if (hasLease && !this.hasLease) this.drive.store.meta.set('progress', undefined);
    this.hasLease = hasLease;
    this.uploader.setActive(hasLease);
  }

  private beat(): void {
    const { clock, store, log, key, closing } = this.drive;
    if (closing.aborted) return;
    this.cancel();
    this.cancel = clock.after(BEAT_MS, () => this.beat());
    if (store.isDamaged()) return this.damaged.fire();
    try {
      this.work(clock.now());
      this.lastFailure = undefined;
    } catch (error) {
      if (messageOf(error) !== this.lastFailure) log.error(`${key}: the store failed. ${messageOf(error)}`);
      this.lastFailure = messageOf(error);
    }
  }

  private work(now: number): void {
    const { store, feed, folders, log, key, closing } = this.drive;
    if (now - this.beatAt > SLEPT_MS) feed.interrupt();
    this.beatAt = now;
    const othersVersion = store.db.othersVersion();
    if (othersVersion !== this.othersVersion) {
      this.othersVersion = othersVersion;
      store.events.collect();
      this.storeChanged();
    }
    if (this.isFocused && (store.meta.get('focusedUntil') ?? 0) < now + FOCUS_MS / 2)
      store.meta.set('focusedUntil', now + FOCUS_MS);
    this.lead(this.lease.keep());
    folders.beat(this.isFocused);
    this.offline.beat(this.hasLease);
    const isChoresTime = Math.abs(now - this.choresAt) >= CHORES_MS;
    if (isChoresTime) {
      this.choresAt = now;
      store.content.recordUse();
    }
    if (!this.hasLease) return;
    feed.beat();
    if (this.uploader.publishProgress()) this.changed.fire();
    if (!isChoresTime) return;
    store.cache
      .tidy(now)
      .catch((error: unknown) => closing.aborted || log.warn(`${key}: tidying failed. ${messageOf(error)}`));
  }
}
