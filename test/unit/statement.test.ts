import { DatabaseSync } from 'node:sqlite';
import { expect, onTestFinished, test } from 'vitest';
import { Statement } from '../../src/store/db/statement.ts';

function open() {
  const db = new DatabaseSync(':memory:');
  onTestFinished(() => db.close());
  db.exec("CREATE TABLE t (a, b); INSERT INTO t VALUES (1, NULL), (2, 'two')");
  return db;
}

test.each([true, false])('rows have their columns by name, where Node gives arrays: %s', (hasArrays) => {
  const db = open();
  const prepare = db.prepare.bind(db);
  if (!hasArrays) db.prepare = (sql) => Object.assign(prepare(sql), { setReturnArrays: undefined });
  const statement = new Statement(db, 'SELECT * FROM t WHERE a >= ?1');
  expect(statement.get([3])).toBeUndefined();
  expect(statement.get([2])).toEqual({ a: 2, b: 'two' });
  expect(statement.all([1])).toEqual([
    { a: 1, b: null },
    { a: 2, b: 'two' },
  ]);
});

test('a column that is added later shifts no value', () => {
  const db = open();
  const statement = new Statement(db, "SELECT *, 'end' AS last FROM t");
  expect(statement.get([])).toEqual({ a: 1, b: null, last: 'end' });
  db.exec('ALTER TABLE t ADD COLUMN c DEFAULT 3');
  expect(statement.get([])).toEqual({ a: 1, b: null, c: 3, last: 'end' });
});
