/** The language model tools. Models and other extensions use the names of their inputs, so those are permanent. */
import * as vscode from 'vscode';
import { isAtOrBelow } from '../../../fsprovider/isAtOrBelow.ts';
import { keyOf } from '../../../fsprovider/keys.ts';
import { messageOf } from '../../../providers/errors.ts';
import { listFiles } from '../../../tools/search/listFiles.ts';
import { splitGlobs } from '../../../tools/search/pathFilter.ts';
import { type App, cloudFolders, signalOf } from '../../app.ts';
import { outermostOf, scopeOf, uriAt } from '../folders.ts';
import { DEFAULT_OPTIONS, optionsIn } from '../options.ts';
import { Search } from '../search.ts';
import { answerOf, type Findings } from './answer.ts';

const MOST_RESULTS = 200;
const TIME_LIMIT_MS = 60_000;
const NAMED_PROBLEMS = 5;
const OUT_OF_TIME = 'The search was stopped after a minute, so results may be missing. A repeat gets further.';

const COMMON_INPUT = { folder: '', includeIgnored: false, maxResults: 50 };
const FILES_INPUT = { ...COMMON_INPUT, pattern: '' };
const TEXT_INPUT = {
  ...COMMON_INPUT,
  query: '',
  regExp: false,
  matchCase: false,
  wholeWord: false,
  include: '',
  exclude: '',
};

type Tool = (app: App, input: unknown, signal: AbortSignal) => Promise<Findings>;

interface Problem {
  readonly uri: vscode.Uri;
  readonly message: string;
}

const findFiles: Tool = async (app, given, signal) => {
  const input = { ...FILES_INPUT, ...optionsIn(given, FILES_INPUT) };
  const include = splitGlobs(input.pattern);
  if (include.length === 0) throw new Error('Give a glob as "pattern", such as **/*.md.');
  const limit = limitOf(input.maxResults);
  const found: string[] = [];
  const problems: Problem[] = [];
  const findIn = async (folder: vscode.Uri): Promise<void> => {
    const scope = await scopeOf(app, folder, 'names');
    const settings = input.includeIgnored ? { excludeSetting: undefined, ignoreSetting: undefined } : {};
    for await (const listed of listFiles({ ...scope, ...settings }, { include }, signal)) {
      const uri = uriAt(folder, listed.path);
      if ('error' in listed) problems.push({ uri, message: messageOf(listed.error) });
      else if (found.push(uri.toString()) > limit) return;
    }
  };
  for (const folder of foldersIn(app, input.folder)) {
    if (found.length > limit || signal.aborted) break;
    await findIn(folder).catch(
      (error: unknown) => signal.aborted || problems.push({ uri: folder, message: messageOf(error) }),
    );
  }
  const lines = found.slice(0, limit).sort();
  return { none: 'No files were found.', lines, hasMore: found.length > limit, notes: notesOn(problems) };
};

const searchText: Tool = async (app, given, signal) => {
  const { folder, includeIgnored, maxResults, ...pattern } = { ...TEXT_INPUT, ...optionsIn(given, TEXT_INPUT) };
  const options = {
    ...DEFAULT_OPTIONS,
    ...pattern,
    useExcludeSettings: !includeIgnored,
    useIgnoreFiles: !includeIgnored,
  };
  const search = new Search(app, foldersIn(app, folder), options, limitOf(maxResults));
  signal.throwIfAborted();
  signal.addEventListener('abort', () => search.cancel());
  await search.run();
  const lines = search.files.flatMap(({ uri, matches }) =>
    matches.map(({ line, column, preview }) => `${uri.toString()}:${line + 1}:${column + 1}: ${preview}`),
  );
  const problems = [...search.skipped.values()]
    .flat()
    .flatMap(({ uri, reason, message }) => (reason === 'binary' ? [] : { uri, message: message ?? reason }));
  const tooSlow = search.outcome === 'tooSlow' ? ['The search was stopped because the expression is too slow.'] : [];
  return {
    none: 'No matches were found.',
    lines,
    hasMore: search.outcome === 'limit',
    notes: [...tooSlow, ...notesOn(problems)],
  };
};

const TOOLS = { findFiles, searchText };
export type ToolName = keyof typeof TOOLS;

export async function invokeTool(
  app: App,
  name: ToolName,
  { input, tokenizationOptions }: vscode.LanguageModelToolInvocationOptions<unknown>,
  token: vscode.CancellationToken,
): Promise<vscode.LanguageModelToolResult> {
  await app.clouds.resumed;
  const [cancelled, timeLimit] = [signalOf(token), AbortSignal.timeout(TIME_LIMIT_MS)];
  const findings = await TOOLS[name](app, input, AbortSignal.any([cancelled, timeLimit]));
  cancelled.throwIfAborted();
  const notes = timeLimit.aborted ? [OUT_OF_TIME, ...findings.notes] : findings.notes;
  const answer = await answerOf({ ...findings, notes }, tokenizationOptions);
  return new vscode.LanguageModelToolResult([new vscode.LanguageModelTextPart(answer)]);
}

/** The workspace's cloud folders, or the one folder in them that was asked for. The rest of a drive is out of reach. */
function foldersIn(app: App, asked: string): vscode.Uri[] {
  const roots = outermostOf(app, cloudFolders(app));
  if (roots.length === 0) throw new Error('The workspace has no cloud folder.');
  if (asked === '') return roots;
  const uri = vscode.Uri.parse(asked);
  if (roots.some((root) => isAtOrBelow(keyOf(app.clouds, uri), keyOf(app.clouds, root)))) return [uri];
  throw new Error(`"folder" must be the URI of a folder at or below one of: ${roots.join(', ')}`);
}

function limitOf(maxResults: number): number {
  if (!(maxResults >= 1)) throw new Error('"maxResults" must be at least 1.');
  return Math.min(Math.floor(maxResults), MOST_RESULTS);
}

function notesOn(problems: readonly Problem[]): string[] {
  const named = problems
    .slice(0, NAMED_PROBLEMS)
    .map(({ uri, message }) => `Not fully searched: ${uri.toString()} (${message})`);
  const more = problems.length - named.length;
  return more > 0 ? [...named, `Not fully searched: ${more} more.`] : named;
}
