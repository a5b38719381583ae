import { beforeEach, describe, expect, test } from 'vitest';
import { editor, forgetOptions, goToFile, look, openWork, quickInput, says, seed } from './shared.ts';

seed('dropbox', '', { '.ignore': 'quokka.tmp' });
seed('dropbox', 'Work/app', {
  '.gitignore': '.venv/\n',
  'quokka.ts': 'wombat',
  'quokka.tmp': 'wombat',
  '.venv/quokka.py': 'wombat',
});

describe('ignore files', () => {
  beforeEach(openWork);

  test('Go to Cloud File follows the settings for them', async () => {
    const finds = async (...names: string[]) => {
      await goToFile('quokka');
      await expect.poll(async () => (await quickInput.labels()).sort()).toEqual(names);
      await quickInput.cancel();
    };
    await finds('quokka.tmp', 'quokka.ts');
    await editor.set('search.useParentIgnoreFiles', true);
    await finds('quokka.ts');
    await editor.set('search.useIgnoreFiles', false);
    await finds('quokka.py', 'quokka.tmp', 'quokka.ts');
  });

  test('the search box uses them until they are switched off, and a call with a query only if it asks', async () => {
    await forgetOptions();
    await editor.press('ControlOrMeta+Shift+f');
    await quickInput.shows('✓ Use Ignore Files');
    await look('box');
    await quickInput.enter('wombat');
    await says('2 results in 2 files for "wombat".');
    const editing = editor.execute('cloudfs.editSearch');
    await quickInput.press('Use Ignore Files (on)');
    await expect.poll(() => quickInput.text()).not.toContain('✓ Use Ignore Files');
    await quickInput.enter('wombat');
    await editing;
    await says('3 results in 3 files for "wombat".');

    expect((await editor.execute('cloudfs.search', { query: 'wombat' })).files).toHaveLength(3);
    expect((await editor.execute('cloudfs.search', { query: 'wombat', useIgnoreFiles: true })).files).toHaveLength(2);
  });
});
