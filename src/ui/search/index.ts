import * as vscode from 'vscode';
import { type App, cloudFolders, registerLazily } from '../app.ts';
import { registerAgentTools } from './agentTools/index.ts';
import { COMMAND_IDS } from './commandIds.ts';

export function registerSearch(app: App): void {
  registerLazily(app, COMMAND_IDS, async () => (await import('./commands.ts')).searchCommands(app));
  registerAgentTools(app);

  const claimShortcuts = (): void => {
    const inCloud = cloudFolders(app).length;
    const isAllCloud = inCloud > 0 && inCloud === vscode.workspace.workspaceFolders?.length;
    void vscode.commands.executeCommand('setContext', 'cloudfs.hasCloudFolders', inCloud > 0);
    // For users' own keybindings.
    void vscode.commands.executeCommand('setContext', 'cloudfs.onlyCloudFolders', isAllCloud);
  };
  claimShortcuts();
  app.context.subscriptions.push(vscode.workspace.onDidChangeWorkspaceFolders(claimShortcuts));
}
