import * as vscode from 'vscode';
import { plain } from '../../../base/text.ts';
import { pathOf } from '../../../fsprovider/clouds.ts';
import { type App, showError, signalOf } from '../../app.ts';
import type { Search } from '../search.ts';
import { count, filesCount } from '../wording.ts';
import { type LeftOut, type PlannedFile, planReplace } from './plan.ts';
import { previewAndApply } from './preview.ts';
import { TextWatch } from './textWatch.ts';
import { type ReplacedFile, undoReplace } from './undo.ts';

const { t } = vscode.l10n;
const NAMED_FILES = 3;
/** For fewer, a notification of progress would only linger over the preview. */
const MANY_FILES = 20;

export interface Replaced {
  readonly files: readonly ReplacedFile[];
  readonly leftOut: readonly LeftOut[];
}

/** Replaces the matches of a search, tells the user how that went, and can undo the last time. */
export class Replacer {
  private readonly app: App;
  private readonly onUndone: () => Promise<unknown>;
  private last: readonly ReplacedFile[] | undefined;
  private isBusy = false;

  constructor(app: App, onUndone: () => Promise<unknown>) {
    this.app = app;
    this.onUndone = onUndone;
  }

  async replace(search: Search, replacement: string): Promise<Replaced> {
    // Two previews would take each other's edits for changes.
    if (this.isBusy) throw new Error(t('Another Replace is under way. Apply or discard its preview first.'));
    this.isBusy = true;
    const watch = new TextWatch();
    try {
      const { query, regExp, matchCase, wholeWord } = search.options;
      const pattern = { query, regExp, matchCase, wholeWord, replacement };
      const { Notification, Window } = vscode.ProgressLocation;
      const location = search.files.length >= MANY_FILES ? Notification : Window;
      const plan = await vscode.window.withProgress(
        { location, title: t('Preparing to replace...'), cancellable: true },
        (_, token) => planReplace([...search.files], pattern, watch, signalOf(token)),
      );
      search.showNotReplaced(plan.leftOut);
      const previewed = await previewAndApply(plan, watch, this.app.context.extensionUri);
      const leftOut = [...plan.leftOut, ...previewed.leftOut];
      search.showNotReplaced(leftOut);
      const replaced = { files: await Promise.all(previewed.edited.map(save)), leftOut };
      const wasDiscarded = plan.files.length > 0 && previewed.edited.length + previewed.leftOut.length === 0;
      if (previewed.closedBy) warn(t('Nothing was replaced, because "{0}" changed.', nameOf(previewed.closedBy)));
      else if (!wasDiscarded) this.report(replaced, search);
      return replaced;
    } finally {
      watch.dispose();
      this.isBusy = false;
    }
  }

  async undo(files = this.last): Promise<void> {
    if (!files) return;
    if (files === this.last) this.remember(undefined);
    const failures = await vscode.window.withProgress(
      { location: vscode.ProgressLocation.Window, title: t('Undoing Replace...') },
      () => undoReplace(files),
    );
    const done = t('Replace was undone in {0}.', filesCount(files.length - failures.length));
    if (failures.length > 0) warn(`${done} ${t('Not undone: {0}', listOf(failures))}`);
    else void vscode.window.showInformationMessage(done);
    await this.onUndone();
  }

  private remember(files: readonly ReplacedFile[] | undefined): void {
    this.last = files;
    void vscode.commands.executeCommand('setContext', 'cloudfs.canUndoReplace', files !== undefined);
  }

  private report({ files, leftOut }: Replaced, search: Search): void {
    const unsaved = files.filter(({ isSaved }) => !isSaved).length;
    const notes = [
      leftOut.length === 1 && t('Left out: {0}', listOf(leftOut)),
      leftOut.length > 1 && t('{0} were left out, and Search Results says why.', filesCount(leftOut.length)),
      !search.isComplete() && t('The search did not cover everything, so there may be more.'),
    ].filter(Boolean);
    const sentences = [
      files.length > 0 ? t('Replaced text in {0}.', filesCount(files.length)) : t('Nothing was replaced.'),
      unsaved > 0 && t('Not saved yet: {0}.', filesCount(unsaved)),
      ...notes,
    ];
    const text = plain(sentences.filter(Boolean).join(' '));
    const buttons = files.length > 0 ? [t('Undo')] : [];
    if (files.length > 0) this.remember(files);
    const shown =
      notes.length > 0
        ? vscode.window.showWarningMessage(text, ...buttons)
        : vscode.window.showInformationMessage(text, ...buttons);
    shown
      .then((chosen) => (chosen ? this.undo(files) : undefined))
      .then(undefined, (error: unknown) => showError(this.app, error));
  }
}

async function save({ uri, text, wasDirty }: PlannedFile): Promise<ReplacedFile> {
  const { document, original, current } = text;
  const isSaved = !wasDirty && (await Promise.resolve(document.save()).catch(() => false));
  // Saving can format the text. But if the document is dirty again, the user has typed, and Undo must leave that alone.
  return { uri, before: original, after: isSaved && !document.isDirty ? text.current : current, isSaved };
}

function listOf(files: readonly Pick<LeftOut, 'uri' | 'message'>[]): string {
  const named = files.slice(0, NAMED_FILES).map(({ uri, message }) => `"${nameOf(uri)}": ${message}`);
  const more = files.length - named.length;
  return [...named, ...(more > 0 ? [t('And {0} more.', count(more))] : [])].join(' ');
}

function nameOf(file: vscode.Uri): string {
  return pathOf(file).at(-1) ?? '';
}

function warn(text: string): void {
  void vscode.window.showWarningMessage(plain(text));
}
