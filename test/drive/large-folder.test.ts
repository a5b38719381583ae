/** A large folder is read in slices, between which anything may change. */
import { setImmediate } from 'node:timers/promises';
import { expect, onTestFinished, test, vi } from 'vitest';
import { NAMES_PER_SLICE } from '../../src/drive/view/slices.ts';
import { Database } from '../../src/store/db/database.ts';
import { Events, KEPT_BATCHES } from '../../src/store/tables/events.ts';
import { Tree } from '../../src/store/tables/tree.ts';
import type { Scheme } from '../support/index.ts';
import { startRig } from './rig.ts';

const NAMES = Array.from({ length: 6 * NAMES_PER_SLICE }, (_, index) => `m${String(index).padStart(4, '0')}`);

/** Two windows on a listed folder `big`. No connection is left, so only the test changes the store. */
async function start(scheme: Scheme, twins: readonly string[] = []) {
  const rig = await startRig(scheme);
  for (const name of NAMES) rig.device.write(`big/${name}`, 'x');
  for (const name of twins) rig.emulator.device('gdrive').addFile('big', name, 'twin');
  const [window, other] = [rig.openWindow(), rig.openWindow()];
  await window.names('big');
  await window.drive.catchUp();
  rig.emulator.network.offline = true;
  const slices = vi.spyOn(Tree.prototype, 'keyRangeFrom');
  onTestFinished(() => slices.mockRestore());

  /** Lists the folder, and makes a change once the first names have been read and the last have not. */
  async function listDuring(change: () => Promise<unknown>): Promise<string[]> {
    slices.mockClear();
    const listing = window.names('big');
    listing.catch(() => undefined);
    while (slices.mock.calls.length < 3) await setImmediate();
    await change();
    expect(slices.mock.results.at(-1)?.value.before).toBeDefined();
    return listing;
  }
  return { ...rig, window, other, listDuring };
}

test('no turn of the event loop reads much more than one slice', async () => {
  const { window, at } = await start('dropbox');
  const reads = vi.spyOn(Tree.prototype, 'children');
  onTestFinished(() => reads.mockRestore());
  let isOver = false;
  const listing = window.drive.browse(at('big')).finally(() => (isOver = true));
  const rowsInTurns: number[] = [];
  while (!isOver) {
    await setImmediate();
    rowsInTurns.push(reads.mock.results.reduce((sum, { value }) => sum + value.length, 0));
    reads.mockClear();
  }
  expect((await listing).map(({ name }) => name).sort()).toEqual(NAMES);
  expect(Math.max(...rowsInTurns)).toBeLessThan(1.1 * NAMES_PER_SLICE);
});

test.for(['window', 'other'] as const)('changes by the %s between two slices miss and double nothing', async (who) => {
  const rig = await start('dropbox');
  const { move, remove, mkdir } = rig[who];
  const names = await rig.listDuring(async () => {
    await move('big/m0001', 'big/z');
    await move('big/m2999', 'big/a');
    await move('big/m0002', 'big/M0002');
    await remove('big/m0003');
    await mkdir('big/b');
  });
  const gone = ['m0001', 'm2999', 'm0002', 'm0003'];
  expect(names).toEqual([...NAMES.filter((name) => !gone.includes(name)), 'z', 'a', 'M0002', 'b'].sort());
});

test('a change is not missed if its event has been dropped before the next slice', async () => {
  const { window, listDuring } = await start('dropbox');
  const turns = vi.spyOn(Database.prototype, 'reading');
  onTestFinished(() => turns.mockRestore());
  const names = await listDuring(async () => {
    await window.move('big/m2999', 'big/a');
    const db = turns.mock.contexts[0] as Database;
    const events = new Events(db, 'a busy window');
    db.transaction(() => {
      for (let count = 0; count < KEPT_BATCHES; count++) events.publish([{ type: 'changed', path: ['elsewhere'] }]);
    });
  });
  expect(names).toEqual(['a', ...NAMES.slice(0, -1)]);
});

test('twins keep their marks at the edge of a slice, and when one of them leaves meanwhile', async () => {
  const twins = ['m0000', ...NAMES.slice(NAMES_PER_SLICE - 10, NAMES_PER_SLICE + 10)];
  const { window, at, listDuring } = await start('gdrive', twins);
  const before = await window.drive.children(at('big'));
  const marked = before.filter(({ name }) => name.includes('[~'));
  expect(marked.map(({ slot }) => slot.name).sort()).toEqual(twins);
  for (const { id, name } of before) expect(window.drive.peek(at(`big/${name}`))?.id).toBe(id);

  const leaving = marked.find(({ slot }) => slot.name === 'm0000')!.name;
  const names = await listDuring(() => window.move(`big/${leaving}`, 'big/z'));
  expect(names).toEqual(before.map(({ name }) => (name === leaving ? 'z' : name)).sort());
});

test('a folder that is deleted between two slices is not found, and one that replaces it is listed', async () => {
  const deleted = await start('dropbox');
  await expect(deleted.listDuring(() => deleted.window.remove('big'))).rejects.toMatchObject({ kind: 'notFound' });

  const { window, listDuring } = await start('dropbox');
  const names = await listDuring(async () => {
    await window.remove('big');
    await window.mkdir('big');
    await window.mkdir('big/new');
  });
  expect(names).toEqual(['new']);
});
