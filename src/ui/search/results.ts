import * as vscode from 'vscode';
import { plain } from '../../base/text.ts';
import { pathOf } from '../../fsprovider/clouds.ts';
import type { Match } from '../../tools/search/index.ts';
import { DrawnTree } from '../drawnTree.ts';
import { nameOf, whereIs } from './folders.ts';
import type { FileMatches, NotSearched, Search } from './search.ts';
import { count, reasonLabel, summaryOf } from './wording.ts';

const VIEW = 'cloudfs.searchResults';
const REFRESH_MS = 250;
/** The editor converts all children of a row in one go, on the thread that all extensions share. */
const PAGE = 300;
const UNFOLDED_FILES = 30;
const UNFOLDED_MATCHES = 20;

type ResultNode = vscode.TreeItem & { readonly children?: () => ResultNode[] };

const { Collapsed, Expanded } = vscode.TreeItemCollapsibleState;

/** The Search Results view. It shows one search at a time. */
export class Results implements vscode.Disposable {
  search: Search | undefined;
  private readonly tree = new DrawnTree<ResultNode>({
    children: (row) => this.childrenOf(row),
    childrenAtOnce: (row) => this.childrenOf(row),
    item: (row) => row,
  });
  private readonly view = vscode.window.createTreeView(VIEW, { treeDataProvider: this.tree, showCollapseAll: true });
  /** How many rows show in each list that the user has asked to see more of. */
  private readonly lengths = new Map<string, number>();
  /** In each row's id, so that the editor keeps what is unfolded while results stream in, but not for the next search. */
  private serial = 0;
  private timer: NodeJS.Timeout | undefined;

  async run(search: Search, takesFocus: boolean): Promise<void> {
    this.replace(search);
    search.changed.on(() => (this.timer ??= setTimeout(() => this.render(), REFRESH_MS)));
    const reveal = async (): Promise<void> => {
      await vscode.commands.executeCommand('setContext', 'cloudfs.hasSearch', true);
      if (takesFocus) await vscode.commands.executeCommand(`${VIEW}.focus`);
    };
    const running = search.run().finally(() => this.render());
    await Promise.all([vscode.window.withProgress({ location: { viewId: VIEW } }, () => running), reveal()]);
  }

  async clear(): Promise<void> {
    this.replace(undefined);
    await vscode.commands.executeCommand('setContext', 'cloudfs.hasSearch', false);
  }

  showMore(list: string): void {
    this.lengths.set(list, (this.lengths.get(list) ?? PAGE) + PAGE);
    this.render();
  }

  dispose(): void {
    this.search?.cancel();
    clearTimeout(this.timer);
    this.view.dispose();
  }

  private childrenOf(row: ResultNode | undefined): ResultNode[] {
    const { search } = this;
    if (row || !search) return row?.children?.() ?? [];
    const groups = [...search.skipped].map(([reason, items]): ResultNode => {
      const id = `${this.serial} ${reason}`;
      return {
        id,
        label: reasonLabel(reason),
        description: count(items.length),
        iconPath: new vscode.ThemeIcon(reason === 'binary' ? 'file-binary' : 'warning'),
        collapsibleState: Collapsed,
        children: () => this.page(id, items, (item) => skippedRow(search, item)),
      };
    });
    return [...this.page(`${this.serial}`, search.files, (file, at) => this.fileRow(search, file, at)), ...groups];
  }

  private replace(search: Search | undefined): void {
    this.search?.cancel();
    this.search = search;
    this.serial++;
    this.lengths.clear();
    this.render();
  }

  private render(): void {
    const { search, view } = this;
    clearTimeout(this.timer);
    this.timer = undefined;
    view.message = search && plain(summaryOf(search));
    void vscode.commands.executeCommand('setContext', 'cloudfs.isSearching', search?.outcome === 'running');
    this.tree.update();
  }

  private fileRow(search: Search, file: FileMatches, at: number): ResultNode {
    const { uri, matches } = file;
    const id = `${this.serial} ${uri.toString()}`;
    const row = placeRow(search, file);
    const isUnfolded = at === 0 || (at < UNFOLDED_FILES && matches.length <= UNFOLDED_MATCHES);
    return {
      ...row,
      id,
      description: `${row.description} (${count(matches.length)})`.trim(),
      collapsibleState: isUnfolded ? Expanded : Collapsed,
      children: () => this.page(id, matches, (match) => matchRow(id, uri, match)),
    };
  }

  private page<T>(list: string, items: readonly T[], rowOf: (item: T, at: number) => ResultNode): ResultNode[] {
    const rows = items.slice(0, this.lengths.get(list) ?? PAGE).map(rowOf);
    if (rows.length === items.length) return rows;
    const title = vscode.l10n.t('Show More');
    const more = {
      label: title,
      description: vscode.l10n.t('{0} left', count(items.length - rows.length)),
      iconPath: new vscode.ThemeIcon('ellipsis'),
      command: { command: 'cloudfs.showMoreResults', title, arguments: [list] },
    };
    return [...rows, more];
  }
}

function placeRow({ folders }: Search, { uri, folder }: FileMatches | NotSearched): ResultNode {
  return {
    label: pathOf(uri).at(-1) ?? nameOf(folder),
    description: whereIs(uri, folder, folders.length > 1),
    resourceUri: uri,
    iconPath: vscode.ThemeIcon.File,
  };
}

function skippedRow(search: Search, item: NotSearched): ResultNode {
  const row = placeRow(search, item);
  const description = [row.description, item.message].filter(Boolean).join(' · ');
  return { ...row, description, tooltip: item.message && new vscode.MarkdownString().appendText(item.message) };
}

function matchRow(fileId: string, uri: vscode.Uri, match: Match): ResultNode {
  const { line, column, endLine, endColumn, preview, highlight } = match;
  const options = { selection: new vscode.Range(line, column, endLine, endColumn), preserveFocus: true };
  const place = vscode.l10n.t('Line {0}', line + 1);
  return {
    id: `${fileId} ${line}:${column}`,
    label: preview.trim() ? { label: preview, highlights: [[...highlight]] } : ' ',
    description: place,
    accessibilityInformation: { label: `${preview}, ${place}` },
    command: { command: 'vscode.open', title: vscode.l10n.t('Open'), arguments: [uri, options] },
  };
}
