import type { SQLInputValue } from 'node:sqlite';
import { Emitter } from '../../base/emitter.ts';
import type { Database } from '../db/database.ts';
import { holdOf, type NewOp, type Op, type Slot } from './ops.ts';
import { parseOp, serializeOp } from './storedOp.ts';
import { keyCondition, type KeyRange } from './tree.ts';
import type { RecoveryJournal } from '../recovery/journal.ts';

interface Stored {
  readonly seq: number;
  readonly item: string;
  readonly parent: string | null;
  readonly from_parent: string | null;
  readonly not_before: number;
  readonly data: string;
}

export interface OutboxCounts {
  readonly waiting: number;
  readonly conflicts: number;
  /** Refused by the service, or cancelled by the user. */
  readonly stopped: number;
}

/** Only this many of the newest saves from an editor go first. More are a bulk change, such as a Replace All. */
const MOST_URGENT = 64;

/** The condition for an operation that waits neither for the user nor for another. */
const FREE = 'EXISTS (SELECT 1 FROM free_ops WHERE op = seq)';
/** All such operations, for a query that nothing else narrows down. */
const FREE_OPS = 'free_ops CROSS JOIN ops ON seq = op';

/** What the cloud has yet to be told, in order. An operation only ever waits for earlier ones, so none waits forever. */
export class Outbox {
  /** For changes made by this window. */
  readonly changed = new Emitter();
  private readonly db: Database;
  private readonly journal: RecoveryJournal;
  private readonly nameKey: (name: string) => string;

  constructor(db: Database, journal: RecoveryJournal, nameKey: (name: string) => string) {
    this.db = db;
    this.journal = journal;
    this.nameKey = nameKey;
  }

  get(seq: number): Op | undefined {
    return this.where('seq = ?', seq)[0];
  }

  all(limit = -1): Op[] {
    return this.db.all<Stored>('SELECT * FROM ops ORDER BY seq LIMIT ?', limit).map(opOf);
  }

  held(): Op[] {
    return this.where('hold IS NOT NULL');
  }

  cancelled(): number[] {
    return this.db.column("SELECT seq FROM ops WHERE hold = 'cancelled'");
  }

  /** The started operations that make or move an item. */
  startedPlacements(): number[] {
    return this.db.column("SELECT seq FROM ops WHERE parent IS NOT NULL AND data ->> 'attempted'");
  }

  of(item: string): Op[] {
    return this.where('item = ?', item);
  }

  arriving(folderId: string, names?: string | KeyRange): Op[] {
    const [condition, ...keys] = keyCondition(names, this.nameKey);
    return this.where(`parent = ?${condition}`, folderId, ...keys);
  }

  leaving({ parent, name }: Slot): Op[] {
    return this.where('from_parent = ? AND from_key = ?', parent, this.nameKey(name));
  }

  deletionCounts(): { total: number; held: number } {
    const sql =
      "SELECT count(*) AS total, count(hold) AS held FROM ops WHERE from_parent IS NOT NULL AND kind = 'trash'";
    return this.db.get(sql) ?? { total: 0, held: 0 };
  }

  /**
   * The operations on a folder and on whatever is, was or will be below it. Its cost follows the size of that folder,
   * and not that of the outbox.
   */
  around(folderId: string): Op[] {
    return this.where(
      `seq IN (WITH RECURSIVE below (id) AS (
          SELECT ?1
          UNION SELECT items.id FROM below CROSS JOIN items ON items.parent = below.id WHERE content_key IS NULL
          UNION SELECT item FROM below CROSS JOIN ops ON ops.parent = below.id
        ) SELECT seq FROM below CROSS JOIN ops ON item = below.id
        UNION SELECT seq FROM below CROSS JOIN ops ON from_parent = below.id
        UNION SELECT seq FROM below CROSS JOIN items ON items.parent = below.id CROSS JOIN ops ON item = items.id)`,
      folderId,
    );
  }

  isAwaited(seq: number): boolean {
    return this.db.get('SELECT 1 FROM waits WHERE earlier = ? LIMIT 1', seq) !== undefined;
  }

  /** The operations that `seq` waits for directly. */
  awaitedBy(seq: number): Op[] {
    return this.where('seq IN (SELECT earlier FROM waits WHERE op = ?)', seq);
  }

  due(now: number, limit: number): Op[] {
    const sql = `SELECT ops.* FROM ${FREE_OPS} WHERE not_before <= ? ORDER BY op LIMIT +?`;
    return this.db.all<Stored>(sql, now, limit).map(opOf);
  }

  /** The same, of the saves from an editor and of whatever they wait for. */
  urgent(now: number, limit: number): Op[] {
    const sql = `WITH RECURSIVE urgent (id) AS (
        SELECT * FROM (SELECT seq FROM ops WHERE data ->> 'isFromEditor' ORDER BY seq DESC LIMIT ${MOST_URGENT})
        UNION SELECT earlier FROM waits JOIN urgent ON op = id
      ) SELECT * FROM ops WHERE seq IN urgent AND not_before <= ? AND ${FREE} ORDER BY seq LIMIT +?`;
    return this.db.all<Stored>(sql, now, limit).map(opOf);
  }

  /** The operations that are pausing after a failure. */
  pausing(now: number): number[] {
    return this.db.column(
      "SELECT seq FROM ops WHERE not_before > 0 AND not_before > ? AND data ->> 'lastError' IS NOT NULL",
      now,
    );
  }

  /** Whether an operation puts an item into the folder or takes one out of it. */
  mentionsFolder(folderId: string): boolean {
    return this.db.get('SELECT 1 FROM ops WHERE parent = ?1 OR from_parent = ?1 LIMIT 1', folderId) !== undefined;
  }

  nextDueAfter(now: number): number | undefined {
    return this.db.value(
      `SELECT not_before FROM ops WHERE not_before > 0 AND not_before > ? AND ${FREE} ORDER BY not_before LIMIT 1`,
      now,
    );
  }

  /** Whether anything can still be sent without the user. */
  hasWork(): boolean {
    return this.db.get('SELECT 1 FROM free_ops LIMIT 1') !== undefined;
  }

  /** The same, apart from what has failed before and is pausing. */
  hasWorkNow(now: number): boolean {
    const sql = `SELECT 1 FROM ${FREE_OPS} WHERE not_before <= ? OR data ->> 'lastError' IS NULL LIMIT 1`;
    return this.db.get(sql, now) !== undefined;
  }

  counts(): OutboxCounts {
    const total = this.db.value<number>('SELECT count(*) FROM ops') ?? 0;
    const holds = this.db.column<string>('SELECT hold FROM ops WHERE hold IS NOT NULL');
    const conflicts = holds.filter((hold) => hold === 'conflict').length;
    return { waiting: total - holds.length, conflicts, stopped: holds.length - conflicts };
  }

  /** Whatever it waits for is sent without further delay, unless that is pausing after a failure. */
  add(op: NewOp, after: Iterable<Op>): Op {
    const seq = this.db.run('INSERT INTO ops VALUES (NULL, ?, ?, ?, ?, ?, ?, ?, ?, ?)', ...this.columnsOf(op));
    for (const earlier of after) {
      this.db.run('INSERT OR IGNORE INTO waits SELECT ?, seq FROM ops WHERE seq = ?', seq, earlier.seq);
      if (earlier.state.type !== 'retrying') this.db.run('UPDATE ops SET not_before = 0 WHERE seq = ?', earlier.seq);
    }
    return this.afterWrite({ ...op, seq });
  }

  update(op: Op): Op {
    const sql = `UPDATE ops SET (item, kind, parent, key, from_parent, from_key, not_before, hold, data)
      = (?, ?, ?, ?, ?, ?, ?, ?, ?) WHERE seq = ?`;
    this.db.run(sql, ...this.columnsOf(op), op.seq);
    return this.afterWrite(op);
  }

  remove(op: Op): void {
    this.db.run('DELETE FROM ops WHERE seq = ?', op.seq);
    if (op.kind === 'write') this.db.afterCommit(() => this.journal.remove(op.seq));
    this.announce();
  }

  /** Replaces an id in every operation, pin and working copy, as when a new item gets its id from the cloud. */
  replaceId(id: string, newId: string): void {
    for (const column of ['item', 'parent', 'from_parent']) {
      this.db.run(`UPDATE ops SET ${column} = ? WHERE ${column} = ?`, newId, id);
    }
    this.db.run('UPDATE OR REPLACE pins SET id = ? WHERE id = ?', newId, id);
    this.db.run('UPDATE agreed SET item = ? WHERE item = ?', newId, id);
  }

  /** Ends the delays of these operations, or of all. */
  hurry(seqs?: readonly number[]): void {
    const sql = 'UPDATE ops SET not_before = 0 WHERE not_before > 0';
    if (seqs) this.db.run(`${sql} AND seq IN (SELECT value FROM json_each(?))`, JSON.stringify(seqs));
    else this.db.run(sql);
    this.announce();
  }

  private afterWrite(op: Op): Op {
    if (op.kind === 'write') this.db.afterCommit(() => this.journal.write(op.seq, { path: op.path, sha: op.sha }));
    this.announce();
    return op;
  }

  private announce(): void {
    this.db.afterCommit(() => this.changed.fire());
  }

  private where(condition: string, ...values: SQLInputValue[]): Op[] {
    return this.db.all<Stored>(`SELECT * FROM ops WHERE ${condition} ORDER BY +seq`, ...values).map(opOf);
  }

  private columnsOf(op: NewOp): SQLInputValue[] {
    const slot = (at?: Slot): SQLInputValue[] => (at ? [at.parent, this.nameKey(at.name)] : [null, null]);
    const data = serializeOp(op);
    return [
      op.item,
      op.kind,
      ...slot(op.to),
      ...slot(op.from),
      Math.ceil(op.notBefore),
      holdOf(op)?.type ?? null,
      data,
    ];
  }
}

/** The columns overrule the JSON, since `replaceId` and `hurry` change only them. */
function opOf({ seq, item, parent, from_parent, not_before, data }: Stored): Op {
  const op = parseOp(data);
  const to = op.to && { name: op.to.name, parent };
  const from = op.from && { name: op.from.name, parent: from_parent };
  return { ...op, seq, item, to, from, notBefore: not_before } as Op;
}
