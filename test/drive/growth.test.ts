/** Holds the causes of the benchmark's growth rows, by counting what is stored and read. Nothing here is timed. */
import { describe, expect, test, vi } from 'vitest';
import { Database } from '../../src/store/db/database.ts';
import { SCHEMES } from '../emulator/service.ts';
import { type Stage, story } from './story.ts';

const range = (length: number): number[] => Array.from({ length }, (_, index) => index);

interface Work {
  readonly statements: number;
  readonly rows: number;
  readonly queries: ReadonlySet<string>;
  /** The database that was used. */
  readonly db: Database;
}

/** Counts the SQL statements that run during some steps, and the rows that they return. */
async function workOf(steps: () => Promise<unknown>): Promise<Work> {
  const all = vi.spyOn(Database.prototype, 'all');
  const spies = [all, vi.spyOn(Database.prototype, 'get'), vi.spyOn(Database.prototype, 'run')];
  try {
    await steps();
    const queries = spies.flatMap(({ mock }) => mock.calls.map(([sql]) => sql));
    const rows = all.mock.results.reduce((sum, { value }) => sum + (value as unknown[]).length, 0);
    return { statements: queries.length, rows, queries: new Set(queries), db: all.mock.contexts[0] as Database };
  } finally {
    for (const spy of spies) spy.mockRestore();
  }
}

function countOf({ db }: Work, table: 'ops' | 'waits'): number | undefined {
  return db.value(`SELECT count(*) FROM ${table}`);
}

/** Lists these folders, and then loses the connection. A first change takes the one try that the sender makes offline. */
async function goOffline({ device, window, emulator, until }: Stage, folders: readonly string[]): Promise<void> {
  for (const folder of folders) device.mkdir(folder);
  for (const folder of ['', ...folders]) await window.names(folder);
  emulator.network.offline = true;
  await window.mkdir('first');
  await until(() => window.drive.status().state === 'offline', 120_000);
}

const FOLDERS = range(60).map((index) => `f${index}`);

describe('queueing', () => {
  test.for([
    ['renames', (folder: string) => `${folder} renamed`],
    ['moves', (folder: string) => `target/${folder}`],
  ] as const)('%s of different folders do not wait for each other', ([, pathOf]) =>
    story('dropbox', async (stage) => {
      await goOffline(stage, [...FOLDERS, 'target']);
      const work = await workOf(async () => {
        for (const folder of FOLDERS) await stage.window.move(folder, pathOf(folder));
      });
      expect([countOf(work, 'ops'), countOf(work, 'waits')]).toEqual([1 + FOLDERS.length, 0]);
    }),
  );

  test('a folder that is renamed again and again needs one operation', () =>
    story('dropbox', async (stage) => {
      await goOffline(stage, ['n0']);
      const work = await workOf(async () => {
        for (const index of range(30)) await stage.window.move(`n${index}`, `n${index + 1}`);
      });
      expect([countOf(work, 'ops'), countOf(work, 'waits')]).toEqual([2, 0]);
    }));

  test('deleting a folder reads no more beside a long queue than beside a short one', () =>
    story('dropbox', async (stage) => {
      const { window } = stage;
      await goOffline(stage, [...FOLDERS, 'early', 'late']);
      const early = await workOf(() => window.remove('early'));
      for (const folder of FOLDERS) await window.remove(folder);
      for (const index of range(60)) await window.save(`first/${index}.txt`, `${index}`);
      const late = await workOf(() => window.remove('late'));
      expect(late.rows).toBeLessThanOrEqual(early.rows);
      expect(late.statements).toBeLessThanOrEqual(early.statements);
    }));

  test.for([
    ['that the cloud never had leaves nothing', false, [1, 0]],
    ['that the cloud has leaves one write and one deletion', true, [3, 1]],
  ] as const)('making and deleting a lock file %s', ([, isInCloud, opsAndWaits]) =>
    story('dropbox', async (stage) => {
      if (isInCloud) stage.device.write('a.lock', 'theirs');
      await goOffline(stage, []);
      const work = await workOf(async () => {
        for (const index of range(20)) {
          await stage.window.save('a.lock', `process ${index}`);
          await stage.window.remove('a.lock');
        }
      });
      expect([countOf(work, 'ops'), countOf(work, 'waits')]).toEqual(opsAndWaits);
    }),
  );
});

describe('sending', () => {
  const drain = async ({ window, emulator }: Stage, folder: string, count: number): Promise<Work> => {
    emulator.network.offline = true;
    await window.mkdir(folder);
    for (const index of range(count)) await window.save(`${folder}/${index}.txt`, `${folder} ${index}`);
    emulator.network.offline = false;
    return workOf(async () => expect(await window.drive.delivery.flush()).toBe(true));
  };

  test('no statement scans the outbox, so operations that wait cost the others nothing', () =>
    story('dropbox', async (stage) => {
      await stage.window.names();
      const { db, queries } = await drain(stage, 'new', 5);
      const scans = [...queries].filter((sql) =>
        db.all<{ detail: string }>(`EXPLAIN QUERY PLAN ${sql}`).some(({ detail }) => detail === 'SCAN ops'),
      );
      expect(queries.size).toBeGreaterThan(10);
      expect(scans).toEqual([]);
    }));

  test('four times the files take about four times the statements and rows', () =>
    story('dropbox', async (stage) => {
      await stage.window.names();
      const few = await drain(stage, 'few', 100);
      const many = await drain(stage, 'many', 400);
      expect(stage.device.list('many')).toHaveLength(400);
      expect(many.statements).toBeLessThan(6 * few.statements);
      expect(many.rows).toBeLessThan(6 * few.rows);
    }));
});

/** The paths of all folders along a path. */
function foldersOf(path: string): string[] {
  return path.split('/').map((_, depth, names) => names.slice(0, depth + 1).join('/'));
}

describe.for(SCHEMES)('on %s', (scheme) => {
  test.for([
    { start: 'a/b', moves: ['a/b > b', 'a > b/a'], end: 'b/a' },
    { start: 'a/b/c', moves: ['a/b > b', 'a > b/c/a'], end: 'b/c/a' },
    { start: 'a/b/c', moves: ['a/b/c > c', 'a/b > c/b', 'a > c/b/a'], end: 'c/b/a' },
    { start: 'a/b', moves: ['a/b > b', 'b > d', 'a > d/a', 'd > e'], end: 'e/a' },
  ])('folder moves that would form a loop out of order land: $moves', ({ start, moves, end }) =>
    story(scheme, async ({ window, device, emulator, sleep }) => {
      device.mkdir(start);
      for (const folder of ['', ...foldersOf(start)]) await window.names(folder);
      await sleep(5000);
      // Each move's first request is slower than the next move's, so whatever may overtake does.
      for (const [index, move] of moves.entries()) {
        const endDelay = emulator.intercept(() => sleep(2000 * (moves.length - index)));
        await window.move(...(move.split(' > ') as [string, string]));
        await sleep(100);
        endDelay();
      }
      expect(await window.drive.delivery.flush()).toBe(true);
      expect(window.holds()).toEqual([]);
      expect(Object.keys(device.snapshot()).sort()).toEqual(foldersOf(end));
    }),
  );
});
