import type { Database } from '../db/database.ts';

/** Single values of one working copy, which all windows share. They are stored as JSON, so `Values` is part of the format. */
export class CopyValues<Values> {
  private readonly db: Database;
  private readonly copyId: string;

  constructor(db: Database, copyId: string) {
    this.db = db;
    this.copyId = copyId;
  }

  get<K extends keyof Values & string>(key: K): Values[K] | undefined {
    const text = this.textOf(key);
    return text === undefined ? undefined : (JSON.parse(text) as Values[K]);
  }

  /** Writes nothing if the value is as it was, so that the other windows are not woken. */
  set<K extends keyof Values & string>(key: K, value: Values[K] | undefined): void {
    const text = value === undefined ? undefined : JSON.stringify(value);
    if (text === this.textOf(key)) return;
    if (text === undefined) this.db.run('DELETE FROM copy_values WHERE copy = ? AND key = ?', this.copyId, key);
    else this.db.run('REPLACE INTO copy_values VALUES (?, ?, ?)', this.copyId, key, text);
  }

  clear(): void {
    this.db.run('DELETE FROM copy_values WHERE copy = ?', this.copyId);
  }

  private textOf(key: string): string | undefined {
    return this.db.value('SELECT value FROM copy_values WHERE copy = ? AND key = ?', this.copyId, key);
  }
}
