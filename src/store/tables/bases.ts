import type { Digest } from '../blobs/content.ts';
import type { Database } from '../db/database.ts';

/** The content that a reader was given, and the file that it came from. The reader's next save is based on it. */
export interface BaseContent extends Digest {
  readonly id: string;
}

/** What each editor's document was loaded from, so that one restored with unsaved changes still knows it. */
export class Bases {
  private readonly db: Database;

  constructor(db: Database) {
    this.db = db;
  }

  /** A workspace changes its identity when it gains a second folder, so failing its own, the oldest record serves. */
  get(workspace: string, path: string): BaseContent | undefined {
    const sql = 'SELECT data FROM bases WHERE path = ? ORDER BY workspace != ?, seen_at LIMIT 1';
    const data = this.db.value<string>(sql, path, workspace);
    return data === undefined ? undefined : (JSON.parse(data) as BaseContent);
  }

  set(workspace: string, path: string, { id, sha, size }: BaseContent, now: number): void {
    this.db.run('REPLACE INTO bases VALUES (?, ?, ?, ?)', path, workspace, now, JSON.stringify({ id, sha, size }));
  }

  /** Drops the records at and below a path. `keep` sets those that remain, in the same transaction. */
  drop(workspace: string, path: string, keep: () => void): void {
    const sql = "DELETE FROM bases WHERE workspace = ?1 AND (path = ?2 OR (path > ?2 || '/' AND path < ?2 || '0'))";
    this.db.transaction(() => {
      this.db.run(sql, workspace, path);
      keep();
    });
  }
}
