/**
 * The cloud's tree as last known.
 *
 * Answers arrive out of order, so each change is stamped with a tick from a counter that all windows share. An answer
 * to a request begun at tick T says nothing certain about a row stamped later, and a removed item leaves a tombstone
 * for that reason.
 */
import type { Item } from '../providers/provider.ts';
import type { Database } from './database.ts';
import { keyOf } from './versions.ts';

export const ITEM_FLAGS = [
  'readOnly',
  'fixed',
  'undeletable',
  'unrenamable',
  'unmovable',
  'exported',
  'symlink',
  'sizeUnknown',
  'outsideFeed',
] as const;

export interface Row {
  readonly item: Item;
  readonly parent: string | undefined;
  /** When it was found to be gone, or 0. */
  readonly gone: number;
  /** The mtime that we report. It never falls, and rises with each change of content. */
  readonly shown: number;
  readonly tick: number;
  /** The tick at which it came to have this name in this folder. */
  readonly placed: number;
  /** The tick and time of the last change made by someone else. */
  readonly newsTick?: number;
  readonly newsAt?: number;
  /** When one of our own operations last changed it. */
  readonly wroteAt?: number;
  /** The id that it had in the outbox. */
  readonly localId?: string;
}

export interface ChildRow extends Row {
  /** The outbox holds an operation on it or its target. */
  readonly hasOps: boolean;
}

interface Stored {
  readonly data: string;
  readonly has_ops: number;
}

/** A provider may hand over an item with more on it, such as its parent. */
const STORED_FIELDS = [
  ...(['id', 'name', 'kind', 'size', 'mtime', 'receivedAt', 'createdAt', 'version', 'targetId'] as const),
  ...ITEM_FLAGS,
];

const CHILDREN = `SELECT data, EXISTS (SELECT 1 FROM ops WHERE item IN (items.id, items.target)) AS has_ops
  FROM items WHERE parent = ? AND (gone = 0 OR EXISTS (SELECT 1 FROM ops WHERE item = items.id))`;

const BELOW = `WITH RECURSIVE below (id) AS (
  SELECT id FROM items WHERE parent = ?1 UNION SELECT items.id FROM items JOIN below ON items.parent = below.id)`;

export class Tree {
  private readonly db: Database;
  private readonly nameKey: (name: string) => string;

  constructor(db: Database, nameKey: (name: string) => string) {
    this.db = db;
    this.nameKey = nameKey;
  }

  /** Tombstones too. */
  row(id: string): Row | undefined {
    return this.rows('SELECT data FROM items WHERE id = ?', id)[0];
  }

  /** With the tombstones that the outbox still refers to. */
  children(folderId: string, name?: string): ChildRow[] {
    const stored =
      name === undefined
        ? this.db.all<Stored>(CHILDREN, folderId)
        : this.db.all<Stored>(`${CHILDREN} AND key = ?`, folderId, this.nameKey(name));
    return stored.map(({ data, has_ops }) => Object.assign(JSON.parse(data) as Row, { hasOps: has_ops > 0 }));
  }

  named(folderId: string, name: string): Row[] {
    return this.children(folderId, name).filter((row) => !row.gone);
  }

  childIds(folderId: string): string[] {
    return this.db.column('SELECT id FROM items WHERE parent = ? AND gone = 0', folderId);
  }

  shortcutsTo(id: string): Row[] {
    return this.rows('SELECT data FROM items WHERE target = ? AND gone = 0', id);
  }

  /** The items last found to be gone whose names we know, newest first. */
  tombstones(limit: number): Row[] {
    return this.rows("SELECT data FROM items WHERE gone > 0 AND key != '' ORDER BY gone DESC LIMIT ?", limit);
  }

  /** The cloud's id for an item that may have been known by an id of the outbox. */
  landedId(id: string): string {
    return this.db.value('SELECT id FROM items WHERE local_id = ?', id) ?? id;
  }

  put(row: Row): void {
    const { item, parent, gone, shown, tick, placed, newsTick, newsAt, wroteAt, localId } = row;
    const { id, name, targetId } = item;
    const known = Object.fromEntries(STORED_FIELDS.map((field) => [field, item[field]]));
    const data = JSON.stringify({ item: known, parent, gone, shown, tick, placed, newsTick, newsAt, wroteAt, localId });
    const keys = [parent ?? null, this.nameKey(name), targetId ?? null, keyOf(item) ?? null, localId ?? null];
    this.db.run('REPLACE INTO items VALUES (?, ?, ?, ?, ?, ?, ?, ?)', id, ...keys, gone, data);
  }

  /** All below a folder that our own operations changed after a time, tombstones too. */
  writtenBelow(folderId: string, time: number): Row[] {
    return this.rows(`${BELOW} SELECT data FROM items WHERE id IN below AND data ->> 'wroteAt' > ?2`, folderId, time);
  }

  /** Forgets all that a folder held, and that it was ever listed. */
  empty(folderId: string): void {
    this.db.run(`${BELOW} DELETE FROM listings WHERE id = ?1 OR id IN below`, folderId);
    this.db.run(`${BELOW} DELETE FROM items WHERE id != ?1 AND id IN below`, folderId);
  }

  private rows(sql: string, ...values: (string | number)[]): Row[] {
    return this.db.column<string>(sql, ...values).map((data) => JSON.parse(data) as Row);
  }
}
