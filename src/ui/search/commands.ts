import * as vscode from 'vscode';
import { expressionOf, escapeRegExp } from '../../tools/search/expression.ts';
import { type App, type Commands } from '../app.ts';
import { offerWorkingCopy } from '../workingCopy/offer.ts';
import { askForSearch } from './ask.ts';
import { foldersFor, nameOf } from './folders.ts';
import { FilePicker } from './goToFile.ts';
import type { CommandId } from './commandIds.ts';
import { Indexes } from './indexes.ts';
import { DEFAULT_OPTIONS, DEFAULTS_WITH_QUERY, optionsIn, type SearchOptions } from './options.ts';
import { Results } from './results.ts';
import { Search } from './search.ts';

export function searchCommands(app: App): Commands<CommandId> {
  const { t } = vscode.l10n;
  const indexes = new Indexes(app);
  app.context.subscriptions.push(indexes);
  let view: Results | undefined;
  let lastAsked = DEFAULT_OPTIONS;

  const run = async (folders: readonly vscode.Uri[], options: SearchOptions): Promise<Search> => {
    expressionOf(options);
    const search = new Search(app, folders, options);
    if (!view) app.context.subscriptions.push((view = new Results()));
    await view.run(search);
    return search;
  };
  const askAndRun = async (folders: readonly vscode.Uri[], start: SearchOptions): Promise<void> => {
    const options = await askForSearch(t('Search in {0}', folders.map(nameOf).join(', ')), start);
    if (!options) return;
    await run(folders, (lastAsked = options));
    offerWorkingCopy(app, 'search', folders);
  };

  return {
    'cloudfs.goToFile': async (target?: unknown) => {
      const folders = await foldersFor(app, [target], t('Go to Cloud File'));
      if (folders.length > 0) await new FilePicker(app, folders).show(indexes);
    },
    'cloudfs.search': async (first?: unknown, second?: unknown) => {
      // A keybinding has one argument, so the options may come first. A tree passes its selection second.
      const [target, more] = isPlainObject(first) && !('uri' in first) ? [undefined, first] : [first, second];
      const isSelection = Array.isArray(more);
      const given = more === undefined || isSelection ? undefined : optionsIn(more);
      const folders = await foldersFor(
        app,
        isSelection && more.length > 0 ? more : [target],
        t('Search in Cloud Folder'),
      );
      if (folders.length === 0) return undefined;
      if (given?.query) return (await run(folders, { ...DEFAULTS_WITH_QUERY, ...given })).result();
      const start = given ? { ...DEFAULT_OPTIONS, ...given } : lastAsked;
      return askAndRun(folders, { ...start, query: selectedText(start) || start.query });
    },
    'cloudfs.editSearch': () => view?.search && askAndRun(view.search.folders, view.search.options),
    'cloudfs.searchAgain': async () => {
      if (view?.search) await run(view.search.folders, view.search.options);
    },
    'cloudfs.cancelSearch': () => view?.search?.cancel(),
    'cloudfs.clearSearch': () => view?.clear(),
    'cloudfs.showMoreResults': (list: string) => view?.showMore(list),
  };
}

function isPlainObject(value: unknown): value is object {
  return typeof value === 'object' && value !== null && Object.getPrototypeOf(value) === Object.prototype;
}

function selectedText({ regExp }: SearchOptions): string {
  const editor = vscode.window.activeTextEditor;
  const text = editor?.selection.isSingleLine ? editor.document.getText(editor.selection) : '';
  return regExp ? escapeRegExp(text) : text;
}
