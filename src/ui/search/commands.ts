import * as vscode from 'vscode';
import { loadOnce } from '../../base/loadOnce.ts';
import { expressionOf, escapeRegExp } from '../../tools/search/expression.ts';
import { checkReplacement } from '../../tools/search/replacement.ts';
import { type App, type Commands } from '../app.ts';
import { offerWorkingCopy } from '../workingCopy/offer.ts';
import { askForReplacement, askForSearch } from './ask.ts';
import { foldersFor, isLocal, nameOf } from './folders.ts';
import { FilePicker } from './goToFile.ts';
import type { CommandId } from './commandIds.ts';
import { Indexes } from './indexes.ts';
import { argumentsOf, DEFAULT_OPTIONS, DEFAULTS_WITH_QUERY, optionsIn, type SearchOptions } from './options.ts';
import { Results } from './results.ts';
import { Search } from './search.ts';

export function searchCommands(app: App): Commands<CommandId> {
  const { t } = vscode.l10n;
  const indexes = new Indexes(app);
  app.context.subscriptions.push(indexes);
  let view: Results | undefined;
  let lastAsked = DEFAULT_OPTIONS;
  let lastReplacement = '';

  const run = async (folders: readonly vscode.Uri[], options: SearchOptions, reveal = true): Promise<Search> => {
    expressionOf(options);
    const search = new Search(app, folders, options);
    if (!view) app.context.subscriptions.push((view = new Results()));
    await view.run(search, reveal);
    return search;
  };
  const runAgain = async (reveal: boolean): Promise<Search | undefined> =>
    view?.search && run(view.search.givenFolders, view.search.options, reveal);
  const hasLocal = (folders: readonly vscode.Uri[]): boolean => folders.some((folder) => isLocal(app, folder));
  const askAndRun = async (folders: readonly vscode.Uri[], start: SearchOptions): Promise<void> => {
    const options = await askForSearch(t('Search in {0}', folders.map(nameOf).join(', ')), start, hasLocal(folders));
    if (!options) return;
    await run(folders, (lastAsked = options));
    offerWorkingCopy(app, 'search', folders);
  };
  /** What the search box starts with. */
  const startFrom = (given: Partial<SearchOptions> | undefined): SearchOptions => {
    const start = given ? { ...DEFAULT_OPTIONS, ...given } : lastAsked;
    return { ...start, query: selectedText(start) || start.query };
  };

  const replacer = loadOnce(async () => {
    const { Replacer } = await import('./replace/replacer.ts');
    return new Replacer(app, () => runAgain(false));
  });
  const askReplacement = async (options: SearchOptions): Promise<string | undefined> => {
    const replacement = await askForReplacement(options, lastReplacement);
    lastReplacement = replacement ?? lastReplacement;
    return replacement;
  };
  /** Other extensions read the names in the result, so they are permanent. */
  const replace = async (search: Search, replacement: string): Promise<object> => {
    const { files, leftOut } = await (await replacer()).replace(search, replacement);
    if (files.length > 0 && view?.search === search) (await runAgain(false))?.showNotReplaced(leftOut);
    return {
      files: files.map(({ uri, isSaved }) => ({ uri: uri.toString(), saved: isSaved })),
      skipped: leftOut.map(({ uri, message }) => ({ uri: uri.toString(), message })),
    };
  };

  return {
    'cloudfs.goToFile': async (target?: unknown) => {
      const folders = await foldersFor(app, [target], t('Go to Cloud File'));
      if (folders.length > 0) await new FilePicker(app, folders).show(indexes);
    },
    'cloudfs.search': async (first?: unknown, second?: unknown) => {
      const call = argumentsOf(first, second);
      const given = optionsIn(call.options, DEFAULT_OPTIONS);
      const folders = await foldersFor(app, call.targets, t('Search in Cloud Folder'));
      if (folders.length === 0) return undefined;
      if (given?.query) return (await run(folders, { ...DEFAULTS_WITH_QUERY, ...given })).result();
      return askAndRun(folders, startFrom(given));
    },
    'cloudfs.replace': async (first?: unknown, second?: unknown) => {
      const call = argumentsOf(first, second);
      const given = optionsIn(call.options, { ...DEFAULT_OPTIONS, replacement: '' });
      const { replacement: givenReplacement, ...givenOptions } = given ?? {};
      checkReplacement(givenReplacement ?? '');
      const folders = await foldersFor(app, call.targets, t('Replace in Cloud Folder'));
      if (folders.length === 0) return undefined;
      const title = t('Replace in {0}', folders.map(nameOf).join(', '));
      const options = given?.query
        ? { ...DEFAULT_OPTIONS, ...givenOptions }
        : await askForSearch(title, startFrom(given && givenOptions), hasLocal(folders));
      if (!options) return undefined;
      if (!given?.query) lastAsked = options;
      const replacement = givenReplacement ?? (await askReplacement(options));
      if (replacement === undefined) return undefined;
      const search = await run(folders, options);
      return search.outcome === 'cancelled' ? undefined : replace(search, replacement);
    },
    'cloudfs.replaceResults': async () => {
      const search = view?.search;
      const replacement = search && (await askReplacement(search.options));
      if (search && replacement !== undefined) await replace(search, replacement);
    },
    'cloudfs.undoReplace': async () => (await replacer()).undo(),
    'cloudfs.editSearch': () => view?.search && askAndRun(view.search.givenFolders, view.search.options),
    'cloudfs.searchAgain': async () => void (await runAgain(true)),
    'cloudfs.cancelSearch': () => view?.search?.cancel(),
    'cloudfs.clearSearch': () => view?.clear(),
    'cloudfs.showMoreResults': (list: string) => view?.showMore(list),
  };
}

function selectedText({ regExp }: SearchOptions): string {
  const editor = vscode.window.activeTextEditor;
  const text = editor?.selection.isSingleLine ? editor.document.getText(editor.selection) : '';
  return regExp ? escapeRegExp(text) : text;
}
