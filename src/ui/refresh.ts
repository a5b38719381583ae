import * as vscode from 'vscode';
import type { Drive } from '../drive/drive.ts';

/** Refreshes all the drives even if one fails, and then throws the first failure. */
export async function refresh(drives: readonly Drive[]): Promise<void> {
  const results = await vscode.window.withProgress(
    { location: vscode.ProgressLocation.Window, title: vscode.l10n.t('Refreshing') },
    () => Promise.allSettled(drives.map(async (drive) => drive.refresh())),
  );
  for (const result of results) if (result.status === 'rejected') throw result.reason;
}
