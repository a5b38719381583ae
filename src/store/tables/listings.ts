import type { Database } from '../db/database.ts';
import type { Meta } from './meta.ts';

/** The feed keeps a listing true; listing again this rarely mends whatever a service's feed left out. */
const MAX_AGE_MS = 24 * 3600_000;
/** For a folder that the change feed does not cover. */
const MAX_AGE_OUTSIDE_FEED_MS = 30_000;
const MOST_COUNTED = 1000;

/** Which folders have been listed, and whether the change feed has covered them ever since. */
export class Listings {
  private readonly db: Database;
  private readonly meta: Meta;

  constructor(db: Database, meta: Meta) {
    this.db = db;
    this.meta = meta;
  }

  state(folderId: string, now: number): 'unlisted' | 'stale' | 'fresh' {
    const sql = `SELECT listed_at AS at, listed_tick AS tick, stale_tick AS stale, outside_feed AS outsideFeed
      FROM listings WHERE id = ?`;
    const listing = this.db.get<{ at: number | null; tick: number; stale: number; outsideFeed: number }>(sql, folderId);
    if (listing?.at == null) return 'unlisted';
    const stale = listing.tick < Math.max(listing.stale, this.meta.get('allStaleTick') ?? 0);
    const maxAgeMs = listing.outsideFeed ? MAX_AGE_OUTSIDE_FEED_MS : MAX_AGE_MS;
    return stale || now - listing.at > maxAgeMs ? 'stale' : 'fresh';
  }

  /** Of a folder and the nearest known ones below it: how many have been listed, and how many need a listing. */
  countBelow(folderId: string, now: number): { listed: number; due: number } {
    const sql = `WITH RECURSIVE below (id) AS (
        SELECT ?1 UNION SELECT items.id FROM items JOIN below ON parent = below.id WHERE content_key IS NULL AND gone = 0
        LIMIT ${MOST_COUNTED}
      ) SELECT count(listed_at) AS listed,
        count(*) FILTER (
          WHERE listed_at IS NULL OR listed_at < iif(outside_feed, ?4, ?2) OR listed_tick < max(stale_tick, ?3)
        ) AS due
      FROM below LEFT JOIN listings USING (id)`;
    const limits = [now - MAX_AGE_MS, this.meta.get('allStaleTick') ?? 0, now - MAX_AGE_OUTSIDE_FEED_MS];
    return this.db.get(sql, folderId, ...limits) ?? { listed: 0, due: 0 };
  }

  isListed(folderId: string): boolean {
    return this.db.value('SELECT listed_at FROM listings WHERE id = ?', folderId) !== undefined;
  }

  /** Whether the change feed must report on the folder: it is listed, being listed, or on the way to a known item. */
  isFollowed(folderId: string): boolean {
    return this.db.get('SELECT 1 FROM listings WHERE id = ?', folderId) !== undefined;
  }

  anyFollowed(): boolean {
    return this.db.get('SELECT 1 FROM listings LIMIT 1') !== undefined;
  }

  isOutsideFeed(folderId: string): boolean {
    return this.db.value('SELECT outside_feed FROM listings WHERE id = ?', folderId) === 1;
  }

  anyOutsideFeed(): boolean {
    return this.db.get('SELECT 1 FROM listings WHERE outside_feed LIMIT 1') !== undefined;
  }

  shortcutTargets(): string[] {
    return this.db.column('SELECT DISTINCT target FROM items JOIN listings ON listings.id = target WHERE gone = 0');
  }

  begin(folderId: string): void {
    this.db.run('INSERT OR IGNORE INTO listings (id) VALUES (?)', folderId);
  }

  finish(folderId: string, listing: { begunTick: number; now: number; outsideFeed: boolean }): void {
    const sql = `INSERT INTO listings (id, listed_at, listed_tick, outside_feed) VALUES (?, ?, ?, ?)
      ON CONFLICT DO UPDATE SET listed_at = excluded.listed_at, listed_tick = max(listed_tick, excluded.listed_tick),
        outside_feed = excluded.outside_feed`;
    this.db.run(sql, folderId, listing.now, listing.begunTick, Number(listing.outsideFeed));
  }

  markStale(folderId: string): void {
    if (!this.isFollowed(folderId)) return;
    this.db.transaction(() =>
      this.db.run('UPDATE listings SET stale_tick = ? WHERE id = ?', this.nextStaleTick(), folderId),
    );
  }

  markAllStale(): void {
    this.db.transaction(() => this.meta.set('allStaleTick', this.nextStaleTick()));
  }

  private nextStaleTick(): number {
    const tick = this.meta.nextTick();
    this.meta.set('anyStaleTick', tick);
    return tick;
  }
}
