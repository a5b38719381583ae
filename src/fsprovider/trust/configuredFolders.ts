import * as vscode from 'vscode';
import { pathOf } from '../clouds.ts';
import { SETTINGS_FOLDER } from './configFiles.ts';

/**
 * The folders whose configuration the editor applies. `workspaceFolders` alone comes too late, since the editor
 *   1. adds a folder and watches its `.vscode`,
 *   2. reads the files there and waits for them,
 *   3. and only then tells extensions of the folder.
 * So a watch on a `.vscode` counts too.
 */
export class ConfiguredFolders {
  private readonly watched = new Set<vscode.Uri>();

  noteWatch(uri: vscode.Uri): vscode.Disposable {
    const folder = pathOf(uri).at(-1)?.toLowerCase() === SETTINGS_FOLDER ? vscode.Uri.joinPath(uri, '..') : undefined;
    if (folder) this.watched.add(folder);
    return new vscode.Disposable(() => folder && this.watched.delete(folder));
  }

  async includes(isIt: (root: vscode.Uri) => boolean): Promise<boolean> {
    const isKnown = (): boolean =>
      [...(vscode.workspace.workspaceFolders ?? []).map(({ uri }) => uri), ...this.watched].some(isIt);
    if (isKnown()) return true;
    // Steps 1 and 2 are sent together. After a round trip to the editor both have arrived, in whichever order.
    await vscode.commands.executeCommand('noop');
    return isKnown();
  }
}
