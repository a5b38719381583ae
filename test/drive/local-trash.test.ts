/** A file that the cloud never had stays on this computer when it is deleted, and can be restored for a time. */
import { describe, expect, test } from 'vitest';
import { SCHEMES } from '../support/index.ts';
import { type Stage, story } from './story.ts';

const DAY_MS = 24 * 3600_000;

async function goOffline({ emulator, device, window }: Stage) {
  device.write('d/old.txt', 'old');
  await window.drive.catchUp();
  for (const folder of ['', 'd']) await window.names(folder);
  emulator.network.offline = true;
}

describe.each(SCHEMES)('on %s', (scheme) => {
  test('200 files that were made offline and deleted with their new folder are not uploaded, and come back', () =>
    story(scheme, async (stage) => {
      const { emulator, device, window } = stage;
      await goOffline(stage);
      await window.mkdir('new');
      await window.mkdir('new/below');
      for (let index = 0; index < 200; index++) await window.save(`new/below/${index}.txt`, `secret ${index}`);
      await window.remove('new');
      emulator.network.offline = false;
      emulator.clearRequests();
      await window.flush();
      expect(device.recoverable().map((content) => content.text())).toEqual(['old']);
      expect(device.list('')).toEqual(['d']);
      expect(emulator.count()).toBeLessThan(20);

      await window.drives.clearCache();
      const [deletion, ...others] = window.drive.deletedFiles.all();
      expect([deletion!.path.at(-1), deletion!.files.length, others]).toEqual(['new', 200, []]);
      await window.drive.deletedFiles.restore(deletion!);
      expect([await window.text('new/below/7.txt'), window.drive.deletedFiles.all()]).toEqual(['secret 7', []]);
    }));

  test.each(['d', 'd/new.txt'])(
    'a file whose upload was tried offline is not sent after the deletion of %s',
    (deleted) =>
      story(scheme, async (stage) => {
        const { emulator, device, window, until } = stage;
        await goOffline(stage);
        await window.save('d/new.txt', 'secret');
        await until(() => window.drive.pendingChanges.all()[0]?.lastError, 5000);
        await window.save('d/new.txt', 'second secret');
        await window.remove(deleted);
        emulator.network.offline = false;
        await window.flush();
        expect([window.holds(), device.recoverable().map((content) => content.text())]).toEqual([[], ['old']]);
        await window.drive.deletedFiles.restore(window.drive.deletedFiles.all()[0]!);
        await window.flush();
        expect(device.read('d/new.txt').text()).toBe('second secret');
      }),
  );

  test('a deleted file whose upload landed, though its reply was lost, is deleted in the cloud too', () =>
    story(scheme, async (stage) => {
      const { emulator, device, window, until } = stage;
      await goOffline(stage);
      emulator.network.offline = false;
      emulator.lag.listMs = emulator.lag.feedMs = 4000;
      const upload = emulator.hold(() => device.exists('d/new.txt'), 'reply', Infinity);
      await window.save('d/new.txt', 'landed');
      await until(() => device.exists('d/new.txt'), 5000);
      stage.world.crash(stage.world.window(0));
      upload.release();
      await window.remove('d/new.txt');
      await window.flush();
      expect([window.holds(), device.list('d')]).toEqual([[], ['old.txt']]);
    }));
});

test('the upload of a large new file stops when the file is deleted', () =>
  story('onedrive', async (stage) => {
    const { emulator, device, window, until } = stage;
    await goOffline(stage);
    Object.assign(emulator.network, { offline: false, bytesPerSecond: 1_000_000 });
    await window.save('d/large.bin', Buffer.alloc(12_000_000));
    await until(() => window.drive.pendingChanges.all()[0]?.sentBytes, 10_000);
    await window.remove('d/large.bin');
    await window.flush();
    expect(device.recoverable().map((content) => content.size)).toEqual(['old'.length]);
  }));

test('a restore replaces nothing, and the bytes leave the disk after 30 days', () =>
  story('dropbox', async (stage) => {
    const { world, window, sleep } = stage;
    await goOffline(stage);
    await window.mkdir('new');
    for (const text of ['first', 'second']) {
      await window.save('new/a.txt', text);
      await window.remove('new/a.txt');
    }
    await window.save('new/a.txt', 'third');
    const { deletedFiles } = window.drive;
    await deletedFiles.restore(deletedFiles.all()[0]!);
    expect([await window.text('new/a.txt'), await window.text('new/a (mine).txt')]).toEqual(['third', 'second']);

    const { sha } = deletedFiles.all()[0]!.files[0]!;
    const bytesAfter = async (days: number) => {
      world.time.jump(days * DAY_MS);
      await sleep(10_000);
      await window.drives.clearCache();
      return (await window.drive.storedBytes(sha))?.toString();
    };
    expect([await bytesAfter(29), await bytesAfter(2), deletedFiles.all()]).toEqual(['first', undefined, []]);
  }));

test('an unsent edit that is deleted reaches the history, though a new file takes the name', () =>
  story('dropbox', async (stage) => {
    const { emulator, device, window, sleep, until } = stage;
    await goOffline(stage);
    await window.save('d/old.txt', 'first edit');
    await until(() => window.drive.pendingChanges.all()[0]?.lastError, 5000);
    await window.save('d/old.txt', 'deleted edit');
    await window.remove('d/old.txt');
    await sleep(5000);
    await window.save('d/old.txt', 'new file');
    emulator.network.offline = false;
    await window.flush();
    expect(
      device
        .revisions('d/old.txt')
        .map((content) => content.text())
        .slice(-2),
    ).toEqual(['deleted edit', 'new file']);
  }));

test('it outlasts signing out, and one unreadable file does not keep the others from being restored', () =>
  story('dropbox', async (stage) => {
    const { window } = stage;
    await goOffline(stage);
    await window.mkdir('new');
    const { seen } = await window.save('new/a.txt', 'damaged');
    await window.save('new/b.txt', 'sound');
    await window.remove('new');
    const { cache, deletedFiles, store } = window.drive;
    await cache.forget();
    stage.emulator.network.offline = false;
    store.db.transaction(() => store.content.evict(seen.sha));
    await expect(deletedFiles.restore(deletedFiles.all()[0]!)).rejects.toThrow('/new/a.txt cannot be read');
    expect(await window.text('new/b.txt')).toBe('sound');
    expect(deletedFiles.all().map(({ files }) => files.length)).toEqual([1]);
  }));
