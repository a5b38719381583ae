/**
 * Shows a plan in the editor's Refactor Preview, which applies the edits that the user leaves ticked.
 *
 * An edit is only a position, so it must never stay in a text that it was not made for. The editor checks that only for
 * documents that stay open, and it keeps no more than about 50 open for an extension, for three minutes. So:
 *   1. A file that has changed since it was planned is left out.
 *   2. When a document changes or opens with another text, the preview is closed.
 *   3. The editor may first read a changed file as it applies the edit. That file then gets its text back.
 */
import * as vscode from 'vscode';
import { changedMeanwhile, obstacleToSaving } from './obstacles.ts';
import type { LeftOut, Plan, PlannedFile } from './plan.ts';
import { setText } from './setText.ts';
import type { TextWatch } from './textWatch.ts';

export interface Previewed {
  /** The files that were edited. None has been saved. */
  readonly edited: readonly PlannedFile[];
  readonly leftOut: readonly LeftOut[];
  /** The file whose change closed the preview. */
  readonly closedBy?: vscode.Uri;
}

/** `existing` is any file or folder that is sure to exist. */
export async function previewAndApply(plan: Plan, watch: TextWatch, existing: vscode.Uri): Promise<Previewed> {
  const asLeftOut = ({ uri, folder }: PlannedFile): LeftOut => ({ uri, folder, message: changedMeanwhile() });
  const isUnchanged = ({ text }: PlannedFile): boolean => text.current === text.original;
  const files = plan.files.filter(isUnchanged);
  const changed = plan.files.filter((file) => !isUnchanged(file));
  for (const { text } of changed) watch.remove(text);
  if (files.length === 0) return { edited: [], leftOut: changed.map(asLeftOut) };

  let closedBy: vscode.Uri | undefined;
  let closing: Promise<unknown> | undefined;
  // Applying the edit changes the documents too. The preview has closed by then, and the command does nothing.
  const watching = watch.changed.on((uri) => {
    closedBy ??= uri;
    const discard = async (): Promise<unknown> => vscode.commands.executeCommand('refactorPreview.discard');
    closing ??= Promise.allSettled([discard()]).then(() => (closing = undefined));
  });
  const isApplied = await vscode.workspace.applyEdit(editOf(files, existing));
  watching.dispose();
  if (!isApplied) return { edited: [], leftOut: changed.map(asLeftOut), closedBy };

  const touched = files.filter((file) => !isUnchanged(file) && file.text.document.isDirty);
  const edited = touched.filter(({ text }) => text.previous === text.original);
  const misplaced = touched.filter(({ text }) => text.previous !== text.original);
  const takenBack = misplaced.map(async (file) => ({ ...asLeftOut(file), message: await takeBack(file) }));
  return { edited, leftOut: [...changed.map(asLeftOut), ...(await Promise.all(takenBack))] };
}

function editOf(files: readonly PlannedFile[], existing: vscode.Uri): vscode.WorkspaceEdit {
  const label = vscode.l10n.t('Replace');
  const edit = new vscode.WorkspaceEdit();
  for (const { uri, edits } of files) {
    for (const { range, newText } of edits) edit.replace(uri, range, newText, { label, needsConfirmation: false });
  }
  // The preview opens only if an entry needs confirmation, but such an entry starts unticked. This one does nothing, so
  // the preview does not list it, and all real ones start ticked.
  edit.createFile(existing, { ignoreIfExists: true }, { label, needsConfirmation: true });
  return edit;
}

/** Resolves to what the user is told of the file. */
async function takeBack({ text: { document, previous }, wasDirty }: PlannedFile): Promise<string> {
  if (!(await setText(document, previous)))
    return vscode.l10n.t('It changed while it was being edited, and was not saved. Check it, or revert it.');
  // Saving the bytes that the file has already is the only way to make a document without a tab clean again.
  const obstacle = await obstacleToSaving(document.uri, previous, document.encoding).catch(String);
  if (!wasDirty && !obstacle) await document.save();
  return changedMeanwhile();
}
