import * as vscode from 'vscode';
import { loadOnce } from '../base/loadOnce.ts';
import type { Accounts } from '../auth/accounts.ts';
import { plain } from '../base/text.ts';
import type { Clouds } from '../fsprovider/clouds.ts';
import { messageOf } from '../providers/errors.ts';

/** What every feature of the user interface works with. */
export interface App {
  readonly context: vscode.ExtensionContext;
  readonly accounts: Accounts;
  readonly clouds: Clouds;
  readonly log: vscode.LogOutputChannel;
}

export function showError(app: App, error: unknown): void {
  app.log.error(messageOf(error));
  void vscode.window.showErrorMessage(plain(messageOf(error)));
}

/**
 * Registers a command that runs once the accounts are read and the stored drives are open. An error is rethrown as
 * plain text, for a menu to show or a calling extension to catch. The Command Palette, which passes no arguments, would
 * show it in a modal dialog, so a call without arguments gets a notification instead.
 */
export function registerCommand<Args extends unknown[]>(app: App, id: string, run: (...args: Args) => unknown): void {
  const guarded = async (...args: Args): Promise<unknown> => {
    try {
      // The command may be what activated the extension, and would otherwise find no drive open.
      await app.clouds.resumed;
      return await run(...args);
    } catch (error) {
      if (error instanceof vscode.CancellationError) return undefined;
      if (args.length === 0) return showError(app, error);
      app.log.error(`${id}: ${messageOf(error)}`);
      throw new Error(plain(messageOf(error)), { cause: error });
    }
  };
  app.context.subscriptions.push(vscode.commands.registerCommand(id, guarded));
}

export type Command = (...args: never[]) => unknown;
export type Commands<Id extends string> = Record<Id, Command>;

/** Registers commands whose code is loaded when the first of them is run. */
export function registerLazily<Id extends string>(
  app: App,
  ids: readonly Id[],
  load: () => Promise<Commands<NoInfer<Id>>>,
): void {
  const commands = loadOnce(load);
  for (const id of ids) registerCommand(app, id, async (...args: never[]) => (await commands())[id](...args));
}

/** The URI that a command was given: by the Explorer, by an item of one of our views, or as text by a keybinding. */
export function uriIn(argument: unknown): vscode.Uri | undefined {
  if (argument instanceof vscode.Uri) return argument;
  if (typeof argument === 'string') return vscode.Uri.parse(argument, true);
  const { uri } = (argument ?? {}) as { uri?: unknown };
  return uri instanceof vscode.Uri ? uri : undefined;
}

/** The URI that a command was given, or else the cloud file in the active editor. */
export function targetOf(app: App, argument: unknown): vscode.Uri | undefined {
  const { input } = vscode.window.tabGroups.activeTabGroup.activeTab ?? {};
  const active = uriIn(input) ?? vscode.window.activeTextEditor?.document.uri;
  return uriIn(argument) ?? (active && app.clouds.serviceOf(active.scheme) ? active : undefined);
}

export function cloudFolders({ clouds }: App): vscode.Uri[] {
  return (vscode.workspace.workspaceFolders ?? []).map(({ uri }) => uri).filter((uri) => clouds.serviceOf(uri.scheme));
}

export function signalOf(token: vscode.CancellationToken): AbortSignal {
  const controller = new AbortController();
  if (token.isCancellationRequested) controller.abort(new vscode.CancellationError());
  token.onCancellationRequested(() => controller.abort(new vscode.CancellationError()));
  return controller.signal;
}
