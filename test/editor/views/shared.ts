/** The one editor that the tests of the views share, and what they do with it. */
import { beforeEach, expect } from 'vitest';
import { cloudUri, ensureAccounts, ensureOpen, useEditor } from '../harness/index.ts';
import { lookInBothThemes } from '../looking.ts';

export const BASE = 'one\ntwo\nthree\nfour\nfive\n';
export const ODD = '[x](command:y) $(zap).txt';
const TEXTS = ['mine', 'theirs', 'both', 'clean', 'clash', 'moved', 'deleted', 'doomed', 'wait', 'typing'];

export const editor = useEditor({
  open: cloudUri('dropbox', 'Work'),
  accounts: ['dropbox://me@example.com', 'onedrive://me@example.com'],
  settings: { 'cloudfs.readAhead': 0 },
  prepare(emulator) {
    const device = emulator.device('dropbox');
    for (const name of TEXTS) device.write(`Work/${name}.txt`, BASE);
    device.write(`Work/${ODD}`, BASE);
    device.write('Work/Full/old.txt', 'old');
    device.write('Work/Trip/map.txt', 'map');
    device.write('Work/Trip/lost.txt', 'lost');
    device.write('Tour/map.txt', 'map');
    for (const folder of ['Inbox', 'Drops', 'Unseen']) emulator.device('onedrive').write(`${folder}/here.txt`, 'here');
  },
});

export const { emulator } = editor;
export const cloud = () => emulator.device('dropbox');
export const inCloud = (name: string) =>
  cloud().exists(`Work/${name}`) ? cloud().read(`Work/${name}`).text() : undefined;
export const isDownloadOf = (id: string, { headers }: any) =>
  String(headers.get?.('dropbox-api-arg') ?? headers['dropbox-api-arg']).includes(id);
export const uriOf = (name: string) => cloudUri('dropbox', `Work/${name}`);
export const visible = (text = '') => text.replaceAll('\u200b', '');
export const status = async () => (await editor.statusBar()).find(({ spoken }) => spoken.startsWith('CloudFS:'))?.text;
export const badgeOf = async (name: string) => (await editor.explorer.rows()).find((row) => row.path === name)?.badge;
export const showExplorer = () => editor.execute('workbench.view.explorer');
export const synced = () => expect.poll(status).toBe('Synced');
export const choose = async (message: string | RegExp, button: string) =>
  (await editor.notification(message)).press(button);
export const confirm = async (message: string | RegExp, button: string) => (await editor.dialog(message)).press(button);

export const write = (name: string, text: string) =>
  editor.evaluate(
    ({ workspace, Uri }, folder, file, content) =>
      workspace.fs.writeFile(Uri.joinPath(Uri.parse(folder), file), Buffer.from(content)),
    cloudUri('dropbox', 'Work'),
    name,
    text,
  );

export const look = (name: string) => lookInBothThemes(editor, `views ${name}`);

/** The editor draws only the rows that fit, so what earlier tests unfolded is folded again. */
export async function showDrives() {
  const drives = await editor.view('cloudfs.drives');
  await drives.row('OneDrive');
  await editor.execute('workbench.actions.treeView.cloudfs.drives.collapseAll');
  return drives;
}

beforeEach(async () => {
  cloud().setQuota(2 ** 31);
  await ensureAccounts(editor, ['dropbox', 'onedrive']);
  await ensureOpen(editor, cloudUri('dropbox', 'Work'));
  await showExplorer();
  await editor.execute('cloudfs.refresh');
  await editor.explorer.row('Trip');
  await editor.execute('workbench.files.action.collapseExplorerFolders');
  await synced();
});
