import * as vscode from 'vscode';
import { SERVERS_SETTING, writeEntry } from '../../auth/servers/entries.ts';
import { plain } from '../../base/text.ts';
import type { Drive } from '../../drive/drive.ts';
import { type App, type Commands, uriIn } from '../app.ts';
import { confirm } from '../asking.ts';
import { choose } from '../questions.ts';
import type { CommandId } from './commandIds.ts';
import { formerServersOf } from './former.ts';

const { t } = vscode.l10n;

export function serverCommands(app: App): Commands<CommandId> {
  return {
    'cloudfs.removeServer': async (target?: unknown) => removeServer(app, await serverIn(app, uriIn(target))),
    'cloudfs.editServers': () =>
      vscode.commands.executeCommand('workbench.action.openSettingsJson', {
        revealSetting: { key: SERVERS_SETTING, edit: true },
      }),
  };
}

async function serverIn({ accounts: { servers }, clouds }: App, uri: vscode.Uri | undefined): Promise<string> {
  if (uri) {
    const name = clouds.serverNameIn(uri);
    if (name === undefined) throw new Error(t('{0} is not the address of a server.', uri.toString(true)));
    if (!servers.names().includes(name)) throw servers.unknown(name);
    return name;
  }
  const choices = servers.names().map((value) => ({
    label: plain(value),
    description: plain(servers.labelOf(value) ?? ''),
    iconPath: new vscode.ThemeIcon('server'),
    value,
  }));
  if (choices.length === 0) throw new Error(t('No server is set up.'));
  return choose(t('Remove Server'), t('Choose a server'), choices);
}

/** Unsent changes stay in their store, where `former.ts` finds them. */
async function removeServer(app: App, name: string): Promise<void> {
  const { accounts, clouds } = app;
  // An entry that cannot be used must be removable too.
  const open = (): Promise<Drive | undefined> => clouds.serverDrives.open(name).catch(() => undefined);
  const status = (await open())?.status();
  const unsent = status ? status.waiting + status.conflicts + status.stopped : 0;
  const details = [
    t(
      'Its entry, its key or password, and its cached files are removed from this computer. Nothing on the server changes.',
    ),
  ];
  if (unsent > 0)
    details.unshift(t('Changes not on the server yet: {0}. They are kept until you send or discard them.', unsent));
  await confirm(t('Remove the server "{0}"?', name), details.join(' '), t('Remove Server'));

  const key = (await open())?.spec.storeKey;
  if (key) formerServersOf(app).expectRemoval(key);
  await writeEntry(name, undefined);
  accounts.servers.reload();
  if (!key) return;
  await accounts.servers.secrets.delete(key);
  accounts.servers.removed.fire(key);
}
