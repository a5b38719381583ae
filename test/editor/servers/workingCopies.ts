import fs from 'node:fs';
import path from 'node:path';
import { pathToFileURL } from 'node:url';
import { describe, expect, onTestFinished, test } from 'vitest';
import { KEY, listingOnly, startScriptedS3 } from './scriptedS3.ts';
import { add, addFolders, dav, editor, home, look, offered, onDav, onS3, press, s3 } from './shared.ts';

const create = (folder: string, root: string) =>
  editor.execute('cloudfs.createWorkingCopy', folder, { path: root, open: false });

describe('a working copy of a folder on a server', () => {
  test.for([
    ['s3', ['Copy Link...']],
    ['webdav', []],
  ] as const)('on %s, says first that deletions are final, and syncs both ways', async ([type, entries]) => {
    const [server, other] = type === 's3' ? [s3, onS3] : [dav, onDav];
    const name = `copied-${type}`;
    const root = path.join(home, 'Copies', name);
    const file = (inside: string) => path.join(root, inside);
    for (const inside of ['edited.txt', 'deleted.txt']) await other.write(`${name}/${inside}`, 'one');
    await add(name, server.settings, server.secret);
    const making = create(`cloudfs://${name}/${name}`, root);
    await editor.dialog(/no trash\. Deleting a local file deletes it on the server for good.*has 2 files/);
    await look(`working copy on ${type}`);
    await press('Make a working copy', 'Download');
    expect(await making).toBe(root);
    await addFolders([pathToFileURL(root).href]);

    fs.writeFileSync(file('edited.txt'), 'mine');
    fs.rmSync(file('deleted.txt'));
    await expect.poll(() => other.files(name)).toEqual(['edited.txt']);
    await expect.poll(() => other.read(`${name}/edited.txt`)).toBe('mine');
    await other.write(`${name}/theirs.txt`, 'theirs');
    expect(await editor.execute('cloudfs.syncWorkingCopy', root)).toBe('synced');
    expect(fs.readFileSync(file('theirs.txt'), 'utf8')).toBe('theirs');

    await editor.execute('workbench.files.action.refreshFilesExplorer');
    await editor.explorer.row(`${name}/theirs.txt`);
    await expect.poll(() => offered(editor.explorer, `${name}/edited.txt`)).toEqual(entries);
    await editor.execute('cloudfs.stopWorkingCopy', root, { confirmed: true });
  });

  test('is refused if the disk is too small for it, and is adopted only after a warning', async () => {
    const sizes = Object.fromEntries(Array.from({ length: 256 }, (_, index) => [`${index}.bin`, 4 * 1024 ** 4]));
    await add('vast', await startScriptedS3(listingOnly({ archive: { sizes } })), KEY);
    const root = path.join(home, 'Vast');
    onTestFinished(() => fs.rmSync(root, { recursive: true, force: true }));
    await expect(create('cloudfs://vast/archive', root)).rejects.toThrow(/"archive" needs 1 PB, .* has only .* free/);
    expect(fs.existsSync(root)).toBe(false);

    fs.mkdirSync(root);
    fs.writeFileSync(path.join(root, 'mine.txt'), 'mine');
    await Promise.all([create('cloudfs://vast/archive', root), press('larger than the free space', 'Cancel')]);
    expect(fs.readdirSync(root)).toEqual(['mine.txt']);
  });
});
