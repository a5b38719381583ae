import { Emitter } from '../../base/emitter.ts';
import type { Database } from '../db/database.ts';

export interface FileEvent {
  readonly type: 'created' | 'changed' | 'deleted';
  readonly path: readonly string[];
}

export const KEPT_BATCHES = 5000;

interface Batch {
  readonly window: string;
  readonly events: readonly FileEvent[];
}

/** Reads the events that any window publishes from now on, or after an earlier cursor's `position`. */
export class EventCursor {
  private readonly db: Database;
  private seen: number;

  constructor(db: Database, position?: number) {
    this.db = db;
    this.seen = position ?? this.newest();
  }

  get position(): number {
    return this.seen;
  }

  /** Whether events have been dropped, for their age or at a sign-out, before this cursor read them. */
  hasMissedSome(): boolean {
    return (this.db.value<number>('SELECT min(seq) FROM events') ?? this.newest() + 1) > this.seen + 1;
  }

  /** What has been published since the last call, or the first `limit` batches of it. */
  next(limit = -1): Batch[] {
    const sql = 'SELECT seq, window, data FROM events WHERE seq > ? ORDER BY seq LIMIT ?';
    const rows = this.db.all<{ seq: number; window: string; data: string }>(sql, this.seen, limit);
    this.seen = rows.at(-1)?.seq ?? this.seen;
    return rows.map(({ window, data }) => ({ window, events: JSON.parse(data) as FileEvent[] }));
  }

  private newest(): number {
    return this.db.value<number>("SELECT seq FROM sqlite_sequence WHERE name = 'events'") ?? 0;
  }
}

/** Carries changes of the tree that the user sees to every window. */
export class Events {
  readonly fired = new Emitter<readonly FileEvent[]>();
  private readonly db: Database;
  private readonly window: string;
  private readonly cursor: EventCursor;

  constructor(db: Database, window: string) {
    this.db = db;
    this.window = window;
    this.cursor = new EventCursor(db);
  }

  publish(events: readonly FileEvent[]): void {
    if (events.length === 0) return;
    const seq = this.db.run('INSERT INTO events VALUES (NULL, ?, ?)', this.window, JSON.stringify(events));
    this.db.run('DELETE FROM events WHERE seq <= ?', seq - KEPT_BATCHES);
    this.db.afterCommit(() => this.fired.fire(events));
  }

  /** Fires what other windows have published since the last call. */
  collect(): void {
    for (const { window, events } of this.cursor.next()) if (window !== this.window) this.fired.fire(events);
  }
}
