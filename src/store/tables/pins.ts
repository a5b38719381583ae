import type { Database } from '../db/database.ts';

/** The files and folders that the user keeps offline. */
export class Pins {
  private readonly db: Database;

  constructor(db: Database) {
    this.db = db;
  }

  all(): string[] {
    return this.db.column('SELECT id FROM pins');
  }

  has(id: string): boolean {
    return this.db.get('SELECT 1 FROM pins WHERE id = ?', id) !== undefined;
  }

  set(id: string, pinned: boolean): void {
    const sql = pinned ? 'INSERT OR IGNORE INTO pins VALUES (?)' : 'DELETE FROM pins WHERE id = ?';
    this.db.durably(() => this.db.run(sql, id));
  }
}
