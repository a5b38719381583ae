import * as vscode from 'vscode';
import { nameOf } from './folders.ts';
import type { NotSearched, Search } from './search.ts';

export const count = (n: number): string => n.toLocaleString(vscode.env.language);

export const filesCount = (n: number): string =>
  n === 1 ? vscode.l10n.t('1 file') : vscode.l10n.t('{0} files', count(n));

export const shortened = (query: string): string => (query.length > 60 ? `${query.slice(0, 60)}…` : query);

export function reasonLabel(reason: NotSearched['reason']): string {
  const { t } = vscode.l10n;
  return {
    binary: t('Not searched: binary'),
    tooLarge: t('Not searched: too large'),
    tooSlow: t('Not searched: expression too slow'),
    encoding: t('Partly searched: encoding'),
    notCached: t('Not searched: not available offline'),
    failed: t('Not searched: could not be read'),
    ignoreFile: t('Ignore files not applied'),
    notReplaced: t('Not replaced'),
  }[reason];
}

export function summaryOf(search: Search): string {
  const { matches, files, searched, outcome, options } = search;
  const { t } = vscode.l10n;
  const query = shortened(options.query);
  const results = matches === 1 ? t('1 result') : t('{0} results', count(matches));
  const where = filesCount(files.length);
  const found = matches > 0 ? t('{0} in {1} for "{2}".', results, where, query) : t('No results for "{0}".', query);
  const state = {
    running: t('Searching, {0} done...', count(searched)),
    complete: search.isComplete() ? '' : t('Not everything could be searched.'),
    cancelled: t('The search was cancelled.'),
    limit: t('There are more: narrow the search, or raise cloudfs.search.maxResults.'),
    tooSlow: t('The search stopped because the expression is too slow. Avoid nested repetition, as in (a+)+.'),
    failed: t('The search failed.'),
  }[outcome];
  const folders = t('Looked in {0}.', search.folders.map(nameOf).join(', '));
  return matches === 0 && ['running', 'failed'].includes(outcome) ? state : `${found} ${folders} ${state}`.trim();
}
