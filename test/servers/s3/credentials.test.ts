/** AWS's real credential providers, on files of our own and with their services on loopback. */
import { createHash } from 'node:crypto';
import { once } from 'node:events';
import fs from 'node:fs';
import { createServer } from 'node:http';
import { type AddressInfo, Socket } from 'node:net';
import os from 'node:os';
import path from 'node:path';
import { afterEach, beforeEach, expect, test, vi } from 'vitest';
import type { S3Settings } from '../../../src/providers/paths/s3/index.ts';
import { object, refusal, scripted } from './scripted.ts';

const IN_AN_HOUR = new Date(Date.now() + 3_600_000);
let home: string;
let services: ReturnType<typeof createServer>;
let asked: string[];

/** The answer of the single sign-on portal, or of the token service. */
function serviceAnswer(url: string, body: string): string {
  const keys = { secretAccessKey: 'secret', sessionToken: 'token', expiration: IN_AN_HOUR.getTime() };
  if (url.startsWith('/federation')) return JSON.stringify({ roleCredentials: { accessKeyId: 'sso-id', ...keys } });
  const action = new URLSearchParams(body).get('Action');
  return `<${action}Response><${action}Result><Credentials><AccessKeyId>${action}-id</AccessKeyId>
    <SecretAccessKey>secret</SecretAccessKey><SessionToken>token</SessionToken>
    <Expiration>${IN_AN_HOUR.toISOString()}</Expiration></Credentials></${action}Result></${action}Response>`;
}

/** AWS's code opens its own connections, so this stops it should it ever ignore the addresses set below. */
function allowOnlyLoopback(): void {
  const { connect } = Socket.prototype;
  vi.spyOn(Socket.prototype, 'connect').mockImplementation(function (this: Socket, ...args: any[]) {
    const { host } = args.flat()[0];
    if (host !== '127.0.0.1') throw new Error(`A test tried to connect to ${host}.`);
    return connect.apply(this, args);
  });
}

beforeEach(async () => {
  allowOnlyLoopback();
  asked = [];
  services = createServer(async (request, response) => {
    asked.push(request.url);
    response.end(serviceAnswer(request.url, String(Buffer.concat(await request.toArray()))));
  });
  await once(services.listen(0, '127.0.0.1'), 'listening');
  const origin = `http://127.0.0.1:${(services.address() as AddressInfo).port}`;
  home = fs.mkdtempSync(path.join(os.tmpdir(), 'cloudfs-aws-'));
  for (const name of Object.keys(process.env)) if (name.startsWith('AWS_')) vi.stubEnv(name, undefined);
  const environment = {
    HOME: home,
    AWS_CONFIG_FILE: path.join(home, 'config'),
    AWS_SHARED_CREDENTIALS_FILE: path.join(home, 'credentials'),
    AWS_EC2_METADATA_DISABLED: 'true',
    AWS_EC2_METADATA_SERVICE_ENDPOINT: origin,
    AWS_ENDPOINT_URL: origin,
    // The default chain would ask here before it came to the instance metadata address.
    AWS_CONTAINER_CREDENTIALS_FULL_URI: `${origin}/machine`,
  };
  for (const [name, value] of Object.entries(environment)) vi.stubEnv(name, value);
});

afterEach(() => {
  vi.unstubAllEnvs();
  vi.restoreAllMocks();
  services.close().closeAllConnections();
  fs.rmSync(home, { recursive: true });
});

function put(name: string, ...lines: string[]): string {
  const file = path.join(home, name);
  fs.mkdirSync(path.dirname(file), { recursive: true });
  fs.writeFileSync(file, lines.join('\n'));
  return file;
}

const profile = (name: string, id = `${name}-id`) => `[${name}]\naws_access_key_id=${id}\naws_secret_access_key=secret`;
const idIn = (headers: Headers) => /Credential=(.*?)\//.exec(headers.get('authorization'))[1];
const noSecrets = { secrets: async () => undefined };

/** The key that signs two requests, and its session token. */
async function signer(settings: S3Settings, changes: object = noSecrets): Promise<string> {
  const { stat, requests } = scripted(() => object(), { settings, ...changes });
  for (const key of ['a', 'b']) await stat(key);
  return [idIn(requests[1].headers), requests[1].headers.get('x-amz-security-token')].filter(Boolean).join(' ');
}

test('a stored key comes first, then the named profile, the environment, and the default profile', async () => {
  put('credentials', profile('default'), profile('work'));
  expect(await signer({})).toBe('default-id');
  vi.stubEnv('AWS_ACCESS_KEY_ID', 'environment-id').stubEnv('AWS_SECRET_ACCESS_KEY', 'secret');
  expect(await signer({})).toBe('environment-id');
  expect(await signer({ profile: 'work' })).toBe('work-id');
  expect(await signer({ profile: 'work' }, {})).toBe('stored-id');
});

test.each([
  [{}, 'default-id'],
  [{ AWS_PROFILE: 'work' }, 'work-id'],
  [{ AWS_ACCESS_KEY_ID: 'environment-id', AWS_SECRET_ACCESS_KEY: 'secret' }, 'environment-id'],
])('the environment %j serves Amazon, and another host only if it names that host', async (variables, id) => {
  put('credentials', profile('default'), profile('work'));
  for (const [name, value] of Object.entries(variables)) vi.stubEnv(name, value);
  expect(await signer({ endpoint: 'https://s3.eu-west-1.amazonaws.com' })).toBe(id);
  await expect(signer({ endpoint: 'https://store.test' })).rejects.toThrow('store needs an access key');
  vi.stubEnv('AWS_ENDPOINT_URL_S3', 'https://store.test/');
  expect(await signer({ endpoint: 'https://store.test' })).toBe(id);
});

test("neither a mistyped profile nor a lack of keys falls back on the machine's own role", async () => {
  await expect(signer({ profile: 'typo' })).rejects.toMatchObject({
    kind: 'signedOut',
    message: expect.stringContaining('"typo"'),
  });
  await expect(signer({})).rejects.toThrow('store needs an access key');
  expect(asked).toEqual([]);
});

test('a role is assumed once, and waits while its service is out of reach', async () => {
  put('credentials', profile('work'));
  put('config', '[profile admin]', 'role_arn=arn:aws:iam::123456789012:role/admin', 'source_profile=work');
  expect(await signer({ profile: 'admin' })).toBe('AssumeRole-id token');
  expect(asked).toHaveLength(1);
  services.close().closeAllConnections();
  await expect(signer({ profile: 'admin' })).rejects.toMatchObject({ kind: 'unreachable' });
});

test('a web identity in the environment is exchanged for a key', async () => {
  vi.stubEnv('AWS_WEB_IDENTITY_TOKEN_FILE', put('identity', 'proof'));
  vi.stubEnv('AWS_ROLE_ARN', 'arn:aws:iam::123456789012:role/pod');
  expect(await signer({})).toBe('AssumeRoleWithWebIdentity-id token');
});

test('single sign-on says how to sign in, and works once that is done', async () => {
  const start = 'https://portal.test/start';
  put(
    'config',
    '[profile sso]',
    `sso_start_url=${start}`,
    'sso_region=eu-west-1',
    'sso_account_id=1',
    'sso_role_name=r',
  );
  await expect(signer({ profile: 'sso' })).rejects.toMatchObject({
    kind: 'signedOut',
    message: expect.stringContaining('aws sso login'),
  });
  const token = JSON.stringify({ accessToken: 'signed-in', expiresAt: IN_AN_HOUR });
  put(`.aws/sso/cache/${createHash('sha1').update(start).digest('hex')}.json`, token);
  expect(await signer({ profile: 'sso' })).toBe('sso-id token');
});

test('a key that has expired is read again from its file', async () => {
  put('credentials', profile('work', 'old-id'));
  let valid = 'old-id';
  const { read } = scripted(({ headers }) => (idIn(headers) === valid ? object() : refusal(400, 'ExpiredToken')), {
    settings: { profile: 'work' },
    ...noSecrets,
  });
  await read('a');
  valid = 'new-id';
  await expect(read('a')).rejects.toMatchObject({ kind: 'signedOut', message: expect.stringContaining('expired') });
  put('credentials', profile('work', 'new-id'));
  expect(String(await read('a'))).toBe('text');
});

test("a failed credential_process's command line is not repeated", async () => {
  put('config', '[profile tool]', 'credential_process=exit 1 hunter2');
  const error = await signer({ profile: 'tool' }).catch((failure) => failure);
  expect(error.message).toBe('The AWS profile "tool" gave no key for store. Its credential_process failed.');
});
