const SET_UP = '"CloudFS: Set Up a Service"';

/** Why a sign-in can fail, and what to do about each. `{service}` stands for the service's name. */
const EXPLANATIONS = {
  declined: 'Access to {service} was declined. Sign in again and allow access.',
  wrongState:
    'The answer from {service} belongs to another sign-in attempt, so it was not used. ' +
    'Close older sign-in tabs and sign in again.',
  wrongAccount: 'You signed in to a different {service} account. Sign in again and choose the right one.',
  timedOut: 'The sign-in to {service} was not finished in time. Sign in again.',
  badCode: '{service} did not accept the sign-in code, which works only once and expires soon. Sign in again.',
  revoked: '{service} no longer accepts this sign-in: it was revoked or has expired. Sign in again.',
  missingScope:
    '{service} did not grant every permission that CloudFS needs. ' +
    'Enable them for your OAuth client, then sign in again and leave them all ticked.',
  adminConsent:
    'Your organisation must approve this app before it can use {service}. ' +
    'Ask an administrator to allow its client id, then sign in again.',
  redirectMismatch:
    '{service} does not know the redirect address of this sign-in. ' +
    `Register the addresses that ${SET_UP} shows, then sign in again.`,
  badClient: `{service} does not accept the OAuth client. Run ${SET_UP} to enter it again.`,
  noClient: 'CloudFS needs an OAuth client id for {service}. Create one and enter it in Settings.',
  apiDisabled: 'The {service} API is switched off for your OAuth client. Enable it, wait a minute and sign in again.',
  noBrowser: 'The sign-in page of {service} was not opened. Sign in again and allow the editor to open it.',
  refused: `{service} refused the sign-in. Check your client against ${SET_UP}, and sign in again.`,
};

export type SignInFailure = keyof typeof EXPLANATIONS;

/** The message gives the cause and the next step, and holds no token. */
export class SignInError extends Error {
  override readonly name = 'SignInError';
  readonly kind: SignInFailure;

  constructor(kind: SignInFailure, service: string, detail?: string) {
    super(EXPLANATIONS[kind].replaceAll('{service}', service) + (detail ? ` (${detail})` : ''));
    this.kind = kind;
  }
}

/** The first match decides. Microsoft's numbers come first, as it sends them under very general OAuth codes. */
const ERROR_PATTERNS: readonly (readonly [RegExp, SignInFailure])[] = [
  [/AADSTS(90094|90095|90099|50105)\b|^(admin_policy_enforced|org_internal)/, 'adminConsent'],
  [/AADSTS(50011|500113)\b|redirect_uri/, 'redirectMismatch'],
  [/AADSTS(700016|7000218|50194|9002331)\b|client_secret|^(invalid|unauthorized|deleted)_client/, 'badClient'],
  [/AADSTS65004\b|^(access_denied|authorization_declined)/, 'declined'],
  [/^invalid_scope/, 'missingScope'],
  [/^expired_token/, 'timedOut'],
];

/** Reads an OAuth error. None of it reaches the message: a code tells a user nothing, and a description may quote a token. */
export function oauthError(service: string, code: string, description: string, step: 'signIn' | 'renew'): SignInError {
  const text = `${code} ${description}`;
  let kind = ERROR_PATTERNS.find(([pattern]) => pattern.test(text))?.[1];
  if (code === 'invalid_grant') kind ??= step === 'renew' ? 'revoked' : 'badCode';
  if (/^(interaction|consent|login)_required$/.test(code)) kind ??= step === 'renew' ? 'revoked' : 'adminConsent';
  return new SignInError(kind ?? 'refused', service);
}
