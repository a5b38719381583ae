import type {
  AuthenticationResult,
  DeviceCodeRequest,
  NetworkRequestOptions,
  NetworkResponse,
  PublicClientApplication,
} from '@azure/msal-node';
import { cloudOf, clouds } from '../../providers/onedrive/clouds.ts';
import { oauthError, SignInError, type SignInFailure } from '../errors.ts';
import { onedriveSetUp as setUp } from '../setUp.ts';
import { requireScopes, type Client, type Grant, type Issuer, type Surroundings, type Tokens } from './issuer.ts';
import { sendAuthRequest, tokenReplyOf } from './oauth.ts';

const SLOW_DOWN_MS = 5000;
/** The directory that holds every personal Microsoft account. */
const PERSONAL_TENANT = '9188040d-6c67-4c5b-b112-36a304b66dad';

export function microsoftIssuer(surroundings: Surroundings): Issuer {
  /** The codes go to the log, and the message stays in plain words. Anything else in their place might be a token. */
  function failed(kind: SignInFailure, ...codes: (string | undefined)[]): SignInError {
    const logged = codes.filter((code) => /^\w{1,40}$/.test(code ?? ''));
    surroundings.log.warn(`Microsoft refused a sign-in: ${logged.join(' ')}`);
    return new SignInError(kind, setUp.label);
  }

  /** Runs `work` on an MSAL client that lives for this step only, and talks through our HTTP layer. */
  async function withMsal<T>(
    client: Client,
    { step, signal }: { step: 'signIn' | 'renew'; signal?: AbortSignal },
    work: (app: PublicClientApplication) => Promise<T>,
  ): Promise<T> {
    // MSAL replaces whatever its network client throws with an error of its own.
    let failure: unknown;

    async function send<Body>(
      method: string,
      url: string,
      options?: NetworkRequestOptions,
    ): Promise<NetworkResponse<Body>> {
      try {
        const idempotent = step === 'renew' || method === 'GET';
        const request = { method, url, headers: options?.headers, body: options?.body, idempotent, signal };
        const reply = await sendAuthRequest(surroundings, setUp.label, request);
        let body = tokenReplyOf(setUp.label, reply);
        if (body.error === 'slow_down') {
          await surroundings.clock.sleep(SLOW_DOWN_MS, signal);
          body = { error: 'authorization_pending' };
        }
        if (body.error !== undefined && body.error !== 'authorization_pending') {
          const description = body.error_description ?? '';
          const { kind } = oauthError(setUp.label, body.error, description, step);
          throw failed(kind, body.error, /AADSTS\d+/.exec(description)?.[0]);
        }
        return { status: reply.status, headers: Object.fromEntries(reply.headers), body: body as Body };
      } catch (error) {
        failure = error;
        throw error;
      }
    }

    const msal = await import('@azure/msal-node');
    const app = new msal.PublicClientApplication({
      auth: { clientId: client.id, ...authorityOf(client) },
      system: {
        networkClient: {
          sendGetRequestAsync: (url, options) => send('GET', url, options),
          sendPostRequestAsync: (url, options) => send('POST', url, options),
        },
      },
    });
    try {
      return await work(app);
    } catch (error) {
      signal?.throwIfAborted();
      if (failure) throw failure;
      if (!(error instanceof msal.AuthError)) throw error;
      throw failed(error.errorCode === 'device_code_expired' ? 'timedOut' : 'refused', error.errorCode);
    }
  }

  function grantOf(app: PublicClientApplication, result: AuthenticationResult | null): Grant {
    if (!result?.account || !result.expiresOn) throw new SignInError('refused', setUp.label, 'no account');
    return {
      subject: result.account.homeAccountId,
      email: result.account.username,
      tokens: {
        accessToken: result.accessToken,
        // MSAL dates a token by the system's clock.
        expiresAt: surroundings.clock.now() + (result.expiresOn.getTime() - Date.now()),
        renewal: app.getTokenCache().serialize(),
        scopes: result.scopes.map((scope) => scope.slice(scope.lastIndexOf('/') + 1)),
      },
    };
  }

  function renew(client: Client, tokens: Tokens): Promise<Tokens> {
    return withMsal(client, { step: 'renew' }, async (app) => {
      app.getTokenCache().deserialize(tokens.renewal);
      const [account] = await app.getAllAccounts();
      if (!account) throw new SignInError('revoked', setUp.label);
      const result = await app.acquireTokenSilent({ account, scopes: scopesOf(client), forceRefresh: true });
      return grantOf(app, result).tokens;
    });
  }

  function checked(grant: Grant): Grant {
    requireScopes(setUp, grant.tokens);
    return grant;
  }

  return {
    setUp,
    accountSettings: ['cloud', 'tenant'],
    ports: [0],
    showsCode: false,
    redirectUri: (port) => `http://localhost:${port}`,
    hosts(settings) {
      const { login, graph } = cloudOf(settings.cloud);
      return [new URL(login).host, new URL(graph).host];
    },
    authorizeUrl: ({ client, redirectUri = '', state, challenge, loginHint, signal }) =>
      withMsal(client, { step: 'signIn', signal }, (app) =>
        app.getAuthCodeUrl({
          scopes: scopesOf(client),
          redirectUri,
          state,
          codeChallenge: challenge,
          codeChallengeMethod: 'S256',
          ...(loginHint === undefined ? { prompt: 'select_account' } : { loginHint }),
        }),
      ),
    redeem: ({ client, redirectUri = '', verifier, signal }, code) =>
      withMsal(client, { step: 'signIn', signal }, async (app) => {
        const request = { scopes: scopesOf(client), redirectUri, code, codeVerifier: verifier };
        return checked(grantOf(app, await app.acquireTokenByCode(request)));
      }),
    async renew(client, tokens) {
      try {
        return await renew(client, tokens);
      } catch (error) {
        const isRefused = error instanceof SignInError && error.kind === 'revoked';
        if (!isRefused || tenantOf(client) !== 'common' || !tokens.renewal.includes(PERSONAL_TENANT)) throw error;
        // The common endpoint has been seen to refuse a personal account's good token.
        return renew({ ...client, settings: { ...client.settings, tenant: 'consumers' } }, tokens);
      }
    },
    signInByDevice: (client, show, signal) =>
      withMsal(client, { step: 'signIn', signal }, async (app) => {
        const request: DeviceCodeRequest = {
          scopes: scopesOf(client),
          deviceCodeCallback: ({ userCode, verificationUri }) => show({ code: userCode, url: verificationUri }),
        };
        return checked(grantOf(app, await app.acquireTokenByDeviceCode(request)));
      }),
    editorAccount(client) {
      if (cloudOf(client.settings.cloud) !== clouds.global) return undefined;
      // The editor's own client id is not approved for files, so it is told to use ours.
      const choices = [`VSCODE_CLIENT_ID:${client.id}`, `VSCODE_TENANT:${tenantOf(client)}`];
      return { providerId: 'microsoft', scopes: [...setUp.scopes, 'offline_access', ...choices] };
    },
  };
}

/** A bare scope means the worldwide Graph. It also survives code-server's port proxy, which folds a second `//`. */
function scopesOf({ settings }: Client): string[] {
  const cloud = cloudOf(settings.cloud);
  return setUp.scopes.map((scope) => (cloud === clouds.global ? scope : `${cloud.graph}/${scope}`));
}

function tenantOf({ settings: { tenant = 'common' } }: Client): string {
  if (/^\w[\w.-]*$/.test(tenant)) return tenant;
  throw new SignInError('badClient', setUp.label, 'cloudfs.onedrive.tenant must be a tenant id or a domain');
}

/** The endpoints are spelt out, so that MSAL asks no discovery service and stays within the account's cloud. */
function authorityOf(client: Client): { authority: string; knownAuthorities: string[]; authorityMetadata: string } {
  const { login } = cloudOf(client.settings.cloud);
  const authority = `${login}/${tenantOf(client)}`;
  const authorityMetadata = JSON.stringify({
    issuer: `${authority}/v2.0`,
    authorization_endpoint: `${authority}/oauth2/v2.0/authorize`,
    token_endpoint: `${authority}/oauth2/v2.0/token`,
    end_session_endpoint: `${authority}/oauth2/v2.0/logout`,
    jwks_uri: `${authority}/discovery/v2.0/keys`,
  });
  return { authority, knownAuthorities: [new URL(login).host], authorityMetadata };
}
