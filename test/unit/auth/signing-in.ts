import { onTestFinished } from 'vitest';
import { type Method, runFlow, type SignIn } from '../../../src/auth/flows.ts';
import { createIssuers } from '../../../src/auth/issuers/index.ts';
import { DEFINITIONS } from '../../emulator/services.ts';
import { DEFAULT_ACCOUNT, logInto, type Scheme, startEmulator, TestClock } from '../../support/index.ts';

export interface Person extends Partial<SignIn> {
  readonly account?: string;
  readonly decision?: 'allow' | 'decline';
  /** Changes the address or code on its way back. */
  readonly alter?: (answer: string) => string;
}

/** One service's OAuth server on a socket, and a person who answers its consent page. */
export async function signingIn(scheme: Scheme) {
  const emulator = await startEmulator();
  onTestFinished(() => emulator.close());
  const clock = new TestClock({ time: emulator });
  const logLines: string[] = [];
  const surroundings = { fetch: emulator.socketFetch, clock, log: logInto(logLines) };
  const issuers = createIssuers(surroundings);
  const issuer = issuers.get(scheme);
  const { clientId, clientSecret } = DEFINITIONS[scheme].client;
  const client = { id: clientId, secret: clientSecret, settings: {} };
  /** What the browser shows when it has come back to the editor's port. */
  const lastPages: Promise<string>[] = [];

  /** The address that the service redirects to, or the code that it shows. */
  async function consent(url: string, { account = DEFAULT_ACCOUNT, decision = 'allow' }: Person) {
    const body = new URLSearchParams({ account, decision });
    const response = await emulator.socketFetch(url, { method: 'POST', body, redirect: 'manual' });
    const page = await response.text();
    return response.headers.get('location') ?? /id="code">([^<]+)/.exec(page)?.[1] ?? page;
  }

  function signIn(method: Method, person: Person = {}) {
    const { alter = (answer) => answer } = person;
    let answer: string;
    const prompts = {
      async open(url) {
        answer = alter(await consent(url, person));
        if (method === 'browser' && answer.startsWith('http://')) {
          lastPages.push(fetch(answer.replace('localhost', '127.0.0.1')).then((page) => page.text()));
        }
        return true;
      },
      paste: async () => answer,
      showDeviceCode: ({ code, url }) => void consent(`${url}?user_code=${code}`, person),
    };
    return runFlow(method, { issuer, client, clock, prompts, ...person });
  }

  return { emulator, clock, logLines, surroundings, issuers, issuer, client, lastPages, signIn };
}
