import { describe, expect, test } from 'vitest';
import { CloudError } from '../../src/providers/errors.ts';
import { SCHEMES } from '../support/index.ts';
import { story } from '../drive/story.ts';
import { Limits, type Trashing } from './limits.ts';
import { User } from './user.ts';

/** `at` sets the time of the next call. */
function setUp() {
  let now = 0;
  const limits = new Limits(() => now);
  return { limits, at: (time: number) => ((now = time), limits) };
}

const OF_D: Trashing = {
  id: 'd',
  lookedAt: 5000,
  at: 6000,
  texts: new Map([['text', 'e/a.txt']]),
  folderIds: ['d', 'e'],
};

test.each([
  ['written between the look and the deletion', true, 5500, [], OF_D],
  ['moved in between them', true, 5500, ['other'], OF_D],
  ['written before the look', false, 4999, [], OF_D],
  ['written after the deletion', false, 6001, [], OF_D],
  ['only moved about inside the folder', false, 5500, ['d'], OF_D],
  ['trashed by something else', false, 5500, [], { ...OF_D, texts: new Map() }],
])('a text in the trash that was %s is excused: %s', (_, isExcused, time, from, trashing) => {
  const { limits, at } = setUp();
  at(time).deviceMoved('text', from, ['d']);
  limits.trashings.push(trashing);
  expect(limits.isTrashedInRace('text')).toBe(isExcused);
  expect(limits.excusesTrashed('text', () => false)).toBe(isExcused);
  expect([...limits.met]).toEqual(isExcused ? ['trashedWithoutTrace'] : []);
});

test.each([
  ['names it', true, { names: ['e/a.txt'] }],
  ['names its folder', true, { names: ['e'] }],
  ['has no name for something', true, { unnamed: 1 }],
  ['names another file', false, { names: ['a.txt'] }],
  ['is of another deletion', false, { id: 'other', names: ['e/a.txt'] }],
])('an announcement that %s covers a text: %s', (_, isCovered, fields) => {
  const { limits, at } = setUp();
  at(5500).deviceWrote('text', ['e', 'd']);
  limits.trashings.push(OF_D);
  limits.told.push({ key: '', id: 'd', path: ['d'], isFolder: true, names: [], unnamed: 0, ...fields });
  expect(limits.excusesTrashed('text', () => true)).toBe(isCovered);
  expect([...limits.met]).toEqual(isCovered ? ['trashedAndTold'] : []);
});

test.each([
  ['an old file that came into it before the deletion was sent', true, 0, 3000, 'e', OF_D],
  ['a save of ours that is newer than the deletion', false, 2500, 3000, 'e', OF_D],
  ['a file from the second after the deletion, which is not announced', false, 1500, 3000, 'e', OF_D],
  ['a file that came into another folder', false, 0, 3000, 'd', OF_D],
  ['a file that came before the user deleted', false, 0, 500, 'e', OF_D],
  ['a file that another deletion took', false, 0, 3000, 'e', { ...OF_D, folderIds: ['d'] }],
])('the deletion of an unopened folder excuses %s: %s', (_, isExcused, savedAt, movedAt, into, trashing) => {
  const { limits, at } = setUp();
  at(savedAt).userSaved('text', undefined);
  at(1000).userDeletedUnopened('e');
  at(movedAt).deviceMoved('text', [], [into]);
  limits.trashings.push(trashing);
  expect(limits.excusesTrashed('text', () => true)).toBe(isExcused);
});

test('a buried text is excused only if the history has it', () => {
  const { limits } = setUp();
  limits.buriedInDoubt.add('text');
  expect(limits.excusesBuried('text', ['other'])).toBe(false);
  expect(limits.excusesBuried('other', ['other'])).toBe(false);
  expect(limits.excusesBuried('text', ['text'])).toBe(true);
});

test.each([
  ['in that folder meanwhile', true, 'd', 150],
  ['in another folder', false, 'e', 150],
  ['later', false, 'd', 201],
])('a twin of a name that the device took %s is excused: %s', (_, isExcused, folderId, time) => {
  const { limits, at } = setUp();
  limits.namings.push({ folderId: 'd', name: 'a.txt', from: 100, to: 200 });
  at(time).deviceTookName(folderId, 'a.txt');
  expect(limits.excusesTwin(folderId, 'a.txt')).toBe(isExcused);
});

describe.each(SCHEMES)('on %s', (scheme) => {
  test('a deletion is recorded with what it took, and with no look if that was not read to its end', () =>
    story(scheme, async ({ world, device, window, sleep }) => {
      device.write('d/a.txt', 'inside');
      device.write('b.txt', 'outside');
      const { id } = device.stat('d')!;
      const { provider } = window.drive.spec;
      await provider.listTree!(id)[Symbol.asyncIterator]().next();
      await sleep(5000);
      const lookedAt = world.time.now();
      await provider.trash(id);
      expect(world.limits.trashings.at(-1)).toMatchObject({
        id,
        lookedAt,
        texts: new Map([['inside', 'a.txt']]),
        folderIds: [id],
      });
    }));
});

test('the race for a name ends soon after its window has crashed', () =>
  story('gdrive', async ({ world, window, sleep }) => {
    void window.drive.spec.provider.createFolder({ parentId: 'root', name: 'd' });
    await sleep(1);
    world.crash(world.window(0));
    await sleep(5000);
    world.limits.deviceTookName('root', 'd');
    expect(world.limits.namings).toHaveLength(1);
    expect(world.limits.excusesTwin('root', 'd')).toBe(false);
  }));

const RACE = { method: 'write', isRace: true, inFolder: false, modified: 0 };
const PLAIN = { hasConditions: false, hasVersions: false };

test.each([
  ['overwritten in a race', true, RACE, PLAIN],
  ['overwritten though our look showed it', false, { ...RACE, isRace: false }, PLAIN],
  ['overwritten where conditions are enforced', false, RACE, { ...PLAIN, hasConditions: true }],
  ['overwritten by a save where versions are kept', false, RACE, { ...PLAIN, hasVersions: true }],
  ['deleted in a race', true, { ...RACE, method: 'remove' }, PLAIN],
  ['deleted though our look showed it', false, { ...RACE, method: 'remove', isRace: false }, PLAIN],
  ['deleted where conditions are enforced', false, { ...RACE, method: 'remove' }, { ...PLAIN, hasConditions: true }],
])('a text on a server that was %s is excused: %s', (_, isExcused, destruction, server) => {
  const { limits } = setUp();
  limits.serverDestroyed('text', destruction);
  expect(limits.excusesDestroyed('text', server)).toBe(isExcused);
});

test.each([
  ['has been carried out', true],
  ['is still to reach the server, where someone else has taken the name', false],
])('deleting an unopened folder whose move %s lets go of just what that folder holds', (_, isCarriedOut) =>
  story(
    'conditional',
    async ({ world, device, window, sleep, until }) => {
      const write = (path: string) => {
        device.write(path, path);
        world.ledger.owed.add(path);
      };
      ['d/a.txt', 'd/sub/b.txt', 'other.txt'].forEach(write);
      await sleep(2000);
      await window.names();
      const server = world.server!;
      server.beforeRequest = ({ method }) => {
        if (method !== 'move') return;
        world.emulator.network.offline = true;
        if (!isCarriedOut) throw new CloudError('unreachable', 'No answer.');
      };
      await window.move('d', 'e');
      await until(() => world.emulator.network.offline, 5000);
      if (!isCarriedOut) write('e/theirs.txt');
      await new User(world, false).act('remove', { act: 'remove', window: 0, what: 0, where: 0, ms: 0 });
      expect(window.drive.pendingChanges.all().map(({ kind }) => kind)).toEqual(['move', 'trash']);
      expect([...world.ledger.owed]).toEqual(isCarriedOut ? ['other.txt'] : ['other.txt', 'e/theirs.txt']);
    },
    { server: { kind: 'disk', isMinimal: false } },
  ),
);
