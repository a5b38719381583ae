import type { DatabaseSync, SQLInputValue, StatementSync } from 'node:sqlite';

/**
 * A prepared statement. It asks Node for rows as arrays and names the values itself, because each row that Node makes
 * as an object takes twice as long and leaves garbage in the old heap.
 */
export class Statement {
  private readonly statement: StatementSync;
  private readonly hasNumberedParameters: boolean;
  private names: readonly string[] = [];

  constructor(db: DatabaseSync, sql: string) {
    this.statement = db.prepare(sql);
    this.hasNumberedParameters = /\?\d/.test(sql);
    // Before Node 22.16, rows always come as objects.
    this.statement.setReturnArrays?.(true);
  }

  get(values: SQLInputValue[]): object | undefined {
    const row = this.statement.get(...this.bound(values));
    return row && this.named(row);
  }

  all(values: SQLInputValue[]): object[] {
    return this.statement.all(...this.bound(values)).map((row) => this.named(row));
  }

  /** Returns the id of the row that it inserted. */
  run(values: SQLInputValue[]): number {
    return Number(this.statement.run(...this.bound(values)).lastInsertRowid);
  }

  private named(row: object): object {
    if (!Array.isArray(row)) return row;
    // They are read for the first row, and again if another window's migration has added a column.
    if (row.length !== this.names.length) this.names = this.statement.columns().map(({ name }) => name);
    const named: Record<string, unknown> = {};
    this.names.forEach((name, index) => (named[name] = row[index]));
    return named;
  }

  /** Node 22 binds numbered parameters such as `?1` only by name. */
  private bound(values: SQLInputValue[]): SQLInputValue[] {
    if (!this.hasNumberedParameters) return values;
    return [Object.fromEntries(values.map((value, index) => [`?${index + 1}`, value])) as never];
  }
}
