import type { Casualty } from '../../providers/provider.ts';
import type { Database } from '../db/database.ts';

const PREFIX = 'sentDeletion:';
const KEYS = `key >= '${PREFIX}' AND key < 'sentDeletion;'`;

/** A deletion that has been sent, with what the user knew it to take. It is stored as JSON, so its fields are format. */
export interface SentDeletion {
  /** Of its operation. */
  readonly seq: number;
  readonly id: string;
  readonly path: readonly string[];
  readonly isFolder: boolean;
  /** By id: the service's hash of each file, or null where it has none. */
  readonly files: Readonly<Record<string, string | null>>;
  /** By id: the path of each folder, from the deleted one. */
  readonly folders: Readonly<Record<string, readonly string[]>>;
  /** Files of which the look could not tell whether they came before the user deleted the folder, or after. */
  readonly doubtful?: readonly Casualty[];
  /** The feed's cursor at our last look. */
  readonly cursor?: string;
  /** From `Aftermath.address`. */
  readonly address?: string;
  readonly sentAt: number;
  /** When the operation was known to be over. */
  readonly endedAt?: number;
  /** The item is known to be gone. */
  readonly hasLanded?: boolean;
  /** Which look into the trash comes next. */
  readonly next: 'first' | 'last' | 'none';
}

/** Keeps each deletion for a few minutes after it was sent, as rows of the table `meta`. */
export class SentDeletions {
  private readonly db: Database;

  constructor(db: Database) {
    this.db = db;
  }

  /** Oldest first. */
  all(): SentDeletion[] {
    const stored = this.db.column<string>(`SELECT value FROM meta WHERE ${KEYS}`);
    return stored.map((json) => JSON.parse(json) as SentDeletion).sort((a, b) => a.sentAt - b.sentAt);
  }

  get(seq: number): SentDeletion | undefined {
    const json = this.db.value<string>('SELECT value FROM meta WHERE key = ?', PREFIX + seq);
    return json === undefined ? undefined : (JSON.parse(json) as SentDeletion);
  }

  put(deletion: SentDeletion): void {
    this.db.run('REPLACE INTO meta VALUES (?, ?)', PREFIX + deletion.seq, JSON.stringify(deletion));
  }

  clear(): void {
    this.db.run(`DELETE FROM meta WHERE ${KEYS}`);
  }

  /** Removes those that need no further look and ended before this time. Says whether any others are left. */
  prune(before: number): boolean {
    const isOver = `value ->> 'next' = 'none' AND value ->> 'endedAt' < ?`;
    this.db.run(`DELETE FROM meta WHERE ${KEYS} AND ${isOver}`, before);
    return this.db.value(`SELECT 1 FROM meta WHERE ${KEYS} LIMIT 1`) !== undefined;
  }
}
