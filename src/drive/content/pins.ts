import type { Clock } from '../../base/clock.ts';
import type { Log } from '../../base/log.ts';
import { messageOf } from '../../providers/errors.ts';
import type { Database } from '../../store/db/database.ts';
import type { Events } from '../../store/tables/events.ts';
import type { Listings } from '../../store/tables/listings.ts';
import type { Meta } from '../../store/tables/meta.ts';
import type { Pins } from '../../store/tables/pins.ts';
import type { Connectivity } from '../remote/connectivity.ts';
import type { Lookup } from '../view/lookup.ts';
import { isWithin, type Path } from '../view/names.ts';
import type { View } from '../view/view.ts';
import type { FetchOptions, Missed, TreeFetcher } from './treeFetcher.ts';

const PAUSE_MS = 1000;
const RETRY_MS = 60_000;
/** How often pinned items are looked through while some folder is outside the change feed. */
const POLL_MS = 300_000;
/** A job's claim on its item runs out after this long, in case its window crashes. */
const CLAIM_MS = 10_000;

interface Needs {
  readonly db: Database;
  readonly meta: Meta;
  readonly pins: Pins;
  readonly listings: Listings;
  readonly events: Events;
  readonly view: View;
  readonly lookup: Lookup;
  readonly fetcher: TreeFetcher;
  readonly connectivity: Connectivity;
  readonly clock: Clock;
  readonly log: Log;
  /** Aborts when the drive closes. */
  readonly closing: AbortSignal;
}

/** The files and folders that the user keeps offline. The window with the lease keeps them current in background passes. */
export class PinnedItems {
  private readonly needs: Needs;
  /** When the pinned items are next looked through; undefined while they are known to be whole. */
  private dueAt: number | undefined = 0;
  private isRunning = false;
  private lastState = '';
  private polledAt: number;
  /** The pinned items that a Keep Offline job of this window is fetching. */
  private readonly jobs: string[] = [];
  /** The pinned item that the background pass is fetching. */
  private pass: { readonly id: string; readonly stop: AbortController } | undefined;

  constructor(needs: Needs) {
    this.needs = needs;
    this.polledAt = needs.clock.now();
    needs.events.fired.on((events) => {
      const pinned = this.dueAt === undefined ? this.paths() : [];
      const touches = (path: Path): boolean => pinned.some((pin) => isWithin(path, pin) || isWithin(pin, path));
      if (events.some(({ type, path }) => type !== 'deleted' && touches(path)))
        this.dueAt = needs.clock.now() + PAUSE_MS;
    });
  }

  ids(): string[] {
    return this.needs.pins.all();
  }

  paths(): Path[] {
    const { pins, view } = this.needs;
    return pins.all().flatMap((id) => view.places(id).map(({ path }) => path));
  }

  /** `inherited` if a folder above it is pinned. */
  state(path: Path): 'pinned' | 'inherited' | undefined {
    const { pins, view } = this.needs;
    if (pins.all().length === 0) return undefined;
    for (let depth = path.length; depth >= 0; depth--) {
      const entry = view.at(path.slice(0, depth));
      if (entry && pins.has(entry.contentId)) return depth === path.length ? 'pinned' : 'inherited';
    }
    return undefined;
  }

  /** Pins an item and fetches it. The pin stays whatever could not be fetched now, but not if the job is cancelled. */
  async pin(path: Path, options: FetchOptions = {}): Promise<Missed[]> {
    const { pins, closing } = this.needs;
    const entry = await this.needs.lookup.entryAt(path);
    const id = entry.contentId;
    const wasPinned = pins.has(id);
    this.jobs.push(id);
    try {
      this.claim(id, CLAIM_MS);
      pins.set(id, true);
      return await this.needs.fetcher.fetch(path, entry, options);
    } catch (error) {
      if (options.signal?.aborted && !wasPinned && !closing.aborted) pins.set(id, false);
      throw error;
    } finally {
      this.jobs.splice(this.jobs.indexOf(id), 1);
      if (!closing.aborted) this.claim(id, 0);
    }
  }

  async unpin(path: Path): Promise<void> {
    this.needs.pins.set((await this.needs.lookup.entryAt(path)).contentId, false);
  }

  beat(hasLease: boolean): void {
    const { meta, listings, connectivity, clock } = this.needs;
    const now = clock.now();
    for (const id of this.jobs) if (this.claimedUntil(id) < now + CLAIM_MS / 2) this.claim(id, CLAIM_MS);
    const wanted = hasLease ? this.unclaimedPins() : [];
    if (this.pass && !wanted.includes(this.pass.id)) this.pass.stop.abort();
    if (wanted.length === 0) return void (this.lastState = '');
    const state = `${wanted.join()} ${meta.get('anyStaleTick')}`;
    if (state !== this.lastState) this.dueAt = Math.min(this.dueAt ?? Infinity, now + PAUSE_MS);
    this.lastState = state;
    if (Math.abs(now - this.polledAt) >= POLL_MS) {
      this.polledAt = now;
      if (listings.anyOutsideFeed()) this.dueAt = now;
    }
    if (this.isRunning || this.dueAt === undefined || now < this.dueAt || !connectivity.isOnline()) return;
    this.dueAt = undefined;
    this.isRunning = true;
    void this.fetchAll(wanted).finally(() => (this.isRunning = false));
  }

  /** Keeps the background pass of every window away from an item, so that no file is fetched twice. */
  private claim(id: string, forMs: number): void {
    const { db, meta, clock } = this.needs;
    db.transaction(() => {
      const claims = Object.entries({ ...meta.get('pinJobs'), [id]: clock.now() + forMs });
      meta.set('pinJobs', Object.fromEntries(claims.filter(([, until]) => until > clock.now())));
    });
  }

  private claimedUntil(id: string): number {
    return this.needs.meta.get('pinJobs')?.[id] ?? 0;
  }

  private unclaimedPins(): string[] {
    return this.needs.pins.all().filter((id) => this.claimedUntil(id) <= this.needs.clock.now());
  }

  private async fetchAll(ids: readonly string[]): Promise<void> {
    const { view, clock, log, closing } = this.needs;
    for (const id of ids) {
      this.pass = { id, stop: new AbortController() };
      const signal = AbortSignal.any([this.pass.stop.signal, closing]);
      try {
        const [place] = this.unclaimedPins().includes(id) ? view.places(id) : [];
        const [missed] = place ? await this.needs.fetcher.fetch(place.path, place.entry, { signal }) : [];
        if (missed) throw new Error(missed.message);
      } catch (error) {
        if (signal.aborted) continue;
        log.warn(`not all that is kept offline could be fetched. ${messageOf(error)}`);
        this.dueAt ??= clock.now() + RETRY_MS;
      } finally {
        this.pass = undefined;
      }
    }
  }
}
