import { randomUUID } from 'node:crypto';
import * as vscode from 'vscode';
import type { Log } from '../base/log.ts';
import { messageOf } from '../providers/errors.ts';
import type { Scheme } from '../providers/service.ts';
import type { Clouds } from './clouds.ts';
import { Documents } from './documents.ts';
import { CloudFileSystem, type Questions, type Trouble } from './fileSystem.ts';
import { GuardedFileSystem, type Guards } from './guardedFileSystem.ts';
import { type DeletionNotices, Undo } from './undo.ts';

/** Returns the schemes that another extension has taken. */
export function registerFileSystems(
  context: vscode.ExtensionContext,
  clouds: Clouds,
  log: Log,
  report: (trouble: Trouble) => void,
  guards: Guards,
  questions: Questions,
  notices: DeletionNotices,
): Scheme[] {
  const documents = new Documents(clouds, windowName(context), log);
  const undo = new Undo(clouds, notices);
  context.subscriptions.push(documents, undo);
  return clouds.schemes.filter(({ scheme, caseSensitive }) => {
    const fileSystem = new CloudFileSystem(clouds, documents, undo, report, questions);
    const guarded = new GuardedFileSystem(scheme, fileSystem, guards);
    context.subscriptions.push(fileSystem);
    try {
      context.subscriptions.push(
        vscode.workspace.registerFileSystemProvider(scheme, guarded, { isCaseSensitive: caseSensitive }),
        clouds.drives.changed.on(() => fileSystem.unlistedFolders.fill()),
        clouds.drives.fileEvents.on(
          ({ drive, events }) => drive.spec.scheme === scheme && fileSystem.announce(drive, events),
        ),
      );
      return false;
    } catch (error) {
      log.error(`${scheme}: could not be registered. ${messageOf(error)}`);
      return true;
    }
  });
}

/** A window without a folder has no name, but its state comes back with its unsaved editors. */
function windowName({ workspaceState }: vscode.ExtensionContext): string {
  const workspace = vscode.workspace.workspaceFile ?? vscode.workspace.workspaceFolders?.[0]?.uri;
  const known = workspace?.toString() ?? workspaceState.get<string>('windowName');
  if (known) return known;
  const name = randomUUID();
  void workspaceState.update('windowName', name);
  return name;
}
