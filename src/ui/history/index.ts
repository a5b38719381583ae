import * as vscode from 'vscode';
import { type App, registerLazily } from '../app.ts';
import { COMMAND_IDS } from './commandIds.ts';
import { shownVersion, VERSION_SCHEME, Versions } from './versions.ts';

export function registerHistory(app: App): void {
  const { t } = vscode.l10n;
  const versions = new Versions(app);
  const isReadonly = new vscode.MarkdownString(t('This is a version from the history. Restore it to edit it.'));
  let wasShown = false;
  const noteActiveTab = (): void => {
    if (wasShown === (shownVersion() !== undefined)) return;
    void vscode.commands.executeCommand('setContext', 'cloudfs.showsVersion', (wasShown = !wasShown));
  };
  app.context.subscriptions.push(
    vscode.workspace.registerFileSystemProvider(VERSION_SCHEME, versions, { isCaseSensitive: true, isReadonly }),
    vscode.window.tabGroups.onDidChangeTabs(noteActiveTab),
    vscode.window.tabGroups.onDidChangeTabGroups(noteActiveTab),
  );
  noteActiveTab();

  registerLazily(app, COMMAND_IDS, async () => (await import('./commands.ts')).historyCommands(app, versions));
}
