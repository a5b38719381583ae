import type { Clock } from '../base/clock.ts';
import type { Log } from '../base/log.ts';
import { CloudError } from './errors.ts';
import type { Line } from './http/line.ts';
import type { Provider } from './provider.ts';

export interface TokenSource {
  /**
   * A current access token. Pass one that the service has just rejected to get another.
   * Throws `signedOut` when only a new sign-in helps, and `unreachable` when the sign-in server does not answer.
   */
  token(rejected?: string): Promise<string>;
}

/** All that a provider needs from its surroundings. */
export interface Connection {
  readonly fetch: typeof fetch;
  readonly tokens: TokenSource;
  readonly clock: Clock;
  readonly log: Log;
  /** Shared by the accounts of a window. Without it, the account takes the line to be its own. */
  readonly line?: Line;
  /** The value of the setting `cloudfs.<scheme>.<name>` for this account, unchecked. */
  setting(name: string): unknown;
}

/** A service's code. Loading it and calling `connect` must cost no request and load no SDK. */
export interface Connector {
  /** Whether a pasted address belongs to this service. */
  ownsLink(url: URL): boolean;
  connect(connection: Connection): Provider;
}

/** One of our file systems. */
export interface Scheme {
  readonly scheme: string;
  readonly label: string;
  /** Whether names that differ only in case are different files. */
  readonly caseSensitive: boolean;
}

/** One kind of cloud, as far as activation needs to know it. */
export interface Service extends Scheme {
  load(): Promise<Connector>;
}

/** A server from the user's settings, ready for use. */
export interface ServerConnection {
  readonly provider: Provider;
  /** See `serverKey`. */
  readonly key: string;
  /** Where its top folder is. That of a server inside it begins with this and `/`. */
  readonly location: string;
  /** False once its entry has changed. */
  isCurrent(): boolean;
}

/** A server's name has no entry in the user's settings, or one that cannot be used. */
export class ServerEntryError extends CloudError {
  constructor(message: string) {
    // Not `notFound`, which the editor would take for a deleted folder.
    super('forbidden', message);
  }
}
