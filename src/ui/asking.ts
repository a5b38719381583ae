/**
 * Progress, confirmation and success messages for the commands that call the service directly: history, links and
 * trash.
 */
import * as vscode from 'vscode';
import { plain } from '../base/text.ts';
import { pathOf } from '../fsprovider/clouds.ts';
import { signalOf } from './app.ts';

const SAID_FOR_MS = 10_000;
/** Work that ends sooner than this shows no progress and no Cancel button. */
const QUIET_MS = 1000;

export function nameOf(uri: vscode.Uri): string {
  return pathOf(uri).at(-1) ?? uri.authority;
}

/** Shows progress with Cancel once the work takes long. Cancel ends the wait even where the work takes no signal. */
export async function waitFor<T>(title: string, work: (signal: AbortSignal) => Promise<T>): Promise<T> {
  const cancellation = new vscode.CancellationTokenSource();
  const signal = signalOf(cancellation.token);
  const cancelled = new Promise<never>((_, reject) => signal.addEventListener('abort', () => reject(signal.reason)));
  const result = Promise.race([work(signal), cancelled]);
  const timer = setTimeout(() => {
    const options = { location: vscode.ProgressLocation.Notification, title: plain(title), cancellable: true };
    void vscode.window.withProgress(options, (_, token) => {
      token.onCancellationRequested(() => cancellation.cancel());
      return Promise.allSettled([result]);
    });
  }, QUIET_MS);
  try {
    return await result;
  } finally {
    clearTimeout(timer);
    cancellation.dispose();
  }
}

/** Ends the command quietly unless the user presses the button. */
export async function confirm(question: string, detail: string, button: string): Promise<void> {
  const answer = await vscode.window.showWarningMessage(
    plain(question),
    { modal: true, detail: plain(detail) },
    button,
  );
  if (answer !== button) throw new vscode.CancellationError();
}

export function say(outcome: string): void {
  vscode.window.setStatusBarMessage(`$(check) ${plain(outcome)}`, SAID_FOR_MS);
}
