import type { Connection } from '../../providers/service.ts';
import { SignInError } from '../errors.ts';
import type { SetUp } from '../setUp.ts';

export type Surroundings = Pick<Connection, 'fetch' | 'clock' | 'log'>;

/** An app registration. Tokens are bound to it, so it is stored with them. */
export interface Client {
  readonly id: string;
  readonly secret?: string;
  /** The values of `Issuer.accountSettings` at sign-in. */
  readonly settings: Readonly<Record<string, string>>;
}

export interface Tokens {
  readonly accessToken: string;
  readonly expiresAt: number;
  /** What the issuer needs to renew the access token. */
  readonly renewal: string;
  readonly scopes: readonly string[];
}

export interface Identity {
  /** The service's permanent id for the user. */
  readonly subject: string;
  readonly email: string;
}

export interface Grant extends Identity {
  readonly tokens: Tokens;
}

/** One authorization request. */
export interface AuthorizationRequest {
  readonly client: Client;
  /** Undefined to have the service show the code. */
  readonly redirectUri: string | undefined;
  readonly state: string;
  readonly verifier: string;
  readonly challenge: string;
  readonly loginHint: string | undefined;
  readonly signal: AbortSignal;
}

export interface DeviceCode {
  readonly code: string;
  readonly url: string;
}

/** One service's OAuth server. A refusal is a SignInError; no answer is a CloudError. */
export interface Issuer {
  readonly setUp: SetUp;
  /** Settings under `cloudfs.<scheme>` that an account keeps from its sign-in. */
  readonly accountSettings: readonly string[];
  /** Tried in order; 0 is any free port. */
  readonly ports: readonly number[];
  /** Whether it can show the code on a page, for the user to copy. */
  readonly showsCode: boolean;
  redirectUri(port: number): string;
  /** The hosts that an account depends on. */
  hosts(settings: Client['settings']): readonly string[];
  authorizeUrl(request: AuthorizationRequest): Promise<string>;
  redeem(request: AuthorizationRequest, code: string): Promise<Grant>;
  renew(client: Client, tokens: Tokens): Promise<Tokens>;
  signInByDevice?(client: Client, show: (code: DeviceCode) => void, signal: AbortSignal): Promise<Grant>;
  /** Present only if revoking ends this sign-in alone, and not those on the user's other machines. */
  revoke?(client: Client, tokens: Tokens): Promise<void>;
  /** The scopes to ask of the editor's own provider, where it can stand in for this client. */
  editorAccount?(client: Client): { readonly providerId: string; readonly scopes: readonly string[] } | undefined;
}

export function missingScopes(setUp: SetUp, granted: readonly string[]): string[] {
  const held = new Set(granted.map((scope) => scope.toLowerCase()));
  return setUp.scopes.filter((scope) => !held.has(scope.toLowerCase()));
}

export function requireScopes(setUp: SetUp, tokens: Tokens): void {
  const missing = missingScopes(setUp, tokens.scopes);
  if (missing.length > 0) throw new SignInError('missingScope', setUp.label, `missing: ${missing.join(', ')}`);
}
