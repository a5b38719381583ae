import * as vscode from 'vscode';

/** What `cloudfs.search` takes. Users write these names into keybindings, so they are permanent. */
export interface SearchOptions {
  query: string;
  regExp: boolean;
  matchCase: boolean;
  wholeWord: boolean;
  /** Globs, separated by commas. */
  include: string;
  exclude: string;
  useExcludeSettings: boolean;
  useIgnoreFiles: boolean;
}

export const DEFAULT_OPTIONS: Readonly<SearchOptions> = {
  query: '',
  regExp: false,
  matchCase: false,
  wholeWord: false,
  include: '',
  exclude: '',
  useExcludeSettings: true,
  useIgnoreFiles: true,
};

/** Callers rely on the result of `cloudfs.search` with a query, so what would change it is off until they ask for it. */
export const DEFAULTS_WITH_QUERY: Readonly<SearchOptions> = { ...DEFAULT_OPTIONS, useIgnoreFiles: false };

/** The options that a command was given. Throws for one that is unknown, or of the wrong type. */
export function optionsIn(argument: unknown): Partial<SearchOptions> {
  const { t } = vscode.l10n;
  const names = Object.keys(DEFAULT_OPTIONS).join(', ');
  if (typeof argument !== 'object')
    throw new Error(t('The search options must be an object with some of: {0}.', names));
  const given = Object.entries(argument ?? {}).filter(([, value]) => value !== undefined);
  for (const [name, value] of given) {
    if (!Object.hasOwn(DEFAULT_OPTIONS, name))
      throw new Error(t('"{0}" is not a search option. Use: {1}.', name, names));
    const type = typeof DEFAULT_OPTIONS[name as keyof SearchOptions];
    if (typeof value !== type) throw new Error(t('The search option "{0}" must be a {1}.', name, type));
  }
  return Object.fromEntries(given);
}
