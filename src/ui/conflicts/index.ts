import * as vscode from 'vscode';
import { type App, type Commands, registerCommand, showError } from '../app.ts';
import { overviewOf } from '../status/overview.ts';
import { COMMAND_IDS, type CommandId } from './commandIds.ts';
import { registerSides } from './sides.ts';

/** The dialogs load once: when a change is first held, or when one of the commands is first run. */
export function registerConflicts(app: App): void {
  const overview = overviewOf(app);
  let loading: Promise<Commands<CommandId>> | undefined;
  const load = (): Promise<Commands<CommandId>> =>
    (loading ??= import('./held.ts').then(({ attendToHeld }) => attendToHeld(app, overview)));
  registerSides(app);
  for (const id of COMMAND_IDS) registerCommand(app, id, async (...args: never[]) => (await load())[id](...args));
  app.context.subscriptions.push(
    overview.changed.on(({ held }) => {
      if (held.length > 0 && !loading) load().catch((error: unknown) => showError(app, error));
    }),
    vscode.window.onDidChangeWindowState(({ focused }) => focused && overview.refresh()),
  );
}
