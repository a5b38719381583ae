/** A failure belongs to one item, to the account or to the line, and only the last two stop other work. */
import { describe, expect, test } from 'vitest';
import { mentions } from '../simulation/brokenItem.ts';
import { SCHEMES } from '../support/index.ts';
import { type Stage, story } from './story.ts';

async function begin({ device, window, sleep }: Stage, files: string[]) {
  for (const file of files) device.write(file, file);
  await sleep(200_000);
  await window.drive.catchUp();
  await window.names('d');
  const states = new Set<string>();
  window.drives.changed.on(() => states.add(window.drive.status().state));
  return states;
}

describe.each(SCHEMES)('on %s', (scheme) => {
  test('Keep Offline misses only the file that always fails, and the drive stays online', () =>
    story(scheme, async (stage) => {
      const { emulator, device, window, at } = stage;
      const files = Array.from({ length: 151 }, (_, index) => `d/${String(index).padStart(3, '0')}.txt`);
      const states = await begin(stage, files);
      const { id } = device.stat('d/003.txt')!;
      emulator.fail((request) => mentions(request, id), { status: 500 }, Infinity);
      // OneDrive's listing holds download addresses, which name no id. By now they have run out.
      stage.world.time.jump(3_000_000);
      const missed = await window.drive.pins.pin(at('d'));
      expect(missed.map(({ path }) => path.at(-1))).toEqual(['003.txt']);
      expect([...states].filter((state) => state !== 'online')).toEqual([]);
    }));

  test('a save that always fails backs off, whatever else succeeds, and holds up no other', () =>
    story(scheme, async (stage) => {
      const { emulator, device, window, sleep, until } = stage;
      const states = await begin(stage, ['d/bad.txt', 'd/good.txt']);
      const { id } = device.stat('d/bad.txt')!;
      const fault = emulator.fail((request) => mentions(request, id), { status: 500 }, Infinity);
      await window.save('d/bad.txt', 'mine');
      await sleep(300_000);
      const hitsSoFar = fault.hits;
      await window.save('d/good.txt', 'mine');
      await until(() => device.read('d/good.txt').text() === 'mine', 3000);
      await sleep(120_000);
      // One try makes up to six requests.
      expect(fault.hits - hitsSoFar).toBeLessThanOrEqual(6);
      expect([...states].filter((state) => state !== 'online')).toEqual([]);
      expect(await window.drive.delivery.flush()).toBe(false);
      fault.cancel();
      await until(() => device.read('d/bad.txt').text() === 'mine', 310_000);
    }));

  test('server errors for every request are an outage, and the work goes on when that ends', () =>
    story(scheme, async (stage) => {
      const { emulator, device, window, until } = stage;
      await begin(stage, ['d/a.txt']);
      const outage = emulator.fail({}, { status: 500 }, Infinity);
      await window.save('d/a.txt', 'mine');
      await until(() => window.drive.status().state === 'offline', 60_000);
      outage.cancel();
      await until(() => device.read('d/a.txt').text() === 'mine', 60_000);
    }));

  test("an editor's save does not wait for a place among bulk uploads", () =>
    story(scheme, async (stage) => {
      const { emulator, device, window, until } = stage;
      await begin(stage, ['d/a.txt']);
      emulator.network.latencyMs = 400;
      for (let index = 0; index < 400; index++) await window.save(`d/bulk ${index}.txt`, 'bulk');
      await window.save('d/a.txt', 'mine', { isFromEditor: true });
      await until(() => device.read('d/a.txt').text() === 'mine', 3000);
      expect(window.drive.status().waiting).toBeGreaterThan(50);
    }));
});

test('a successful poll does not end the back-off of an upload whose connection keeps dropping', () =>
  story('onedrive', async (stage) => {
    const { emulator, window, sleep } = stage;
    await begin(stage, ['d/a.txt']);
    const fault = emulator.fail({ method: 'PUT' }, 'drop', Infinity);
    await window.save('d/a.txt', 'mine');
    await sleep(120_000);
    const hitsSoFar = fault.hits;
    await sleep(120_000);
    expect(hitsSoFar).toBeGreaterThan(0);
    expect(fault.hits - hitsSoFar).toBeLessThanOrEqual(12);
  }));

test('a reconnection does not send an auto-save before its time', () =>
  story('onedrive', async (stage) => {
    const { emulator, device, window, until } = stage;
    await begin(stage, ['d/a.txt']);
    await window.save('d/a.txt', 'first');
    await window.flush();
    await window.save('d/a.txt', 'second', { isAutoSave: true });
    emulator.network.offline = true;
    await until(() => window.drive.status().state === 'offline', 10_000);
    emulator.network.offline = false;
    expect(await until(() => device.read('d/a.txt').text() === 'second', 60_000)).toBeGreaterThan(45_000);
  }));

test.each(SCHEMES)('on %s, the feed goes on past a change to an item that always fails', (scheme) =>
  story(scheme, async (stage) => {
    const { emulator, device, window } = stage;
    await begin(stage, ['d/bad.txt']);
    await window.save('d/bad.txt', 'mine');
    await window.flush();
    const { id } = device.stat('d/bad.txt')!;
    emulator.fail((request) => mentions(request, id), { status: 500 }, Infinity);
    device.remove('d/bad.txt');
    device.write('d/new.txt', 'theirs');
    await window.drive.catchUp();
    expect(await window.names('d')).toContain('new.txt');
  }),
);

test('a file that has been downloaded too often does not throttle its account', () =>
  story('gdrive', async (stage) => {
    const states = await begin(stage, ['d/popular.txt']);
    const error = { code: 403, message: 'Quota exceeded.', errors: [{ reason: 'downloadQuotaExceeded' }] };
    const reply = { status: 403, headers: { 'content-type': 'application/json' }, body: JSON.stringify({ error }) };
    stage.emulator.fail({ url: 'alt=media' }, { reply }, Infinity);
    await expect(stage.window.read('d/popular.txt')).rejects.toThrow('downloaded too often');
    expect([...states]).not.toContain('throttled');
  }));
