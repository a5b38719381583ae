/** The editor forgets a cloud file's undo history when it closes the document, so Replace keeps the texts itself. */
import PQueue from 'p-queue';
import * as vscode from 'vscode';
import { messageOf } from '../../../providers/errors.ts';
import { changedMeanwhile, obstacleToSaving } from './obstacles.ts';
import { FILES_AT_ONCE } from './plan.ts';
import { setText } from './setText.ts';

export interface ReplacedFile {
  readonly uri: vscode.Uri;
  readonly before: string;
  readonly after: string;
  readonly isSaved: boolean;
}

export interface NotUndone {
  readonly uri: vscode.Uri;
  readonly message: string;
}

/** Gives each file its earlier text, unless it has changed again. Resolves to the files where that did not succeed. */
export async function undoReplace(files: readonly ReplacedFile[]): Promise<NotUndone[]> {
  const queue = new PQueue({ concurrency: FILES_AT_ONCE });
  const undo = async (file: ReplacedFile): Promise<NotUndone[]> => {
    const message = await undoIn(file).catch(messageOf);
    return message === undefined ? [] : [{ uri: file.uri, message }];
  };
  return (await Promise.all(files.map((file) => queue.add(() => undo(file))))).flat();
}

/** Resolves to what went wrong, if anything did. */
async function undoIn({ uri, before, after }: ReplacedFile): Promise<string | undefined> {
  const document = await vscode.workspace.openTextDocument(uri);
  if (document.getText() === before) return undefined;
  const obstacle = document.isDirty ? undefined : await obstacleToSaving(uri, document.getText(), document.encoding);
  if (document.isClosed || document.getText() !== after) return changedMeanwhile();
  if (obstacle) return obstacle;
  const wasDirty = document.isDirty;
  if (!(await setText(document, before))) return changedMeanwhile();
  return wasDirty || (await document.save()) ? undefined : vscode.l10n.t('It could not be saved.');
}
