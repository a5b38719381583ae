/** The way back to the editor's own search, which is much faster in a large local folder. */
import * as vscode from 'vscode';
import type { SearchOptions } from './options.ts';

export function handOverButton(): vscode.QuickInputButton {
  const tooltip = vscode.l10n.t("Use VS Code's Search, Without Cloud Folders");
  return { iconPath: new vscode.ThemeIcon('link-external'), tooltip };
}

export async function handOverSearch(options: SearchOptions): Promise<void> {
  await vscode.commands.executeCommand('workbench.action.findInFiles', {
    query: options.query,
    isRegex: options.regExp,
    isCaseSensitive: options.matchCase,
    matchWholeWord: options.wholeWord,
    filesToInclude: options.include,
    filesToExclude: options.exclude,
    triggerSearch: true,
  });
}
