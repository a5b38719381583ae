import * as vscode from 'vscode';
import { loadOnce } from '../../base/loadOnce.ts';
import { CloudError } from '../../providers/errors.ts';
import { nameInKey } from '../../providers/serverKey.ts';
import { storedDrives } from '../../store/location/labels.ts';
import { type App, registerLazily, showError } from '../app.ts';
import { overviewOf } from '../status/overview.ts';
import { COMMAND_IDS } from './commandIds.ts';
import { formerNameIn, serverKeyOf } from './keys.ts';
import { menusOf } from './menus.ts';
import { tellProtection } from './notices.ts';

export function registerServers(app: App): void {
  const { accounts, clouds, context } = app;
  const former = loadOnce(async () => (await import('./former.ts')).formerServersOf(app));
  const showFormer = async (): Promise<void> => {
    await clouds.resumed;
    if (storedDrives(clouds.drives.root).some((key) => nameInKey(key))) await (await former()).review();
  };
  const report = (work: Promise<unknown>): void => void work.catch((error: unknown) => showError(app, error));

  menusOf(app);
  clouds.addResolver(async (scheme, authority) => {
    const message = formerNameIn(authority) && clouds.drives.get(scheme, authority)?.connectivity.get().message;
    if (message) throw new CloudError('signedOut', message);
    return undefined;
  });
  registerLazily(app, COMMAND_IDS, async () => (await import('./commands.ts')).serverCommands(app));
  context.subscriptions.push(
    tellProtection(app),
    accounts.servers.changed.on((name) => {
      overviewOf(app).refresh();
      report(showFormer());
      if (vscode.workspace.workspaceFolders?.some(({ uri }) => clouds.serverNameIn(uri) === name))
        void vscode.commands.executeCommand('workbench.files.action.refreshFilesExplorer');
    }),
    accounts.servers.signedIn.on((key) => {
      for (const drive of clouds.drives.all()) {
        if (serverKeyOf(app, drive) !== key) continue;
        drive.connectivity.set({ state: 'online' });
        drive.heartbeat.resume();
      }
    }),
  );
  report(showFormer());
}
