import fs from 'node:fs';
import path from 'node:path';
import { describe, expect, onTestFinished, test } from 'vitest';
import { cloudUri } from '../harness/index.ts';
import {
  BASE,
  choose,
  cloud,
  confirm,
  editor,
  emulator,
  inCloud,
  isDownloadOf,
  look,
  ODD,
  status,
  synced,
  visible,
  write,
} from './shared.ts';

describe('transfers', () => {
  test('a refused file with a name like a link shows as text, and can be saved elsewhere and discarded', async () => {
    cloud().setQuota(1);
    await write(ODD, 'refused, and longer than it was before');
    const asked = await editor.notification('was not uploaded');
    cloud().setQuota(2 ** 31);
    expect(visible(asked.text)).toContain(`"${ODD}"`);
    expect(asked.buttons).toEqual(['Retry', 'Save As...', 'Discard']);
    await expect.poll(status).toBe('1 not sent');
    const transfers = await editor.view('cloudfs.transfers');
    await expect.poll(() => transfers.rows()).toMatchObject([{ path: ODD, description: 'Refused' }]);
    await look('refused');

    const copy = path.join(editor.profile.folder, 'rescued.txt');
    await transfers.action(ODD, 'Save Unsent Change As...');
    await editor.quickInput.saveAs(copy, 'Save Your Version As');
    await confirm('Discard the unsent change', 'Discard');
    await synced();
    expect(fs.readFileSync(copy, 'utf8')).toBe('refused, and longer than it was before');
    expect(inCloud(ODD)).toBe(BASE);
  });

  test('an upload that is cancelled stays until it is retried', async () => {
    const transfers = await editor.view('cloudfs.transfers');
    const hold = emulator.hold({ url: 'content.dropboxapi.com' });
    await write('slow.txt', 'slow');
    await expect.poll(status).toBe('Uploading 1');
    await expect.poll(async () => (await transfers.rows())[0]?.description).toMatch(/ of 4 B$/);
    await transfers.action('slow.txt', 'Cancel Transfer');
    await expect.poll(() => transfers.rows()).toMatchObject([{ path: 'slow.txt', description: 'Cancelled' }]);
    await transfers.action('slow.txt', 'Retry Unsent Change');
    await expect.poll(() => inCloud('slow.txt')).toBe('slow');
    hold.release();
    await synced();
  });

  // While the editor fetches the list again, a command that is run on a row arrives without it.
  test('progress redraws its own row, and does not make the editor fetch the list again', async () => {
    const transfers = await editor.view('cloudfs.transfers');
    const progress = async () => (await transfers.rows())[0]?.description;
    const devtools = await editor.page.context().newCDPSession(editor.page);
    onTestFinished(() => devtools.detach());
    let fetches = 0;
    devtools.on('Network.webSocketFrameSent', ({ response }) => {
      if (/\$getChildren.*cloudfs\.transfers/s.test(atob(response.payloadData))) fetches++;
    });
    await devtools.send('Network.enable');

    const [first] = ['a.txt', 'b.txt'].map((name) => {
      const { id } = cloud().write(`Pair/${name}`, name);
      return emulator.hold((request) => isDownloadOf(id, request));
    });
    await editor.execute('cloudfs.refresh');
    const keeping = editor.execute('cloudfs.keepOffline', cloudUri('dropbox', 'Pair'));
    await expect.poll(() => transfers.paths()).toEqual([expect.stringContaining('Pair')]);
    const before = fetches;
    expect(before).toBeGreaterThan(0);
    first.release();
    await expect.poll(progress).toBe('1 of 2 files');
    expect(fetches).toBe(before);
    await transfers.action((await transfers.paths())[0], 'Cancel Transfer');
    await keeping;
    await expect.poll(() => transfers.paths()).toEqual([]);
  });

  test('many refusals are announced together, and retried together', async () => {
    cloud().setQuota(1);
    const logs = ['1.log', '2.log', '3.log', '4.log', '5.log'];
    await Promise.all(logs.map((name) => write(name, 'log')));
    await choose('Several changes are not in the cloud', 'Show Changes');
    await expect.poll(status).toBe('5 not sent');
    cloud().setQuota(2 ** 31);
    await expect.poll(() => editor.page.locator('.pane-header', { hasText: 'Transfers' }).isVisible()).toBe(true);
    await (await editor.view('cloudfs.transfers')).titleAction('Retry All Unsent Changes');
    await expect.poll(() => logs.map(inCloud)).toEqual(logs.map(() => 'log'));
    for (const name of logs) cloud().remove(`Work/${name}`);
  });

  test('throttling shows as such', async () => {
    const fault = emulator.fail({ scheme: 'dropbox' }, { status: 429, retryAfterSeconds: 0 }, Infinity);
    await write('throttled.txt', 'later');
    await expect.poll(status).toBe('Throttled, 1 waiting');
    fault.cancel();
    await editor.command('CloudFS: Retry All Unsent Changes');
    await synced();
  });
});
