import path from 'node:path';
import type { DatabaseSync, SQLInputValue } from 'node:sqlite';
import { retrySync } from '../../base/retry.ts';
import { Checkpoints } from './checkpoints.ts';
import { isOnNetwork } from '../location/computer.ts';
import { explained, isBusy, StoreError } from '../errors.ts';
import { FORMAT, MIGRATIONS } from './schema.ts';
import { Statement } from './statement.ts';

const BUSY_TIMEOUT_MS = 5000;

/**
 * One account's SQLite file, shared by all windows.
 * A transaction holds the only write lock, so it is also what keeps windows apart when they change content files.
 */
export class Database {
  onDamaged: (() => void) | undefined;
  readonly checkpoints: Checkpoints;
  private readonly db: DatabaseSync;
  private readonly statements = new Map<string, Statement>();
  /** Without the write-ahead log, a commit that is not synced in full can damage the database at a power cut. */
  private readonly usualSync: 'NORMAL' | 'FULL';
  private committed: (() => void)[] | undefined;
  private writes = 0;

  constructor(file: string, isOnShare = isOnNetwork(path.dirname(file))) {
    this.usualSync = isOnShare ? 'FULL' : 'NORMAL';
    const sqlite = process.getBuiltinModule?.('node:sqlite');
    if (!sqlite) throw new StoreError('unsupported');
    this.db = this.guarded(() => new sqlite.DatabaseSync(file));
    this.checkpoints = new Checkpoints(
      file,
      (pages) => this.db.isOpen && this.exec(`PRAGMA wal_autocheckpoint = ${pages}`),
    );
    try {
      this.exec(`PRAGMA busy_timeout = ${BUSY_TIMEOUT_MS}`);
      if (this.format() > FORMAT) throw new StoreError('newer');
      // On macOS a plain sync stops at the drive's own cache.
      this.exec(`PRAGMA fullfsync = ON; PRAGMA synchronous = ${this.usualSync}; PRAGMA foreign_keys = ON`);
      if (isOnShare) this.useRollbackJournal();
      // The time-out does not cover this change, which windows that start together all make to a new file.
      else retrySync(isBusy, () => this.exec('PRAGMA journal_mode = WAL'));
      if (this.format() < FORMAT) this.durably(() => this.migrate());
    } catch (error) {
      this.db.close();
      throw error;
    }
  }

  get<Row>(sql: string, ...values: SQLInputValue[]): Row | undefined {
    return this.guarded(() => this.prepared(sql).get(values)) as Row | undefined;
  }

  all<Row>(sql: string, ...values: SQLInputValue[]): Row[] {
    return this.guarded(() => this.prepared(sql).all(values)) as Row[];
  }

  /** The first column of the first row. */
  value<T>(sql: string, ...values: SQLInputValue[]): T | undefined {
    return (Object.values(this.get<object>(sql, ...values) ?? {})[0] as T | null) ?? undefined;
  }

  /** The first column of each row. */
  column<T>(sql: string, ...values: SQLInputValue[]): T[] {
    return this.all<object>(sql, ...values).map((row) => Object.values(row)[0] as T);
  }

  /** Returns the id of the row that it inserted. */
  run(sql: string, ...values: SQLInputValue[]): number {
    this.writes++;
    return this.guarded(() => awaitingLock(() => this.prepared(sql).run(values)));
  }

  /** Survives a crash of the process; a power cut may undo it as a whole. Inside another, it is part of that one. */
  transaction<T>(work: () => T): T {
    if (this.committed) return work();
    awaitingLock(() => this.exec('BEGIN IMMEDIATE'));
    const committed: (() => void)[] = (this.committed = []);
    let result: T;
    try {
      result = work();
      this.exec('COMMIT');
    } catch (error) {
      this.rollBack();
      throw explained(error);
    } finally {
      this.committed = undefined;
    }
    for (const callback of committed) callback();
    return result;
  }

  /** Survives a power cut too, and so do all earlier transactions once it has written something. */
  durably<T>(work: () => T): T {
    if (this.committed) return work();
    this.exec('PRAGMA synchronous = FULL');
    try {
      return this.transaction(work);
    } finally {
      this.exec(`PRAGMA synchronous = ${this.usualSync}`);
    }
  }

  /** All that `work` reads is of one moment, whatever other windows commit meanwhile. It must write nothing. */
  reading<T>(work: () => T): T {
    if (this.committed) return work();
    this.exec('BEGIN');
    try {
      const result = work();
      this.exec('COMMIT');
      return result;
    } catch (error) {
      this.rollBack();
      throw error;
    }
  }

  afterCommit(callback: () => void): void {
    if (this.committed) this.committed.push(callback);
    else callback();
  }

  /** Moves when another window commits. */
  othersVersion(): number {
    return this.value<number>('PRAGMA data_version') ?? 0;
  }

  /** Moves with any change, so what was read under the same stamp still holds. */
  stamp(): number {
    return this.othersVersion() + this.writes;
  }

  close(): void {
    this.checkpoints.close();
    this.db.close();
  }

  /** The write-ahead log needs memory that all its users share, which computers on one network share do not have. */
  private useRollbackJournal(): void {
    try {
      this.exec('PRAGMA journal_mode = TRUNCATE');
    } catch (error) {
      // A window of an earlier version has the log open. It stays in use until a start finds it closed.
      if (!isBusy(error)) throw error;
    }
  }

  private format(): number {
    return this.value<number>('PRAGMA user_version') ?? 0;
  }

  /** Reads the format again, since another window may have migrated the store while this one waited for the lock. */
  private migrate(): void {
    for (const statements of MIGRATIONS.slice(this.format())) this.exec(statements);
    this.exec(`PRAGMA user_version = ${FORMAT}`);
  }

  private rollBack(): void {
    this.writes++;
    try {
      this.db.exec('ROLLBACK');
    } catch {
      // After some failures, a full disk among them, SQLite has rolled back already.
    }
  }

  private exec(sql: string): void {
    this.guarded(() => this.db.exec(sql));
  }

  private prepared(sql: string): Statement {
    let statement = this.statements.get(sql);
    if (!statement) this.statements.set(sql, (statement = new Statement(this.db, sql)));
    return statement;
  }

  private guarded<T>(work: () => T): T {
    try {
      return work();
    } catch (cause) {
      const error = explained(cause);
      if (error instanceof StoreError && error.kind === 'damaged') this.onDamaged?.();
      throw error;
    }
  }
}

/** SQLite adds up the pauses that it asks for, and a profiler's signals cut each one short. So the clock decides here. */
function awaitingLock<T>(write: () => T): T {
  const giveUpAt = performance.now() + BUSY_TIMEOUT_MS;
  for (;;) {
    try {
      return write();
    } catch (error) {
      if (!isBusy(error) || performance.now() >= giveUpAt) throw error;
    }
  }
}
