/** The arguments of `cloudfs.createWorkingCopy`, which come from menus, keybindings and other extensions. */
import os from 'node:os';
import path from 'node:path';
import * as vscode from 'vscode';
import { type App, uriIn } from '../app.ts';

const { t } = vscode.l10n;
const WINDOWS = ['thisWindow', 'newWindow', 'workspace'] as const;

export type Where = (typeof WINDOWS)[number];

export interface Request {
  readonly folder?: vscode.Uri;
  /** A full local path. */
  readonly path?: string;
  readonly open: Where | 'ask' | 'nowhere';
  /** Ask nothing. */
  readonly confirmed: boolean;
}

/** Takes `(folder, options)`, or a keybinding's one object `{ folder, ...options }`. */
export function requestIn(app: App, [first, second, ...rest]: readonly unknown[]): Request {
  const isKeybinding = isRecord(first) && !('uri' in first || 'scheme' in first) && second === undefined;
  const { folder, ...options } = isKeybinding ? first : { ...optionsIn(second), folder: first };
  if (rest.some((extra) => extra != null)) throw new Error(t('There are too many arguments.'));
  const { path: given, open, confirmed = false, ...unknown } = options as Record<string, unknown>;
  const [stray] = Object.keys(unknown);
  if (stray !== undefined) throw new Error(t('"{0}" is not an option. They are path, open and confirmed.', stray));
  if (typeof confirmed !== 'boolean') throw new Error(t('"confirmed" must be true or false.'));
  return {
    folder: folder == null ? undefined : cloudFolderIn(app, folder),
    path: given === undefined ? undefined : localPathIn(given),
    open: open === undefined ? (confirmed ? 'nowhere' : 'ask') : whereIn(open),
    confirmed,
  };
}

export function optionsIn(given: unknown): Record<string, unknown> {
  // A menu passes the selection after the item that was clicked.
  if (given == null || (Array.isArray(given) && given.every(isRecord))) return {};
  if (isRecord(given) && !(given instanceof vscode.Uri)) return given;
  throw new Error(t('The options must be an object.'));
}

/** Takes a full path, one that starts with `~`, or a `file:` URI. */
export function localPathIn(given: unknown): string {
  const isUri = given instanceof vscode.Uri || (typeof given === 'string' && /^[a-z][\w+.-]+:/i.test(given));
  const uri = isUri ? uriIn(given) : undefined;
  if (uri?.scheme === 'file') return uri.fsPath;
  if (uri) {
    const reason = t('A working copy must lie on a disk of {0}, where CloudFS runs.', os.hostname());
    throw new Error(`${t('{0} is not a local folder.', uri.toString(true))} ${reason}`);
  }
  if (typeof given !== 'string') throw new Error(t('"path" must be the full path of a local folder.'));
  const full = given.replace(/^~(?=$|[\\/])/, () => os.homedir());
  if (!path.isAbsolute(full) || full.includes('\0')) throw new Error(t('"{0}" is not a full path.', given));
  return full;
}

function cloudFolderIn({ clouds }: App, given: unknown): vscode.Uri {
  const uri = typeof given === 'string' && !/^[a-z][\w+.-]*:/i.test(given) ? undefined : uriIn(given);
  if (uri && clouds.serviceOf(uri.scheme)) return uri;
  throw new Error(
    t('The folder must be the URI of a cloud folder, not {0}.', uri?.toString(true) ?? JSON.stringify(given)),
  );
}

function whereIn(open: unknown): Request['open'] {
  if (typeof open === 'boolean') return open ? 'thisWindow' : 'nowhere';
  const where = WINDOWS.find((one) => one === open);
  if (where) return where;
  throw new Error(t('"open" must be true, false, thisWindow, newWindow or workspace.'));
}

function isRecord(value: unknown): value is Record<string, unknown> {
  return typeof value === 'object' && value !== null && !Array.isArray(value);
}
