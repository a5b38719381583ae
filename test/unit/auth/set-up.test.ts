import fs from 'node:fs';
import { describe, expect, test } from 'vitest';
import { cleanKey, readGoogleClientFile } from '../../../src/auth/clientFile.ts';
import { onedriveSetUp, setUps } from '../../../src/auth/setUp.ts';
import { proxyFacts } from '../../../src/ui/diagnose/proxy.ts';

describe("Google's client file", () => {
  const id = '1234-sample.apps.googleusercontent.com';
  const client = { client_id: id, project_id: 'café', client_secret: 'sample-secret' };
  const text = `${JSON.stringify({ installed: client }, undefined, 2)}\n`;
  const utf16 = (value: string) => Buffer.from(value, 'utf16le');

  test.each(
    Object.entries({
      'UTF-8': Buffer.from(text),
      'UTF-8 with a mark and CRLF': Buffer.from(`\ufeff${text.replaceAll('\n', '\r\n')}`),
      'UTF-16 LE': utf16(`\ufeff${text}`),
      'UTF-16 BE': utf16(`\ufeff${text}`).swap16(),
      'UTF-16 LE without a mark': utf16(text),
      'UTF-16 BE without a mark': utf16(text).swap16(),
      'a code page': Buffer.from(text, 'latin1'),
    }),
  )('is read when saved as %s', (_, bytes) => {
    expect(readGoogleClientFile(bytes)).toEqual({ id, secret: 'sample-secret' });
  });

  test.each([
    ['for a web client', JSON.stringify({ web: client }), /"Web application"/],
    ['for a service account', '{"type":"service_account"}', /service account/],
    ['without a secret', JSON.stringify({ installed: { client_id: id } }), /no client secret/],
    ['of something else', 'null', /no client id/],
    ['cut short', text.slice(0, -5), /^The file is not valid JSON\. Download[^{]*$/],
    ['with nothing in it', '', /empty/],
    ['of 100 KB', text.padEnd(100_000), /too large/],
  ])('%s is refused with the cause', (_, content, message) => {
    expect(() => readGoogleClientFile(Buffer.from(content))).toThrow(message);
  });
});

test('a pasted key loses the quotes and invisible characters around it', () => {
  expect(cleanKey(' “abc-123”\u200b\u00a0\r\n')).toBe('abc-123');
});

test("OneDrive's set-up names the redirect addresses of the editor's account on macOS and Linux", () => {
  expect(onedriveSetUp.redirectUris).toContain('msauth.com.msauth.unsignedapp://auth');
  expect(onedriveSetUp.redirectUris).toContain('https://login.microsoftonline.com/common/oauth2/nativeclient');
});

test.each(setUps)('the walkthrough of $label says what the guided set-up says', (setUp) => {
  const page = fs.readFileSync(new URL(`../../../media/walkthrough/${setUp.scheme}.md`, import.meta.url), 'utf8');
  const values = [...setUp.redirectUris, ...setUp.scopes].map((value) => `\`${value}\``);
  const texts = [...setUp.steps, ...setUp.failures].flatMap((part) => Object.values(part));
  expect([...values, ...texts].filter((text) => !page.includes(text))).toEqual([]);
});

test.each(['http://me:SECRET@proxy:8080', 'me:SECRET@proxy:8080', 'http://me:SECRET/#@SECRET@proxy:8080?key=SECRET'])(
  'the diagnosis shows the proxy %s without its password',
  (proxy) => {
    const settings = { proxy, proxyAuthorization: 'Basic SECRET', proxyStrictSSL: false };
    const facts = proxyFacts((name) => settings[name], { HTTPS_PROXY: proxy }).join('\n');
    expect(facts.match(/\*@proxy:8080$/gm)).toHaveLength(2);
    expect(facts).toContain('http.proxyStrictSSL: false');
    expect(facts).not.toContain('SECRET');
  },
);
