import * as vscode from 'vscode';
import { CloudError } from '../providers/errors.ts';
import type { EditorSession } from './credential.ts';
import type { Issuer, Surroundings } from './issuers/issuer.ts';
import { sendAuthRequest } from './issuers/oauth.ts';

/** Lets the user choose one of the editor's own accounts. Undefined if they decline. */
export async function chooseEditorSession({
  providerId,
  scopes,
}: Omit<EditorSession, 'account'>): Promise<EditorSession | undefined> {
  try {
    const options = { createIfNone: true, clearSessionPreference: true };
    const { account } = await vscode.authentication.getSession(providerId, scopes, options);
    return { providerId, scopes, account: { id: account.id, label: account.label } };
  } catch (error) {
    // Errors from the editor have no type to tell them by.
    if (/did not consent|cancel/i.test(String(error))) return undefined;
    const message = vscode.l10n.t(
      'The editor could not sign in with its own account. Check the redirect addresses of your OAuth client, or sign in through the browser.',
    );
    throw new Error(message, { cause: error });
  }
}

export async function editorToken(
  { providerId, scopes, account }: EditorSession,
  issuer: Issuer,
  surroundings: Surroundings,
): Promise<string> {
  const session = await vscode.authentication
    .getSession(providerId, scopes, { silent: true, account })
    .then(undefined, () => undefined);
  if (session) return session.accessToken;
  // The editor also gives no session while it is offline. In that case this request throws `unreachable`.
  await sendAuthRequest(surroundings, issuer.setUp.label, { url: `https://${issuer.hosts({})[0]}/` });
  throw new CloudError('signedOut', vscode.l10n.t('The editor is not signed in as {0}. Sign in again.', account.label));
}
