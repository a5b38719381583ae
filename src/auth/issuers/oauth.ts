import { CloudError, isCloudError } from '../../providers/errors.ts';
import type { HttpRequest, Reply } from '../../providers/http/request.ts';
import { oauthError, SignInError } from '../errors.ts';
import type { SetUp } from '../setUp.ts';
import { requireScopes, type Client, type Identity, type Issuer, type Surroundings, type Tokens } from './issuer.ts';

export const FORM = { 'content-type': 'application/x-www-form-urlencoded' };

export interface TokenReply {
  readonly access_token?: string;
  readonly refresh_token?: string;
  readonly expires_in?: number;
  readonly scope?: string;
  readonly error?: string;
  readonly error_description?: string;
}

/**
 * Sends a request that belongs to signing in or renewing a token. A refusal is returned as a reply, for the caller to
 * read. So is a redirect, since following it would hand the code or the refresh token in the body to another host.
 */
export async function sendAuthRequest(
  surroundings: Surroundings,
  label: string,
  request: HttpRequest,
  accessToken?: string,
): Promise<Reply> {
  const { Http, REDIRECTS } = await import('../../providers/http/http.ts');
  const tokens = { token: () => Promise.resolve(accessToken ?? '') };
  const http = new Http(
    { ...surroundings, tokens, setting: () => undefined },
    {
      label,
      apiHosts: accessToken === undefined ? [] : [new URL(request.url).host],
      concurrency: 1,
      explain: ({ status }) =>
        status === 429 ? new CloudError('throttled', `${label} is limiting sign-ins. Try again later.`) : 'retry',
    },
  );
  try {
    return await http.send({ stallMs: 15_000, accept: [...REDIRECTS, 400, 401, 403, 404], ...request });
  } catch (error) {
    if (!isCloudError(error) || error.scope !== 'item') throw error;
    // Without a token all requests of the account fail, so this is never the failure of one item.
    throw new CloudError(error.kind, error.message, { scope: 'account', cause: error });
  }
}

/** A page from a proxy or a hotel network must not pass for a refusal, which would sign the user out. */
export function tokenReplyOf(label: string, { json, status }: Reply): TokenReply {
  const reply = json as TokenReply | null | undefined;
  if (reply && typeof reply === 'object' && (status === 200 || typeof reply.error === 'string')) return reply;
  throw unreadable(label);
}

function unreadable(label: string): CloudError {
  const message = `The sign-in server of ${label} sent an unreadable answer. Check your network and proxy settings.`;
  return new CloudError('unreachable', message);
}

interface OAuthServer {
  readonly setUp: SetUp;
  readonly authorizeUrl: string;
  readonly tokenUrl: string;
  /** Added to the authorization request. */
  parameters(loginHint: string | undefined): Record<string, string | undefined>;
  identify(accessToken: string, signal: AbortSignal): Promise<Identity>;
}

/** The authorization code grant with PKCE, for a service that follows the standard. */
export function codeGrant(
  surroundings: Surroundings,
  server: OAuthServer,
): Pick<Issuer, 'setUp' | 'authorizeUrl' | 'redeem' | 'renew'> {
  const { setUp } = server;

  async function requestTokens(
    client: Client,
    fields: Record<string, string | undefined>,
    { previous, signal }: { previous?: Tokens; signal?: AbortSignal },
  ): Promise<Tokens> {
    const body = encode({ ...fields, client_id: client.id, client_secret: client.secret });
    const askedAt = surroundings.clock.now();
    const request = { method: 'POST', url: server.tokenUrl, headers: FORM, body, idempotent: !!previous, signal };
    const reply = tokenReplyOf(setUp.label, await sendAuthRequest(surroundings, setUp.label, request));
    if (reply.error !== undefined) {
      const { kind } = oauthError(
        setUp.label,
        reply.error,
        reply.error_description ?? '',
        previous ? 'renew' : 'signIn',
      );
      // Anything but a plain code is text from outside, and may quote a token.
      const code = /^\w{1,40}$/.test(reply.error) ? reply.error : 'an unknown error';
      surroundings.log.warn(`The sign-in server of ${setUp.label} answered with ${code}.`);
      throw new SignInError(kind, setUp.label);
    }
    if (!reply.access_token) throw unreadable(setUp.label);
    const renewal = reply.refresh_token ?? previous?.renewal;
    if (renewal === undefined) throw new SignInError('refused', setUp.label, 'no refresh token');
    return {
      accessToken: reply.access_token,
      expiresAt: askedAt + (reply.expires_in ?? 3600) * 1000,
      renewal,
      scopes: reply.scope?.split(' ') ?? previous?.scopes ?? setUp.scopes,
    };
  }

  return {
    setUp,
    authorizeUrl({ client, redirectUri, state, challenge, loginHint }) {
      const query = encode({
        client_id: client.id,
        response_type: 'code',
        redirect_uri: redirectUri,
        scope: setUp.scopes.join(' '),
        // Without a redirect the state would never come back, and Dropbox's own SDK refuses that combination.
        state: redirectUri === undefined ? undefined : state,
        code_challenge: challenge,
        code_challenge_method: 'S256',
        ...server.parameters(loginHint),
      });
      return Promise.resolve(`${server.authorizeUrl}?${query}`);
    },
    async redeem({ client, redirectUri, verifier, signal }, code) {
      const fields = { grant_type: 'authorization_code', code, code_verifier: verifier, redirect_uri: redirectUri };
      const tokens = await requestTokens(client, fields, { signal });
      requireScopes(setUp, tokens);
      return { ...(await server.identify(tokens.accessToken, signal)), tokens };
    },
    renew: (client, previous) =>
      requestTokens(client, { grant_type: 'refresh_token', refresh_token: previous.renewal }, { previous }),
  };
}

function encode(fields: Record<string, string | undefined>): string {
  const form = new URLSearchParams();
  for (const [name, value] of Object.entries(fields)) if (value !== undefined) form.set(name, value);
  return form.toString();
}
