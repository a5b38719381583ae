import * as vscode from 'vscode';
import { type App, cloudFolders, registerLazily } from '../app.ts';
import { registerAgentTools } from './agentTools/index.ts';
import { COMMAND_IDS } from './commandIds.ts';

export function registerSearch(app: App): void {
  registerLazily(app, COMMAND_IDS, async () => (await import('./commands.ts')).searchCommands(app));
  registerAgentTools(app);

  const claimShortcuts = (): void => {
    const inCloud = cloudFolders(app).length;
    const folders = vscode.workspace.workspaceFolders ?? [];
    const onDisk = folders.filter(({ uri }) => uri.scheme === 'file').length;
    const isAllCloud = inCloud > 0 && inCloud === folders.length;
    // Any other folder, such as one on a remote machine, would cross the network whole for each search of ours.
    const takesShortcuts = inCloud > 0 && inCloud + onDisk === folders.length;
    void vscode.commands.executeCommand('setContext', 'cloudfs.takesSearchShortcuts', takesShortcuts);
    void vscode.commands.executeCommand('setContext', 'cloudfs.hasCloudFolders', inCloud > 0);
    // For users' own keybindings.
    void vscode.commands.executeCommand('setContext', 'cloudfs.onlyCloudFolders', isAllCloud);
  };
  claimShortcuts();
  app.context.subscriptions.push(vscode.workspace.onDidChangeWorkspaceFolders(claimShortcuts));
}
