import type { Description, Entry } from '../api.ts';
import { addressOf, choiceField, isExposed, refuseOtherFields, textField, urlProblem } from './fields.ts';

export interface WebDavEntry {
  readonly url: string;
  readonly user?: string;
  readonly auth: 'basic' | 'bearer' | 'none';
}

const SECRETS = {
  basic: [{ name: 'password', label: 'Password' }],
  bearer: [{ name: 'token', label: 'Token' }],
  none: [],
};

/** Basic sign-in puts a colon between the user name and the password. */
export function userProblem(text: string): string | undefined {
  return text.includes(':') ? 'A user name cannot hold a colon.' : undefined;
}

export function readWebDavEntry(entry: Entry): WebDavEntry {
  refuseOtherFields(entry, ['url', 'user', 'auth']);
  const url = textField(entry, 'url', urlProblem);
  const user = textField(entry, 'user', userProblem);
  const auth = choiceField(entry, 'auth', ['basic', 'bearer', 'none']) ?? (user ? 'basic' : 'none');
  if (!url) throw new Error('It needs a "url".');
  if (auth === 'basic' && !user) throw new Error('With "auth": "basic" it needs a "user".');
  return { url, user, auth };
}

export function describeWebDav(entry: Entry): Description {
  const { url, user, auth } = readWebDavEntry(entry);
  return { address: addressOf(url), user, secrets: SECRETS[auth], exposesSecrets: isExposed(url) };
}
