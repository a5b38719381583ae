/** Works out the edits from the text that each file has now, since it may have changed after the search. */
import PQueue from 'p-queue';
import * as vscode from 'vscode';
import { messageOf } from '../../../providers/errors.ts';
import type { Pattern } from '../../../tools/search/expression.ts';
import { MatchThread } from '../../../tools/search/matchThread.ts';
import { fitsInJsonString, NotebookCells } from '../../../tools/search/notebookCells.ts';
import type { Place } from '../search.ts';
import { count } from '../wording.ts';
import { obstacleToEditing, obstacleToEncoding, obstacleToSaving } from './obstacles.ts';
import type { TextWatch, WatchedText } from './textWatch.ts';

export const FILES_AT_ONCE = 8;
/** The editor holds all files of one edit in memory together. */
const MOST_FILES = 1000;
const MOST_BYTES = 50_000_000;
const MOST_MATCHES = 20_000;
const { t } = vscode.l10n;

export interface PlannedFile extends Place {
  readonly text: WatchedText;
  readonly edits: readonly vscode.TextEdit[];
  /** Its editor had unsaved changes, so it is for the user to save it. */
  readonly wasDirty: boolean;
}

export type LeftOut = Place & { readonly message: string };

export interface Plan {
  readonly files: PlannedFile[];
  readonly leftOut: LeftOut[];
}

class TooMuchError extends Error {
  constructor(most: string) {
    super(t('Replace takes at most {0} at a time. Narrow the search with Files to Include.', most));
  }
}

/** Each file of the plan is in `watch` from the moment that its text was read. */
export async function planReplace(
  places: readonly Place[],
  pattern: Pattern,
  watch: TextWatch,
  signal: AbortSignal,
): Promise<Plan> {
  await checkLimits(places);
  const plan: Plan = { files: [], leftOut: [] };
  const thread = new MatchThread(pattern);
  const queue = new PQueue({ concurrency: FILES_AT_ONCE });
  let matchCount = 0;

  const editsIn = async ({ document, original }: WatchedText): Promise<vscode.TextEdit[]> => {
    const { matches, problem } = await thread.match({ content: { text: original }, limit: MOST_MATCHES + 1 });
    if (problem) throw new Error(t('The expression is too slow for it.'));
    if ((matchCount += matches.length) > MOST_MATCHES) throw new TooMuchError(t('{0} matches', count(MOST_MATCHES)));
    return matches.flatMap(({ line, column, endLine, endColumn, replacement = '' }) => {
      const range = new vscode.Range(line, column, endLine, endColumn);
      return document.getText(range) === replacement ? [] : vscode.TextEdit.replace(range, replacement);
    });
  };
  const planFile = async ({ uri, folder }: Place): Promise<void> => {
    let text: WatchedText | undefined;
    try {
      const document = await vscode.workspace.openTextDocument(uri);
      const { isDirty: wasDirty, encoding } = document;
      text = watch.add(document);
      const edits = sparingNotebook(text, await editsIn(text));
      if (edits.length === 0) return watch.remove(text);
      const obstacle =
        (await obstacleToEditing(document)) ??
        (wasDirty ? undefined : await obstacleToSaving(uri, text.original, encoding)) ??
        (await obstacleToEncoding(edits.map(({ newText }) => newText).join(' '), encoding));
      if (obstacle) throw new Error(obstacle);
      plan.files.push({ uri, folder, text, edits, wasDirty });
    } catch (error) {
      if (error instanceof TooMuchError) throw error;
      if (text) watch.remove(text);
      plan.leftOut.push({ uri, folder, message: messageOf(error) });
    }
  };

  try {
    await Promise.all(places.map((place) => queue.add(() => planFile(place), { signal })));
    return plan;
  } finally {
    queue.clear();
    thread.close();
  }
}

/** Refuses too many files, or too large ones, before the editor has loaded any. */
async function checkLimits(places: readonly Place[]): Promise<void> {
  if (places.length > MOST_FILES) throw new TooMuchError(t('{0} files', count(MOST_FILES)));
  const stats = await Promise.allSettled(places.map(async ({ uri }) => vscode.workspace.fs.stat(uri)));
  const bytes = stats.reduce((sum, stat) => sum + (stat.status === 'fulfilled' ? stat.value.size : 0), 0);
  if (bytes > MOST_BYTES) throw new TooMuchError(t('{0} MB of text', MOST_BYTES / 1e6));
}

/** In a notebook, keeps only the edits of the cells' text. Throws the reason if it cannot be edited. */
function sparingNotebook({ document, original }: WatchedText, edits: vscode.TextEdit[]): vscode.TextEdit[] {
  const cells = edits.length > 0 && NotebookCells.of(original);
  if (!cells) return edits;
  const kept = edits.filter(({ range }) => cells.contain(document.offsetAt(range.start), document.offsetAt(range.end)));
  if (kept.length === 0) throw new Error(t('It is a notebook, and no match lies within the text of a cell.'));
  if (!kept.every(({ newText }) => fitsInJsonString(newText)))
    throw new Error(t('It is a notebook, whose JSON the replacement would break. Replace in its editor.'));
  return kept;
}
