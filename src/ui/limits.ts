import * as vscode from 'vscode';
import type { Limits } from '../drive/surroundings.ts';

const MB = 1024 * 1024;
/** The largest buffer that can be passed to the editor. */
const LARGEST_READ_MB = 2000;

function amount(name: string): number {
  const settings = vscode.workspace.getConfiguration('cloudfs');
  const { globalValue, defaultValue = 0 } = settings.inspect<number>(name) ?? {};
  return typeof globalValue === 'number' && globalValue >= 0 ? globalValue : defaultValue;
}

/**
 * Reads the limits from the user's own settings only, so that a shared folder cannot change how much memory, disk or
 * traffic is used.
 */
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
