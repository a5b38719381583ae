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
  /** Whether a search of the workspace covers its local folders too. */
  localFolders: boolean;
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
  localFolders: true,
};

/** Callers rely on the result of `cloudfs.search` with a query, so what would change it is off until they ask for it. */
export const DEFAULTS_WITH_QUERY: Readonly<SearchOptions> = {
  ...DEFAULT_OPTIONS,
  useIgnoreFiles: false,
  localFolders: false,
};

/** A keybinding has one argument, so the options may come first. A tree passes its selection second. */
export function argumentsOf(first: unknown, second: unknown): { targets: readonly unknown[]; options: unknown } {
  const [target, more] = isPlainObject(first) && !('uri' in first) ? [undefined, first] : [first, second];
  if (!Array.isArray(more)) return { targets: [target], options: more };
  return { targets: more.length > 0 ? more : [target], options: undefined };
}

/** The options that a caller gave. Throws for one that `example` lacks, or has with another type. */
export function optionsIn<Options extends object>(argument: unknown, example: Options): Partial<Options> | undefined {
  if (argument === undefined) return undefined;
  const { t } = vscode.l10n;
  const names = Object.keys(example).join(', ');
  if (typeof argument !== 'object')
    throw new Error(t('The search options must be an object with some of: {0}.', names));
  const given = Object.entries(argument ?? {}).filter(([, value]) => value !== undefined);
  for (const [name, value] of given) {
    if (!Object.hasOwn(example, name)) throw new Error(t('"{0}" is not a search option. Use: {1}.', name, names));
    const type = typeof example[name as keyof Options];
    if (typeof value !== type) throw new Error(t('The search option "{0}" must be a {1}.', name, type));
  }
  return Object.fromEntries(given) as Partial<Options>;
}

function isPlainObject(value: unknown): value is object {
  return typeof value === 'object' && value !== null && Object.getPrototypeOf(value) === Object.prototype;
}
