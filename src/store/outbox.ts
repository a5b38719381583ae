import type { SQLInputValue } from 'node:sqlite';
import { Emitter } from '../base/emitter.ts';
import type { Database } from './database.ts';
import type { NewOp, Op, Slot, TrashOp } from './ops.ts';
import type { Slips } from './slips.ts';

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

const FREE = 'hold IS NULL AND NOT EXISTS (SELECT 1 FROM waits WHERE op = seq)';

/** What the cloud has yet to be told, in order. An operation only ever waits for earlier ones, so none waits forever. */
export class Outbox {
  /** For changes made by this window. */
  readonly changed = new Emitter();
  private readonly db: Database;
  private readonly slips: Slips;
  private readonly nameKey: (name: string) => string;

  constructor(db: Database, slips: Slips, nameKey: (name: string) => string) {
    this.db = db;
    this.slips = slips;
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

  /** The operations that may be giving an item a place in the cloud just now. */
  placing(): number[] {
    return this.db.column("SELECT seq FROM ops WHERE parent IS NOT NULL AND data ->> 'attempted'");
  }

  of(item: string): Op[] {
    return this.where('item = ?', item);
  }

  arriving(folderId: string, name?: string): Op[] {
    if (name === undefined) return this.where('parent = ?', folderId);
    return this.where('parent = ? AND key = ?', folderId, this.nameKey(name));
  }

  leaving({ parent, name }: Slot): Op[] {
    return this.where('from_parent = ? AND from_key = ?', parent, this.nameKey(name));
  }

  folderMoves(): Op[] {
    return this.where("from_parent IS NOT NULL AND kind = 'move' AND data ->> 'isFolder'");
  }

  folderDeletions(): TrashOp[] {
    return this.where("from_parent IS NOT NULL AND kind = 'trash' AND data ->> 'isFolder'") as TrashOp[];
  }

  /** The operations that `seq` waits for directly. */
  awaitedBy(seq: number): Op[] {
    return this.where('seq IN (SELECT earlier FROM waits WHERE op = ?)', seq);
  }

  due(now: number, limit: number): Op[] {
    const sql = `SELECT * FROM ops WHERE not_before <= ? AND ${FREE} ORDER BY seq LIMIT +?`;
    return this.db.all<Stored>(sql, now, limit).map(opOf);
  }

  /** The same, of the saves from an editor and of whatever they wait for. */
  urgent(now: number, limit: number): Op[] {
    const sql = `WITH RECURSIVE urgent (id) AS (
        SELECT seq FROM ops INDEXED BY ops_from_editor WHERE data ->> 'isFromEditor'
        UNION SELECT earlier FROM waits JOIN urgent ON op = id
      ) SELECT * FROM ops WHERE seq IN urgent AND not_before <= ? AND ${FREE} ORDER BY seq LIMIT +?`;
    return this.db.all<Stored>(sql, now, limit).map(opOf);
  }

  /** The operations that are pausing after a failure. */
  pausing(now: number): number[] {
    return this.db.column("SELECT seq FROM ops WHERE not_before > ? AND data ->> 'lastError' IS NOT NULL", now);
  }

  /** Whether an operation puts an item into the folder or takes one out of it. */
  mentionsFolder(folderId: string): boolean {
    return this.db.get('SELECT 1 FROM ops WHERE parent = ?1 OR from_parent = ?1 LIMIT 1', folderId) !== undefined;
  }

  nextDueAfter(now: number): number | undefined {
    return this.db.value(`SELECT min(not_before) FROM ops WHERE not_before > ? AND ${FREE}`, now);
  }

  /** Whether anything can still be sent without the user. */
  hasWork(): boolean {
    return this.db.get(`SELECT 1 FROM ops WHERE ${FREE} LIMIT 1`) !== undefined;
  }

  /** The same, apart from what has failed before and is pausing. */
  hasWorkNow(now: number): boolean {
    const sql = `SELECT 1 FROM ops WHERE ${FREE} AND (not_before <= ? OR data ->> 'lastError' IS NULL) LIMIT 1`;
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
      if (earlier.lastError === undefined) this.db.run('UPDATE ops SET not_before = 0 WHERE seq = ?', earlier.seq);
    }
    return this.noted({ ...op, seq });
  }

  update(op: Op): Op {
    const sql = `UPDATE ops SET (item, kind, parent, key, from_parent, from_key, not_before, hold, data)
      = (?, ?, ?, ?, ?, ?, ?, ?, ?) WHERE seq = ?`;
    this.db.run(sql, ...this.columnsOf(op), op.seq);
    return this.noted(op);
  }

  remove(op: Op): void {
    this.db.run('DELETE FROM ops WHERE seq = ?', op.seq);
    if (op.kind === 'write') this.db.afterCommit(() => this.slips.remove(op.seq));
    this.announce();
  }

  /** Makes every operation that speaks of one id speak of another. */
  rename(id: string, newId: string): void {
    for (const column of ['item', 'parent', 'from_parent']) {
      this.db.run(`UPDATE ops SET ${column} = ? WHERE ${column} = ?`, newId, id);
    }
    this.db.run('UPDATE OR REPLACE pins SET id = ? WHERE id = ?', newId, id);
  }

  /** Ends the delays of these operations, or of all. */
  hurry(seqs?: readonly number[]): void {
    const sql = 'UPDATE ops SET not_before = 0 WHERE not_before > 0';
    if (seqs) this.db.run(`${sql} AND seq IN (SELECT value FROM json_each(?))`, JSON.stringify(seqs));
    else this.db.run(sql);
    this.announce();
  }

  private noted(op: Op): Op {
    if (op.kind === 'write') this.db.afterCommit(() => this.slips.write(op.seq, { path: op.path, sha: op.sha }));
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
    const data = JSON.stringify(op);
    return [op.item, op.kind, ...slot(op.to), ...slot(op.from), Math.ceil(op.notBefore), op.hold?.type ?? null, data];
  }
}

/** The columns overrule the JSON, since `rename` and `hurry` change only them. */
function opOf({ seq, item, parent, from_parent, not_before, data }: Stored): Op {
  const op = JSON.parse(data) as Op;
  const to = op.to && { name: op.to.name, parent };
  const from = op.from && { name: op.from.name, parent: from_parent };
  return { ...op, seq, item, to, from, notBefore: not_before } as Op;
}
