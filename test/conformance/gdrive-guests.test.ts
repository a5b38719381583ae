/** Other people's items: in a shared drive that the user does not belong to, and in the user's own folders. */
import { describe, expect, test } from 'vitest';
import { listAll } from '../support/index.ts';
import { ME, story } from './gdrive-story.ts';
import { rejectsWith } from './scratch.ts';

describe('a folder that is shared from a drive that the user does not belong to', () => {
  async function guest(...quirks: string[]) {
    const given = await story(...quirks);
    const team = given.colleague.addSharedDrive('Team');
    team.write('project/docs/a.txt', 'one');
    team.write('project/b.txt', 'one');
    team.share('project', ME, 'writer');
    return { ...given, team, projectId: team.stat('project')!.id };
  }

  test('is outside the feed, with all that it holds and all that leads to it', async () => {
    const { provider, device, team, projectId, at, save, folder, follow } = await guest('unloggedGuestFiles');
    device.addShortcut('link', projectId);
    device.addShortcut('file link', team.stat('project/b.txt')!.id);
    team.addShortcut('project/way home', device.stat('')!.id);
    const file = await at('Shared with me', 'project', 'docs', 'a.txt');
    const poll = await follow({ isListed: () => true });
    team.write('project/b.txt', 'two');
    expect(await poll()).toEqual([]);
    const items = [
      file,
      await at('Shared with me', 'project'),
      ...(await listAll(provider, 'root')),
      ...(await listAll(provider, projectId)),
      await provider.get(projectId),
      (await save(file, 'two')).item,
      await folder(projectId).create('new.txt'),
    ];
    expect(items.map(({ outsideFeed }) => outsideFeed)).toEqual(Array(10).fill(true));
  });

  test('is inside it once the user belongs, and telling the two apart costs no request', async () => {
    const { emulator, provider, team, projectId, restart, seen } = await guest();
    expect((await seen('mine.txt', 'one')).outsideFeed).toBeUndefined();
    emulator.clearRequests();
    expect(await listAll(restart().provider, projectId)).toMatchObject([{ outsideFeed: true }, { outsideFeed: true }]);
    expect(emulator.count({ url: '/drive/' })).toBe(1);
    team.share('', ME, 'reader');
    expect((await listAll(provider, projectId)).map(({ outsideFeed }) => outsideFeed)).toEqual([undefined, undefined]);
  });

  test.each(['a guest', 'a member'])('is listed and added to by %s when a wide search gives up', async (who) => {
    const { team, projectId, folder, namesInTree } = await guest('incompleteWideSearch');
    if (who === 'a member') team.share('', ME, 'writer');
    await folder(projectId).holds('b.txt', 'docs');
    expect(await namesInTree(projectId)).toEqual(['a.txt', 'b.txt', 'docs']);
    await rejectsWith('exists', folder(projectId).create('b.txt'));
    await folder(projectId).create('c.txt');
    expect(team.list('project')).toEqual(['b.txt', 'c.txt', 'docs']);
  });
});

test("a colleague's file in the user's folder is undeletable, and the user's shortcut to it is not", async () => {
  const { provider, device, at, save, myDrive } = await story();
  const theirs = device.as('colleague@example.com');
  device.addShortcut('my link', theirs.write('a.txt', 'one').id);
  theirs.addShortcut('their link', device.write('mine.txt', 'one').id);
  const undeletable = (await listAll(provider, 'root')).filter((item) => item.undeletable);
  expect(undeletable.map(({ name }) => name)).toEqual(['a.txt', 'their link']);
  const file = await at('My Drive', 'a.txt');
  await rejectsWith('forbidden', provider.trash(file.id));
  expect((await save(file, 'two')).item.undeletable).toBe(true);
  expect((await provider.move(file.id, myDrive.at('b.txt'))).undeletable).toBe(true);
});
