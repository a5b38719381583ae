import type { Clock } from '../../base/clock.ts';
import type { Log } from '../../base/log.ts';
import { Shared } from '../../base/shared.ts';
import { isCloudError, messageOf } from '../../providers/errors.ts';
import type { Change, KnownTree, Provider } from '../../providers/provider.ts';
import type { Database } from '../../store/db/database.ts';
import type { Listings } from '../../store/tables/listings.ts';
import type { Meta } from '../../store/tables/meta.ts';
import type { TreeReader } from '../../store/tables/tree.ts';
import type { Connectivity } from './connectivity.ts';
import { type Fact, LAG_MS, type Mirror } from './mirror.ts';
import type { Reconciler } from './reconciler.ts';

/** The first request loads code, which must not hold up a window that is opening from the store. */
const FIRST_POLL_MS = 500;
const FOCUSED_POLL_MS = 3000;
const IDLE_POLL_MS = 60_000;
const FOCUSED_RETRY_MS = 15_000;

interface Needs {
  readonly db: Database;
  readonly meta: Meta;
  readonly tree: TreeReader;
  readonly listings: Listings;
  readonly mirror: Mirror;
  readonly reconciler: Reconciler;
  readonly connectivity: Connectivity;
  readonly provider: Provider;
  readonly clock: Clock;
  readonly log: Log;
  /** Aborts when the drive closes. */
  readonly closing: AbortSignal;
}

/** Follows the service's change feed, which keeps every listed folder true. Where there is none, see polledFolders.ts. */
export class Feed {
  private readonly needs: Needs;
  private readonly known: KnownTree;
  private readonly starts = new Shared<string>();
  private readonly pulls = new Shared<void>();
  /** Stops the poll that is under way. */
  private poll: AbortController | undefined;
  /** When the last poll ended; undefined if we may have fallen behind. */
  private polledAt: number | undefined;
  private failures = 0;
  private pausedUntil: number;

  constructor(needs: Needs) {
    this.needs = needs;
    this.pausedUntil = needs.clock.now() + FIRST_POLL_MS;
    const { tree, listings } = needs;
    this.known = {
      childId: (parentId, name) => tree.named(parentId, name)[0]?.item.id,
      isListed: (folderId) => listings.isFollowed(folderId),
      shortcutTargets: () => listings.shortcutTargets(),
    };
  }

  /** The cursor, which is taken if there is none. Whatever was listed before that becomes stale. */
  start(): Promise<string> {
    const { db, meta, listings, provider, clock, closing } = this.needs;
    const cursor = provider.traits.noFeed ? '' : meta.get('cursor');
    if (cursor !== undefined) return Promise.resolve(cursor);
    return this.starts.run('', async () => {
      const fresh = await provider.startCursor({ signal: closing });
      return db.durably(() => {
        const ofOtherWindow = meta.get('cursor');
        if (ofOtherWindow !== undefined) return ofOtherWindow;
        meta.set('cursor', fresh);
        listings.markAllStale();
        // The wait counts from the new cursor, however long that took to get.
        if (meta.get('allStaleAt') !== undefined) meta.set('allStaleAt', clock.now() + LAG_MS);
        return fresh;
      });
    });
  }

  /** Applies all that has happened until now. */
  async pull(): Promise<void> {
    if (this.needs.provider.traits.noFeed) return;
    await this.pulls.ended('');
    return this.pulls.run('', async () => {
      const { db, meta, clock } = this.needs;
      const cursor = await this.start();
      const next = await this.replay(cursor);
      db.transaction(() => {
        if (next !== cursor && meta.get('cursor') === cursor) meta.set('cursor', next);
        // A change from just before the new cursor may be missing from listings too, for a while.
        if (next === undefined) meta.set('allStaleAt', clock.now() + LAG_MS);
      });
      if (next === undefined) await this.start();
    });
  }

  /** Applies what has happened since a cursor. Returns the next cursor, or undefined if this one has expired. */
  async replay(cursor: string): Promise<string | undefined> {
    const { listings, mirror, reconciler, provider, closing } = this.needs;
    const begun = mirror.now();
    try {
      const { changes, cursor: next } = await provider.changes(cursor, this.known, { signal: closing });
      await reconciler.apply(changes.flatMap(factOf), { source: 'feed', begun });
      for (const change of changes) if (change.type === 'relist') listings.markStale(change.folderId);
      return next;
    } catch (error) {
      if (isCloudError(error, 'cursorExpired')) return undefined;
      throw error;
    }
  }

  /** Starts a poll when one is due. The heartbeat calls it in the window that holds the lease. */
  beat(): void {
    const { meta, listings, provider, clock } = this.needs;
    if (provider.traits.noFeed) return;
    const now = clock.now();
    if (now >= (meta.get('allStaleAt') ?? Infinity) && meta.get('cursor') !== undefined) {
      listings.markAllStale();
      meta.set('allStaleAt', undefined);
    }
    if (this.poll || now < this.pausedUntil) return;
    if (this.polledAt !== undefined && Math.abs(now - this.polledAt) < this.interval(now)) return;
    if (listings.anyFollowed()) void this.pollOnce((this.poll = new AbortController()));
  }

  /** Ends a long poll, and makes the next beat catch up. */
  interrupt(): void {
    this.poll?.abort();
    this.poll = undefined;
    this.polledAt = undefined;
    this.failures = 0;
  }

  private interval(now: number): number {
    const { meta, provider, connectivity } = this.needs;
    const isFocused = (meta.get('focusedUntil') ?? 0) > now;
    if (this.failures > 0) return Math.min(1000 * 2 ** this.failures, isFocused ? FOCUSED_RETRY_MS : IDLE_POLL_MS);
    if (provider.waitForChanges && connectivity.isOnline()) return 0;
    return isFocused ? FOCUSED_POLL_MS : IDLE_POLL_MS;
  }

  private async pollOnce(poll: AbortController): Promise<void> {
    const { connectivity, clock, log } = this.needs;
    try {
      const isCaughtUp = this.polledAt !== undefined && this.failures === 0 && connectivity.isOnline();
      if (!isCaughtUp || (await this.mayHaveChanges(poll.signal))) await this.pull();
      this.failures = 0;
    } catch (error) {
      if (poll.signal.aborted) return;
      if (this.failures++ === 0) log.warn(`the change feed failed. ${messageOf(error)}`);
      if (isCloudError(error)) this.pausedUntil = clock.now() + (error.retryAfterMs ?? 0);
    }
    if (this.poll !== poll) return;
    this.poll = undefined;
    this.polledAt = clock.now();
  }

  /** Waits in a long poll, where the service has one. */
  private async mayHaveChanges(signal: AbortSignal): Promise<boolean> {
    try {
      return (await this.needs.provider.waitForChanges?.(await this.start(), { signal })) ?? true;
    } catch (error) {
      if (isCloudError(error, 'cursorExpired')) return true;
      throw error;
    }
  }
}

function factOf(change: Change): Fact[] {
  if (change.type === 'item') return [{ id: change.item.id, item: change.item, parent: change.item.parentId }];
  return change.type === 'gone' ? [{ id: change.id, missing: 'gone' }] : [];
}
