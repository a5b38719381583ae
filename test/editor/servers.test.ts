/** Adding, changing and removing servers. Only servers on loopback are contacted; no preset of a hosted service is finished. */
import { once } from 'node:events';
import fs from 'node:fs';
import https from 'node:https';
import type { AddressInfo } from 'node:net';
import path from 'node:path';
import { generate } from 'selfsigned';
import { describe, expect, onTestFinished, test } from 'vitest';
import { PASSWORD, USER } from '../servers/launch/testServer.ts';
import { startRelay } from './servers/relay.ts';
import { KEY, listingOnly, refusal, startScriptedS3 } from './servers/scriptedS3.ts';
import {
  add,
  addFolders,
  dav,
  editor,
  enterSecrets,
  entries,
  home,
  look,
  offered,
  onDav,
  onS3,
  press,
  quickInput,
  read,
  s3,
  setEntry,
  settingsText,
  status,
  synced,
  write,
} from './servers/shared.ts';
import './servers/workingCopies.ts';

/** A folder of the WebDAV server with one file, at an address of its own. */
async function relayed(folder: string) {
  await onDav.write(`${folder}/a.txt`, `in ${folder}`);
  const relay = await startRelay(dav.settings.url);
  onTestFinished(relay.stop);
  return Object.assign(relay, { entry: { ...dav.settings, url: `${relay.url}${folder}/` } });
}

/** Leaves one change unsent, and the server reachable again only for whatever comes after `meanwhile`. */
async function withUnsentEdit(
  name: string,
  relay: Awaited<ReturnType<typeof relayed>>,
  meanwhile: () => Promise<unknown>,
) {
  relay.isDown = true;
  await write(`cloudfs://${name}/a.txt`, 'unsent');
  await meanwhile();
  relay.isDown = false;
}

describe('Add Server', () => {
  test('offers each service, names a wrong key, and keeps the right one out of the settings and the log', async () => {
    await onS3.write('added/a.txt', 'on S3');
    await editor.command('CloudFS: Add Server...');
    await expect
      .poll(() => quickInput.labels())
      .toEqual([
        ...['Amazon S3', 'Google Cloud Storage', 'Backblaze B2', 'Cloudflare R2', 'MinIO', 'OpenStack Swift'],
        ...['Another S3 Server', 'Nextcloud', 'Yandex Disk', 'Another WebDAV Server'],
      ]);
    await look('add presets');
    await quickInput.pick('Another S3 Server');
    await quickInput.enter('ftp://127.0.0.1', 'The endpoint');
    await quickInput.shows('must begin with https://');
    await look('add endpoint');
    await quickInput.enter(s3.settings.endpoint);
    await quickInput.pick('With an Access Key');
    await quickInput.enter(s3.settings.bucket, 'The bucket');
    await quickInput.enter(s3.settings.region, 'The region');
    await enterSecrets({ ...s3.secret, secretAccessKey: 'not-the-key' });
    const failure = await editor.dialog('could not connect');
    await look('add failure');
    expect(failure.text).toMatch(/secret|key/i);
    expect(entries()).toEqual({});
    await failure.press('Try Again');

    // The answers are filled in again.
    for (const step of ['The endpoint', 'How do you sign in?', 'The bucket', 'The region', 'Access key ID']) {
      await quickInput.shows(step);
      await editor.press('Enter');
    }
    await quickInput.enter(PASSWORD, 'Secret access key');
    await quickInput.enter('my site', 'A name for this server');
    await quickInput.shows('A name has up to 63');
    await quickInput.enter('Added');
    await (await editor.notification('The server "added" was added')).press('Open Cloud Folder');
    await expect.poll(() => quickInput.labels()).toContain('added');
    expect(await read('cloudfs://added/added/a.txt')).toBe('on S3');
    expect(entries()).toEqual({ added: s3.settings });
    expect(settingsText() + editor.log()).not.toContain(PASSWORD);
  });

  test('names a certificate that is not trusted, and adds nothing', async () => {
    const { private: key, cert } = await generate([{ name: 'commonName', value: 'localhost' }], {
      keyType: 'ec',
      algorithm: 'sha256',
    });
    const server = https.createServer({ key, cert }).listen(0, '127.0.0.1');
    onTestFinished(() => void server.close());
    await once(server, 'listening');
    const url = `https://127.0.0.1:${(server.address() as AddressInfo).port}/`;
    await expect(add('unsigned', { ...dav.settings, url }, dav.secret)).rejects.toThrow('certificate is not trusted');
    expect(entries()).toEqual({});
  });

  test('names a wrong region and a wrong clock, and adds nothing', async () => {
    const inParis = refusal(400, 'AuthorizationHeaderMalformed', '<Region>eu-west-3</Region>');
    await expect(add('far', await startScriptedS3(() => inParis), KEY)).rejects.toThrow(
      'expects the region "eu-west-3", not "us-east-1"',
    );
    const inAnHour = () =>
      refusal(403, 'RequestTimeTooSkewed', '', { date: new Date(Date.now() + 3_600_000).toUTCString() });
    await expect(add('early', await startScriptedS3(inAnHour), KEY)).rejects.toThrow(/clock is \d+ minutes behind/);
    expect(entries()).toEqual({});
  });

  test('warns before a password goes over plain HTTP, and sends nothing if the user cancels', async () => {
    const relay = await relayed('plain');
    // 0.0.0.0 is not a loopback address, and yet leads only to this test's own relay.
    const url = relay.entry.url.replace('127.0.0.1', '0.0.0.0');
    await editor.command('CloudFS: Add Server...');
    await quickInput.pick('Another WebDAV Server');
    await quickInput.enter(url, 'The address of the WebDAV folder');
    await quickInput.pick('With a User Name and Password');
    await quickInput.enter(USER, 'Your user name');
    const warning = await editor.dialog('is not encrypted');
    await look('plain http');
    await warning.press('Cancel');
    expect(relay.requests).toEqual([]);

    await setEntry('plain', { ...relay.entry, url });
    await Promise.all([editor.execute('cloudfs.signIn', 'cloudfs://plain/'), press('is not encrypted', 'Cancel')]);
    await expect(read('cloudfs://plain/a.txt')).rejects.toThrow(/password/i);
    expect(relay.requests.filter(({ authorization }) => authorization)).toEqual([]);
  });
});

test('a wrong entry says what is wrong, and harms no other', async () => {
  await onDav.write('right/a.txt', 'right');
  await add('right', dav.settings, dav.secret);
  const wrong = {
    untyped: [{ url: dav.settings.url }, 'must be an object with a "type"'],
    ftp: [{ type: 'ftp' }, 'The type "ftp" is unknown. Use one of s3, webdav'],
    misspelt: [{ ...s3.settings, buckt: 'x' }, '"buckt" is not a field'],
    secret: [{ ...dav.settings, password: PASSWORD }, 'Remove "password"'],
  } as const;
  const typed = Object.entries(wrong).map(([name, [entry]]) => [name, entry]);
  await editor.set('cloudfs.servers', { ...entries(), ...Object.fromEntries(typed) });
  for (const [name, [, message]] of Object.entries(wrong))
    await expect(read(`cloudfs://${name}/a.txt`)).rejects.toThrow(message);
  await expect(read('cloudfs://absent/a.txt')).rejects.toThrow('has no server named "absent"');
  expect(await read('cloudfs://RIGHT/right/a.txt')).toBe('right');
  await editor.execute('cloudfs.refreshDrives');
  const drives = await editor.view('cloudfs.drives');
  await drives.row('misspelt/The entry is wrong');
  await look('wrong entries');
  await editor.execute('cloudfs.diagnose');
  await expect.poll(() => editor.text()).toMatch(/Server right\n {2}✓ .*Server misspelt\n {2}✗ .*"buckt"/s);
  expect(editor.log()).not.toContain(PASSWORD);
});

test('Version History is in the menu only in a bucket that keeps versions', async () => {
  const sizes = { 'a.txt': 1 };
  await add('mixed', await startScriptedS3(listingOnly({ plain: { sizes }, kept: { sizes, isVersioned: true } })), KEY);
  await addFolders(['cloudfs://mixed/plain', 'cloudfs://mixed/kept']);
  for (const bucket of ['plain', 'kept']) await editor.explorer.row(`${bucket}/a.txt`);
  await expect.poll(() => offered(editor.explorer, 'plain/a.txt')).toEqual(['Copy Link...']);
  await expect.poll(() => offered(editor.explorer, 'kept/a.txt')).toEqual(['Copy Link...', 'Show Version History...']);
});

test('nothing is deleted if the user cancels on learning that there is no trash', async () => {
  const { entry } = await relayed('spared');
  await add('spared', entry, dav.secret);
  const deleting = editor.evaluate(({ workspace, Uri }) => workspace.fs.delete(Uri.parse('cloudfs://spared/a.txt')));
  await Promise.all([expect(deleting).rejects.toThrow('nothing was deleted'), press('has no trash', 'Cancel')]);
  expect(await read('cloudfs://spared/a.txt')).toBe('in spared');
});

describe('unsent edits', () => {
  test('do not follow a name to another address, nor does the password, nor an unsaved editor', async () => {
    const [first, second] = [await relayed('first'), await relayed('second')];
    await add('moved', first.entry, dav.secret);
    await editor.openFile('cloudfs://moved/a.txt');
    await editor.type(' typed');
    await withUnsentEdit('moved', first, async () => {
      await setEntry('moved', second.entry);
      await editor.notification(/Unsent changes wait for .*\/first, where the server "moved" no longer leads/);
    });
    await expect(read('cloudfs://moved/a.txt')).rejects.toThrow(/password/i);
    expect(second.requests.filter(({ authorization }) => authorization)).toEqual([]);

    await Promise.all([editor.execute('cloudfs.signIn', 'cloudfs://moved/'), enterSecrets(dav.secret)]);
    expect(await read('cloudfs://moved/a.txt')).toBe('in second');
    await editor.execute('notifications.clearAll');
    await editor.execute('workbench.action.focusActiveEditorGroup');
    await editor.save();
    await (await editor.notification('"a.txt" was changed in the cloud')).press('Keep Theirs');
    await press('Discard your version', 'Keep Theirs');
    expect([await onDav.read('first/a.txt'), await onDav.read('second/a.txt')]).toEqual(['in first', 'in second']);

    await editor.view('cloudfs.drives');
    await expect.poll(status).toBe('Sign in, 1 waiting');
    await editor.clickStatus('Sign in');
    const question = await editor.dialog('Unsent changes wait');
    await look('former');
    await question.press('Send to That Address');
    await synced();
    expect([await onDav.read('first/a.txt'), await onDav.read('second/a.txt')]).toEqual(['unsent', 'in second']);
  });

  test('outlive Remove Server and a restart, can be saved elsewhere, and go out when the entry is back', async () => {
    const relay = await relayed('removed');
    await add('removed', relay.entry, dav.secret);
    await read('cloudfs://removed/a.txt');
    await withUnsentEdit('removed', relay, async () => {
      // The entry goes before the password, so only the command's end says that the window may be reloaded.
      const removing = editor.execute('cloudfs.removeServer');
      await quickInput.pick('removed');
      await press('Changes not on the server yet: 1', 'Remove Server');
      await removing;
      expect(entries()).toEqual({});
    });
    await editor.reload();
    await (await editor.notification('Unsent changes wait')).press('Decide...');
    await press('Unsent changes wait', 'Save Copies...');
    await quickInput.shows('Save Copies');
    await expect.poll(() => quickInput.box.inputValue()).toContain(path.basename(home));
    await quickInput.confirmFileDialog();
    await expect
      .poll(() => fs.globSync(path.join(home, '*/a.txt')).map((file) => fs.readFileSync(file, 'utf8')))
      .toEqual(['unsent']);

    await setEntry('removed', relay.entry);
    await expect(read('cloudfs://removed/a.txt')).resolves.toBe('unsent');
    // The password went with the server.
    await (await editor.notification(/password/i)).press('Sign In');
    expect(await onDav.read('removed/a.txt')).toBe('in removed');
    await enterSecrets(dav.secret);
    await expect.poll(() => onDav.read('removed/a.txt')).toBe('unsent');
    await synced();
  });

  test('are discarded only after a question', async () => {
    const relay = await relayed('dropped');
    await add('dropped', relay.entry, dav.secret);
    await read('cloudfs://dropped/a.txt');
    await withUnsentEdit('dropped', relay, async () => {
      await setEntry('dropped', undefined);
      await (await editor.notification('Unsent changes wait')).press('Decide...');
    });
    await press('Unsent changes wait', 'Discard...');
    await expect.poll(status).toContain('1 waiting');
    await press('Discard these unsent changes (1)?', 'Discard');
    await synced();
    await setEntry('dropped', relay.entry);
    expect(await read('cloudfs://dropped/a.txt')).toBe('in dropped');
  });

  test('of an encrypted folder stay with its address too', async () => {
    const [first, second] = [await relayed('vault1'), await relayed('vault2')];
    await add('safe', first.entry, dav.secret);
    const answer = async () => {
      await quickInput.enter('Vault', 'The name of the new folder');
      await quickInput.pick('No Names');
      await quickInput.enter('secret', 'Password');
      await quickInput.enter('', 'Salt password');
      await quickInput.enter('secret', 'Repeat the password');
      await quickInput.pick('Until I Lock the Folder');
    };
    const [vault] = await Promise.all([editor.execute('cloudfs.createEncryptedFolder', 'cloudfs://safe/'), answer()]);
    await write(`${vault}sent.txt`, 'sent');
    await expect.poll(() => onDav.files('vault1/Vault')).toEqual(['sent.txt.bin']);
    expect(await onDav.read('vault1/Vault/sent.txt.bin')).toMatch(/^RCLONE/);

    await onDav.write('vault2/Vault/other.bin', 'other');
    first.isDown = true;
    await write(`${vault}unsent.txt`, 'unsent');
    await setEntry('safe', second.entry);
    await Promise.all([editor.execute('cloudfs.signIn', 'cloudfs://safe/'), enterSecrets(dav.secret)]);
    await expect(read(`${vault}unsent.txt`)).rejects.toThrow(/is at .*vault1\. Point the server "safe" there again/);
    first.isDown = false;
    await setEntry('safe', first.entry);
    await expect.poll(() => onDav.files('vault1/Vault')).toEqual(['sent.txt.bin', 'unsent.txt.bin']);
    expect(await onDav.files('vault2/Vault')).toEqual(['other.bin']);
    await editor.execute('cloudfs.lockEncryptedFolder', vault);
  });
});

describe('with an S3 and a WebDAV server', () => {
  async function addBoth(folder: string) {
    await Promise.all([onS3.write(`${folder}/a.txt`, 'a needle'), onDav.write(`${folder}/a.txt`, 'other hay')]);
    await add(`${folder}-s3`, s3.settings, s3.secret);
    await add(`${folder}-dav`, dav.settings, dav.secret);
    await editor.execute('notifications.clearAll');
    return [`cloudfs://${folder}-s3/${folder}`, `cloudfs://${folder}-dav/${folder}`] as const;
  }

  test('the menus hold only what each can do, and a link works without a key', async () => {
    const [onBucket] = await addBoth('menus');
    await onDav.write('menus2/a.txt', 'a');
    editor.emulator.device('dropbox').write('menus3/a.txt', 'a');
    await editor.execute('cloudfs.refresh', 'dropbox://me@example.com/');
    await addFolders([onBucket, 'cloudfs://menus-dav/menus2', 'dropbox://me@example.com/menus3']);
    await editor.explorer.row('menus/a.txt');
    await expect.poll(() => offered(editor.explorer, 'menus/a.txt')).toEqual(['Copy Link...']);
    expect(await offered(editor.explorer, 'menus2/a.txt')).toEqual([]);
    expect(await offered(editor.explorer, 'menus')).toEqual([]);
    expect(await offered(editor.explorer, 'menus3/a.txt')).toEqual([
      'Open in Browser',
      'Copy Link...',
      'Revoke Link...',
      'Show Version History...',
    ]);

    const drives = await editor.view('cloudfs.drives');
    // Rows shift while the view catches up with the new servers and folders.
    await drives.row('Recent Folders/menus3');
    const lastEntries = (await drives.menuEntries('menus-dav')).slice(-3);
    expect(lastEntries).toEqual(['Sign In Again', 'Edit Servers', 'Remove Server...']);
    expect(await offered(drives, 'menus-dav')).toEqual([]);
    expect(await offered(drives, 'Dropbox')).toContain('Show Trash...');
    expect(await offered(drives, 'menus-s3/menus/a.txt')).toEqual(['Copy Link...']);
    await look('drives');
    await drives.menu('menus-s3/menus/a.txt', 'CloudFS', 'Copy Link...');
    await quickInput.pick('One Hour');
    await press('It cannot be revoked', 'Make Public Link');
    const copied = () => editor.evaluate(({ env }) => env.clipboard.readText());
    await expect.poll(copied).toContain(s3.settings.endpoint);
    expect(await (await fetch(await copied())).text()).toBe('a needle');
  });

  test('Sync warns that there is no trash, and a Move between two names for the same files is refused', async () => {
    const [source, target] = await addBoth('tools');
    await onDav.write('tools/extra.txt', 'extra');
    const syncing = editor.execute('cloudfs.syncFolder', source, target);
    await expect.poll(() => editor.text()).toContain('That server has no trash');
    await (await editor.notification('Sync Plan')).press('Sync');
    expect((await syncing).outcome).toBe('done');
    expect([await onDav.files('tools'), await onDav.read('tools/a.txt')]).toEqual([['a.txt'], 'a needle']);

    await add('inner', { ...dav.settings, url: `${dav.settings.url}tools/` }, dav.secret);
    await expect(editor.execute('cloudfs.moveFolder', target, 'cloudfs://inner/', { confirmed: true })).rejects.toThrow(
      'lead to the same files',
    );
    // This address does not show that it leads to the same files.
    const alias = await startRelay(dav.settings.url);
    onTestFinished(alias.stop);
    await add('alias', { ...dav.settings, url: `${alias.url}tools/` }, dav.secret);
    await expect(editor.execute('cloudfs.moveFolder', target, 'cloudfs://alias/', { confirmed: true })).rejects.toThrow(
      'overlap',
    );
    const moving = editor.evaluate(async ({ workspace, Uri, WorkspaceEdit }, from) => {
      const edit = new WorkspaceEdit();
      edit.renameFile(Uri.parse(`${from}/a.txt`), Uri.parse('cloudfs://alias/a.txt'), { overwrite: true });
      return workspace.applyEdit(edit);
    }, target);
    expect(await moving).toBe(false);
    await synced();
    expect(await onDav.read('tools/a.txt')).toBe('a needle');
  });

  test('a pinned folder opens offline, and search finds text', async () => {
    const relay = await relayed('pinned');
    await add('pinned', relay.entry, dav.secret);
    await editor.execute('cloudfs.keepOffline', 'cloudfs://pinned/');
    relay.isDown = true;
    expect(await read('cloudfs://pinned/a.txt')).toBe('in pinned');
    relay.isDown = false;

    const [onBucket] = await addBoth('search');
    const { files } = await editor.execute('cloudfs.search', onBucket, { query: 'needle' });
    expect(files.map(({ uri }: any) => uri)).toEqual([`${onBucket}/a.txt`]);
    await editor.execute('cloudfs.clearSearch');
  });
});
