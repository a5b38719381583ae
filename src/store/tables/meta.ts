import type { Database } from '../db/database.ts';

export interface Lease {
  readonly window: string;
  readonly host: string;
  readonly pid: number;
  readonly expiresAt: number;
}

export interface ConnectivityState {
  readonly state: 'online' | 'offline' | 'signedOut' | 'throttled';
  readonly message?: string;
}

export interface Progress {
  readonly [seq: number]: number;
}

/** Something that a deletion took to the trash though the user had not seen it. */
export interface LateArrival {
  /** Tells it from the others. */
  readonly key: string;
  /** The file or folder that the user deleted. */
  readonly id: string;
  readonly path: readonly string[];
  readonly isFolder: boolean;
  /** The paths of what arrived, from the deleted folder. */
  readonly names: readonly string[];
  /** How many more items arrived, which the service does not name. */
  readonly unnamed: number;
}

interface Values {
  /** Where the change feed goes on. */
  cursor: string;
  /** Orders what windows learn of the cloud; see tree.ts. */
  tick: number;
  /** All listings that began before this tick are stale: they may have missed a change. */
  allStaleTick: number;
  /** When any listing was last marked as stale. */
  anyStaleTick: number;
  /** The time at which all listings are to be marked as stale. */
  allStaleAt: number;
  lease: Lease;
  connectivity: ConnectivityState;
  /** Some window counts as focused until then. */
  focusedUntil: number;
  /** The bytes sent so far of each running operation. */
  progress: Progress;
  /** For each pinned item that a Keep Offline job is fetching, the time until which other windows leave it alone. */
  pinJobs: Record<string, number>;
  /** By `<parent id>/<name>`, the id that is reserved for a deleted folder that is being made again. */
  remadeFolderIds: Record<string, string | undefined>;
  tidiedAt: number;
  /** When the deletions in sentDeletions.ts are next looked at. */
  lateArrivalsDueAt: number;
  /** Those that the user has not dismissed yet. */
  lateArrivals: readonly LateArrival[];
}

/** Single values that all windows share. */
export class Meta {
  private readonly db: Database;

  constructor(db: Database) {
    this.db = db;
  }

  get<K extends keyof Values>(key: K): Values[K] | undefined {
    const text = this.db.value<string>('SELECT value FROM meta WHERE key = ?', key);
    return text === undefined ? undefined : (JSON.parse(text) as Values[K]);
  }

  set<K extends keyof Values>(key: K, value: Values[K] | undefined): void {
    if (value === undefined) this.db.run('DELETE FROM meta WHERE key = ?', key);
    else this.db.run('REPLACE INTO meta VALUES (?, ?)', key, JSON.stringify(value));
  }

  tick(): number {
    return this.get('tick') ?? 0;
  }

  nextTick(): number {
    return this.db.transaction(() => {
      const tick = this.tick() + 1;
      this.set('tick', tick);
      return tick;
    });
  }
}
