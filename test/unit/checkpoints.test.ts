import fs from 'node:fs';
import os from 'node:os';
import path from 'node:path';
import { expect, onTestFinished, test } from 'vitest';
import { Database } from '../../src/store/db/database.ts';

const ROWS = 3000;

function start() {
  const folder = fs.mkdtempSync(path.join(os.tmpdir(), 'cloudfs-store-'));
  const file = path.join(folder, 'store.db');
  const db = new Database(file);
  onTestFinished(() => {
    db.close();
    fs.rmSync(folder, { recursive: true, force: true, maxRetries: 5 });
  });
  const fill = () =>
    db.transaction(() => {
      for (let row = 0; row < ROWS; row++) db.run('INSERT INTO meta VALUES (?, ?)', `${row}`, 'x'.repeat(2000));
    });
  return { db, fill, size: () => fs.statSync(file).size, pages: () => db.value('PRAGMA wal_autocheckpoint') };
}

test('the log of bulk work reaches the database while the work waits, and not in its commit', async () => {
  const { db, fill, size, pages } = start();
  const [empty, usual] = [size(), pages()];
  await db.checkpoints.during(async (wrote) => {
    fill();
    expect(size()).toBe(empty);
    await wrote(ROWS);
    expect(size()).toBeGreaterThan(ROWS * 2000);
  });
  await expect.poll(pages).toBe(usual);
  expect(db.value('SELECT count(*) FROM meta')).toBe(ROWS);
});

test('commits checkpoint again after bulk work has failed', async () => {
  const { db, fill, size } = start();
  await expect(db.checkpoints.during(() => Promise.reject(new Error('offline')))).rejects.toThrow('offline');
  fill();
  expect(size()).toBeGreaterThan(ROWS * 2000);
});
