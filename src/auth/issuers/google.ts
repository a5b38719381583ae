import { SignInError } from '../errors.ts';
import { gdriveSetUp as setUp } from '../setUp.ts';
import type { Identity, Issuer, Surroundings } from './issuer.ts';
import { sendAuthRequest, codeGrant } from './oauth.ts';

const ABOUT = 'https://www.googleapis.com/drive/v3/about?fields=user(permissionId,emailAddress)';

/** Google's device flow cannot grant the Drive scope, and revoking would sign out the user's other machines too. */
export function googleIssuer(surroundings: Surroundings): Issuer {
  async function identify(accessToken: string, signal: AbortSignal): Promise<Identity> {
    const { json, text } = await sendAuthRequest(surroundings, setUp.label, { url: ABOUT, signal }, accessToken);
    const user = (json as { user?: { permissionId?: string; emailAddress?: string } } | undefined)?.user;
    if (user?.permissionId && user.emailAddress) return { subject: user.permissionId, email: user.emailAddress };
    if (/accessNotConfigured|SERVICE_DISABLED/.test(text)) throw new SignInError('apiDisabled', setUp.label);
    throw new SignInError(text.includes('domainPolicy') ? 'adminConsent' : 'refused', setUp.label);
  }

  return {
    ...codeGrant(surroundings, {
      setUp,
      authorizeUrl: 'https://accounts.google.com/o/oauth2/v2/auth',
      tokenUrl: 'https://oauth2.googleapis.com/token',
      parameters: (loginHint) => ({ access_type: 'offline', prompt: 'select_account consent', login_hint: loginHint }),
      identify,
    }),
    accountSettings: [],
    ports: [0],
    showsCode: false,
    redirectUri: (port) => `http://127.0.0.1:${port}`,
    hosts: () => ['oauth2.googleapis.com', 'www.googleapis.com'],
  };
}
