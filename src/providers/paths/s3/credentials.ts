import { CloudError, messageOf } from '../../errors.ts';
import { codeOf } from '../../http/failures.ts';
import type { Keys, S3Needs, S3Settings } from './settings.ts';

type KeySource = () => Promise<Keys>;

const AMAZON_ORIGIN = /^https:\/\/s3(-fips)?(\.dualstack)?(\.[a-z]+(-[a-z]+)+-\d+)?\.amazonaws\.com(\.cn)?$/;
const NETWORK_FAULT = /ENOTFOUND|EAI_AGAIN|ECONN|UNREACH|ENETDOWN|ETIMEDOUT|TimeoutError/;

/**
 * Finds the keys to sign with. The first of these counts:
 * 1. the keys stored for this server;
 * 2. the profile that its settings name;
 * 3. if the environment is meant for this server: `AWS_PROFILE`, the variables for a key or a web identity, and then the
 *    default profile.
 *
 * AWS's own default chain is not used, since it ends by asking the instance metadata address, even for a mistyped
 * profile. A profile can ask for that with `credential_source`.
 */
export class Credentials {
  private readonly settings: S3Settings;
  private readonly needs: S3Needs;
  private source: Promise<KeySource> | undefined;

  constructor(settings: S3Settings, needs: S3Needs) {
    this.settings = settings;
    this.needs = needs;
  }

  /** Undefined for anonymous access. */
  async keys(): Promise<Keys | undefined> {
    if (this.settings.anonymous) return undefined;
    const { accessKeyId, secretAccessKey, sessionToken } = (await this.needs.secrets()) ?? {};
    if (accessKeyId && secretAccessKey) return this.checked({ accessKeyId, secretAccessKey, sessionToken });
    try {
      const source = await (this.source ??= this.loadSource());
      return this.checked(await source());
    } catch (error) {
      this.forget();
      throw error instanceof CloudError ? error : this.explain(error);
    }
  }

  /** Has AWS's files read again for the next request. Tells whether the keys came from there, and so may now differ. */
  forget(): boolean {
    const hadSource = this.source !== undefined;
    this.source = undefined;
    return hadSource;
  }

  private get profile(): string | undefined {
    return this.settings.profile || (this.mayUseEnvironment && process.env.AWS_PROFILE) || undefined;
  }

  /** A request shows the key's ID and session token, so keys that the user did not choose for a host never go there. */
  private get mayUseEnvironment(): boolean {
    if (!this.settings.endpoint) return true;
    const { origin } = new URL(this.settings.endpoint);
    const named = process.env.AWS_ENDPOINT_URL_S3 || process.env.AWS_ENDPOINT_URL || '';
    return AMAZON_ORIGIN.test(origin) || URL.parse(named)?.origin === origin;
  }

  private async loadSource(): Promise<KeySource> {
    const { env } = process;
    const { profile } = this;
    if (!profile && !this.mayUseEnvironment) throw this.noKey();
    // The region of the token service, unless the profile has one. Another service's region would mean nothing to it.
    const parentClientConfig = { region: (!this.settings.endpoint && this.settings.region) || 'us-east-1' };
    if (!profile && env.AWS_ACCESS_KEY_ID && env.AWS_SECRET_ACCESS_KEY) {
      return (await import('@aws-sdk/credential-provider-env')).fromEnv();
    }
    if (!profile && env.AWS_WEB_IDENTITY_TOKEN_FILE && env.AWS_ROLE_ARN) {
      return (await import('@aws-sdk/credential-provider-web-identity')).fromTokenFile({ parentClientConfig });
    }
    return (await import('@aws-sdk/credential-provider-ini')).fromIni({
      profile,
      parentClientConfig,
      ignoreCache: true,
    });
  }

  /** Fetch would refuse such a header with an error that quotes it. */
  private checked({ accessKeyId, secretAccessKey, sessionToken }: Keys): Keys {
    if (/^[ -~]+$/.test(accessKeyId + (sessionToken ?? ''))) return { accessKeyId, secretAccessKey, sessionToken };
    throw new CloudError(
      'signedOut',
      `The key for ${this.needs.name} has a character that no key has. Enter it again.`,
    );
  }

  private explain(error: unknown): CloudError {
    const { name } = this.needs;
    // The message of a failed `credential_process` quotes its command line, which may hold a secret.
    const cause = messageOf(error).replace(/Command failed:.*/s, 'Its credential_process failed.');
    if (NETWORK_FAULT.test(`${codeOf(error)} ${String(error)}`)) {
      const message = `The AWS sign-in service for ${name} cannot be reached. Check your connection and proxy settings.`;
      return new CloudError('unreachable', message, { scope: 'account' });
    }
    if (!this.profile && cause.startsWith('Could not resolve credentials')) return this.noKey();
    const source = this.profile ? `The AWS profile "${this.profile}"` : 'Your AWS configuration';
    return new CloudError('signedOut', `${source} gave no key for ${name}. ${cause}`);
  }

  private noKey(): CloudError {
    return new CloudError('signedOut', `${this.needs.name} needs an access key. Enter one, or name an AWS profile.`);
  }
}
