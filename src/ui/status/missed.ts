import * as vscode from 'vscode';
import { plain } from '../../base/text.ts';
import type { App } from '../app.ts';

export interface Missed {
  readonly path: string;
  readonly message: string;
}

/** Names the first item that a job left out, and puts them all in the log. */
export function showMissed({ log }: App, fact: string, missed: readonly Missed[]): void {
  const { t } = vscode.l10n;
  const lines = missed.map(({ path, message }) => `${path}: ${message}`);
  log.warn([fact, ...lines].join('\n'));
  const message = `${fact} ${t('Missed: {0}.', missed.length)} ${lines[0]}`;
  void vscode.window.showWarningMessage(plain(message), t('Show All')).then((chosen) => chosen && log.show());
}
