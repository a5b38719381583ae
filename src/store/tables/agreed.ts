/**
 * What the disk and the cloud last agreed on, for each path of a working copy. The rows form a tree, so that a folder
 * moves by changing one row. A path has `/` between its names, and that of the copy's root is empty.
 */
import { createYielder } from '../../base/yielding.ts';
import type { Digest } from '../blobs/content.ts';
import type { Database } from '../db/database.ts';

/** The parent of each copy's root, whose name is the copy's id. */
const ROOTS = 0;
/** The parent of a forgotten folder, until `prune` has removed all that it held. */
const FORGOTTEN = -1;
const PARENTS_PER_QUERY = 200;

interface Common {
  /** The drive's id for the item. It follows the item when its creation lands. */
  readonly item: string;
  /** Tells the file or folder on disk from all others, and stays the same when it is renamed. */
  readonly inode: string;
}

export interface AgreedFolder extends Common {
  readonly kind: 'folder';
}

/** All but `item`, `inode` and `sha` is stored as JSON, so these fields are part of the format. */
export interface AgreedFile extends Common, Digest {
  readonly kind: 'file';
  /** While the file on disk has this stamp, it holds these bytes. Absent if the file was too recent to be sure. */
  readonly stamp?: string;
  /** The content key of a cloud version that is taken to hold these bytes, though only a weak hash says so. */
  readonly assumedKey?: string;
  readonly isExport?: boolean;
  /** When a download last replaced the file. */
  readonly downloadedAt?: number;
  /** The base of the next upload, where an editor is about to save a document that shows an older version. */
  readonly editorBase?: string;
}

export type Agreed = AgreedFolder | AgreedFile;
export type AgreedRow = Agreed & { readonly key: number };

export interface FolderRow extends Pick<AgreedFolder, 'inode'> {
  readonly path: string;
  /** That of its listing on disk, while neither side is known to differ from the rows in it. */
  readonly signature: string | null;
}

interface Stored extends Common {
  readonly key: number;
  readonly parent: number;
  readonly name: string;
  readonly sha: string | null;
  readonly data: string;
}

const FOLDERS_BELOW = `WITH RECURSIVE below (key, path, signature) AS (
  SELECT key, ?2, signature FROM agreed WHERE key = ?1
  UNION ALL SELECT agreed.key, iif(path = '', name, path || '/' || name), agreed.signature
    FROM below CROSS JOIN agreed INDEXED BY agreed_folders ON parent = below.key WHERE sha IS NULL)`;

export class AgreedPaths {
  private readonly db: Database;
  private readonly copyId: string;

  constructor(db: Database, copyId: string) {
    this.db = db;
    this.copyId = copyId;
  }

  at(path: string): AgreedRow | undefined {
    let row = this.child(ROOTS, this.copyId);
    for (const name of path === '' ? [] : path.split('/')) row = row && this.child(row.key, name);
    return row;
  }

  child(parent: number, name: string): AgreedRow | undefined {
    const stored = this.db.get<Stored>('SELECT * FROM agreed WHERE parent = ? AND name = ?', parent, name);
    return stored && rowOf(stored);
  }

  /** Up to `count` rows of a folder, in the order of their names. */
  childrenAfter(parent: number, name: string, count: number): [name: string, row: AgreedRow][] {
    const sql = 'SELECT * FROM agreed WHERE parent = ? AND name > ? ORDER BY name LIMIT ?';
    return this.db.all<Stored>(sql, parent, name, count).map((stored) => [stored.name, rowOf(stored)]);
  }

  pathsWith(column: 'item' | 'inode', value: string): string[] {
    const keys = this.db.column<number>(`SELECT key FROM agreed WHERE ${column} = ?`, value);
    return keys.flatMap((key) => this.pathOf(key) ?? []);
  }

  /** All folders of the copy, parents first. It lets the event loop run between pieces. */
  async folders(): Promise<FolderRow[]> {
    type Found = Omit<FolderRow, 'path'> & Pick<Stored, 'key' | 'parent' | 'name'>;
    const sql = `SELECT agreed.key, agreed.parent, name, inode, signature FROM json_each(?) AS above
      CROSS JOIN agreed INDEXED BY agreed_folders ON agreed.parent = above.value WHERE sha IS NULL`;
    const isOfThisCopy = ({ parent, name }: Found): boolean => parent !== ROOTS || name === this.copyId;
    const folders = new Map<number, FolderRow>();
    const keys = [ROOTS];
    const yieldIfDue = createYielder();
    for (let done = 0; done < keys.length;) {
      const parents = keys.slice(done, done + PARENTS_PER_QUERY);
      const found = this.db.all<Found>(sql, JSON.stringify(parents)).filter(isOfThisCopy);
      for (const { key, parent, name, inode, signature } of found) {
        // A folder that was moved between two pieces is found twice.
        if (folders.has(key)) continue;
        const above = folders.get(parent)?.path;
        folders.set(key, {
          path: above === undefined ? '' : above === '' ? name : `${above}/${name}`,
          inode,
          signature,
        });
        keys.push(key);
      }
      done += parents.length;
      await yieldIfDue((parents.length + found.length) / 4);
    }
    return [...folders.values()];
  }

  /** How many files the copy has, counted no further than `most`. */
  countFiles(most: number): number {
    const sql = `WITH RECURSIVE below (key, sha) AS (
        SELECT key, sha FROM agreed WHERE parent = ${ROOTS} AND name = ?
        UNION ALL SELECT agreed.key, agreed.sha FROM below CROSS JOIN agreed ON parent = below.key
      ) SELECT count(*) FROM (SELECT 1 FROM below WHERE sha IS NOT NULL LIMIT ?)`;
    return this.db.value<number>(sql, this.copyId, most) ?? 0;
  }

  /** Whether the drive's copies together have this many files and folders. It takes far less time than `countFiles`. */
  areAtLeast(count: number): boolean {
    return this.db.get('SELECT 1 FROM agreed LIMIT 1 OFFSET ?', count) !== undefined;
  }

  putRoot(folder: AgreedFolder): void {
    this.put(ROOTS, this.copyId, folder);
  }

  /** A folder keeps the rows in it. */
  put(parent: number, name: string, agreed: Agreed & { readonly key?: number }): void {
    const { kind: _kind, key: _key, item, inode, sha = null, ...data } = agreed as Partial<AgreedFile & AgreedRow>;
    const sql = `INSERT INTO agreed VALUES (NULL, ?, ?, ?, ?, ?, NULL, ?) ON CONFLICT (parent, name)
      DO UPDATE SET item = excluded.item, inode = excluded.inode, sha = excluded.sha, signature = NULL, data = excluded.data`;
    this.db.transaction(() => {
      this.db.run(sql, parent, name, item ?? null, inode ?? null, sha, JSON.stringify(data));
      this.setSignature(parent, null);
    });
  }

  move(key: number, parent: number, name: string): void {
    this.db.transaction(() => {
      this.clearSignatureAbove(key);
      this.db.run('UPDATE agreed SET parent = ?, name = ? WHERE key = ?', parent, name, key);
      this.setSignature(parent, null);
    });
  }

  /** A folder is forgotten with all that it holds. */
  forget({ key, kind }: AgreedRow): void {
    this.db.transaction(() => {
      this.clearSignatureAbove(key);
      if (kind === 'folder') this.db.run(`UPDATE agreed SET parent = ${FORGOTTEN}, name = key WHERE key = ?`, key);
      else this.db.run('DELETE FROM agreed WHERE key = ?', key);
    });
  }

  setSignature(key: number, signature: string | null): void {
    this.db.run('UPDATE agreed SET signature = ?2 WHERE key = ?1 AND signature IS NOT ?2', key, signature);
  }

  /** Takes the signatures of a folder and of those below it. Returns their paths. */
  clearSignaturesFrom(path: string): string[] {
    const top = this.at(path);
    if (top?.kind !== 'folder') return [];
    const sql = `${FOLDERS_BELOW} UPDATE agreed SET signature = NULL
      WHERE key IN (SELECT key FROM below WHERE signature IS NOT NULL)`;
    this.db.run(sql, top.key, path);
    return this.db.column(`${FOLDERS_BELOW} SELECT path FROM below`, top.key, path);
  }

  private clearSignatureAbove(key: number): void {
    this.setSignature(this.db.value<number>('SELECT parent FROM agreed WHERE key = ?', key) ?? ROOTS, null);
  }

  /** Undefined for a row of another copy, or of a forgotten folder. */
  private pathOf(key: number): string | undefined {
    const names: string[] = [];
    for (let at = key; ;) {
      const row = this.db.get<Pick<Stored, 'parent' | 'name'>>('SELECT parent, name FROM agreed WHERE key = ?', at);
      if (!row) return undefined;
      if (row.parent === ROOTS) return row.name === this.copyId ? names.reverse().join('/') : undefined;
      names.push(row.name);
      at = row.parent;
    }
  }
}

/** The ids of the copies that have rows. */
export function copiesIn(db: Database): string[] {
  return db.column(`SELECT name FROM agreed WHERE parent = ${ROOTS}`);
}

/** Removes about `count` rows of forgotten folders. False if there were none. */
export function prune(db: Database, count: number): boolean {
  const firstOf = `SELECT key FROM agreed WHERE parent = ${FORGOTTEN} LIMIT 1`;
  if (db.value(firstOf) === undefined) return false;
  db.transaction(() => {
    for (let left = count, key = db.value<number>(firstOf); left > 0 && key !== undefined; left--) {
      const child = db.get<Stored>('SELECT * FROM agreed WHERE parent = ? LIMIT 1', key);
      if (child?.sha === null) db.run(`UPDATE agreed SET parent = ${FORGOTTEN}, name = key WHERE key = ?`, child.key);
      else db.run('DELETE FROM agreed WHERE key = ?', child?.key ?? key);
      if (!child) key = db.value<number>(firstOf);
    }
  });
  return true;
}

function rowOf({ key, item, inode, sha, data }: Stored): AgreedRow {
  if (sha === null) return { key, kind: 'folder', item, inode };
  return { ...(JSON.parse(data) as AgreedFile), key, kind: 'file', item, inode, sha };
}
