/** Taking a deletion back. What the editor does around it is in test/editor/deleting.test.ts. */
import { describe, expect, test } from 'vitest';
import { type Clock, systemClock } from '../../src/base/clock.ts';
import type { Drive } from '../../src/drive/drive.ts';
import type { Deletion } from '../../src/drive/outbox/undeleter.ts';
import { cryptProvider, cryptSeal, deriveKeys } from '../../src/providers/crypt/index.ts';
import type { Bin } from '../../src/providers/provider.ts';
import { SCHEMES } from '../emulator/service.ts';
import { openNow } from '../support/drives.ts';
import { connect } from '../support/index.ts';
import { failure, type Transport } from '../support/memoryServer.ts';
import { eventually, startRig, verbsOf } from './rig.ts';

const keys = await deriveKeys('correct horse', '');
const BOX = { 'a.txt': 'a', deep: null, 'deep/b.txt': 'b', empty: null };
const DELETIONS = { gdrive: { method: 'PATCH' }, onedrive: { method: 'DELETE' }, dropbox: { url: 'delete_v2' } };
const BUCKET = {
  kind: 'bucket',
  conditions: 'ignored',
  keepsVersions: false,
  hasSilentWrites: false,
  isMinimal: false,
} as const;
/** The heartbeat and the wait for a reconnection pass quickly. */
const clock: Clock = {
  ...systemClock,
  after: (ms, callback) => systemClock.after([250, 2000].includes(ms) ? 20 : ms, callback),
};

/** A window's verbs, with the steps that the file system takes for a deletion and for its Undo. */
function userOf(drive: Drive, at: (relative: string) => string[]) {
  const verbs = verbsOf(() => drive, at, []);
  return {
    ...verbs,
    drive,
    async delete(file: string) {
      let deletion!: Deletion;
      await drive.remove(at(file), true, { around: (change) => (deletion = drive.restorer.record(at(file), change)!) });
      return deletion;
    },
    /** `text` is what the editor had read of a file. */
    async undo(deletion: Deletion, text?: string) {
      const around = <T>(change: () => T) => {
        const result = change();
        drive.substitutes.expectAt(deletion.path);
        return result;
      };
      if (text === undefined) await drive.mkdir(deletion.path, { around });
      else await drive.save(deletion.path, Buffer.from(text), { create: true, overwrite: true, around });
      await drive.restorer.restore(deletion, { isUndo: true });
    },
  };
}

async function start(cloud: Parameters<typeof startRig>[0], transport?: Transport) {
  const rig = await startRig(cloud);
  const { device, server } = rig;
  if (server) server.connect = server.connect.bind(server, transport);
  for (const text of ['first', 'second']) device.write('notes.txt', text);
  device.write('box/a.txt', 'a');
  device.write('box/deep/b.txt', 'b');
  device.mkdir('box/empty');
  const window = rig.openWindow({ clock });
  const user = userOf(window.drive, rig.at);
  await user.text('notes.txt');
  await user.names('box');
  const goOffline = async () => {
    rig.emulator.network.offline = true;
    await window.drive.catchUp().catch(() => undefined);
  };
  const goOnline = async () => {
    rig.emulator.network.offline = false;
    await window.drive.refresh();
  };
  return { ...rig, window, user, goOffline, goOnline };
}

describe.each(SCHEMES)('on %s', (scheme) => {
  test('Undo of a file brings back its id and history, whether or not the deletion was sent', async () => {
    const { user, device } = await start(scheme);
    const { id } = device.stat('notes.txt')!;
    for (const isSent of [false, true]) {
      const deletion = await user.delete('notes.txt');
      if (isSent) await user.flush();
      expect(device.exists('notes.txt')).toBe(!isSent);
      await user.undo(deletion, 'second');
      expect(user.drive.pendingChanges.all()).toEqual([]);
      expect([device.stat('notes.txt')?.id, await user.text('notes.txt')]).toEqual([id, 'second']);
      expect(device.revisions('notes.txt')[0]!.text()).toBe('first');
    }
  });

  test('Undo of a folder brings back what it held, but not what was deleted from it before', async () => {
    const { user, device } = await start(scheme);
    device.write('box/earlier.txt', 'earlier');
    device.remove('box/earlier.txt');
    const { id } = device.stat('box/deep/b.txt')!;
    // The deletion is still on its way.
    await user.undo(await user.delete('box'));
    expect(user.drive.pendingChanges.all()).toEqual([]);
    const deletion = await user.delete('box');
    await user.flush();
    await user.undo(deletion);
    await user.flush();
    expect([device.list(''), device.snapshot('box')]).toEqual([['box', 'notes.txt'], BOX]);
    expect([device.stat('box/deep/b.txt')?.id, await user.text('box/deep/b.txt')]).toEqual([id, 'b']);
    expect(await user.names('box')).toEqual(['a.txt', 'deep', 'empty']);
  });

  test('a folder that was replaced comes back whole, though both held a file of one name', async () => {
    const { user, device } = await start(scheme);
    device.write('from/box/a.txt', 'other');
    await user.drive.refresh();
    const deletion = await user.delete('box');
    await user.move('from/box', 'box');
    await user.flush();
    await user.move('box', 'from/box');
    await user.drive.restorer.restore(deletion, { isUndo: true });
    expect([device.snapshot('box'), device.snapshot('from/box')]).toEqual([BOX, { 'a.txt': 'other' }]);
    expect(await user.text('box/a.txt')).toBe('a');
  });

  test('a file comes back after its folder has, and not before', async () => {
    const { user, device } = await start(scheme);
    const file = await user.delete('box/a.txt');
    await user.flush();
    const folder = await user.delete('box');
    await user.flush();
    await expect(user.drive.restorer.restore(file)).rejects.toThrow('Restore that first');
    for (const deletion of [folder, file]) await user.drive.restorer.restore(deletion);
    expect(device.snapshot('box')).toEqual(BOX);
  });

  test('offline, Undo withdraws the deletion, with files that were never read or never uploaded', async () => {
    const { user, device, goOffline, goOnline } = await start(scheme);
    await goOffline();
    await user.save('box/new.txt', 'new');
    await user.undo(await user.delete('box/a.txt'), '');
    await user.undo(await user.delete('box'));
    expect(await user.names('box')).toEqual(['a.txt', 'deep', 'empty', 'new.txt']);
    await goOnline();
    await user.flush();
    expect(device.snapshot('box')).toEqual({ ...BOX, 'new.txt': 'new' });
    expect([device.trashed(), user.drive.deletedFiles.all()]).toEqual([[], []]);
  });

  test('a withdrawn deletion that had reached the cloud after all is undone there', async () => {
    const { user, device, emulator, goOnline } = await start(scheme);
    const reply = emulator.hold(DELETIONS[scheme], 'reply');
    emulator.fail(DELETIONS[scheme], 'lostReply');
    const deletion = await user.delete('box');
    await reply.arrived;
    emulator.network.offline = true;
    reply.release();
    await user.undo(deletion);
    expect(device.exists('box')).toBe(false);
    await goOnline();
    await eventually(() => device.exists('box') && device.snapshot('box')).toEqual(BOX);
  });

  test('substitutes that went up after a failed Undo make way, and leave no twins', async () => {
    const { user, device, goOffline, goOnline } = await start(scheme);
    const { id } = device.stat('notes.txt')!;
    const [file, folder] = [await user.delete('notes.txt'), await user.delete('box')];
    await user.flush();
    await goOffline();
    await expect(user.undo(file, 'second')).rejects.toMatchObject({ kind: 'unreachable' });
    await expect(user.undo(folder)).rejects.toMatchObject({ kind: 'unreachable' });
    await goOnline();
    await user.flush();
    expect(device.snapshot()).toEqual({ box: null, 'notes.txt': 'second' });
    for (const deletion of [file, folder]) await user.drive.restorer.restore(deletion);
    await user.flush();
    expect([device.list(''), device.snapshot('box')]).toEqual([['box', 'notes.txt'], BOX]);
    expect(device.stat('notes.txt')?.id).toBe(id);
  });

  test('other content that has taken the place stays', async () => {
    const { user, device } = await start(scheme);
    const deletions = [await user.delete('notes.txt'), await user.delete('box')];
    await user.flush();
    await user.save('notes.txt', 'other');
    await user.mkdir('box');
    await user.save('box/new.txt', 'new');
    for (const deletion of deletions)
      await expect(user.drive.restorer.restore(deletion)).rejects.toMatchObject({ kind: 'exists' });
    await user.flush();
    expect(device.snapshot()).toEqual({ box: null, 'box/new.txt': 'new', 'notes.txt': 'other' });
  });

  test('a save that was in conflict when its file was deleted is in conflict again after Undo', async () => {
    const { user, device } = await start(scheme);
    const { seen } = await user.read('notes.txt');
    device.write('notes.txt', 'theirs');
    await user.save('notes.txt', 'mine', { base: seen });
    await eventually(user.holds).toEqual(['edited']);
    const deletion = await user.delete('notes.txt');
    await user.flush();
    await user.undo(deletion, 'mine');
    await eventually(() => user.held()?.canMerge).toBe(true);
    expect([await user.text('notes.txt'), device.read('notes.txt').text()]).toEqual(['mine', 'theirs']);
  });

  test('in an encrypted folder, Undo and the trash work under plain names', async () => {
    const { window, device, at } = await start(scheme);
    const folderId = await window.drive.cloudId(at('box/empty'));
    const steps = at('box/empty').map(async (name, i, path) => ({
      name,
      id: await window.drive.cloudId(path.slice(0, i + 1)),
    }));
    const options = { names: 'standard', folderNames: true, trail: await Promise.all(steps) } as const;
    const provider = cryptProvider(window.drive.spec.provider, folderId, keys, options);
    const vault = openNow(window.drives, { scheme, authority: 'vault', provider, seal: cryptSeal(keys) });
    const user = userOf(vault, (relative) => relative.split('/').filter(Boolean));
    for (const folder of ['plans', 'plans/none']) await user.mkdir(folder);
    await user.save('plans/secret.txt', 'secret');
    await user.flush();
    const ciphertext = device.snapshot('box/empty');
    device.remove('notes.txt');

    const file = await user.delete('plans/secret.txt');
    await user.flush();
    const listed = provider.bin!.list ? (await Array.fromAsync(provider.bin!.list())).flat() : [];
    expect(listed).toMatchObject(scheme === 'onedrive' ? [] : [{ name: 'secret.txt', folder: ['plans'] }]);
    await user.undo(file, 'secret');
    const folder = await user.delete('plans');
    await user.flush();
    await user.undo(folder);
    await user.flush();
    expect(device.snapshot('box/empty')).toEqual(ciphertext);
    expect([await user.names('plans'), await user.text('plans/secret.txt')]).toEqual([
      ['none', 'secret.txt'],
      'secret',
    ]);
  });
});

test('a Dropbox folder that came back in part is completed by another try', async () => {
  const { user, device, emulator } = await start('dropbox');
  const deletion = await user.delete('box');
  await user.flush();
  const fault = emulator.fail(
    ({ url }) => url.pathname.endsWith('/restore') && device.exists('box'),
    { status: 403 },
    100,
  );
  await expect(user.undo(deletion)).rejects.toThrow();
  await user.flush();
  fault.cancel();
  expect(device.snapshot('box')).not.toEqual(BOX);
  await user.drive.restorer.restore(deletion);
  expect(device.snapshot('box')).toEqual(BOX);
});

test('on a server, Undo withdraws a deletion that is unsent, and says that it cannot undo a sent one', async () => {
  const { user, device } = await start(BUCKET);
  await user.drive.restorer.restore(await user.delete('notes.txt'));
  await user.flush();
  expect(device.read('notes.txt').text()).toBe('second');
  const deletion = await user.delete('notes.txt');
  await user.flush();
  await expect(user.undo(deletion, 'second')).rejects.toThrow('The server has no trash.');
  await user.flush();
  expect(device.read('notes.txt').text()).toBe('second');
});

describe.each([true, false])('on a server, when a deletion gets no reply (it arrived: %s)', (hasArrived) => {
  /** Deletes the item. The line breaks at that request, and stays broken until `reconnect`. */
  async function deleteWithoutReply(path: string) {
    let line: 'up' | 'down' | 'mended' = 'up';
    const { user, device } = await start(BUCKET, async ({ method }, handle) => {
      if (line === 'up' && method.startsWith('remove')) {
        line = 'down';
        if (hasArrived) handle();
      }
      if (line === 'down') throw failure('unreachable');
      return handle();
    });
    await user.names('box/deep');
    const deletion = await user.delete(path);
    user.drive.pendingChanges.retry(deletion.seq!);
    await eventually(() => line).toBe('down');
    const reconnect = async () => {
      line = 'mended';
      await user.drive.refresh();
      await user.flush();
    };
    return { user, device, deletion, reconnect };
  }

  test("Undo keeps the editor's copy of a file", async () => {
    const { user, device, deletion, reconnect } = await deleteWithoutReply('notes.txt');
    await user.undo(deletion, 'second');
    await reconnect();
    expect([device.snapshot()['notes.txt'], user.holds()]).toEqual(['second', []]);
  });

  test('Undo of a folder does not claim that all is back', async () => {
    const { user, deletion } = await deleteWithoutReply('box');
    await expect(user.undo(deletion)).rejects.toThrow('may have reached the server');
  });
});

test('a file that was written again before its deletion was sent stays, and is not called restored', async () => {
  const { user, device, goOffline, goOnline } = await start('dropbox');
  await goOffline();
  for (const file of ['notes.txt', 'box/a.txt']) {
    const deletion = await user.delete(file);
    await user.save(file, 'other');
    await expect(user.drive.restorer.restore(deletion)).rejects.toThrow('has been written again');
    // Nor is it taken for a rendering of the original.
    await expect(user.drive.restorer.restore({ ...deletion, isRendered: true })).rejects.toThrow('written again');
  }
  await goOnline();
  await user.flush();
  expect(device.snapshot()).toMatchObject({ 'notes.txt': 'other', 'box/a.txt': 'other' });
});

test('a Drive folder that was listed while it was in the trash shows its files after Undo', async () => {
  const { user, device, emulator } = await start('gdrive');
  const { id } = device.stat('box/deep')!;
  const isListing = ({ url }: { url: URL }) => url.searchParams.get('q')?.includes(id) === true;
  const request = emulator.hold(isListing);
  const late = user.names('box/deep').catch(() => undefined);
  await request.arrived;
  const deletion = await user.delete('box');
  await user.flush();
  const reply = emulator.hold(isListing, 'reply');
  request.release();
  await reply.arrived;
  await user.undo(deletion);
  reply.release();
  await late;
  await eventually(() => user.names('box/deep')).toEqual(['b.txt']);
});

describe("Google Drive's trash", () => {
  async function trashWith(...removed: string[]) {
    const { emulator, device } = await start('gdrive');
    const bin = connect(emulator, 'gdrive').provider.bin as Required<Bin>;
    for (const path of removed) device.remove(path);
    const items = (await Array.fromAsync(bin.list())).flat();
    return { device, bin, named: (name: string) => items.find((item) => item.name === name)! };
  }

  test('names the folders of an item, and does not restore it into a folder that is in the trash', async () => {
    const { bin, named } = await trashWith('box/deep/b.txt', 'box');
    expect([named('b.txt').folder, named('box').folder]).toEqual([['My Drive', 'box', 'deep'], ['My Drive']]);
    await expect(bin.restore(named('b.txt').id)).rejects.toThrow('is in the trash too');
  });

  test('deletes one item forever, but not one that has been restored meanwhile', async () => {
    const { device, bin, named } = await trashWith('notes.txt', 'box/a.txt', 'box/deep');
    await bin.restore(named('notes.txt').id);
    await expect(bin.deleteForever(named('notes.txt').id)).rejects.toMatchObject({ kind: 'conflict' });
    await bin.deleteForever(named('deep').id);
    expect([device.exists('notes.txt'), device.trashed().map(({ path }) => path)]).toEqual([true, ['box/a.txt']]);
  });
});
