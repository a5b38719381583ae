/** The address of an unlocked folder is a slug and a hash. Wherever we can, we show the folder's name instead. */
import * as vscode from 'vscode';
import { pathOf } from '../../fsprovider/clouds.ts';
import type { App } from '../app.ts';
import { isEncryptedAuthority, nameOf, recordsOf } from './records.ts';

/** Undefined for anything but the top of an encrypted folder that this computer knows. */
export function unlockedNameOf(app: App, uri: vscode.Uri): string | undefined {
  const authority = uri.authority.toLowerCase();
  if (!isEncryptedAuthority(authority) || pathOf(uri).length > 0) return undefined;
  const folder = recordsOf(app)
    .all()
    .find((one) => one.scheme === uri.scheme && one.authority === authority);
  if (!folder) return undefined;
  // The cloud folder may have been renamed since it was first unlocked.
  const current = app.clouds.drives.get(folder.scheme, folder.account)?.knownItem(folder.folderId)?.name;
  return folder.trail.length > 0 && current ? current : nameOf(folder);
}

/**
 * Gives a name to the first workspace folder that shows its address. The editor takes one change at a time,
 * and its report of that change brings us here again. Only a workspace of several folders can name them.
 */
export function nameWorkspaceFolder(app: App): void {
  const { workspaceFile, workspaceFolders = [] } = vscode.workspace;
  // A workspace file in the cloud may be shared, or withheld, so it is not ours to change.
  if (!workspaceFile || app.clouds.serviceOf(workspaceFile.scheme)) return;
  for (const { uri, name, index } of workspaceFolders) {
    const ownName = name.toLowerCase().includes(uri.authority.toLowerCase()) && unlockedNameOf(app, uri);
    if (!ownName || ownName === name) continue;
    vscode.workspace.updateWorkspaceFolders(index, 1, { uri, name: ownName });
    return;
  }
}
