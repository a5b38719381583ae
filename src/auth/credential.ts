/**
 * One account's tokens in SecretStorage. Every write happens under the account's lock, which all windows share. A
 * renewal takes the lock and then reads the secret again. So only one window renews at a time, and a renewal cannot
 * overwrite a sign-in or a sign-out that another window has just made.
 */
import type { Clock } from '../base/clock.ts';
import { trackSecretCall, type Secrets } from '../base/secrets.ts';
import { CloudError, isCloudError } from '../providers/errors.ts';
import type { TokenSource } from '../providers/service.ts';
import { SignInError } from './errors.ts';
import type { Client, Issuer, Tokens } from './issuers/issuer.ts';
import { withLock } from './lock.ts';

const VERSION = 1;
const RENEW_EARLY_MS = 2 * 60_000;
/** SecretStorage reaches other windows a moment after it is written. */
const SECRET_DELAY_MS = 250;

/** A session of one of the editor's own providers, which keeps and renews the tokens itself. */
export interface EditorSession {
  readonly providerId: string;
  readonly scopes: readonly string[];
  readonly account: { readonly id: string; readonly label: string };
}

export type Secret =
  | { readonly kind: 'tokens'; readonly client: Client; readonly tokens: Tokens }
  | { readonly kind: 'editor'; readonly session: EditorSession };

export interface CredentialStorage {
  readonly secrets: Secrets;
  readonly clock: Clock;
  /** The folder that holds the list of accounts and the lock files. */
  readonly folder: string;
  /** Set under the emulator. Tokens are used only at the address that issued them. */
  readonly emulatorUrl: string | undefined;
  editorToken(session: EditorSession, issuer: Issuer): Promise<string>;
}

export class Credential implements TokenSource {
  private readonly storage: CredentialStorage;
  private readonly issuer: Issuer;
  private readonly key: string;
  private readonly label: string;
  private cached: Promise<Secret | undefined> | undefined;
  private renewing: Promise<string> | undefined;
  /** A renewal that the service refused, so that it is not asked again for every file. */
  private refusal: { readonly renewal: string; readonly error: CloudError } | undefined;

  constructor(storage: CredentialStorage, issuer: Issuer, key: string, label: string) {
    this.storage = storage;
    this.issuer = issuer;
    this.key = key;
    this.label = label;
  }

  async token(rejected?: string): Promise<string> {
    const secret = await this.secret();
    if (secret?.kind === 'editor') return this.storage.editorToken(secret.session, this.issuer);
    if (!secret) throw this.notSignedIn();
    if (this.refusal?.renewal === secret.tokens.renewal) throw this.refusal.error;
    if (this.isUsable(secret.tokens, rejected)) return secret.tokens.accessToken;
    if (this.renewing) {
      // The renewal that is running was started by another caller, and may return the very token that the service has
      // just rejected.
      const token = await this.renewing;
      if (token !== rejected) return token;
    }
    this.renewing ??= this.locked(() => this.renew(rejected)).finally(() => (this.renewing = undefined));
    return this.renewing;
  }

  /** Costs no request. */
  async secret(): Promise<Secret | undefined> {
    const reading = (this.cached ??= this.read());
    let secret: Secret | undefined;
    try {
      return (secret = await reading);
    } finally {
      // A failed or empty read is not cached, because a locked keychain may be unlocked later.
      if (!secret && this.cached === reading) this.forget();
    }
  }

  /** Makes the next use read SecretStorage again. */
  forget(): void {
    this.cached = undefined;
  }

  /** Stores a secret, or with none deletes it. `record` runs first, under the same lock. */
  replace<T>(secret: Secret | undefined, record: () => Promise<T>): Promise<T> {
    return this.locked(async () => {
      const result = await record();
      await this.write(secret);
      this.refusal = undefined;
      return result;
    });
  }

  private async renew(rejected: string | undefined): Promise<string> {
    this.forget();
    const secret = await this.secret();
    if (secret?.kind === 'editor') return this.storage.editorToken(secret.session, this.issuer);
    if (!secret) throw this.notSignedIn();
    if (this.isUsable(secret.tokens, rejected)) return secret.tokens.accessToken;
    try {
      const tokens = await this.issuer.renew(secret.client, secret.tokens);
      await this.write({ ...secret, tokens });
      return tokens.accessToken;
    } catch (error) {
      if (isCloudError(error) && this.isUsable(secret.tokens, rejected, 0)) return secret.tokens.accessToken;
      if (!(error instanceof SignInError)) throw error;
      const signedOut = new CloudError('signedOut', `${this.label}: ${error.message}`, { cause: error });
      if (error.kind !== 'refused') this.refusal = { renewal: secret.tokens.renewal, error: signedOut };
      throw signedOut;
    }
  }

  private isUsable(tokens: Tokens, rejected: string | undefined, marginMs = RENEW_EARLY_MS): boolean {
    return tokens.accessToken !== rejected && this.storage.clock.now() < tokens.expiresAt - marginMs;
  }

  private async read(): Promise<Secret | undefined> {
    let stored: { version?: unknown; emulatorUrl?: string; secret?: Secret } | null;
    try {
      stored = JSON.parse((await trackSecretCall(this.storage.secrets.get(this.key))) ?? 'null') as typeof stored;
    } catch {
      // The error is dropped, since one from the parser quotes the secret.
      const message = `The sign-in of ${this.label} cannot be read. Unlock your keychain, or sign in again.`;
      throw new CloudError('signedOut', message);
    }
    return stored?.version === VERSION && stored.emulatorUrl === this.storage.emulatorUrl ? stored.secret : undefined;
  }

  private async write(secret: Secret | undefined): Promise<void> {
    const { secrets, emulatorUrl } = this.storage;
    if (secret)
      await trackSecretCall(secrets.store(this.key, JSON.stringify({ version: VERSION, emulatorUrl, secret })));
    else await trackSecretCall(secrets.delete(this.key));
    this.cached = secret && Promise.resolve(secret);
  }

  private locked<T>(work: () => Promise<T>): Promise<T> {
    return withLock(this.storage.folder, this.key, work, SECRET_DELAY_MS);
  }

  private notSignedIn(): CloudError {
    return new CloudError('signedOut', `${this.label} is not signed in to ${this.issuer.setUp.label}. Sign in again.`);
  }
}
