import { createHash, randomBytes } from 'node:crypto';
import { once } from 'node:events';
import type { Clock } from '../base/clock.ts';
import { messageOf } from '../providers/errors.ts';
import { oauthError, SignInError } from './errors.ts';
import type { AuthorizationRequest, Client, DeviceCode, Grant, Issuer } from './issuers/issuer.ts';
import { listen } from './loopback.ts';
import { FIXED_PORTS } from './setUp.ts';

export const SIGN_IN_TIMEOUT_MS = 10 * 60_000;

export type Method = 'browser' | 'paste' | 'device';

/** How a flow talks to the person who is signing in. */
export interface SignInPrompts {
  /** Shows the page in a browser. False if that was refused. */
  open(url: string): Promise<boolean>;
  /** Undefined if the person gives up. */
  paste(what: 'code' | 'address', signal: AbortSignal): Promise<string | undefined>;
  showDeviceCode(code: DeviceCode): void;
}

export interface SignIn {
  readonly issuer: Issuer;
  readonly client: Client;
  readonly prompts: SignInPrompts;
  readonly clock: Clock;
  /** The account to offer first. */
  readonly email?: string;
  /** Cancels the sign-in. */
  readonly signal?: AbortSignal;
}

type RunningSignIn = SignIn & { readonly signal: AbortSignal };

/** Undefined if cancelled. With no port to listen on, `browser` becomes `paste`. */
export async function runFlow(method: Method, signIn: SignIn): Promise<Grant | undefined> {
  if (signIn.signal?.aborted) return undefined;
  const end = new AbortController();
  const signal = signIn.signal ? AbortSignal.any([signIn.signal, end.signal]) : end.signal;
  const stopTimer = signIn.clock.after(SIGN_IN_TIMEOUT_MS, () => {
    end.abort(new SignInError('timedOut', signIn.issuer.setUp.label));
  });
  try {
    const flow = { browser: byLoopback, paste: byPaste, device: byDeviceCode }[method];
    return await Promise.race([aborted(signal), flow({ ...signIn, signal })]);
  } catch (error) {
    if (signIn.signal?.aborted) return undefined;
    throw error;
  } finally {
    stopTimer();
    end.abort();
  }
}

async function byLoopback(signIn: RunningSignIn): Promise<Grant | undefined> {
  const { issuer, signal } = signIn;
  const loopback = await listen(issuer.ports);
  if (!loopback) return byPaste(signIn);
  try {
    const request = newAuthorizationRequest(signIn, issuer.redirectUri(loopback.port));
    // The editor may report on opening the page only after the browser has come back.
    const opened = openConsentPage(signIn, request).then(() => loopback.redirected);
    const { query, answer } = await Promise.race([loopback.redirected, opened, aborted(signal)]);
    try {
      const grant = await issuer.redeem(request, codeOf(query, request, issuer));
      answer(`${issuer.setUp.label} has granted access to ${grant.email}. Close this tab and return to the editor.`);
      return grant;
    } catch (error) {
      answer(messageOf(error));
      throw error;
    }
  } finally {
    loopback.close();
  }
}

/**
 * The user pastes the code. A service that cannot show it redirects to a page that does not load, and the user pastes
 * that page's address instead.
 */
async function byPaste(signIn: RunningSignIn): Promise<Grant | undefined> {
  const { issuer, prompts, signal } = signIn;
  const request = newAuthorizationRequest(signIn, issuer.showsCode ? undefined : issuer.redirectUri(FIXED_PORTS[0]));
  await openConsentPage(signIn, request);
  const pasted = (await prompts.paste(issuer.showsCode ? 'code' : 'address', signal))?.trim();
  if (pasted === undefined) return undefined;
  const query = /\?([^#]*)/.exec(pasted)?.[1];
  // A bare code carries no state, but PKCE ties it to this attempt.
  return issuer.redeem(request, query === undefined ? pasted : codeOf(new URLSearchParams(query), request, issuer));
}

function byDeviceCode({ issuer, client, prompts, signal }: RunningSignIn): Promise<Grant> {
  if (!issuer.signInByDevice) throw new SignInError('refused', issuer.setUp.label, 'it offers no device code');
  return issuer.signInByDevice(client, (code) => prompts.showDeviceCode(code), signal);
}

function newAuthorizationRequest(
  { client, email, signal }: RunningSignIn,
  redirectUri: string | undefined,
): AuthorizationRequest {
  const verifier = randomBytes(48).toString('base64url');
  return {
    client,
    redirectUri,
    state: randomBytes(24).toString('base64url'),
    verifier,
    challenge: createHash('sha256').update(verifier).digest('base64url'),
    // The editor decodes a query on its way to the browser, which damages any other character.
    loginHint: /^[\w.@-]+$/.test(email ?? '') ? email : undefined,
    signal,
  };
}

async function openConsentPage(
  { issuer, prompts, signal }: RunningSignIn,
  request: AuthorizationRequest,
): Promise<void> {
  const url = await issuer.authorizeUrl(request);
  signal.throwIfAborted();
  if (!(await prompts.open(url))) throw new SignInError('noBrowser', issuer.setUp.label);
}

function codeOf(query: URLSearchParams, { state }: AuthorizationRequest, { setUp }: Issuer): string {
  if (query.get('state') !== state) throw new SignInError('wrongState', setUp.label);
  const error = query.get('error');
  if (error !== null) throw oauthError(setUp.label, error, query.get('error_description') ?? '', 'signIn');
  const code = query.get('code');
  if (!code) throw new SignInError('badCode', setUp.label, 'the address holds no code');
  return code;
}

async function aborted(signal: AbortSignal): Promise<never> {
  if (!signal.aborted) await once(signal, 'abort');
  throw signal.reason;
}
