import * as vscode from 'vscode';
import { missingScopes } from './issuers/issuer.ts';
import type { Keyring } from './keyring.ts';
import type { Account } from './accountsFile.ts';
import type { SetUp } from './setUp.ts';

type SessionsChange = vscode.AuthenticationProviderAuthenticationSessionsChangeEvent;

interface Actions {
  /** Resolves once the stored accounts are known. */
  loaded(): Promise<void>;
  keyring(): Keyring;
  signIn(again: Account | undefined): Promise<Account | undefined>;
}

/** One service's AuthenticationProvider, which puts its accounts in the editor's Accounts menu. */
export class AccountsMenu implements vscode.AuthenticationProvider, vscode.Disposable {
  private readonly changes = new vscode.EventEmitter<SessionsChange>();
  readonly onDidChangeSessions = this.changes.event;
  private readonly setUp: SetUp;
  private readonly actions: Actions;
  private readonly registration: vscode.Disposable;

  constructor(setUp: SetUp, actions: Actions) {
    this.setUp = setUp;
    this.actions = actions;
    this.registration = vscode.authentication.registerAuthenticationProvider(
      `cloudfs-${setUp.scheme}`,
      setUp.label,
      this,
      { supportsMultipleAccounts: true },
    );
  }

  /** The menu asks without scopes. It costs no request, and lists a revoked account too, so that it can sign out. */
  async getSessions(
    scopes: readonly string[] | undefined,
    options: vscode.AuthenticationProviderSessionOptions,
  ): Promise<vscode.AuthenticationSession[]> {
    await this.actions.loaded();
    const accounts = this.accounts().filter(({ id }) => !options.account || options.account.id === id);
    if (!scopes) return accounts.map((account) => this.sessionOf(account));
    if (!this.offers(scopes)) return [];
    const sessions = await Promise.allSettled(accounts.map((account) => this.usableSessionOf(account)));
    return sessions.filter((session) => session.status === 'fulfilled').map((session) => session.value);
  }

  async createSession(
    scopes: readonly string[],
    options: vscode.AuthenticationProviderSessionOptions,
  ): Promise<vscode.AuthenticationSession> {
    if (!this.offers(scopes)) {
      throw new Error(vscode.l10n.t('CloudFS signs in with these scopes only: {0}', this.setUp.scopes.join(' ')));
    }
    await this.actions.loaded();
    const account = await this.actions.signIn(this.accounts().find(({ id }) => id === options.account?.id));
    if (!account) throw new vscode.CancellationError();
    return this.usableSessionOf(account);
  }

  async removeSession(sessionId: string): Promise<void> {
    await this.actions.loaded();
    const account = this.accounts().find(({ id }) => id === sessionId);
    if (account) await this.actions.keyring().remove(account);
  }

  announce(change: keyof SessionsChange, account: Account): void {
    this.changes.fire({ added: [], removed: [], changed: [], [change]: [this.sessionOf(account)] });
  }

  dispose(): void {
    this.registration.dispose();
    this.changes.dispose();
  }

  private accounts(): Account[] {
    return this.actions
      .keyring()
      .list()
      .filter(({ scheme }) => scheme === this.setUp.scheme);
  }

  private offers(scopes: readonly string[]): boolean {
    return missingScopes({ ...this.setUp, scopes }, this.setUp.scopes).length === 0;
  }

  private sessionOf({ id, label }: Account): vscode.AuthenticationSession {
    return { id, account: { id, label }, scopes: this.setUp.scopes, accessToken: '' };
  }

  private async usableSessionOf(account: Account): Promise<vscode.AuthenticationSession> {
    return { ...this.sessionOf(account), accessToken: await this.actions.keyring().credential(account).token() };
  }
}
