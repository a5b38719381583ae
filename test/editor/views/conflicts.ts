import { describe, expect, test } from 'vitest';
import {
  badgeOf,
  BASE,
  choose,
  cloud,
  confirm,
  editor,
  emulator,
  inCloud,
  look,
  status,
  synced,
  uriOf,
  write,
} from './shared.ts';

/** The other device acts after our change is made, and before the service hears of it. */
async function race(ours: () => Promise<unknown>, theirs: () => unknown) {
  const hold = emulator.hold({ scheme: 'dropbox' }, 'request', Infinity);
  await ours();
  theirs();
  hold.release();
}

async function editAgainst(name: string, mine: string, theirs: string | (() => unknown)) {
  await editor.openFile(uriOf(name));
  await editor.type(mine, { replace: true });
  if (typeof theirs === 'string') cloud().write(`Work/${name}`, theirs);
  else theirs();
  await editor.save();
}

describe('a conflict', () => {
  test('is compared from its notification, and Keep Mine uploads what is still unsaved too', async () => {
    await editAgainst('mine.txt', 'mine', 'theirs');
    const asked = await editor.notification('"mine.txt" was changed in the cloud');
    expect(asked.buttons).toEqual(['Compare', 'Merge', 'Keep Mine', 'Keep Theirs', 'Keep Both']);
    await expect.poll(status).toBe('1 conflict');
    await expect.poll(() => badgeOf('mine.txt')).toBe('!');
    await look('conflict');
    await asked.press('Compare');
    await expect.poll(() => editor.page.locator('.editor.original .view-lines').innerText()).toBe('theirs');
    await editor.type(' and more');
    await editor.clickStatus('1 conflict');
    await editor.quickInput.shows('was changed in the cloud');
    await look('compare');
    await editor.quickInput.pick('Keep Mine');
    await expect.poll(() => inCloud('mine.txt')).toBe('mine and more');
    await expect.poll(() => badgeOf('mine.txt')).toBe('');
    await expect.poll(() => editor.tabs()).toEqual(['mine.txt']);
  });

  test('Keep Theirs asks first, and the editor then shows their text', async () => {
    await editAgainst('theirs.txt', 'mine', 'theirs');
    await choose('"theirs.txt"', 'Keep Theirs');
    await confirm('Discard your version', 'Keep Theirs');
    await expect.poll(() => editor.text()).toBe('theirs');
    await synced();
    expect(inCloud('theirs.txt')).toBe('theirs');
  });

  test('Keep Theirs leaves unsaved text in its editor, where a save asks again', async () => {
    await editAgainst('typing.txt', 'mine', 'theirs');
    await editor.type(' and unsaved');
    await choose('"typing.txt"', 'Keep Theirs');
    await confirm('Unsaved changes stay in their editor', 'Keep Theirs');
    await synced();
    await editor.execute('workbench.action.focusActiveEditorGroup');
    await editor.save();
    await choose('"typing.txt"', 'Keep Both');
    await expect.poll(() => inCloud('typing (mine).txt')).toBe('mine and unsaved');
    expect(inCloud('typing.txt')).toBe('theirs');
  });

  test('edits to different lines merge at once', async () => {
    await editAgainst('clean.txt', BASE.replace('one', 'ONE'), BASE.replace('five', 'FIVE'));
    await choose('"clean.txt"', 'Merge');
    await expect.poll(() => inCloud('clean.txt')).toBe('ONE\ntwo\nthree\nfour\nFIVE\n');
    await expect.poll(() => editor.text()).toBe('ONE\ntwo\nthree\nfour\nFIVE\n');
  });

  test('an editor whose save waits for the cloud shows the merge too', async () => {
    await editor.set('cloudfs.saveMode', 'wait');
    await editor.openFile(uriOf('wait.txt'));
    await editor.type('six\n');
    cloud().write('Work/wait.txt', `zero\n${BASE}`);
    await editor.press('ControlOrMeta+s');
    await choose('"wait.txt" was changed in the cloud', 'Merge');
    await expect.poll(() => inCloud('wait.txt')).toBe(`zero\n${BASE}six\n`);
    await expect.poll(() => editor.text()).toBe(`zero\n${BASE}six\n`);
  });

  test('a merge with clashes survives a reload, and its markers do not go up unasked', async () => {
    const theirs = BASE.replace('two', 'deux');
    await editAgainst('clash.txt', BASE.replace('two', 'zwei'), theirs);
    await choose('"clash.txt"', 'Merge');
    await expect.poll(() => editor.text()).toMatch(/^one\n<{7} Mine.*\nzwei\n={7}\ndeux\n>{7} Theirs.*\nthree\n/);
    await editor.type('typed meanwhile\n');
    await editor.save();
    await look('merge');
    await editor.reload();
    await choose('The merge of "clash.txt" is not finished', 'Finish Merge');
    await confirm('still has conflict markers', 'Cancel');
    await expect.poll(() => editor.text()).toContain('typed meanwhile');
    expect(inCloud('clash.txt')).toBe(theirs);

    await editor.type('agreed\n', { replace: true });
    await editor.save();
    await editor.notification('No conflict markers are left');
    await editor.page.locator('.editor-actions').getByRole('button', { name: 'Finish Merge' }).click();
    await expect.poll(() => inCloud('clash.txt')).toBe('agreed\n');
    expect(
      cloud()
        .revisions('Work/clash.txt')
        .map((revision) => revision.text()),
    ).toEqual([BASE, theirs, 'agreed\n']);
  });

  test('two binary files of one name say why they cannot be merged', async () => {
    await race(
      () => write('new.bin', 'b\0b'),
      () => cloud().write('Work/new.bin', 'c\0c'),
    );
    await choose('You created "new.bin"', 'Merge');
    await editor.notification('is not a text file');
    await editor.explorer.menu('new.bin', 'CloudFS', 'Resolve Conflict or Refusal...');
    await editor.quickInput.pick('Keep Mine');
    await expect.poll(() => inCloud('new.bin')).toBe('b\0b');
  });

  test('an edit follows a file that was moved, and brings back one that was deleted', async () => {
    await editor.openFile(uriOf('moved.txt'));
    await editor.type('mine', { replace: true });
    cloud().move('Work/moved.txt', 'Work/away.txt');
    await editor.explorer.row('away.txt');
    await editor.save();
    await choose('"moved.txt" was moved or renamed', 'Keep Mine');
    await expect.poll(() => inCloud('away.txt')).toBe('mine');

    await editAgainst('deleted.txt', 'mine', () => cloud().remove('Work/deleted.txt'));
    const asked = await editor.notification('"deleted.txt" was deleted in the cloud');
    expect(asked.buttons).toEqual(['Keep My File', 'Accept Deletion']);
    await asked.press('Keep My File');
    await expect.poll(() => inCloud('deleted.txt')).toBe('mine');
  });

  test('a deletion that would take new work with it can be taken back or confirmed', async () => {
    const remove = (name: string) => () =>
      editor.evaluate(
        ({ workspace, Uri }, uri) => workspace.fs.delete(Uri.parse(uri), { recursive: true }),
        uriOf(name),
      );
    await race(remove('doomed.txt'), () => cloud().write('Work/doomed.txt', 'still needed'));
    await choose('You deleted "doomed.txt"', 'Show Theirs');
    await expect.poll(() => editor.text()).toBe('still needed');
    await editor.clickStatus('1 conflict');
    await editor.quickInput.pick('Keep Theirs');
    await editor.explorer.row('doomed.txt');

    await editor.explorer.row('Full/old.txt');
    await race(remove('Full'), () => cloud().write('Work/Full/fresh.txt', 'fresh'));
    await choose(/You deleted the folder "Full".*fresh\.txt/, 'Delete Anyway');
    await expect.poll(() => cloud().exists('Work/Full')).toBe(false);
  });

  test('a file whose name a folder has taken gets another', async () => {
    await race(
      () => write('taken', 'mine'),
      () => cloud().mkdir('Work/taken'),
    );
    await choose('The name "taken" is taken', 'Keep Both');
    await expect.poll(() => inCloud('taken (mine)')).toBe('mine');
  });
});
