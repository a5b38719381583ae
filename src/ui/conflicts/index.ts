import * as vscode from 'vscode';
import { loadOnce } from '../../base/loadOnce.ts';
import { type App, registerLazily, showError } from '../app.ts';
import { overviewOf } from '../status/overview.ts';
import { COMMAND_IDS } from './commandIds.ts';
import { registerSides } from './sides.ts';

/** The dialogs load once: when a change is first held, or when one of the commands is first run. */
export function registerConflicts(app: App): void {
  const overview = overviewOf(app);
  const load = loadOnce(() => import('./held.ts').then(({ watchHeldChanges }) => watchHeldChanges(app, overview)));
  registerSides(app);
  registerLazily(app, COMMAND_IDS, load);
  app.context.subscriptions.push(
    overview.changed.on(({ held }) => {
      if (held.length > 0 && !load.hasStarted) load().catch((error: unknown) => showError(app, error));
    }),
    vscode.window.onDidChangeWindowState(({ focused }) => focused && overview.refresh()),
  );
}
