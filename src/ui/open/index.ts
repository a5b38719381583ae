import * as vscode from 'vscode';
import { type App, registerLazily } from '../app.ts';
import { COMMAND_IDS } from './commandIds.ts';

export function registerOpenCommands(app: App): void {
  registerLazily(app, COMMAND_IDS, async () => (await import('./commands.ts')).openCommands(app));
  // Waits for nothing, since the log is wanted most when something hangs.
  app.context.subscriptions.push(vscode.commands.registerCommand('cloudfs.showLog', () => app.log.show()));
}
