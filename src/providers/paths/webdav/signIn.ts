import { CloudError } from '../../errors.ts';
import type { Vendor } from './vendor.ts';

export interface SignIn {
  /** The server's name, for messages. */
  readonly name: string;
  readonly auth: 'basic' | 'bearer' | 'none';
  readonly user?: string;
  readonly vendor: Vendor;
}

/** `{ password }` or `{ token }`. Undefined if the user has given none. */
export type Secrets = Readonly<Record<string, string>> | undefined;

export function authorization({ name, auth, user = '', vendor }: SignIn, secrets: Secrets): string {
  if (auth === 'basic') {
    if (secrets?.password === undefined) throw new CloudError('signedOut', `${name} needs a password.`);
    return `Basic ${Buffer.from(`${user}:${secrets.password}`).toString('base64')}`;
  }
  const token = secrets?.token?.trim();
  if (!token) throw new CloudError('signedOut', `${name} needs a token.`);
  // Otherwise `Headers` would throw an error that quotes the token.
  if (/[^!-~]/.test(token)) {
    throw new CloudError('signedOut', `The token for ${name} holds a character that no token has. Enter it again.`);
  }
  return `${vendor.tokenScheme} ${token}`;
}

/** Why the server answered 401. `challenge` is its WWW-Authenticate header, which lists the ways to sign in. */
export function signInRefusal({ name, auth, user = '', vendor }: SignIn, challenge: string | null): CloudError {
  const ways = challenge?.replace(/"[^"]*"/g, '') ?? '';
  const foreignWay = /\b(Digest|NTLM|Negotiate)\b/i.exec(ways)?.[1];
  const refusal = (message: string): CloudError => new CloudError('signedOut', message);
  if (foreignWay !== undefined && !/\b(Basic|Bearer)\b/i.test(ways)) {
    return refusal(`${name} offers only ${foreignWay} sign-in. CloudFS signs in with Basic or a bearer token.`);
  }
  if (auth === 'none') return refusal(`${name} needs a sign-in. Give it a user name and password, or a token.`);
  if (auth === 'bearer') return refusal(`${name} refused the token. It may have expired.`);
  const advice = vendor.wantsAppPassword ? ' You may need an app password, from your security settings there.' : '';
  return refusal(`${name} refused the user name "${user}" or its password.${advice}`);
}
