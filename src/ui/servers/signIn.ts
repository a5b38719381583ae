/** Asking for a server's key or password, and trying it before it is stored. */
import * as vscode from 'vscode';
import type { Secrets } from '../../api/api.ts';
import type { DescribedServer } from '../../auth/servers/connect.ts';
import { plain } from '../../base/text.ts';
import { isCloudError, messageOf } from '../../providers/errors.ts';
import type { App } from '../app.ts';
import { confirm, waitFor } from '../asking.ts';
import { answered } from '../questions.ts';

const { t } = vscode.l10n;

/** Secrets are stored nowhere else, so none is sent over plain HTTP unless the user has seen this for its address. */
export async function confirmExposure({ address, exposesSecrets, secrets }: DescribedServer): Promise<void> {
  if (!exposesSecrets || secrets.length === 0) return;
  await confirm(
    t('The connection to {0} is not encrypted.', address),
    t(
      'Anyone on the network in between can read your password or token, and your files. Use https:// if the server has it.',
    ),
    t('Send It Unencrypted'),
  );
}

/** `earlier` holds the answers of a try that failed, of which only the visible ones are filled in again. */
export async function askSecrets(
  title: string,
  server: DescribedServer,
  earlier: Secrets = {},
  labels: Readonly<Record<string, string>> = {},
): Promise<Secrets> {
  await confirmExposure(server);
  const place = server.user ? t('{0} at {1}', server.user, server.address) : server.address;
  const secrets: Record<string, string> = {};
  for (const { name, label, visible } of server.secrets) {
    const answer = await answered(
      vscode.window.showInputBox({
        title: plain(title),
        prompt: plain(t('{0}, for {1}', labels[name] ?? label, place)),
        value: visible ? earlier[name] : undefined,
        password: !visible,
        ignoreFocusOut: true,
        validateInput: (text) => (text.trim() ? undefined : t('This cannot be empty.')),
      }),
    );
    // A password may begin or end with a space.
    secrets[name] = visible ? answer.trim() : answer;
  }
  return secrets;
}

/** Resolves to the failure, if there is one. */
export function testConnection(app: App, server: DescribedServer, secrets?: Secrets): Promise<Error | undefined> {
  return waitFor(t('Connecting to {0}', server.address), async (signal) => {
    try {
      await app.accounts.servers.test(server, signal, secrets);
      return undefined;
    } catch (error) {
      signal.throwIfAborted();
      app.log.warn(`The test of ${server.address} failed. ${messageOf(error)}`);
      return error instanceof Error ? error : new Error(messageOf(error));
    }
  });
}

/** Names the cause, and resolves to the button that was pressed. Ends the command quietly on Cancel. */
export function showFailure(server: DescribedServer, failure: Error, ...buttons: string[]): Promise<string> {
  const message = plain(t('CloudFS could not connect to {0}.', server.address));
  return answered(vscode.window.showErrorMessage(message, { modal: true, detail: plain(failure.message) }, ...buttons));
}

/** Asks until the server accepts the answers. Rejects with a `CancellationError` if the user gives up. */
export async function signInToServer(app: App, server: DescribedServer): Promise<void> {
  const { servers } = app.accounts;
  const [again, keep] = [t('Try Again'), t('Keep It Anyway')];
  let secrets = await servers.secrets.get(server.key);
  for (;;) {
    secrets = await askSecrets(t('Sign In to "{0}"', server.name), server, secrets);
    const failure = await testConnection(app, server, secrets);
    if (!failure) break;
    // Offline, nothing can tell whether the answers are right.
    const mayBeRight = server.secrets.length > 0 && !isCloudError(failure, 'signedOut');
    if ((await showFailure(server, failure, again, ...(mayBeRight ? [keep] : []))) === keep) break;
  }
  if (server.secrets.length > 0) await servers.secrets.store(server.key, secrets);
  servers.signedIn.fire(server.key);
}
