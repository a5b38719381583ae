import { expect, test } from 'vitest';
import { cloudUri, useEditor } from './harness/index.ts';

const editor = useEditor({
  accounts: ['dropbox://me@example.com'],
  open: cloudUri('dropbox', 'project'),
  prepare(emulator) {
    emulator.device('dropbox').write('project/drafts/old.txt', 'old');
  },
});

test('a file that arrives in a folder as it is deleted is announced, and comes back through Show Trash', async () => {
  const { emulator, explorer, quickInput } = editor;
  const device = emulator.device('dropbox');
  const deletion = emulator.hold({ url: 'delete_v2' });
  await explorer.delete('drafts');
  await deletion.arrived;
  device.write('project/drafts/Budget 2027.txt', 'theirs');
  deletion.release();

  const message = await editor.notification('just as you deleted that folder');
  expect(message.text).toMatch(/"drafts".*in the trash with the folder: Budget 2027\.txt/);
  expect(message.text).not.toContain('old.txt');
  await editor.screenshot('late arrival');
  await message.press('Show Trash');
  await quickInput.pick('drafts');
  await expect.poll(() => device.snapshot('project')['drafts/Budget 2027.txt']).toBe('theirs');
});
