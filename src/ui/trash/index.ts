import * as vscode from 'vscode';
import type { DeletionNotices } from '../../fsprovider/undo.ts';
import { type App, registerLazily, showError } from '../app.ts';
import { COMMAND_IDS } from './commandIds.ts';
import type * as Notices from './notices.ts';

export function registerTrash(app: App): void {
  registerLazily(app, COMMAND_IDS, async () => (await import('./commands.ts')).trashCommands(app));
}

/** Their code is loaded with the first deletion. */
export function deletionNotices(app: App): DeletionNotices {
  const tell = (notice: (notices: typeof Notices) => Promise<void>): void =>
    void import('./notices.ts')
      .then(notice)
      .catch((error: unknown) => error instanceof vscode.CancellationError || showError(app, error));
  return {
    deleted: (...args) => tell(({ tellDeleted }) => tellDeleted(app, ...args)),
    replaced: (...args) => tell(({ tellReplaced }) => tellReplaced(app, ...args)),
    undoing: (...args) => tell(({ tellUndoing }) => tellUndoing(app, ...args)),
  };
}
