import { Emitter } from '../../base/emitter.ts';
import type { Database } from '../db/database.ts';

export interface FileEvent {
  readonly type: 'created' | 'changed' | 'deleted';
  readonly path: readonly string[];
}

const KEPT_BATCHES = 5000;

/** Carries changes of the tree that the user sees to every window. */
export class Events {
  readonly fired = new Emitter<readonly FileEvent[]>();
  private readonly db: Database;
  private readonly window: string;
  private seen: number;

  constructor(db: Database, window: string) {
    this.db = db;
    this.window = window;
    this.seen = db.value<number>('SELECT max(seq) FROM events') ?? 0;
  }

  publish(events: readonly FileEvent[]): void {
    if (events.length === 0) return;
    const seq = this.db.run('INSERT INTO events VALUES (NULL, ?, ?)', this.window, JSON.stringify(events));
    this.db.run('DELETE FROM events WHERE seq <= ?', seq - KEPT_BATCHES);
    this.db.afterCommit(() => this.fired.fire(events));
  }

  /** Fires what other windows have published since the last call. */
  collect(): void {
    const sql = 'SELECT seq, window, data FROM events WHERE seq > ? ORDER BY seq';
    for (const { seq, window, data } of this.db.all<{ seq: number; window: string; data: string }>(sql, this.seen)) {
      this.seen = seq;
      if (window !== this.window) this.fired.fire(JSON.parse(data) as FileEvent[]);
    }
  }
}
