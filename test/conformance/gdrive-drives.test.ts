/** What real Google accounts hold. */
import { describe, expect, test } from 'vitest';
import manifest from '../../package.json' with { type: 'json' };
import { FORMATS } from '../../src/providers/gdrive/formats.ts';
import { listAll, textOf } from '../support/index.ts';
import { ME, story } from './gdrive-story.ts';
import { collect, rejectsWith } from './scratch.ts';

const changed = (item: object) => ({ type: 'item', item: expect.objectContaining(item) });

test('the top holds three fixed folders, costs no request, and takes nothing new', async () => {
  const { emulator, provider, folder, at } = await story();
  const { traits } = provider;
  const sections = await folder(traits.rootId).holds('My Drive', 'Shared drives', 'Shared with me');
  expect(sections.map(({ fixed }) => fixed)).toEqual([true, true, true]);
  for (const { id } of [await at(), ...sections.slice(1)]) {
    await rejectsWith('forbidden', folder(id).create('a.txt'));
    await rejectsWith('forbidden', provider.trash(id));
  }
  expect(emulator.count({ url: '/drive/' })).toBe(0);
  for (const path of [['a'], ['Shared drives', 'a'], ['Shared with me', 'a']]) {
    expect(traits.nameProblem(path, 'folder')).toMatch(/^Nothing can be added/);
  }
  expect(traits.nameProblem(['My Drive', 'a'], 'folder')).toBeUndefined();
});

test('twins and a name with a slash are listed as they are, and a trace stops at twins', async () => {
  const { provider, device, myDrive } = await story();
  const ids = [device.addFile('', 'a', 'one').id, device.addFile('', 'a', 'two').id];
  device.addFile('', 'x/y', 'slash');
  await myDrive.holds('a', 'a', 'x/y');
  expect(await Promise.all(ids.map((id) => textOf(provider.download(id))))).toEqual(['one', 'two']);
  expect(await provider.trace!('root', ['a'])).toEqual([]);
});

test('locked and limited items say so', async () => {
  const { provider, device, at, save } = await story();
  device.write('locked.txt', 'text');
  device.mark('locked.txt', { locked: true });
  device.write('limited/a.txt', 'text');
  device.mark('limited', { unlistable: true });
  const locked = await at('My Drive', 'locked.txt');
  expect(locked.readOnly).toBe(true);
  await rejectsWith('forbidden', save(locked, 'other'));
  await rejectsWith('forbidden', listAll(provider, (await at('My Drive', 'limited')).id));
});

test('a tree is listed around a folder with limited access, which is not passed off as empty', async () => {
  const { provider, device, namesInTree } = await story();
  device.write('open/a.txt', 'text');
  device.write('open/limited/b.txt', 'text');
  device.mark('open/limited', { unlistable: true });
  const listings = await collect(provider.listTree!('root'));
  expect(listings.map(({ folderId }) => folderId)).toEqual(['root', device.stat('open')!.id]);
  expect(await namesInTree('root')).toEqual(['a.txt', 'limited', 'open']);
  await rejectsWith('forbidden', namesInTree(device.stat('open/limited')!.id));
});

describe('a shared drive', () => {
  test('can be browsed, traced, saved to, and reached by its address', async () => {
    const { provider, device, at, save, restart } = await story();
    const team = device.addSharedDrive('Team');
    team.write('docs/a.txt', 'one');
    const path = ['Shared drives', 'Team', 'docs', 'a.txt'];
    const file = await at(...path);
    await save(file, 'two');
    expect(team.snapshot('docs')).toEqual({ 'a.txt': 'two' });
    const traced = await restart().provider.trace!(provider.traits.rootId, path);
    expect(traced.map(({ name }) => name)).toEqual(path);
    expect(await provider.get(traced[1]!.id)).toMatchObject({ name: 'Team', parentId: traced[0]!.id });
    const { trail } = await provider.links!.resolve(await provider.links!.webUrl(file.id));
    expect(trail).toEqual(traced.map(({ id }) => id));
  });

  test('is polled only once it is in use, and nothing from before is missed', async () => {
    const { emulator, device, at, follow, restart } = await story();
    const team = device.addSharedDrive('Team');
    const poll = await follow();
    const { id } = team.write('a.txt', 'one');
    emulator.clearRequests();
    expect(await poll()).toEqual([]);
    expect(emulator.count()).toBe(1);
    await at('Shared drives', 'Team', 'a.txt');
    expect(await poll()).toEqual([changed({ id, parentId: team.stat('')!.id })]);
    team.remove('a.txt');
    expect(await poll(restart().provider)).toEqual([{ type: 'gone', id }]);
  });

  test('is joined and left', async () => {
    const { colleague, follow } = await story();
    const poll = await follow({ isListed: () => true });
    const team = colleague.addSharedDrive('Team');
    const { id } = team.stat('')!;
    team.share('', ME, 'writer');
    expect(await poll()).toEqual([changed({ id, name: 'Team' }), { type: 'relist', folderId: id }]);
    team.write('a.txt', 'one');
    expect(await poll()).toContainEqual(changed({ name: 'a.txt', parentId: id }));
    team.unshare('', ME);
    expect(await poll()).toEqual([{ type: 'gone', id }]);
  });

  test('takes a file from My Drive, which the feed does not call gone, but no folder', async () => {
    const { provider, device, seen, follow } = await story();
    const parentId = device.addSharedDrive('Team').stat('')!.id;
    const [file, folder] = [await seen('a.txt', 'one'), device.mkdir('folder')];
    const poll = await follow();
    await provider.move(file.id, { parentId, name: 'a.txt' });
    expect(await poll()).toEqual([changed({ id: file.id, parentId })]);
    await rejectsWith('forbidden', provider.move(folder.id, { parentId, name: 'folder' }));
  });

  test('has a trash that is listed, and that emptying ours leaves alone', async () => {
    const { provider, device } = await story();
    for (const drive of [device, device.addSharedDrive('Team')]) {
      drive.write('folder/a.txt', 'text');
      drive.remove('folder');
    }
    const places = async () =>
      (await collect(provider.bin!.list!())).flat().map((it) => [...it.folder, it.name].join('/'));
    expect(await places()).toEqual(['My Drive/folder', 'Shared drives/Team/folder']);
    await provider.bin!.empty!();
    expect(await places()).toEqual(['Shared drives/Team/folder']);
  });
});

describe('"Shared with me"', () => {
  test('holds fixed shortcuts, writable as far as the owner allows', async () => {
    const { provider, colleague, at, save } = await story();
    colleague.write('project/a.txt', 'one');
    colleague.write('notice.txt', 'read me');
    colleague.share('project', ME, 'writer');
    colleague.share('notice.txt', ME, 'reader');
    const [project, notice] = [await at('Shared with me', 'project'), await at('Shared with me', 'notice.txt')];
    expect(project).toMatchObject({ kind: 'folder', fixed: true, targetId: colleague.stat('project')!.id });
    expect(await provider.get(notice.id)).toMatchObject({ readOnly: true, size: 7, targetId: notice.targetId });
    const file = await at('Shared with me', 'project', 'a.txt');
    await save(file, 'two');
    await rejectsWith('forbidden', save(notice, 'mine'));
    await rejectsWith('forbidden', provider.trash(project.id));
    expect(colleague.snapshot()).toEqual({ 'notice.txt': 'read me', project: null, 'project/a.txt': 'two' });
    const traced = await provider.trace!(provider.traits.rootId, ['Shared with me', 'project', 'a.txt']);
    expect(traced.slice(1).map(({ id }) => id)).toEqual([project.id, file.id]);
    const { trail } = await provider.links!.resolve(await provider.links!.webUrl(file.id));
    expect(trail).toEqual(traced.map(({ id }) => id));
  });

  test('follows what is shared and taken back', async () => {
    const { colleague, at, follow } = await story();
    const parentId = (await at('Shared with me')).id;
    const { id } = colleague.write('a.txt', 'one');
    const poll = await follow({ isListed: (folderId) => folderId === parentId });
    colleague.share('a.txt', ME, 'reader');
    expect(await poll()).toContainEqual(changed({ name: 'a.txt', targetId: id, parentId }));
    colleague.unshare('a.txt', ME);
    expect(await poll()).toEqual([
      { type: 'relist', folderId: parentId },
      { type: 'gone', id },
    ]);
  });
});

describe('a shortcut', () => {
  test('is read and written as its target, but renamed and trashed as itself', async () => {
    const { provider, device, at, save, myDrive } = await story();
    const target = device.write('real/a.txt', 'one');
    device.addShortcut('link', target.id);
    const link = await at('My Drive', 'link');
    expect(link).toMatchObject({ kind: 'file', size: 3, targetId: target.id });
    await save(link, 'two');
    await provider.move(link.id, myDrive.at('renamed'));
    expect(await textOf(provider.download(link.id))).toBe('two');
    await provider.trash(link.id);
    expect(device.snapshot()).toEqual({ real: null, 'real/a.txt': 'two' });
  });

  test.each(['remove', 'destroy'] as const)('dangles after a %s of its target', async (ending) => {
    const { provider, device, at } = await story();
    const { id } = device.addShortcut('link', device.mkdir('folder').id);
    device[ending]('folder');
    const link = await at('My Drive', 'link');
    expect(link).toMatchObject({ id, kind: 'file', size: 0, readOnly: true });
    expect(link.targetId).toBeUndefined();
    await expect(provider.download(id)).rejects.toThrow('is a shortcut to something that is gone');
  });

  test('works again when its target is restored', async () => {
    const { provider, device, at, follow } = await story();
    const targetId = device.mkdir('folder').id;
    device.addShortcut('link', targetId);
    device.remove('folder');
    const { id } = await at('My Drive', 'link');
    const poll = await follow();
    await provider.bin!.restore!(targetId);
    expect(await poll()).toContainEqual(changed({ id, kind: 'folder', targetId }));
  });

  test('to its own ancestor can be entered, and does not trap a tree listing', async () => {
    const { device, at, namesInTree } = await story();
    const { id } = device.mkdir('folder');
    device.addShortcut('folder/loop', id);
    device.addShortcut('folder/home', device.stat('')!.id);
    expect((await at('My Drive', 'folder', 'loop', 'loop')).targetId).toBe(id);
    expect((await at('My Drive', 'folder', 'home')).targetId).toBe('root');
    expect(await namesInTree((await at()).id)).toEqual([
      'My Drive',
      'Shared drives',
      'Shared with me',
      'folder',
      'home',
      'loop',
    ]);
  });

  test('leads to items that need resource keys, whose ids work after a restart', async () => {
    const { device, colleague, at, restart, follow } = await story();
    colleague.write('old/a.txt', 'one');
    colleague.share('old', 'anyone', 'writer');
    colleague.mark('old', { resourceKey: '0-folder' });
    colleague.mark('old/a.txt', { resourceKey: '0-file' });
    device.addShortcut('link', colleague.stat('old')!.id);
    const [{ targetId }, file] = [await at('My Drive', 'link'), await at('My Drive', 'link', 'a.txt')];
    const poll = await follow({ shortcutTargets: () => [targetId] });
    await rejectsWith('notFound', restart().provider.get(colleague.stat('old/a.txt')!.id));
    await restart().save(file, 'two');
    expect(await textOf(restart().provider.download(file.id))).toBe('two');
    expect(await poll(restart().provider)).toEqual([changed({ id: file.id, parentId: targetId })]);
    await restart().folder(targetId).create('b.txt', 'new');
    expect(colleague.snapshot('old')).toEqual({ 'a.txt': 'two', 'b.txt': 'new' });
  });
});

test('a pasted address with a resource key opens a folder, whose subfolders are followed after a restart', async () => {
  const { provider, colleague, folder, follow, restart } = await story();
  colleague.write('old/inner/a.txt', 'one');
  colleague.share('old', 'anyone', 'reader');
  for (const path of ['old', 'old/inner']) colleague.mark(path, { resourceKey: '0-key' });
  const address = `https://drive.google.com/drive/u/0/folders/${colleague.stat('old')!.id}`;
  await rejectsWith('notFound', provider.links!.resolve(address));
  const { item, trail } = await provider.links!.resolve(`${address}?resourcekey=0-key`);
  expect(trail).toEqual([item.id]);
  const [inner] = await folder(item.id).holds('inner');
  const [file] = await folder(inner!.id).holds('a.txt');
  const poll = await follow();
  await poll();
  colleague.write('old/inner/a.txt', 'two');
  expect(await poll(restart().provider)).toEqual([changed({ id: file!.id, parentId: inner!.id })]);
});

describe('a Google document', () => {
  test('is a read-only export, in the format of the setting', async () => {
    const { device, settings, myDrive, save } = await story();
    for (const kind of ['document', 'spreadsheet', 'presentation', 'drawing', 'form'])
      device.addDocument(kind, kind, 'hi');
    const others = ['drawing.svg', 'form.url', 'presentation.pptx', 'spreadsheet.xlsx'];
    const [markdown, , form] = await myDrive.holds('document.md', ...others);
    expect(markdown).toMatchObject({ exported: true, readOnly: true, size: 0 });
    expect(await myDrive.read(markdown!)).toBe('hi');
    expect(await myDrive.read(form!)).toContain('URL=https://docs.google.com/forms/');
    await rejectsWith('forbidden', save(markdown, 'other'));
    await rejectsWith('exists', myDrive.create('document.md'));

    settings.exportFormats = { document: 'pdf', drawing: 'constructor', spreadsheet: 7 };
    const [pdf] = await myDrive.holds('document.pdf', ...others);
    expect(pdf!.version).not.toEqual(markdown!.version);
    expect(await myDrive.read(pdf!)).toBe('application/pdf\nhi');
  });

  test('keeps its extension out of its name in Drive, and has a history', async () => {
    const { provider, device, myDrive } = await story();
    const { id } = device.addDocument('Plan', 'document', 'one');
    device.write('Plan', 'two');
    await provider.move(id, myDrive.at('Final.md'));
    await provider.copy!(id, myDrive.at('Copy.md'));
    await rejectsWith('badName', provider.move(id, myDrive.at('Final.txt')));
    expect(device.list('')).toEqual(['Copy', 'Final']);
    expect(await provider.trace!('root', ['Final.md'])).toMatchObject([{ id }]);
    const [, older] = await provider.history!.list(id);
    expect(await textOf(provider.history!.download(id, older!.id))).toBe('one');
  });

  test('has the formats that the setting offers', () => {
    const setting = manifest.contributes.configuration.properties['cloudfs.gdrive.exportFormats'];
    for (const [kind, { enum: offered }] of Object.entries(setting.properties)) {
      expect(Object.keys(FORMATS[kind]!)).toEqual(offered);
      expect(setting.default[kind]).toBe(offered[0]);
    }
  });
});
