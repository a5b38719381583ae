import fs from 'node:fs';
import path from 'node:path';
import { describe, expect, test } from 'vitest';
import type { Item } from '../../src/providers/provider.ts';
import { type Place, planTransfer, runPlan } from '../../src/tools/folders/index.ts';
import { SCHEMES, seededBytes } from '../support/index.ts';
import { temporaryFolder } from '../tools/folders/places.ts';
import { figure, kbit, onLine, times } from './rig.ts';

const [FILES, SIZE, SAVE] = [64, 250_000, 20_000];
const RATES = [256, 1000, 10_000];
const BULK = { priority: 'bulk' } as const;
const BACKGROUND = { priority: 'background' } as const;
const wireSeconds = (rate: number) => (FILES * SIZE) / kbit(rate);

async function copy(from: Place, to: Place, options) {
  const { failures, transferred } = await runPlan(await planTransfer('copy', from, to, options), from, to, options);
  expect(failures).toEqual([]);
  expect(transferred).toHaveLength(FILES);
}

describe.each(SCHEMES)('%s', (scheme) => {
  test.each(RATES)("the outbox sends 64 files in little more than the wire's time at %i kbit/s", async (rate) => {
    const { openDrive, run, seconds, device, logLines } = await onLine(scheme, kbit(rate));
    const { drive, at } = openDrive();
    await run(drive.children(at('top')));
    const sendAll = async () => {
      const options = { create: true, overwrite: false };
      await Promise.all(times(FILES, (i) => drive.save(at(`top/${i}.bin`), Buffer.alloc(SIZE, i), options)));
      expect(await drive.delivery.flush({ withinMs: 1_000_000 })).toBe(true);
    };
    expect(figure((await seconds(sendAll())) / wireSeconds(rate))).toBeLessThan(1.15);
    expect(device.list('top')).toHaveLength(FILES);
    expect(logLines.filter((line) => line.startsWith('warn'))).toEqual([]);
  });

  test("an editor's save lands within 5 s at 1 Mbit/s while the outbox sends 64 files", async () => {
    const { openDrive, run, wait, seconds, device, clock } = await onLine(scheme, kbit(1000));
    const { drive, at } = openDrive();
    const options = { create: true, overwrite: true };
    await run(Promise.all(times(FILES, (i) => drive.save(at(`top/${i}.bin`), Buffer.alloc(SIZE, i), options))));
    const land = async (size: number) => {
      await drive.save(at('top/notes.txt'), Buffer.alloc(size), { ...options, isFromEditor: true });
      while (device.stat('top/notes.txt')?.size !== size) await clock.sleep(50);
    };
    const waits: number[] = [];
    for (let round = 0; round < 8; round++) waits.push(await wait(7000).then(() => seconds(land(SAVE + round))));
    expect(device.list('top').length).toBeLessThan(FILES);
    expect(figure(Math.max(...waits))).toBeLessThan(5);
  });

  test.each(RATES)("Copy Folder takes little more than the wire's time at %i kbit/s", async (rate) => {
    const { seconds, provider, top, clock } = await onLine(scheme, kbit(rate));
    const folder = temporaryFolder();
    times(FILES, (i) => fs.writeFileSync(path.join(folder, `${i}.bin`), Buffer.alloc(SIZE, i)));
    const copying = copy({ path: folder }, { provider, folderId: top, account: scheme }, { clock });
    expect(figure((await seconds(copying)) / wireSeconds(rate))).toBeLessThan(1.15);
  });

  test.each(RATES)('so does Copy Folder to disk at %i kbit/s', async (rate) => {
    const { seconds, provider, top, clock, device } = await onLine(scheme, kbit(rate));
    times(FILES, (i) => device.write(`top/${i}.bin`, seededBytes(SIZE)));
    const copying = copy({ provider, folderId: top, account: scheme }, { path: temporaryFolder() }, { clock });
    expect(figure((await seconds(copying)) / wireSeconds(rate))).toBeLessThan(1.15);
  });

  test.each([
    ['64 files of 250 KB', FILES, SIZE],
    ['500 files of 10 KB', 500, 10_000],
    ['one file of 1 MB', 1, 1_000_000],
    ['one file of 12 MB', 1, 12_000_000],
  ])('a small save or new file lands within 5 s at 1 Mbit/s, behind %s', async (_, count, size) => {
    const { create, save, files, wait, seconds, run } = await onLine(scheme, kbit(1000));
    const [mine, ...others] = await files(
      'old',
      times(count + 1, () => 1),
    );
    let isSending = true;
    const queue = others.values();
    const sendSome = async () => {
      for (const file of queue) await save(file, size, BULK);
    };
    const bulk = Promise.all(times(32, sendSome)).finally(() => (isSending = false));
    const waits: number[] = [];
    for (let file = mine; isSending; await wait(3000)) {
      await wait(300);
      const saving = save(file, SAVE + waits.length);
      waits.push(await seconds(saving), await seconds(create(`${waits.length}.txt`, SAVE)));
      file = (await saving).item;
    }
    await run(bulk);
    expect(figure(Math.max(...waits))).toBeLessThan(5);
  });

  test('a large file arrives at 256 kbit/s with no byte sent twice, though the buffers hide its progress', async () => {
    const { create, seconds } = await onLine(scheme, kbit(256));
    expect(figure((await seconds(create('large.bin', 6_000_000, BULK))) / (6_000_000 / kbit(256)))).toBeLessThan(1.02);
  });

  test('a file opens within 5 s at 1 Mbit/s while 64 others download in the background', async () => {
    const { files, read, wait, seconds, run } = await onLine(scheme, kbit(1000));
    const [mine] = await files('mine', [SAVE]);
    const pins = Promise.all(
      (
        await files(
          'pinned',
          times(FILES, () => SIZE),
        )
      ).map((file) => read(file, BACKGROUND)),
    );
    const waits: number[] = [];
    for (let round = 0; round < 10; round++) waits.push(await wait(5000).then(() => seconds(read(mine))));
    await run(pins);
    expect(figure(Math.max(...waits))).toBeLessThan(5);
  });

  test('uploads all arrive, none twice, when a fast line suddenly narrows', async () => {
    const { create, run, seconds, emulator } = await onLine(scheme, kbit(100_000));
    await run(Promise.all(times(FILES, (i) => create(`fast ${i}`, SIZE, BULK))));
    emulator.network.bytesPerSecond = kbit(256);
    const took = await seconds(Promise.all(times(FILES, (i) => create(`slow ${i}`, SIZE, BULK))));
    expect(took / wireSeconds(256)).toBeLessThan(1.15);
  });

  test.each([
    ['small files', 2000, 0, 0.2],
    ['files of 250 KB', SIZE, 0, 1],
    ['files of 250 KB that the service takes 2 s to store', SIZE, 2000, 12],
  ])('a fast line soon runs wide with %s', async (_, size, thinkMs, withinSeconds) => {
    const { create, run, emulator, clock, provider } = await onLine(scheme, kbit(1_000_000));
    const started = clock.now();
    let [running, wideAfter] = [0, Infinity];
    emulator.intercept(async ({ body }) => {
      if (body.size < size) return;
      if (++running >= provider.traits.parallelUploads) wideAfter = Math.min(wideAfter, clock.now() - started);
      await clock.sleep(thinkMs + 100);
      running--;
    });
    await run(Promise.all(times(128, (i) => create(`${i}.bin`, size, BULK))));
    expect(figure(wideAfter / 1000)).toBeLessThan(withinSeconds);
  });
});

test('accounts share the line: bulk uploads go before background ones, and a save before both', async () => {
  const { account, create, wait, seconds, run, device } = await onLine('dropbox', kbit(1000));
  const [gdrive, onedrive] = [await account('gdrive'), await account('onedrive')];
  const background = Promise.all(times(16, (i) => create(`${i}.bin`, SIZE, BACKGROUND)));
  await wait(1000);
  const bulk = Promise.all(times(16, (i) => gdrive.create(`${i}.bin`, SIZE, BULK)));
  await wait(5000);
  expect(await seconds(onedrive.create('a.txt', SAVE))).toBeLessThan(5);
  await run(bulk);
  expect(device.list('top').length).toBeLessThan(6);
  await run(background);
});

test.each(['interactive', 'bulk'] as const)(
  "a save that is %s does not wait for a search that spends Drive's quota",
  async (priority) => {
    const { files, read, save, wait, seconds, run } = await onLine('gdrive', 0);
    let [mine] = await files('mine', [1]);
    const [other] = await files('other', [100]);
    let isSearching = true;
    const search = async () => {
      while (isSearching) await read(other, BACKGROUND);
    };
    const searching = Promise.all(times(64, search));
    const waits: number[] = [];
    for (let round = 0; round < 8; round++) {
      await wait(9000);
      const saving = save(mine, SAVE + round, { priority });
      waits.push(await seconds(saving));
      mine = (await saving).item;
    }
    isSearching = false;
    await run(searching);
    expect(figure(Math.max(...waits))).toBeLessThan(1);
  },
);

test("a bulk move does not hold Dropbox's write lock while large uploads fill the line", async () => {
  const { create, files, provider, top, wait, seconds, run } = await onLine('dropbox', kbit(1000));
  const [file] = await files('old', [1]);
  const bulk = Promise.all(times(2, (i) => create(`${i}.bin`, 2_000_000, BULK)));
  await wait(1000);
  const moving = provider.move(file.id, { parentId: top, name: 'moved' }, BULK);
  await wait(2000);
  expect(await seconds(create('a.txt', SAVE))).toBeLessThan(5);
  await run(Promise.all([bulk, moving]));
});

test('1,000 small downloads on a fast line take hardly more round trips than the service allows', async () => {
  const { files, read, seconds } = await onLine('dropbox', 0);
  const small = await files(
    'small',
    times(1000, () => 2000),
  );
  const reading = Promise.all(small.map(({ id }) => read({ id } as Item, BACKGROUND)));
  const roundTrips = (await seconds(reading)) / 0.05;
  expect(figure(roundTrips)).toBeLessThan(1000 / 34 + 4);
});
