import { describe, expect, test } from 'vitest';
import { oauthError } from '../../../src/auth/errors.ts';
import { SIGN_IN_TIMEOUT_MS } from '../../../src/auth/flows.ts';
import { listen } from '../../../src/auth/loopback.ts';
import { json } from '../../emulator/http.ts';
import { DEFAULT_ACCOUNT, SCHEMES } from '../../support/index.ts';
import { signingIn } from './signing-in.ts';

/** A person who opens the page and never answers it. */
function absent() {
  const opened = Promise.withResolvers<URL>();
  const open = async (url) => {
    opened.resolve(new URL(url));
    return true;
  };
  const prompts = { open, paste: () => new Promise<never>(() => {}), showDeviceCode() {} };
  return { prompts, opened: opened.promise };
}

describe.each(SCHEMES)('signing in to %s', (scheme) => {
  test.each(['browser', 'paste'] as const)('by %s gives tokens that work and can be renewed', async (method) => {
    const { emulator, issuer, client, signIn } = await signingIn(scheme);
    const { email, tokens } = await signIn(method, {
      alter: (answer) => (method === 'paste' ? ` ${answer}\n` : answer),
    });
    const renewed = await issuer.renew(client, tokens);
    expect(email).toBe(DEFAULT_ACCOUNT);
    expect(renewed.accessToken).not.toBe(tokens.accessToken);
    expect(emulator.service(scheme).grants.check(renewed.accessToken)).toMatchObject({ email });
    expect(emulator.requests[0].url.searchParams.get('code_challenge_method')).toBe('S256');
    const hosts = new Set(emulator.requests.slice(1).map(({ url }) => url.host));
    expect(issuer.hosts({})).toEqual(expect.arrayContaining([...hosts]));
  });

  test('and declining says so, in the editor and in the browser', async () => {
    const { signIn, lastPages } = await signingIn(scheme);
    await expect(signIn('browser', { decision: 'decline' })).rejects.toThrow(/declined\. Sign in again and allow/);
    expect(await lastPages[0]).toContain('was declined');
  });

  test("with another attempt's state does not redeem the code", async () => {
    const { signIn, emulator } = await signingIn(scheme);
    const alter = (address) => address.replace('state=', 'state=x');
    await expect(signIn('browser', { alter })).rejects.toMatchObject({ kind: 'wrongState' });
    expect(emulator.count({ url: '/token' })).toBe(0);
  });

  test('with a mistyped code asks for a new sign-in', async () => {
    const { signIn } = await signingIn(scheme);
    await expect(signIn('paste', { alter: () => 'mistyped' })).rejects.toMatchObject({ kind: 'badCode' });
  });
});

describe('a sign-in that nobody finishes', () => {
  test.each(['cancelled', 'timed out'])('frees its port when %s', async (ending) => {
    const { signIn, clock } = await signingIn('gdrive');
    const { prompts, opened } = absent();
    const cancel = new AbortController();
    const outcome = signIn('browser', { prompts, signal: cancel.signal }).catch((error) => error.kind);
    const redirect = (await opened).searchParams.get('redirect_uri');
    expect((await fetch(`${redirect}/favicon.ico`)).status).toBe(404);
    if (ending === 'cancelled') cancel.abort();
    else clock.advance(SIGN_IN_TIMEOUT_MS);
    expect(await outcome).toBe(ending === 'cancelled' ? undefined : 'timedOut');
    await expect(fetch(redirect)).rejects.toThrow();
  });

  test('because the page was not opened ends at once', async () => {
    const { signIn } = await signingIn('gdrive');
    const prompts = { ...absent().prompts, open: async () => false };
    await expect(signIn('browser', { prompts })).rejects.toMatchObject({ kind: 'noBrowser' });
  });
});

test('when every registered port is taken, Dropbox shows a code to paste', async ({ onTestFinished }) => {
  const { signIn, issuer, lastPages } = await signingIn('dropbox');
  const taken = await listen([0]);
  onTestFinished(() => taken.close());
  expect(await signIn('browser', { issuer: { ...issuer, ports: [taken.port] } })).toHaveProperty('tokens');
  expect(lastPages).toEqual([]);
});

test.each([
  ['apiDisabled', /API is switched off.*Enable it/],
  ['untickDrive', /did not grant every permission.*auth\/drive/],
  ['wrongSecret', /does not accept the OAuth client/],
])("Google's %s is explained", async (quirk, message) => {
  const { signIn, emulator } = await signingIn('gdrive');
  emulator.setQuirk('gdrive', quirk);
  await expect(signIn('paste')).rejects.toThrow(message);
});

describe('OneDrive', () => {
  test('keeps a personal account signed in although the common endpoint refuses to renew it', async () => {
    const { signIn, emulator, issuer, client } = await signingIn('onedrive');
    const { tokens } = await signIn('paste');
    emulator.setQuirk('onedrive', 'noCommonRenewal');
    const renewed = await issuer.renew(client, await issuer.renew(client, tokens));
    expect(emulator.service('onedrive').grants.check(renewed.accessToken)).toMatchObject({ email: DEFAULT_ACCOUNT });
    emulator.device('onedrive').revokeTokens();
    await expect(issuer.renew(client, renewed)).rejects.toMatchObject({ kind: 'revoked' });
  });

  test('puts a refusal in words, and logs its codes', async () => {
    const { signIn, emulator, logLines } = await signingIn('onedrive');
    const refusal = { error: 'invalid_client', error_description: 'AADSTS7000218: SECRET' };
    emulator.fail({ url: '/token' }, { reply: json(refusal, 400) });
    await expect(signIn('paste')).rejects.toMatchObject({
      kind: 'badClient',
      message: expect.not.stringMatching(/AADSTS|_/),
    });
    expect(logLines).toContain('warn: Microsoft refused a sign-in: invalid_client AADSTS7000218');
  });

  test('signs in with a device code', async () => {
    const { signIn } = await signingIn('onedrive');
    expect(await signIn('device')).toMatchObject({ email: DEFAULT_ACCOUNT });
  });

  test.each([
    ['usgov', 'login.microsoftonline.us', 'graph.microsoft.us'],
    ['dod', 'login.microsoftonline.us', 'dod-graph.microsoft.us'],
    ['china', 'login.chinacloudapi.cn', 'microsoftgraph.chinacloudapi.cn'],
  ])('in the %s cloud stays within that cloud', async (cloud, login, graph) => {
    const { signIn, emulator, issuer, client: worldwide } = await signingIn('onedrive');
    const client = { ...worldwide, settings: { cloud, tenant: 'organizations' } };
    await issuer.renew(client, (await signIn('paste', { client })).tokens);
    expect(new Set(emulator.requests.map(({ url }) => url.host))).toEqual(new Set([login]));
    expect(emulator.requests[0].url.searchParams.get('scope')).toContain(`https://${graph}/Files.ReadWrite.All`);
    expect(issuer.editorAccount(client)).toBeUndefined();
  });

  test.each([{ cloud: 'usgv' }, { tenant: 'a/../b' }])('refuses the setting %o by name', async (settings) => {
    const { signIn, emulator, client } = await signingIn('onedrive');
    const name = `cloudfs.onedrive.${Object.keys(settings)[0]}`;
    await expect(signIn('paste', { client: { ...client, settings } })).rejects.toThrow(name);
    expect(emulator.count()).toBe(0);
  });
});

test.each([
  ['access_denied', 'AADSTS90094: an administrator must agree', 'adminConsent'],
  ['admin_policy_enforced', '', 'adminConsent'],
  ['invalid_client', 'AADSTS50011: no such reply address', 'redirectMismatch'],
  ['invalid_client', 'AADSTS7000218: a secret is needed', 'badClient'],
  ['consent_required', 'AADSTS65004: the user said no', 'declined'],
  ['[a](command:b)', '', 'refused'],
])('the OAuth error %s %s means %s, and its text is not repeated', (code, description, kind) => {
  const error = oauthError('Cloud', code, `${description} SECRET`, 'signIn');
  expect(error.kind).toBe(kind);
  expect(error.message).not.toMatch(/SECRET|command:|AADSTS|_/);
});
