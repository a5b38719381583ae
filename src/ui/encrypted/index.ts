import * as vscode from 'vscode';
import { type App, registerCommand, showError } from '../app.ts';
import type { EncryptedFolders } from './folders.ts';
import { marksOf } from './marks.ts';
import { nameWorkspaceFolder } from './names.ts';
import { isEncryptedAuthority, recordsOf } from './records.ts';

export { recordsOf };

/** The ciphers load only for someone who has, or is making, an encrypted folder. */
export function registerEncryptedFolders(app: App): void {
  const { accounts, clouds, context } = app;
  let loading: Promise<EncryptedFolders> | undefined;
  const load = (): Promise<EncryptedFolders> =>
    (loading ??= import('./folders.ts').then(({ EncryptedFolders }) => new EncryptedFolders(app, recordsOf(app))));
  const ifAny = (work: (folders: EncryptedFolders) => Promise<void>): void =>
    void accounts.ready
      .then(async () => (recordsOf(app).all().length > 0 ? work(await load()) : undefined))
      .catch((error: unknown) => showError(app, error));
  const followOtherWindows = (): void =>
    ifAny(async ({ locks }) => {
      marksOf(app).refresh();
      await locks.followOtherWindows();
    });

  clouds.addResolver(async (scheme, authority) =>
    clouds.serviceOf(scheme) && isEncryptedAuthority(authority) ? (await load()).resolve(scheme, authority) : undefined,
  );
  registerCommand(app, 'cloudfs.createEncryptedFolder', async (parent?: unknown) => (await load()).create(parent));
  registerCommand(app, 'cloudfs.unlockEncryptedFolder', async (folder?: unknown, options?: { quiet?: unknown }) =>
    (await load()).unlock(folder, options?.quiet === true),
  );
  registerCommand(app, 'cloudfs.lockEncryptedFolder', async (folder?: unknown) => (await load()).lock(folder));
  context.subscriptions.push(
    accounts.onDidSignIn((account) => loading && ifAny((folders) => folders.resume(account))),
    accounts.onDidSignOut((account) => ifAny((folders) => folders.signedOut(account))),
    vscode.workspace.onDidChangeWorkspaceFolders(() => nameWorkspaceFolder(app)),
    context.secrets.onDidChange(followOtherWindows),
    // Not every host passes a change of secrets on to other windows.
    vscode.window.onDidChangeWindowState(({ focused }) => focused && followOtherWindows()),
  );
  ifAny(async (folders) => {
    marksOf(app).refresh();
    nameWorkspaceFolder(app);
    await folders.resume();
  });
}
