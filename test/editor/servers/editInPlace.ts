import { afterAll, beforeAll, describe, expect, test } from 'vitest';
import type { Protection } from '../../../src/providers/provider.ts';
import type { TestServer } from '../../servers/launch/testServer.ts';
import { useEditor } from '../harness/index.ts';
import { actionsOn, NO_AWS_KEYS, otherUser } from './support.ts';

const NOTICES = {
  conditions: /"site" refuses a save if someone else/,
  versions: /"site" cannot refuse a save.*keeps versions/,
  comparison: /"site" cannot always refuse a save.*can be lost/,
};

/** Edits files in place on a real server, whose entry was typed into the settings. */
export function editInPlace(label: string, start: () => Promise<TestServer>, protection: Protection): void {
  describe(`editing in place on ${label}`, () => {
    let server: TestServer;
    let other: ReturnType<typeof otherUser>;
    const settings: Record<string, unknown> = {};
    beforeAll(async () => {
      server = await start();
      other = otherUser(server);
      settings['cloudfs.servers'] = { site: server.settings };
      for (const name of ['notes.txt', 'clash.txt', 'old/kept.txt', 'old/doomed.txt'])
        await other.write(`Work/${name}`, 'one');
    });
    afterAll(() => server?.stop());
    const editor = useEditor({ open: 'cloudfs://site/Work', accounts: [], settings, env: NO_AWS_KEYS });
    const { status, synced, enterSecrets, look } = actionsOn(editor);
    beforeAll(async () => {
      await editor.quickInput.shows('Sign In to "site"');
      await look(`sign-in ${label}`);
      await enterSecrets(server.secret);
      await editor.explorer.row('notes.txt');
    });

    // One test, because each notice is given only once for a server.
    test('saves, meets a conflict, renames and deletes, and tells once of its protection and that it has no trash', async () => {
      await editor.explorer.open('notes.txt');
      await editor.type(' two');
      await editor.save();
      await expect.poll(() => other.read('Work/notes.txt')).toBe('one two');
      const notice = await editor.notification(NOTICES[protection]);
      await look(`protection ${label}`);
      await notice.press('OK');

      // Their text is as long as the old one, which the editor's own check would let pass.
      await editor.explorer.open('clash.txt');
      await editor.type(' mine');
      await other.write('Work/clash.txt', 'two');
      await editor.save();
      const conflict = await editor.notification('"clash.txt" was changed in the cloud');
      await expect.poll(status).toBe('1 conflict');
      expect(await other.read('Work/clash.txt')).toBe('two');
      await conflict.press('Keep Both');
      await synced();
      expect(await other.read('Work/clash.txt')).toBe('two');
      expect(await other.read('Work/clash (mine).txt')).toBe('one mine');

      await editor.explorer.rename('old', 'new');
      await editor.explorer.delete('new/doomed.txt');
      const warning = await editor.dialog('The server "site" has no trash');
      await look(`no trash ${label}`);
      await warning.press('Delete for Good');
      // The rows below move up when this one goes, and a click just then would meet another file.
      await expect.poll(() => editor.explorer.paths()).not.toContain('new/doomed.txt');
      await editor.explorer.delete('clash.txt');
      // The list would also show a probe that was left behind.
      await expect
        .poll(() => other.files(''))
        .toEqual(['Work/clash (mine).txt', 'Work/new/kept.txt', 'Work/notes.txt']);
      await synced();
      expect(await editor.notifications()).toEqual([]);
    });
  });
}
