import type { Reply } from '../../providers/http/request.ts';
import { SignInError } from '../errors.ts';
import { dropboxSetUp as setUp, FIXED_PORTS } from '../setUp.ts';
import type { Identity, Issuer, Surroundings } from './issuer.ts';
import { sendAuthRequest, codeGrant } from './oauth.ts';

const API = 'https://api.dropboxapi.com';

/** The SDK's own sign-in is not used, because it puts the code, verifier and refresh token in the URL. */
export function dropboxIssuer(surroundings: Surroundings): Issuer {
  function call(route: string, accessToken: string, signal?: AbortSignal): Promise<Reply> {
    const request = { method: 'POST', url: `${API}/2/${route}`, idempotent: true, signal };
    return sendAuthRequest(surroundings, setUp.label, request, accessToken);
  }

  async function identify(accessToken: string, signal: AbortSignal): Promise<Identity> {
    const { json } = await call('users/get_current_account', accessToken, signal);
    const user = json as { account_id?: string; email?: string } | undefined;
    if (user?.account_id && user.email) return { subject: user.account_id, email: user.email };
    throw new SignInError('refused', setUp.label);
  }

  const grant = codeGrant(surroundings, {
    setUp,
    authorizeUrl: 'https://www.dropbox.com/oauth2/authorize',
    tokenUrl: `${API}/oauth2/token`,
    // Otherwise Dropbox skips its page for a user who has agreed before, and no second account could be chosen.
    parameters: () => ({ token_access_type: 'offline', force_reapprove: 'true' }),
    identify,
  });

  return {
    ...grant,
    accountSettings: [],
    ports: FIXED_PORTS,
    showsCode: true,
    redirectUri: (port) => `http://localhost:${port}/`,
    hosts: () => ['api.dropboxapi.com', 'content.dropboxapi.com', 'notify.dropboxapi.com'],
    async revoke(client, tokens) {
      const { accessToken } = await grant.renew(client, tokens);
      await call('auth/token/revoke', accessToken);
    },
  };
}
