import * as vscode from 'vscode';
import { loadOnce } from '../../base/loadOnce.ts';
import { type App, registerLazily, showError } from '../app.ts';
import { overviewOf } from '../status/overview.ts';
import { COMMAND_IDS } from './commandIds.ts';
import { copiesOf } from './copies.ts';
import { CopyMenus } from './menus.ts';
import { watchForLimits } from './offer.ts';

/** Dispose of the result before the drives shut down. */
export function registerWorkingCopies(app: App): vscode.Disposable {
  const copies = copiesOf(app);
  const overview = overviewOf(app);
  const menus = new CopyMenus(app);
  const loadNotifier = loadOnce(() => import('./questions.ts').then(({ CopyNotifier }) => new CopyNotifier(app)));

  registerLazily(app, COMMAND_IDS, async () => (await import('./commands.ts')).workingCopyCommands(app));
  app.context.subscriptions.push(
    watchForLimits(app),
    vscode.workspace.onDidChangeWorkspaceFolders(overview.refresh),
    overview.changed.on(({ copies: shown }) => {
      menus.update();
      if (shown.length === 0) return;
      loadNotifier()
        .then((notifier) => notifier.notify(shown))
        .catch((error: unknown) => showError(app, error));
    }),
  );
  return copies;
}
