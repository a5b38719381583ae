/** The setting `cloudfs.servers`. A workspace cannot set it, or a folder could point a name at an address of its own. */
import * as vscode from 'vscode';
import type { Entry } from '../../api/api.ts';
import { userSetting } from '../settings.ts';

const { t } = vscode.l10n;

export const SERVERS_SETTING = 'cloudfs.servers';
const NAME = /^[a-z0-9][a-z0-9._-]{0,62}$/i;
/** These endings mark authorities that are not servers. */
const RESERVED_NAME = /\.(encrypted|former)$/i;

/** What the setting holds under one name. */
export type Configured = { readonly entry: Entry } | { readonly problem: string };

export function nameProblem(name: string): string | undefined {
  if (RESERVED_NAME.test(name)) return t('A name cannot end in ".encrypted" or ".former".');
  if (NAME.test(name)) return undefined;
  return t('A name has up to 63 letters, digits, dots, dashes and underscores, and begins with a letter or digit.');
}

/** By name in lower case, since the editor does not keep the case of a URI's authority. */
export function readEntries(): Map<string, Configured> {
  const entries = new Map<string, Configured>();
  const setting = userSetting(SERVERS_SETTING);
  for (const [name, value] of isObject(setting) ? Object.entries(setting) : []) {
    const isTwin = entries.has(name.toLowerCase());
    const problem = isTwin ? t('Two entries have this name; case does not tell them apart.') : nameProblem(name);
    entries.set(name.toLowerCase(), problem ? { problem } : entryIn(value));
  }
  return entries;
}

export function entryIn(value: unknown): Configured {
  if (isObject(value) && typeof value.type === 'string') return { entry: JSON.parse(JSON.stringify(value)) as Entry };
  return { problem: t('It must be an object with a "type", such as "s3" or "webdav".') };
}

/** What is wrong with the setting as a whole. */
export function settingProblem(): string | undefined {
  if (isObject(userSetting(SERVERS_SETTING) ?? {})) return undefined;
  return t('The setting {0} must be an object with one entry for each name.', SERVERS_SETTING);
}

/** Adds an entry, or with `undefined` removes it. The others stay as they are, even wrong ones. */
export async function writeEntry(name: string, entry: Entry | undefined): Promise<void> {
  const problem = settingProblem();
  if (problem) throw new Error(problem);
  const others = Object.entries(userSetting(SERVERS_SETTING) ?? {}).filter(([key]) => key.toLowerCase() !== name);
  const value = Object.fromEntries(entry ? [...others, [name, entry]] : others);
  await vscode.workspace.getConfiguration().update(SERVERS_SETTING, value, vscode.ConfigurationTarget.Global);
}

function isObject(value: unknown): value is Record<string, unknown> {
  return typeof value === 'object' && value !== null && !Array.isArray(value);
}
