import * as vscode from 'vscode';
import type { Limits } from '../drive/surroundings.ts';

const MB = 1024 * 1024;
/** What one buffer can hold on its way to the editor. */
const LARGEST_READ_MB = 2000;

function amount(name: string): number {
  const settings = vscode.workspace.getConfiguration('cloudfs');
  const { globalValue, defaultValue = 0 } = settings.inspect<number>(name) ?? {};
  return typeof globalValue === 'number' && globalValue >= 0 ? globalValue : defaultValue;
}

/** The user's own values only: a shared folder has no say over this machine's memory, disk or traffic. */
export function watchLimits(context: vscode.ExtensionContext): Limits {
  const read = (): Record<keyof Limits, number> => ({
    maxReadBytes: Math.min(amount('maxFileSize'), LARGEST_READ_MB) * MB,
    readAhead: amount('readAhead'),
    cacheBytes: amount('cacheSize') * MB,
  });
  let values: ReturnType<typeof read> | undefined;
  context.subscriptions.push(vscode.workspace.onDidChangeConfiguration(() => (values = undefined)));
  return {
    maxReadBytes: () => (values ??= read()).maxReadBytes,
    readAhead: () => (values ??= read()).readAhead,
    cacheBytes: () => (values ??= read()).cacheBytes,
  };
}
