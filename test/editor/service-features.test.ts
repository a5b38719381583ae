import { beforeEach, describe, expect, test } from 'vitest';
import { connect } from '../support/connect.ts';
import { cloudUri, ensureAccounts, ensureSignedOut, type Scheme, SCHEMES, useEditor } from './harness/index.ts';
import { lookInBothThemes } from './looking.ts';

const LABELS = { gdrive: 'Google Drive', onedrive: 'OneDrive', dropbox: 'Dropbox' };
const ODD_NAME = '$(zap) [x](y) a&b+c #1.txt';

const editor = useEditor({
  open: SCHEMES.map((scheme) => ({ uri: cloudUri(scheme, 'p'), name: scheme })),
  settings: { 'cloudfs.readAhead': 0, 'cloudfs.maxFileSize': 1 },
  prepare(emulator) {
    for (const scheme of SCHEMES) {
      const device = emulator.device(scheme);
      for (const file of ['p/notes.txt', 'q/versions.txt'])
        for (const text of ['one', 'second', 'the third']) device.write(file, text);
      for (const name of ['dirty', 'refused', 'raced'])
        for (const text of ['old', 'newer']) device.write(`q/${name}.txt`, text);
      for (const text of ['x'.repeat(2 ** 20 + 1), 'small']) device.write('q/large.txt', text);
      device.write(`p/${ODD_NAME}`, 'odd');
      device.write('p/folder/inner.txt', 'inner');
      for (const folder of ['far/away', 'elsewhere']) device.write(`${folder}/linked.txt`, `linked on ${scheme}`);
    }
  },
});
const { emulator, quickInput, explorer } = editor;

beforeEach(async () => {
  await ensureAccounts(editor, SCHEMES);
  // A drive that an earlier test took offline would otherwise wait before it tries again.
  await editor.execute('cloudfs.refresh');
  for (const scheme of SCHEMES) await explorer.row(`${scheme}/notes.txt`);
});

const visible = (text: string) => text.replaceAll('\u200b', '');
const inCloud = (scheme: Scheme, path: string) => emulator.device(scheme).read(path).text();
const revisions = (scheme: Scheme, path: string) =>
  emulator
    .device(scheme)
    .revisions(path)
    .map((content) => content.text());
const clipboard = () => editor.evaluate(({ env }) => env.clipboard.readText());
const copy = (text: string) => editor.evaluate(({ env }, value) => env.clipboard.writeText(value), text);
const statusTexts = async () => (await editor.statusBar()).map(({ text }) => visible(text));
const activePath = () => editor.evaluate(({ window }) => window.activeTextEditor?.document.uri.path);
const answer = async (question: RegExp, button: string) => (await editor.dialog(question)).press(button);
const shownTexts = () =>
  editor.evaluate(({ window }) => window.visibleTextEditors.map((one) => one.document.getText()).sort());
const write = (uri: string, text: string) =>
  editor.evaluate(
    ({ workspace, Uri }, at, value) => workspace.fs.writeFile(Uri.parse(at), Buffer.from(value)),
    uri,
    text,
  );

const picture = (name: string) => lookInBothThemes(editor, name);

async function linksOf(scheme: Scheme, path: string) {
  const { provider, idOf } = connect(emulator, scheme);
  const [links, id] = [provider.links!, await idOf(path)];
  const granted = async () => (await links.list(id)).filter(({ audience }) => audience !== 'existing');
  return { page: await links.webUrl(id), granted };
}

/** Chooses the version of that size from the list that is opening. */
async function chooseVersion(size: string, action: string) {
  await quickInput.pickDescribed(new RegExp(`^${size}`));
  await quickInput.pick(action);
}

async function historyOf(scheme: Scheme, path: string) {
  await editor.openFile(cloudUri(scheme, path));
  await editor.command('CloudFS: Show Version History...');
}

/** The browser reaches no outside host, so the address is read from its attempt. */
async function pageOpenedBy(action: () => Promise<unknown>) {
  await editor.page.evaluate(() => {
    const opened: string[] = ((window as any).opened = []);
    window.open = (address) => (opened.push(String(address)), null);
  });
  await action();
  const opened = () => editor.page.evaluate(() => (window as any).opened as string[]);
  const question = editor.page.locator('.monaco-dialog-box').getByRole('button', { name: 'Open', exact: true });
  await expect.poll(async () => (await opened()).length > 0 || (await question.isVisible())).toBe(true);
  if (await question.isVisible()) await question.click();
  await expect.poll(opened).toHaveLength(1);
  return (await opened())[0];
}

async function showTrash(scheme: Scheme) {
  await editor.command('CloudFS: Show Trash...');
  await quickInput.pick(LABELS[scheme]);
}

describe.each(SCHEMES)('on %s', (scheme) => {
  test('an earlier version is compared, then restored on top of the history', async () => {
    await explorer.menu(`${scheme}/notes.txt`, 'CloudFS', 'Show Version History...');
    await quickInput.shows(/9 B.*newest in the cloud.*6 B.*3 B/);
    if (scheme === 'gdrive') await picture('history');
    await chooseVersion('3 B', 'Compare with Current File');
    if (scheme === 'gdrive') {
      const question = await editor.dialog(/Keep notes.txt .* forever/);
      expect(emulator.count(({ method, url }) => method === 'PATCH' && url.pathname.includes('/revisions/'))).toBe(0);
      await question.press('Keep Forever');
    }
    await expect.poll(shownTexts).toEqual(['one', 'the third']);
    if (scheme === 'gdrive') await picture('comparison');
    await editor.page.getByRole('button', { name: 'Restore This Version' }).click();
    await expect.poll(() => inCloud(scheme, 'p/notes.txt')).toBe('one');
    expect([...new Set(revisions(scheme, 'p/notes.txt').slice(1))]).toEqual(['second', 'the third', 'one']);
    await expect.poll(shownTexts).toEqual(['one', 'one']);
  });

  test('a copied link grants nothing by default, is public only when confirmed, and can be revoked', async () => {
    const { page, granted } = await linksOf(scheme, `p/${ODD_NAME}`);
    await explorer.menu(`${scheme}/${ODD_NAME}`, 'CloudFS', 'Copy Link...');
    await quickInput.shows('Grants nothing');
    expect(visible(await quickInput.text())).toContain(`Copy Link to ${ODD_NAME}`);
    if (scheme === 'gdrive') await picture('copy link');
    await editor.press('Enter');
    await expect.poll(clipboard).toBe(page);
    await expect.poll(statusTexts).toContain('Link copied. Access: People who already have access');
    expect(await granted()).toEqual([]);

    const uri = cloudUri(scheme, `p/${ODD_NAME}`);
    const declined = editor.execute('cloudfs.copyLink', { uri }, { audience: 'anyone' });
    await answer(/Make a public link/, 'Cancel');
    await declined;
    expect(await granted()).toEqual([]);

    await explorer.menu(`${scheme}/${ODD_NAME}`, 'CloudFS', 'Copy Link...');
    await quickInput.pick('Anyone with the link');
    await answer(/Make a public link/, 'Make Public Link');
    await expect.poll(statusTexts).toContain('Link copied. Access: Anyone with the link');
    expect(await granted()).toMatchObject([{ audience: 'anyone', url: await clipboard() }]);

    await explorer.menu(`${scheme}/${ODD_NAME}`, 'CloudFS', 'Copy Link...');
    await quickInput.shows('Copies the link that exists already');
    expect((await quickInput.text()).includes('this address is shared already')).toBe(scheme === 'gdrive');
    await quickInput.cancel();

    await explorer.menu(`${scheme}/${ODD_NAME}`, 'CloudFS', 'Revoke Link...');
    await answer(/Revoke the link/, 'Revoke Link');
    await expect.poll(granted).toEqual([]);
    await expect.poll(statusTexts).toContain(`Revoked the link to ${ODD_NAME}`);
  });

  test('a link on the clipboard opens its file, in a folder that was never listed', async () => {
    await copy((await linksOf(scheme, 'far/away/linked.txt')).page);
    await editor.command('CloudFS: Open from Link...');
    await quickInput.shows('Paste a');
    await editor.press('Enter');
    await expect.poll(() => editor.text()).toBe(`linked on ${scheme}`);
    expect(await activePath()).toBe(decodeURIComponent(new URL(cloudUri(scheme, 'far/away/linked.txt')).pathname));
  });

  test('a folder that was just deleted comes back from the trash with its file', async () => {
    await explorer.delete(`${scheme}/folder`);
    await expect.poll(() => explorer.paths()).not.toContain(`${scheme}/folder`);
    await showTrash(scheme);
    await quickInput.shows(
      { gdrive: 'Empty Trash...', onedrive: 'does not let apps list or empty', dropbox: 'does not let apps empty' }[
        scheme
      ],
    );
    await quickInput.shows('Choose an item to restore it');
    await picture(`trash ${scheme}`);
    expect(emulator.device(scheme).exists('p/folder')).toBe(false);
    await quickInput.pick('folder');
    await expect.poll(statusTexts).toContain('Restored folder');
    await quickInput.cancel();
    await explorer.open(`${scheme}/folder/inner.txt`);
    await expect.poll(() => editor.text()).toBe('inner');
  });
});

describe('version history', () => {
  test('unsaved text is restored over only once it is a version itself', async () => {
    await editor.openFile(cloudUri('dropbox', 'q/dirty.txt'));
    await editor.type('typed text', { replace: true });
    for (const button of ['Cancel', 'Save and Restore']) {
      expect([await editor.text(), inCloud('dropbox', 'q/dirty.txt')]).toEqual(['typed text', 'newer']);
      await editor.command('CloudFS: Show Version History...');
      await chooseVersion('3 B', 'Restore');
      await answer(/has unsaved changes/, button);
    }
    await expect.poll(() => revisions('dropbox', 'q/dirty.txt')).toEqual(['old', 'newer', 'typed text', 'old']);
    await expect.poll(() => editor.text()).toBe('old');
  });

  test('an edit that is in conflict is dropped only when the user says so', async () => {
    await editor.openFile(cloudUri('onedrive', 'q/refused.txt'));
    await editor.type('my edit', { replace: true });
    emulator.device('onedrive').write('q/refused.txt', 'their edit');
    await editor.save();
    await expect.poll(() => editor.log()).toMatch(/refused\.txt is held: conflict/);
    for (const button of ['Cancel', 'Discard and Restore']) {
      expect([await editor.text(), inCloud('onedrive', 'q/refused.txt')]).toEqual(['my edit', 'their edit']);
      await editor.command('CloudFS: Show Version History...');
      await chooseVersion('3 B', 'Restore');
      await answer(/is not in the cloud/, button);
    }
    await expect.poll(() => inCloud('onedrive', 'q/refused.txt')).toBe('old');
    expect(revisions('onedrive', 'q/refused.txt')).toContain('their edit');
  });

  test('a restore does not overwrite what someone saved after the list was read', async () => {
    await historyOf('dropbox', 'q/raced.txt');
    await quickInput.shows('3 B');
    emulator.device('dropbox').write('q/raced.txt', 'their edit');
    await expect.poll(() => editor.text()).toBe('their edit');
    await chooseVersion('3 B', 'Restore');
    await answer(/has changed since/, 'Cancel');
    expect(inCloud('dropbox', 'q/raced.txt')).toBe('their edit');
  });

  test('a version over the size limit is refused before it is kept or fetched', async () => {
    await historyOf('gdrive', 'q/large.txt');
    await quickInput.shows('1 MB');
    emulator.clearRequests();
    await chooseVersion('1 MB', 'Open Read-Only');
    await editor.notification(/over the limit of 1 MB/);
    expect(emulator.count(({ url }) => url.pathname.includes('/revisions/'))).toBe(0);
  });
});

describe('links', () => {
  test('Open in Browser keeps the signs in a name, and waits for a file that is not sent yet', async () => {
    const name = `q/new ${ODD_NAME}`;
    const upload = emulator.hold(({ url }) => url.pathname.includes('/files/upload'));
    await write(cloudUri('dropbox', name), 'new');
    await editor.openFile(cloudUri('dropbox', name));
    const opened = await pageOpenedBy(async () => {
      await editor.command('CloudFS: Open in Browser');
      const progress = await editor.notification(/Looking up/);
      expect(visible(progress.text)).toContain(ODD_NAME);
      upload.release();
    });
    expect(opened).toBe((await linksOf('dropbox', name)).page);
  });

  test('an address that is no cloud link is refused, and other text on the clipboard is not shown', async () => {
    await copy('a password');
    await editor.command('CloudFS: Open from Link...');
    await quickInput.shows('Paste a');
    expect(await quickInput.box.inputValue()).toBe('');
    const address = `${emulator.url}/drive.google.com/file/d/not-a-link`;
    await quickInput.enter(address);
    await quickInput.shows('That is not a link to Google Drive, OneDrive, or Dropbox.');
    await quickInput.cancel();
    await expect(editor.execute('cloudfs.openLink', address)).rejects.toThrow('That is not a link to');
    expect(emulator.count(({ url, body }) => `${url} ${body}`.includes('not-a-link'))).toBe(0);
  });

  test('a link to a folder offers to open it', async () => {
    await editor.command('CloudFS: Open from Link...');
    await quickInput.enter((await linksOf('onedrive', 'elsewhere')).page, 'Paste a');
    await quickInput.shows('Open in New Window');
  });

  test("a stranger's file opens once it is shared by link, and until then offers another account", async () => {
    const stranger = emulator.device('gdrive', 'stranger@example.com');
    const address = `drive.google.com/file/d/${stranger.write('theirs.txt', 'from a stranger').id}/view`;
    await editor.command('CloudFS: Open from Link...');
    await quickInput.enter(address, 'Paste a');
    expect((await editor.notification(/could not be opened. me@example.com/)).buttons).toEqual(['Sign In']);
    stranger.share('theirs.txt', 'anyone', 'reader');
    await editor.execute('cloudfs.openLink', address);
    await expect.poll(() => editor.text()).toBe('from a stranger');
  });

  test("links lead into a shared drive, a folder shared with me and someone else's OneDrive", async () => {
    const friend = emulator.device('gdrive', 'friend@example.com');
    const shared = friend.write('ours/deep/plan.txt', 'shared with me');
    friend.share('ours', 'me@example.com', 'writer');
    const team = emulator.device('gdrive').addSharedDrive('Team').write('docs/team.txt', 'in a shared drive');
    const { device, provider, idOf } = connect(emulator, 'onedrive', { email: 'friend@example.com' });
    device.write('far.txt', 'in another drive');
    const { url } = await provider.links!.create(await idOf('far.txt'), 'anyone');
    for (const [address, path, text] of [
      [`https://drive.google.com/open?id=${shared.id}`, '/Shared with me/ours/deep/plan.txt', 'shared with me'],
      [`<https://drive.google.com/file/d/${team.id}/view>`, '/Shared drives/Team/docs/team.txt', 'in a shared drive'],
      [url, '/.cloudfs-links/far.txt', 'in another drive'],
    ]) {
      await editor.execute('cloudfs.openLink', address);
      await expect.poll(() => editor.text()).toBe(text);
      expect(await activePath()).toBe(path);
    }
  });
});

describe('the trash', () => {
  test('is emptied only after a question', async () => {
    const device = emulator.device('gdrive');
    device.write(ODD_NAME, 'waste');
    device.remove(ODD_NAME);
    for (const button of ['Cancel', 'Empty Trash']) {
      await showTrash('gdrive');
      await expect.poll(async () => (await quickInput.labels()).map(visible)).toContain(ODD_NAME);
      await quickInput.pick('Empty Trash...');
      await answer(/Empty the Google Drive trash of me@example.com/, button);
    }
    await expect.poll(() => device.trashed()).toEqual([]);
  });

  test('restores a folder that was made and deleted offline, which never left the computer', async () => {
    const device = emulator.device('onedrive');
    const folder = cloudUri('onedrive', 'p/never sent');
    emulator.network.offline = true;
    await editor.evaluate(async ({ workspace: { fs }, Uri }, uri) => {
      await fs.writeFile(Uri.parse(`${uri}/a.txt`), new TextEncoder().encode('private'));
      await fs.delete(Uri.parse(uri), { recursive: true });
    }, folder);
    emulator.network.offline = false;
    await showTrash('onedrive');
    await quickInput.shows(/never sent.*never uploaded, kept for 30 days/);
    await picture('local trash');
    expect(device.recoverable().map((content) => content.text())).not.toContain('private');
    await quickInput.pick('never sent');
    await expect.poll(() => device.snapshot('p')['never sent/a.txt']).toBe('private');
    await quickInput.cancel();
    device.remove('p/never sent');
  });

  test("that cannot be emptied leads to the service's page", async () => {
    const opened = await pageOpenedBy(async () => {
      await editor.command('CloudFS: Empty Trash...');
      await quickInput.pick('Dropbox');
      await (await editor.notification('Dropbox does not let apps empty')).press('Open Trash in Browser');
    });
    expect(opened).toBe('https://www.dropbox.com/deleted_files');
  });

  test('is not called empty while offline', async () => {
    await connect(emulator, 'gdrive').provider.bin!.empty!();
    emulator.network.offline = true;
    await showTrash('gdrive');
    await quickInput.shows(/could not be read.*Try Again/);
    await picture('trash offline');
    emulator.network.offline = false;
    await quickInput.pick('Try Again');
    await quickInput.shows('The trash is empty');
  });
});

test('history and links say so when offline', async () => {
  emulator.network.offline = true;
  const uri = cloudUri('gdrive', 'p/notes.txt');
  const fails = (command: string) =>
    expect(editor.execute(`cloudfs.${command}`, { uri })).rejects.toThrow('Google Drive cannot be reached');
  await Promise.all(['showHistory', 'copyLink', 'openInBrowser', 'revokeLink'].map(fails));
});

test('an account that is not signed in is named', async () => {
  const uri = cloudUri('dropbox', 'a.txt', 'nobody@example.com');
  for (const command of ['showHistory', 'copyLink', 'openInBrowser', 'revokeLink', 'showTrash', 'emptyTrash']) {
    await expect(editor.execute(`cloudfs.${command}`, { uri })).rejects.toThrow('nobody@example.com is not signed in');
  }
});

test('an open version is read-only, and is there again after a reload', async () => {
  await historyOf('onedrive', 'q/versions.txt');
  await chooseVersion('6 B', 'Open Read-Only');
  await expect.poll(() => editor.text()).toBe('second');
  const uri = await editor.evaluate(({ window }) => String(window.activeTextEditor?.document.uri));
  await expect(write(uri, 'changed')).rejects.toThrow();
  await editor.reload();
  await expect.poll(() => editor.text()).toBe('second');
  await editor.page.getByRole('button', { name: 'Restore This Version' }).waitFor();
  await picture('version');
});

test('a link to a service with no account offers the sign-in, and then opens', async () => {
  const { page } = await linksOf('dropbox', 'elsewhere/linked.txt');
  await ensureSignedOut(editor, 'dropbox');
  await editor.command('CloudFS: Open from Link...');
  await quickInput.enter(page, 'Paste a');
  const offer = await editor.notification('Sign in to Dropbox to open this link.');
  await offer.press('Sign In');
  await editor.consent(() => quickInput.pick('Sign in with the browser'));
  await expect.poll(() => editor.text()).toBe('linked on dropbox');
});
