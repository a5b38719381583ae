import fs from 'node:fs';
import path from 'node:path';
import { setImmediate } from 'node:timers/promises';
import { createYielder } from '../../base/yielding.ts';
import { type Content, STAGED_SUFFIX } from './content.ts';
import type { Database } from '../db/database.ts';
import { remove } from './disk.ts';
import { LOCAL_TRASH_DAYS } from '../tables/localTrash.ts';
import type { Meta } from '../tables/meta.ts';
import { SentDeletions } from '../tables/sentDeletions.ts';

const DAY_MS = 24 * 3600_000;
const BASE_LIFE_MS = 365 * DAY_MS;
const BATCH = 200;

/** Unsent bytes, what it takes to compare and merge them, and the files in the local trash. */
const UNSENT = `SELECT sha FROM (
  SELECT value AS sha FROM ops, json_each(json_array(
    data ->> '$.sha', data ->> '$.base.sha', data ->> '$.hold.conflict.theirs.sha', data ->> '$.hold.conflict.ancestor'
  )) UNION ALL SELECT value ->> 'sha' FROM local_trash, json_each(data, '$.files')
) WHERE sha IS NOT NULL`;

/** The current version of each pinned file. */
const PINNED = `WITH RECURSIVE pinned (id) AS (
    SELECT id FROM pins
    UNION SELECT coalesce(target, items.id) FROM items JOIN pinned ON parent = pinned.id WHERE gone = 0
  ) SELECT sha FROM versions JOIN pinned USING (id) WHERE sha IS NOT NULL AND EXISTS (
    SELECT 1 FROM items WHERE (items.id = versions.id OR target = versions.id) AND content_key = versions.content_key)`;

/** A working copy tells by these rows of `versions` whether the cloud still has what it agreed on. */
const IS_AGREED = 'EXISTS (SELECT 1 FROM agreed WHERE agreed.sha = versions.sha OR agreed.sha = sent_sha)';

export interface Usage {
  readonly totalBytes: number;
  /** The part that is neither unsent nor pinned. */
  readonly evictableBytes: number;
}

export interface Evictable {
  readonly sha: string;
  readonly size: number;
  readonly usedAt: number;
}

/** Decides what may leave the disk. Unsent content never does. */
export class Cache {
  private readonly db: Database;
  private readonly content: Content;
  private readonly meta: Meta;

  constructor(db: Database, content: Content, meta: Meta) {
    this.db = db;
    this.content = content;
    this.meta = meta;
  }

  totalBytes(): number {
    return this.db.value<number>('SELECT sum(size) FROM content') ?? 0;
  }

  usage(): Usage {
    const evictableBytes = this.evictable().reduce((sum, { size }) => sum + size, 0);
    return { totalBytes: this.totalBytes(), evictableBytes };
  }

  /** Least recently used first. */
  evictable(): Evictable[] {
    this.content.recordUse();
    return this.db.all(`SELECT sha, size, used_at AS usedAt FROM content
      WHERE sha NOT IN (${UNSENT}) AND sha NOT IN (${PINNED}) ORDER BY used_at`);
  }

  async evict(shas: readonly string[]): Promise<void> {
    // An upload recorded as done must stay so after a power cut, before its bytes may go.
    this.db.durably(() => this.meta.nextTick());
    const yieldIfDue = createYielder();
    for (let start = 0; start < shas.length; start += BATCH) {
      this.db.transaction(() => {
        const unsent = new Set(this.db.column<string>(UNSENT));
        for (const sha of shas.slice(start, start + BATCH)) if (!unsent.has(sha)) this.content.evict(sha);
      });
      await yieldIfDue(2 * BATCH);
    }
  }

  /**
   * Drops what working copies have on disk, unless it is unsent or pinned. False if some of it was kept, since it was
   * stored or read after `usedBefore`.
   */
  async evictAgreed(usedBefore: number): Promise<boolean> {
    const sql = `SELECT sha, used_at AS usedAt, EXISTS (SELECT 1 FROM agreed WHERE agreed.sha = content.sha) AS isAgreed
      FROM content WHERE sha > ? ORDER BY sha LIMIT ${5 * BATCH}`;
    type Row = Omit<Evictable, 'size'> & { readonly isAgreed: number };
    const agreed: Row[] = [];
    for (let last: string | undefined = ''; last !== undefined; await setImmediate()) {
      const rows: Row[] = this.db.all(sql, last);
      agreed.push(...rows.filter(({ isAgreed }) => isAgreed));
      last = rows.at(-1)?.sha;
    }
    const pinned = new Set(agreed.length > 0 ? this.db.column<string>(PINNED) : []);
    const { unused = [], used } = Object.groupBy(
      agreed.filter(({ sha }) => !pinned.has(sha)),
      ({ usedAt }) => (usedAt < usedBefore ? 'unused' : 'used'),
    );
    if (unused.length > 0) await this.evict(unused.map(({ sha }) => sha));
    return used === undefined;
  }

  /** For signing out: drops all that was read, and keeps only what the cloud does not have. */
  async forget(): Promise<void> {
    this.db.transaction(() => {
      this.db.run('DELETE FROM pins');
      if (this.db.get('SELECT 1 FROM ops LIMIT 1')) return;
      for (const table of ['items', 'listings', 'events']) this.db.run(`DELETE FROM ${table}`);
      this.db.run(`DELETE FROM versions WHERE NOT ${IS_AGREED}`);
      // The first listing of a folder fires no events, so a working copy has to compare each folder anew.
      this.db.run('UPDATE agreed SET signature = NULL WHERE signature IS NOT NULL');
      for (const key of ['cursor', 'lateArrivals', 'lateArrivalsDueAt'] as const) this.meta.set(key, undefined);
      new SentDeletions(this.db).clear();
    });
    await this.evict(this.evictable().map(({ sha }) => sha));
    await this.sweep(Date.now());
  }

  /** Once a day, drops records that have served their purpose and files that a crash left behind. */
  async tidy(now: number): Promise<void> {
    const last = this.meta.get('tidiedAt');
    if (last !== undefined && now - last < DAY_MS) return;
    this.db.transaction(() => {
      this.meta.set('tidiedAt', now);
      this.db.run('DELETE FROM items WHERE gone > 0 AND gone < ? AND id NOT IN (SELECT item FROM ops)', now - DAY_MS);
      this.db.run('DELETE FROM local_trash WHERE deleted_at < ?', now - LOCAL_TRASH_DAYS * DAY_MS);
      this.db.run('DELETE FROM bases WHERE seen_at < ?', now - BASE_LIFE_MS);
      this.db.run(`DELETE FROM versions WHERE NOT EXISTS (SELECT 1 FROM items
        WHERE (items.id = versions.id OR target = versions.id) AND content_key = versions.content_key) AND NOT ${IS_AGREED}`);
    });
    await this.sweep(Date.now());
  }

  private async sweep(fileTime: number): Promise<void> {
    const yieldIfDue = createYielder();
    for (const name of fs.readdirSync(this.content.folder)) {
      const file = path.join(this.content.folder, name);
      if (name.endsWith(STAGED_SUFFIX)) {
        const writtenAt = fs.statSync(file, { throwIfNoEntry: false })?.mtimeMs ?? fileTime;
        if (fileTime - writtenAt > DAY_MS) remove(file);
      } else if (!this.content.has(name)) {
        this.db.transaction(() => {
          if (!this.content.has(name) && !this.db.get(`${UNSENT} AND sha = ?`, name)) remove(file);
        });
      }
      await yieldIfDue(1);
    }
  }
}
