import * as vscode from 'vscode';
import type { Clock } from '../base/clock.ts';
import { plain } from '../base/text.ts';
import { runFlow, type SignInPrompts, type Method } from './flows.ts';
import type { Client, DeviceCode, Grant, Issuer } from './issuers/issuer.ts';
import { textSetting } from './settings.ts';

const { t } = vscode.l10n;

interface Choice extends vscode.QuickPickItem {
  readonly method: Method | 'editor';
}

/** Asks only where there is a real choice. `isRemote`: the browser may be on another machine than the extension. */
export async function chooseMethod(
  issuer: Issuer,
  { isRemote, hasEditorAccount }: { isRemote: boolean; hasEditorAccount: boolean },
): Promise<Choice['method'] | undefined> {
  const preferred = textSetting('cloudfs.signInMethod');
  if (preferred === 'browser' || preferred === 'paste') return preferred;
  if (!isRemote && !hasEditorAccount) return 'browser';
  const browser: Choice = {
    method: 'browser',
    label: t('Sign in with the browser'),
    detail: isRemote ? t('Works only if your browser runs on the same machine as this extension.') : undefined,
  };
  const others: Choice[] = [];
  if (hasEditorAccount) others.push({ method: 'editor', label: t("Use the editor's Microsoft account") });
  others.push({
    method: 'paste',
    label: issuer.showsCode ? t('Sign in and paste a code') : t('Sign in and paste an address'),
    detail: t('Works with a browser on any machine.'),
  });
  if (issuer.signInByDevice) {
    others.push({ method: 'device', label: t('Enter a device code'), detail: t('For work and school accounts.') });
  }
  const choice = await vscode.window.showQuickPick(isRemote ? [...others, browser] : [browser, ...others], {
    title: t('Sign in to {0}', issuer.setUp.label),
    placeHolder: t('Choose how to sign in'),
    ignoreFocusOut: true,
  });
  return choice?.method;
}

interface InteractiveSignIn {
  readonly issuer: Issuer;
  readonly client: Client;
  readonly clock: Clock;
  readonly email: string | undefined;
  /** Where the browser finds a page of the service. */
  addressOf(url: string): string;
}

/** Runs a flow under a notification that can cancel it. */
export async function signInWithProgress(method: Method, signIn: InteractiveSignIn): Promise<Grant | undefined> {
  const service = signIn.issuer.setUp.label;
  const title = t('Signing in to {0}', service);
  const options = { location: vscode.ProgressLocation.Notification, title, cancellable: true };
  return vscode.window.withProgress(options, (progress, cancellation) => {
    const cancel = new AbortController();
    cancellation.onCancellationRequested(() => cancel.abort());
    const open = async (url: string): Promise<boolean> =>
      vscode.env.openExternal(vscode.Uri.parse(signIn.addressOf(url)));
    const prompts: SignInPrompts = {
      open(url) {
        progress.report({ message: t('continue in your browser.') });
        return open(url);
      },
      paste: (what, signal) => askToPaste(service, what, signal),
      showDeviceCode(device) {
        progress.report({ message: plain(t('enter the code {0} at {1}', device.code, device.url)) });
        void offerDeviceCode(device, open);
      },
    };
    return runFlow(method, { ...signIn, prompts, signal: cancel.signal });
  });
}

async function askToPaste(service: string, what: 'code' | 'address', signal: AbortSignal): Promise<string | undefined> {
  if (signal.aborted) return undefined;
  const closing = new vscode.CancellationTokenSource();
  signal.addEventListener('abort', () => closing.cancel());
  const prompt =
    what === 'code'
      ? t('Allow access in the browser, then paste the code that {0} shows.', service)
      : t('Allow access in the browser. It ends on a page that does not load: paste the address of that page.');
  const validateInput = (text: string): string | undefined => {
    if (what === 'address') {
      return /[?&](code|error)=/.test(text) ? undefined : t('Paste the whole address. It contains "code=".');
    }
    return /^\S+$/.test(text.trim()) ? undefined : t('Paste the code alone.');
  };
  try {
    const title = t('Sign in to {0}', service);
    return await vscode.window.showInputBox({ title, prompt, validateInput, ignoreFocusOut: true }, closing.token);
  } finally {
    closing.dispose();
  }
}

async function offerDeviceCode({ code, url }: DeviceCode, open: SignInPrompts['open']): Promise<void> {
  const action = t('Copy Code and Open Page');
  if ((await vscode.window.showInformationMessage(t('Your device code is {0}.', plain(code)), action)) !== action)
    return;
  await vscode.env.clipboard.writeText(code);
  await open(url);
}
