/** A drive on a server addressed by path. */
import { describe, expect, test } from 'vitest';
import { REQUESTS_PER_MINUTE } from '../../src/drive/remote/polledFolders.ts';
import { cryptProvider, deriveKeys } from '../../src/providers/crypt/index.ts';
import { openNow } from '../support/drives.ts';
import { type Behaviour, failure, type MemoryServer, type ServerRequest } from '../support/memoryServer.ts';
import { startRig, verbsOf } from './rig.ts';
import { type Stage, story } from './story.ts';

const MINUTE_MS = 60_000;

interface ServerStage extends Stage {
  readonly memory: MemoryServer;
  /** Acts once, just before the server deals with the first request that fits. Resolves then. */
  before(fits: (request: ServerRequest) => boolean, act?: () => void): Promise<void>;
}

function onServer(behaviour: Partial<Behaviour>, steps: (stage: ServerStage) => Promise<unknown>) {
  const plain = { keepsVersions: false, hasSilentWrites: false, isMinimal: false };
  const server = { kind: 'bucket', conditions: 'ignored', ...plain, ...behaviour } as const;
  return story(
    'unconditional',
    (stage) => {
      const simulated = stage.world.server!;
      const before: ServerStage['before'] = (fits, act) =>
        new Promise((resolve) => {
          simulated.beforeRequest = (request) => {
            if (!fits(request)) return;
            simulated.beforeRequest = undefined;
            resolve();
            act?.();
          };
        });
      return steps({ ...stage, memory: simulated.memory, before });
    },
    { server },
  );
}

const numbered = (folder: string, count: number) =>
  Object.fromEntries(Array.from({ length: count }, (_, n) => [`${folder}/${n}.txt`, `text ${n}`]));
const fill = (memory: MemoryServer, files: Record<string, string>) =>
  Object.entries(files).forEach(([key, text]) => memory.put(key, text));
const removalOf = (key: string) => (request: ServerRequest) => request.method === 'remove' && request.key === key;

test('keys that are no valid path are shown, can be edited, and go along with their folder', () =>
  onServer({}, async ({ memory, window }) => {
    const odd = { 'a//b': '1', 'a/./c': '2', 'a/../d': '3', 'a/%00': '4', 'a/x%2Fy': '5', 'a/e': '6', 'a/e/f': '7' };
    fill(memory, odd);
    const names = await window.names('a');
    const twin = names.find((name) => name.startsWith('e [~'));
    expect(names).toEqual(['%00', '%2500', '%2E', '%2E.', 'e', twin, 'x%2Fy']);
    const paths = ['%00/b', '%2E/c', '%2E./d', '%2500', 'x%2Fy', 'e', `${twin}/f`];
    expect((await Promise.all(paths.map((path) => window.text(`a/${path}`)))).join('')).toBe('1234567');

    await window.save('a/%00/b', 'one');
    await window.remove('a/e');
    await window.move('a', 'z');
    await window.flush();
    const moved = { 'z//b': 'one', 'z/./c': '2', 'z/../d': '3', 'z/%00': '4', 'z/x%2Fy': '5', 'z/e/f': '7' };
    expect([window.holds(), memory.texts()]).toEqual([[], moved]);
  }));

test.each(['bucket', 'disk'] as const)(
  'a deep file on a %s opens without a listing of each folder on the way',
  (kind) =>
    onServer({ kind }, async ({ memory, window }) => {
      memory.put('a/b/c/d/e.txt', 'deep');
      expect(await window.text('a/b/c/d/e.txt')).toBe('deep');
      expect(memory.requests.filter(({ method }) => method === 'list').map(({ key }) => key)).toEqual(['']);
    }),
);

describe('moving a folder by copying', () => {
  test('goes on after a crash', () =>
    onServer({}, async ({ world, memory, window, otherWindow, before }) => {
      fill(memory, numbered('d', 30));
      await window.names();
      const crashed = before(removalOf('d/17.txt'), () => world.crash(world.window(0)));
      await window.move('d', 'e');
      await crashed;
      expect(new Set(Object.keys(memory.texts()).map((key) => key[0]))).toEqual(new Set('de'));
      await otherWindow.flush();
      expect([otherWindow.holds(), memory.texts()]).toEqual([[], numbered('e', 30)]);
    }));

  test('shows the folder whole and once while it is stuck halfway, and holds up nothing outside it', () =>
    onServer({}, async ({ world, memory, window, sleep, until }) => {
      fill(memory, numbered('d', 12));
      await window.names();
      world.server!.broken = { key: 'd/9.txt', hits: 0 };
      await window.move('d', 'e');
      await until(() => 'e/0.txt' in memory.texts() && !('d/0.txt' in memory.texts()), MINUTE_MS);
      await window.drive.refresh();
      expect([await window.names(), (await window.names('e')).length]).toEqual([['e'], 12]);
      expect(await window.text('e/0.txt')).toBe('text 0');

      const added = numbered('e/new', 20);
      await window.mkdir('e/new');
      for (const [path, text] of Object.entries({ ...added, 'e/0.txt': 'mine' })) await window.save(path, text);
      for (let n = 1; n < 9; n++) await window.save(`e/${n}.txt`, 'mine');
      await window.save('outside.txt', 'out');
      await sleep(5000);
      expect(memory.texts()).toMatchObject({ 'outside.txt': 'out', 'e/0.txt': 'text 0' });
      world.server!.broken = undefined;
      await until(() => window.drive.status().waiting === 0, 10 * MINUTE_MS);
      expect(window.holds()).toEqual([]);
      expect(memory.texts()).toMatchObject({ ...added, 'e/0.txt': 'mine', 'e/8.txt': 'mine', 'e/9.txt': 'text 9' });
      expect(memory.keysAt('d/')).toEqual([]);
    }));

  /** Leaves the move of `d` to `e` refused, with one file at both paths. */
  async function refuseHalfway({ memory, window, before }: ServerStage) {
    fill(memory, numbered('d', 12));
    await window.names('d');
    void before(removalOf('d/9.txt'), () => {
      throw failure('forbidden');
    });
    await window.move('d', 'e');
    await window.flush();
    expect(window.holds()).toEqual(['forbidden']);
  }

  test('asks, if a file was saved between its copy and a retry', () =>
    onServer({}, async (stage) => {
      const { memory, window } = stage;
      await refuseHalfway(stage);
      await window.save('e/9.txt', 'mine');
      await window.flush();
      window.drive.pendingChanges.retry(window.held()!.seq);
      await window.flush();
      expect([window.holds(), memory.texts()['d/9.txt']]).toEqual([['nameTaken'], 'mine']);
    }));

  test.each(['d', 'f'])('keeps the folder whole if it is renamed to %s while half moved', (name) =>
    onServer({}, async (stage) => {
      const { memory, window } = stage;
      await refuseHalfway(stage);
      await window.move('e', name);
      await window.flush();
      expect([window.holds(), memory.texts()]).toEqual([[], numbered(name, 12)]);
    }),
  );

  test('takes an edit along, and leaves a file that came after the user had moved the folder', () =>
    onServer({}, async ({ emulator, memory, window, sleep, until }) => {
      fill(memory, { 'd/a.txt': 'a', 'd/unopened/b.txt': 'b' });
      await window.names('d');
      emulator.network.offline = true;
      await window.move('d', 'e');
      await sleep(3000);
      fill(memory, { 'd/a.txt': 'edited', 'd/new.txt': 'new' });
      emulator.network.offline = false;
      await until(() => window.drive.status().waiting === 0, MINUTE_MS);
      expect(memory.texts()).toEqual({ 'd/new.txt': 'new', 'e/a.txt': 'edited', 'e/unopened/b.txt': 'b' });
      await until(async () => (await window.names()).join() === 'd,e', 5000);
    }));
});

test.each(['bucket', 'disk'] as const)('a moved folder on a %s keeps its pin and its cached files', (kind) =>
  onServer({ kind }, async ({ emulator, memory, window, at }) => {
    fill(memory, { 'd/sub/a.txt': 'a' });
    await window.drive.pins.pin(at('d/sub'));
    await window.move('d', 'e');
    await window.flush();
    emulator.network.offline = true;
    expect([window.drive.pins.paths(), await window.text('e/sub/a.txt')]).toEqual([[at('e/sub')], 'a']);
  }),
);

describe.each(['bucket', 'disk'] as const)('deleting a folder on a %s', (kind) => {
  test('goes on after a crash', () =>
    onServer({ kind }, async ({ world, memory, window, otherWindow, before, sleep }) => {
      fill(memory, { ...numbered('d', 30), 'keep.txt': 'kept' });
      await sleep(2000);
      await window.names();
      const crashed = before(removalOf('d/17.txt'), () => world.crash(world.window(0)));
      await window.remove('d');
      await crashed;
      await otherWindow.flush();
      expect([otherWindow.holds(), memory.keysAt('')]).toEqual([[], ['keep.txt']]);
    }));

  test('spares what is added or changed while it runs, and asks', () =>
    onServer({ kind }, async ({ memory, window, before }) => {
      fill(memory, numbered('d', 30));
      await window.names('d');
      const theirs = { 'd/9.txt': 'edited', 'd/new.txt': 'new' };
      void before(removalOf('d/0.txt'), () => fill(memory, theirs));
      await window.remove('d');
      await window.flush();
      expect(memory.texts()).toMatchObject(theirs);
      expect(window.held()?.hold).toMatchObject({
        conflict: { kind: 'filledBeforeDelete', names: ['9.txt', 'new.txt'] },
      });
    }));

  test('asks about a file that was out of sight, and whose move ends in a subfolder that was being made again', () =>
    onServer({ kind }, async ({ world, memory, window, before }) => {
      fill(memory, { 'd/a.txt': 'moved', 'd/e/c.txt': 'c' });
      await window.names('d');
      await window.names('d/e');
      world.emulator.network.offline = true;
      await window.move('d/a.txt', 'd/e/a.txt');
      memory.delete('d/e/');
      window.drive.pendingChanges.cancel(window.drive.pendingChanges.all()[0]!.seq);
      world.emulator.network.offline = false;
      await window.drive.refresh();
      expect(await window.names('d')).toEqual([]);
      const remaking = before(({ method }) => method === 'makeFolder');
      await window.drive.pendingChanges.retryAll();
      await remaking;
      await window.remove('d');
      await window.flush();
      expect(memory.texts()).toEqual({ 'd/e/a.txt': 'moved' });
      expect(window.held()?.hold).toMatchObject({ conflict: { names: ['e/a.txt'] } });
    }));

  test.each([
    ['takes what it held', {}],
    ['asks about what came afterwards', { 'e/sub/new.txt': 'new' }],
  ])('that was never opened and is still being moved %s', (_, later) =>
    onServer({ kind }, async ({ world, memory, window, before, sleep }) => {
      fill(memory, { 'd/sub/a.txt': 'a' });
      await sleep(2000);
      await window.names();
      const moving = before(
        ({ method }) => method === 'move' || method === 'copy',
        () => (world.emulator.network.offline = true),
      );
      await window.move('d', 'e');
      await moving;
      await window.remove('e');
      await sleep(2000);
      fill(memory, later);
      world.emulator.network.offline = false;
      await window.flush();
      const isAsked = Object.keys(later).length > 0;
      expect(window.holds()).toEqual(isAsked ? ['filledBeforeDelete'] : []);
      expect(memory.texts()).toEqual(isAsked ? { 'e/sub/a.txt': 'a', ...later } : {});
    }),
  );
});

test('an answer about a new folder in a deleted one does not cover an old file that is moved there afterwards', () =>
  onServer({ kind: 'disk' }, async ({ memory, window, sleep }) => {
    fill(memory, { 'd/a.txt': 'a', 'old.txt': 'old' });
    await window.names('d');
    await sleep(3000);
    memory.put('d/new/b.txt', 'b');
    await window.remove('d');
    await window.flush();
    memory.rename('old.txt', 'd/new/old.txt');
    window.drive.pendingChanges.resolve(window.held()!.seq, 'mine');
    await window.flush();
    expect(window.held()?.hold).toMatchObject({ conflict: { names: ['new/old.txt'] } });
  }));

test('a deletion that was held does not take a later folder of the same path', () =>
  onServer({ kind: 'disk' }, async ({ memory, window }) => {
    fill(memory, { 'd/sub/a.txt': 'a', 'x/sub/mine.txt': 'mine' });
    for (const folder of ['', 'd/sub', 'x/sub']) await window.names(folder);
    memory.put('d/sub/new.txt', 'new');
    await window.remove('d/sub');
    await window.flush();
    expect(window.holds()).toEqual(['filledBeforeDelete']);
    memory.delete('d/');
    await window.drive.refresh();
    await window.move('x', 'd');
    await window.flush();
    expect([window.holds(), await window.names('d')]).toEqual([[], ['sub']]);
    expect(memory.texts()).toEqual({ 'd/sub/mine.txt': 'mine' });
  }));

test('a deletion asks about an old folder that someone has put in the place of the deleted one', () =>
  onServer({ kind: 'disk' }, async ({ world, memory, window, sleep }) => {
    fill(memory, { 'd/a.txt': 'a', 'other/old.txt': 'old' });
    await sleep(3000);
    await window.names();
    world.server!.broken = { key: 'd/', hits: 0 };
    await window.remove('d');
    memory.delete('d/');
    await window.drive.refresh();
    memory.rename('other/', 'd/');
    await window.drive.refresh();
    world.server!.broken = undefined;
    window.drive.heartbeat.resume();
    await sleep(5000);
    expect([window.holds(), memory.texts()]).toEqual([['filledBeforeDelete'], { 'd/old.txt': 'old' }]);
  }));

test.each([true, false])(
  'an encrypted folder in a bucket, folder names %s, is edited, moved and deleted',
  async (folderNames) => {
    const { server, openWindow } = await startRig({ kind: 'bucket', conditions: 'enforced' });
    const { drive: outer, drives } = openWindow();
    server!.mkdir('vault/');
    const keys = await deriveKeys('correct horse', 'battery staple');
    const trail = [{ id: '/vault/', name: 'vault' }];
    const provider = cryptProvider(outer.spec.provider, '/vault/', keys, { names: 'standard', folderNames, trail });
    const open = (authority: string) =>
      verbsOf(
        () => openNow(drives, { scheme: 'cloudfs', authority, provider }),
        (path) => path.split('/').filter(Boolean),
        [],
      );
    const here = open('here');
    await here.mkdir('d');
    await here.save('d/a.txt', 'secret');
    await here.save('d/b.txt', 'other');
    await here.flush();
    await here.move('d', 'e');
    await here.save('e/a.txt', 'secret, edited');
    await here.move('e/b.txt', 'b.txt');
    await here.flush();
    const there = open('there');
    expect([here.holds(), await there.names(), await there.text('e/a.txt')]).toEqual([
      [],
      ['b.txt', 'e'],
      'secret, edited',
    ]);
    expect(JSON.stringify(server!.texts())).not.toMatch(/secret|\.txt/);
    await here.remove('e');
    await here.flush();
    expect([here.holds(), Object.keys(server!.texts()).length]).toEqual([[], 1]);
  },
);

test('a file that our new one buried is a conflict, even if the reply was lost', () =>
  onServer({ keepsVersions: true }, async ({ world, memory, window, otherWindow, before }) => {
    const isOurs = ({ method, key }: ServerRequest) => method === 'write' && key === 'a.txt';
    const crashed = before(isOurs, () => (memory.put('a.txt', 'theirs'), world.crash(world.window(0))));
    await window.save('a.txt', 'mine');
    await crashed;
    await otherWindow.flush();
    expect(otherWindow.holds()).toEqual(['edited']);
    otherWindow.drive.pendingChanges.resolve(otherWindow.held()!.seq, 'both');
    await otherWindow.flush();
    expect(memory.texts()).toEqual({ 'a.txt': 'theirs', 'a (mine).txt': 'mine' });
  }));

test('making a file that someone has made with the same bytes is no conflict, whatever versions it has', () =>
  onServer({ keepsVersions: true }, async ({ memory, window }) => {
    await window.names();
    for (const text of ['first', 'same']) memory.put('a.txt', text);
    await window.save('a.txt', 'same');
    await window.flush();
    expect(window.holds()).toEqual([]);
  }));

test('an edit that leaves a weak tag as it was is a conflict', () =>
  onServer({ kind: 'disk', hasWeakTags: true }, async ({ memory, window }) => {
    const { tag } = memory.put('a.txt', 'base');
    await window.text('a.txt');
    memory.objects.set('a.txt', { ...memory.put('a.txt', 'them'), tag });
    await window.save('a.txt', 'mine');
    await window.flush();
    expect([window.holds(), memory.texts()]).toEqual([['edited'], { 'a.txt': 'them' }]);
  }));

describe('without a feed', () => {
  test('a change in a folder in view shows within 35 seconds', () =>
    onServer({}, async ({ memory, window, at, until }) => {
      memory.put('d/a.txt', 'one');
      await window.text('d/a.txt');
      memory.put('d/b.txt', 'two');
      await until(() => window.drive.peek(at('d/b.txt')), 35_000);
    }));

  test('many folders in view keep to the budget, and none of the last is left out', () =>
    onServer({ kind: 'disk' }, async ({ memory, window, sleep }) => {
      for (let n = 0; n < 50; n++) memory.put(`${n}/a.txt`, 'a');
      for (let n = 0; n < 50; n++) await window.names(String(n));
      memory.requests.length = 0;
      await sleep(5 * MINUTE_MS);
      expect(memory.requests.length).toBeLessThanOrEqual((5 + 1) * REQUESTS_PER_MINUTE);
      expect(new Set(memory.requests.map(({ key }) => key)).size).toBe(20);
    }));

  test('a window without the focus makes no request, though extensions look at its files', () =>
    onServer({}, async ({ memory, window, at, sleep, until }) => {
      memory.put('d/a.txt', 'one');
      await window.text('d/a.txt');
      window.drives.setFocused(false);
      memory.requests.length = 0;
      memory.put('d/b.txt', 'two');
      for (let minutes = 0; minutes < 6; minutes++) await sleep(MINUTE_MS).then(() => window.text('d/a.txt'));
      expect(memory.requests).toEqual([]);
      window.drives.setFocused(true);
      await until(() => window.drive.peek(at('d/b.txt')), 4000);
    }));

  test('pinned files and folders are kept current without the focus, also after an outage', () =>
    onServer({}, async ({ emulator, memory, window, at, sleep }) => {
      fill(memory, { 'a.txt': 'one', 'd/e/b.txt': 'one' });
      for (const path of ['a.txt', 'd']) await window.drive.pins.pin(at(path));
      window.drives.setFocused(false);
      emulator.network.offline = true;
      await sleep(6 * MINUTE_MS);
      expect(window.drive.status().state).toBe('offline');
      fill(memory, { 'a.txt': 'two', 'd/e/b.txt': 'too' });
      emulator.network.offline = false;
      await sleep(11 * MINUTE_MS);
      emulator.network.offline = true;
      expect([await window.text('a.txt'), await window.text('d/e/b.txt')]).toEqual(['two', 'too']);
    }));

  test('a tree is walked in one listing, and again once that is stale', () =>
    onServer({}, async ({ memory, window, sleep }) => {
      for (let n = 0; n < 6; n++) memory.put(`${n}/a.txt`, 'a');
      window.drives.setFocused(false);
      for (const count of [7, 8]) {
        memory.requests.length = 0;
        expect(await Array.fromAsync(window.drive.walk([]))).toHaveLength(count);
        expect(new Set(memory.requests.map(({ method }) => method))).toEqual(new Set(['listAll']));
        memory.put('new/a.txt', 'a');
        await sleep(MINUTE_MS);
      }
    }));
});

test('a slow read of a file that we have moved does not get the file that has since taken its old path', async () => {
  const { device, openWindow } = await startRig({ kind: 'disk', conditions: 'enforced' });
  for (const name of ['a', 'c']) device.write(`${name}.txt`, name);
  const window = openWindow();
  await window.names();
  const { provider } = window.drive.spec;
  const { download } = provider;
  provider.download = async (...args) => {
    provider.download = download;
    await window.move('c.txt', 'a.txt');
    await window.flush();
    return download(...args);
  };
  await window.move('a.txt', 'b.txt');
  expect(await window.text('b.txt')).toBe('a');
});
