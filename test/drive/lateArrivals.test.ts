/** What someone adds between our last look at a folder and its deletion. */
import { describe, expect, test } from 'vitest';
import type { Arrival } from '../emulator/faults.ts';
import { type Scheme, SCHEMES } from '../support/index.ts';
import { type Stage, story } from './story.ts';

const BOTH_LOOKS_MS = 200_000;

const isDeletion = ({ method, url, body }: Arrival) =>
  method === 'DELETE' || url.pathname.endsWith('/delete_v2') || body.text().includes('"trashed":true');

async function begin({ device, window, sleep }: Stage) {
  for (const path of ['d/a.txt', 'd/b.txt', 'd/e/c.txt']) device.write(path, path);
  await sleep(70_000);
  await window.drive.catchUp();
  await window.names('d/e');
}

/** Runs `act` just before the service gets our next deletion. */
function justBeforeDeletion({ emulator }: Stage, act: () => unknown) {
  const stop = emulator.intercept((request) => void (isDeletion(request) && (stop(), act())));
}

async function announced({ world, sleep }: Stage) {
  await sleep(BOTH_LOOKS_MS);
  return world.limits.told.map(({ path, names }) => [path.at(-1), ...names]);
}

describe.each(SCHEMES)('on %s', (scheme: Scheme) => {
  test('a file that is added and one that is changed during a deletion are announced once, and no other', () =>
    story(scheme, async (stage) => {
      const { device, window } = stage;
      await begin(stage);
      justBeforeDeletion(stage, () => [device.write('d/e/Late.txt', 'late'), device.write('d/a.txt', 'changed')]);
      await window.remove('d');
      expect(await announced(stage)).toEqual([['d', 'a.txt', 'e/Late.txt']]);
      expect(device.snapshot()).toEqual({});
    }));

  test('it is announced under the name that its folder had by then', () =>
    story(scheme, async (stage) => {
      const { device, window } = stage;
      await begin(stage);
      justBeforeDeletion(stage, () => [device.move('d/e', 'd/renamed'), device.write('d/renamed/late.txt', 'late')]);
      await window.remove('d');
      const [[, ...names] = []] = await announced(stage);
      expect(names.filter((name) => 'renamed/late.txt'.startsWith(name))).toHaveLength(1);
      expect(names.filter((name) => name.startsWith('e/'))).toEqual([]);
    }));

  test('it is announced though listings and the feed lag by a minute', () =>
    story(scheme, async (stage) => {
      const { emulator, device, window } = stage;
      await begin(stage);
      Object.assign(emulator.lag, { feedMs: 60_000, listMs: 60_000 });
      if (scheme === 'gdrive') emulator.setQuirk(scheme, 'lagListings');
      device.write('d/late.txt', 'late');
      await window.remove('d');
      expect(await announced(stage)).toEqual([['d', 'late.txt']]);
    }));

  test('it is announced though the power fails before the reply, and in each new window until it is dismissed', () =>
    story(scheme, async (stage) => {
      const { world, device, window } = stage;
      await begin(stage);
      justBeforeDeletion(stage, () => [device.write('d/late.txt', 'late'), world.cutPower()]);
      await window.remove('d');
      expect(await announced(stage)).toEqual([['d', 'late.txt']]);
      const restart = () => (world.crash(world.window(0)), world.window(0));
      restart();
      expect(await announced(stage)).toHaveLength(2);
      window.drive.lateArrivals.dismiss(world.limits.told[0]!);
      restart();
      expect(await announced(stage)).toHaveLength(2);
    }));

  test('a lone writer who empties a folder and deletes it is told nothing, and the store keeps no record', () =>
    story(scheme, async (stage) => {
      const { emulator, device, window } = stage;
      await begin(stage);
      emulator.lag.feedMs = 4000;
      await window.save('d/new.txt', 'new');
      for (const step of [
        () => window.move('d/b.txt', 'b.txt'),
        ...['d/new.txt', 'd/e', 'd'].map((path) => () => window.remove(path)),
      ]) {
        await window.flush();
        await step();
      }
      expect(await announced(stage)).toEqual([]);
      expect(device.snapshot()).toEqual({ 'b.txt': 'd/b.txt' });
      expect(window.drive.store.db.column("SELECT key FROM meta WHERE key LIKE 'sentDeletion%'")).toEqual([]);
    }));
});

test.each(['onedrive', 'dropbox'] as const)(
  'on %s, so is a file written to an unopened folder in the second of its deletion',
  (scheme) =>
    story(scheme, async (stage) => {
      const { world, device, window, sleep } = stage;
      device.write('d/old.txt', 'old');
      await sleep(5000);
      await window.drive.catchUp();
      await window.names();
      await sleep(1100 - (world.time.now() % 1000));
      await window.remove('d');
      device.write('d/late.txt', 'late');
      expect(await announced(stage)).toEqual([['d', 'late.txt']]);
    }),
);

test('on Dropbox it is announced though the feed leaves out what a later deletion covers', () =>
  story('dropbox', async (stage) => {
    await begin(stage);
    stage.emulator.setQuirk('dropbox', 'compactFeed');
    justBeforeDeletion(stage, () => stage.device.write('d/late.txt', 'late'));
    await stage.window.remove('d');
    expect(await announced(stage)).toEqual([['d', 'late.txt']]);
  }));

describe('a file that someone saves as we delete it on Google Drive', () => {
  test('comes back, and the user is asked', () =>
    story('gdrive', async (stage) => {
      const { device, window } = stage;
      await begin(stage);
      justBeforeDeletion(stage, () => device.write('d/a.txt', 'changed'));
      await window.remove('d/a.txt');
      expect(await announced(stage)).toEqual([]);
      expect([window.holds(), device.read('d/a.txt').text()]).toEqual([['editedBeforeDelete'], 'changed']);
    }));

  test('is announced if the power fails before the reply', () =>
    story('gdrive', async (stage) => {
      const { world, device, window } = stage;
      await begin(stage);
      justBeforeDeletion(stage, () => [device.write('d/a.txt', 'changed'), world.cutPower()]);
      await window.remove('d/a.txt');
      expect(await announced(stage)).toEqual([['a.txt']]);
    }));
});
