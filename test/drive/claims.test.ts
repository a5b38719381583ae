/** A reply that contradicts something recent is doubted, and what no feed reports is looked for. */
import { describe, expect, test } from 'vitest';
import { DEFAULT_ACCOUNT, SCHEMES } from '../support/index.ts';
import { type Stage, story } from './story.ts';

async function begin({ emulator, device, window, sleep }: Stage) {
  device.write('d/old.txt', 'old');
  await sleep(200_000);
  await window.drive.catchUp();
  await window.names('d');
  emulator.setQuirk('onedrive', 'newItemsNotFoundById');
}

describe('while OneDrive does not know a new item by its id', () => {
  test('a rename, an edit and a deletion of new files, and a file in a new folder, all arrive', () =>
    story('onedrive', async (stage) => {
      const { device, window, until } = stage;
      await begin(stage);
      for (const name of ['renamed', 'edited', 'deleted']) await window.save(`d/${name}.txt`, name);
      await until(() => device.list('d').length === 4, 5000);
      await window.move('d/renamed.txt', 'd/new name.txt');
      await window.save('d/edited.txt', 'again');
      await window.remove('d/deleted.txt');
      await window.mkdir('d/folder');
      await window.save('d/folder/inner.txt', 'inner');
      await until(() => window.drive.pendingChanges.all().length === 0, 90_000);
      expect(device.snapshot('d')).toEqual({
        'old.txt': 'old',
        'new name.txt': 'renamed',
        'edited.txt': 'again',
        folder: null,
        'folder/inner.txt': 'inner',
      });
    }));

  test("another device's new file and folder stay in sight, and open", () =>
    story('onedrive', async (stage) => {
      const { device, window, at } = stage;
      await begin(stage);
      device.write('d/new.txt', 'theirs');
      device.write('d/folder/inner.txt', 'inner');
      await window.drive.catchUp();
      await window.drive.recheck(at('d/new.txt'));
      expect(await window.names('d')).toEqual(['folder', 'new.txt', 'old.txt']);
      expect(await Promise.all([window.text('d/new.txt'), window.names('d/folder')])).toEqual([
        'theirs',
        ['inner.txt'],
      ]);
    }));

  test('a listing that lags does not hide a file that the feed has just told of', () =>
    story('onedrive', async (stage) => {
      const { emulator, device, window } = stage;
      await begin(stage);
      emulator.lag.listMs = 5000;
      device.write('d/new.txt', 'theirs');
      await window.drive.catchUp();
      await window.drive.refresh();
      expect(await window.names('d')).toEqual(['new.txt', 'old.txt']);
    }));

  test('a new file that someone really deletes is known to be gone as soon as the feed says so', () =>
    story('onedrive', async (stage) => {
      const { device, window, until } = stage;
      await begin(stage);
      const { seen: base } = await window.save('d/new.txt', 'first');
      await until(() => window.drive.pendingChanges.all().length === 0, 30_000);
      device.remove('d/new.txt');
      await window.save('d/new.txt', 'second', { base });
      await until(() => window.holds().includes('deleted'), 5000);
    }));
});

test.each(SCHEMES)('on %s, a folder that was made while no window ran is found when the service is asked', (scheme) =>
  story(scheme, async ({ world, device, window, at }) => {
    await window.drive.catchUp();
    await window.names();
    world.crash(world.window(0));
    device.write('made/elsewhere/a.txt', 'theirs');
    expect(await window.drive.find(at('made/elsewhere'))).toBeUndefined();
    expect(await window.drive.findAfresh(at('made/elsewhere'))).toMatchObject({ kind: 'folder' });
    expect(await window.drive.findAfresh(at('made/nowhere'))).toBeUndefined();
  }),
);

test('a folder that no feed covers is listed again while it is in view, and only while the window has the focus', () =>
  story('gdrive', async ({ emulator, window, otherWindow, sleep, until }) => {
    emulator.setQuirk('gdrive', 'unloggedGuestFiles');
    const team = emulator.device('gdrive', 'colleague@example.com').addSharedDrive('Team');
    team.write('project/a.txt', 'one');
    team.share('project', DEFAULT_ACCOUNT, 'writer');
    const folder = ['Shared with me', 'project'];
    await window.drive.catchUp();
    await window.drive.children(folder);
    await sleep(10_000);
    team.write('project/b.txt', 'two');
    await until(() => window.drive.peek([...folder, 'b.txt']), 40_000);

    for (const { drives } of [window, otherWindow]) drives.setFocused(false);
    await sleep(10_000);
    emulator.clearRequests();
    await sleep(120_000);
    expect(emulator.count({ url: '/files?' })).toBe(0);
  }));

test('a rename or move that Google Drive is known to refuse is refused at once', () =>
  story('gdrive', async ({ emulator, window }) => {
    const device = emulator.device('gdrive');
    device.write('locked.txt', 'one');
    device.mark('locked.txt', { locked: true });
    const team = emulator.device('gdrive', 'colleague@example.com').addSharedDrive('Team');
    team.write('d/a.txt', 'one');
    team.share('', DEFAULT_ACCOUNT, 'writer');
    const inTeam = (...names: string[]) => ['Shared drives', 'Team', ...names];
    await expect(window.move('locked.txt', 'b.txt')).rejects.toThrow('cannot be renamed from this account');
    await expect(window.drive.move(inTeam('d', 'a.txt'), inTeam('a.txt'), false)).rejects.toThrow('cannot be moved');
    await window.drive.move(inTeam('d', 'a.txt'), inTeam('d', 'b.txt'), false);
    await window.flush();
    expect([window.holds(), team.list('d')]).toEqual([[], ['b.txt']]);
  }));

test.each(['d/new.jpg', 'd/old.jpg'])('%s, grown by the service, is no conflict when the reply is lost', (file) =>
  story('gdrive', async ({ emulator, device, window }) => {
    device.write('d/old.jpg', 'old');
    await window.names('d');
    emulator.setQuirk('gdrive', 'growingPhotos');
    const lost = emulator.fail({ url: '/upload/' }, 'lostReply');
    await window.save(file, 'photo');
    await window.flush();
    expect([lost.hits, window.holds(), device.stat(file)?.size]).toEqual([1, [], 'photo'.length + 12]);
  }),
);
