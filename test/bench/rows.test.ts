import { expect, test } from 'vitest';
import { cutFor, rowsOf, TARGETS } from './rows.ts';
import type { Contender } from './scenario.ts';
import { copyLarge } from './scenarios/workingCopy.ts';
import type { Outcome } from './schedule.ts';
import { percentile } from './statistics.ts';
import { tableOf } from './table.ts';

function rowsFor(id: string, runs: Partial<Record<Contender, number[]>>, stallMs?: number) {
  const outcomes = Object.entries(runs).flatMap(([contender, values]) =>
    values.map((value) => ({ scheme: 'dropbox', contender, readings: { [id]: { value, requests: 4, stallMs } } })),
  );
  const targets = TARGETS.filter((target) => target.id === id);
  return rowsOf(targets, ['dropbox'], outcomes as Outcome[]);
}

test('a median is held against rclone at its defaults, not against the tuned one', () => {
  const [row] = rowsFor('browse', { ours: [150, 900, 100], peer: [1200, 800], tuned: [200] });
  expect(row).toMatchObject({ unit: 'ms', ours: 150, peer: 1000, tuned: 200, target: 200, met: true });
});

test('a scenario plays only the phases that the chosen rows need', () => {
  const phasesFor = (...ids: string[]) =>
    cutFor(
      TARGETS.filter(({ id }) => ids.includes(id)),
      copyLarge,
    ).phases;
  expect(phasesFor('copy-adopt-memory', 'browse')).toEqual(['adopt']);
  expect(phasesFor('copy-adopt-memory', 'copy-start')).toEqual(['adopt', 'start 1', 'start 2', 'start 3']);
  expect(phasesFor('copy-start', 'copy-memory')).toEqual(copyLarge.phases);
});

test('a missed target and a long stall show as missed', () => {
  const lines = tableOf(rowsFor('browse', { ours: [201], peer: [1000] }, 51)).split('\n');
  expect(lines.slice(2)).toEqual([
    '| `browse` | dropbox | 201 ms (4) | 1 s (4) |  | 200 ms | **missed** | 51 ms |',
    '| `stall` | all | 51 ms |  |  | 50 ms | **missed** |  |',
  ]);
});

test('a row is not met when either side of its comparison is missing', () => {
  expect(rowsFor('browse', { ours: [1] })[0]).toMatchObject({ peer: null, target: null, met: null });
  expect(rowsFor('save', { peer: [1] })[0]).toMatchObject({ ours: null, met: null });
});

test('a warm opening that had time to wait for a request misses, however slow rclone is', () => {
  expect(rowsFor('open-warm', { ours: [60], peer: [10_000] })[0]?.met).toBe(false);
});

test('a growth row is held against twelve times its own tenth', () => {
  const targets = TARGETS.filter(({ id }) => id === 'growth-drain');
  const readings = { 'growth-drain-tenth': { value: 100 }, 'growth-drain': { value: 1201 } };
  const rows = rowsOf(targets, ['dropbox'], [{ scheme: 'dropbox', contender: 'ours', readings }]);
  expect(rows).toMatchObject([{ ours: 1201, peer: null, target: 1200, met: false }]);
});

test('S3 has only the rows that are played on it', () => {
  const targets = TARGETS.filter(({ id }) => ['index', 'index-large', 'remote-change'].includes(id));
  expect(rowsOf(targets, ['s3'], []).map(({ id }) => id)).toEqual(['index']);
});

test('the 95th percentile of a hundred samples leaves out the five slowest', () => {
  const samples = Array.from({ length: 100 }, (_, index) => 100 - index);
  expect(percentile(samples, 0.95)).toBe(95);
});
