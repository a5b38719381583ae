import * as vscode from 'vscode';
import { type App, cloudFolders, registerLazily } from '../app.ts';
import { COMMAND_IDS } from './commandIds.ts';

export function registerSearch(app: App): void {
  registerLazily(app, COMMAND_IDS, async () => (await import('./commands.ts')).searchCommands(app));

  const claimShortcuts = (): void => {
    const all = vscode.workspace.workspaceFolders?.length ?? 0;
    const isAllCloud = all > 0 && cloudFolders(app).length === all;
    void vscode.commands.executeCommand('setContext', 'cloudfs.onlyCloudFolders', isAllCloud);
  };
  claimShortcuts();
  app.context.subscriptions.push(vscode.workspace.onDidChangeWorkspaceFolders(claimShortcuts));
}
