import type { Clock } from '../../src/base/clock.ts';
import type { Log } from '../../src/base/log.ts';
import type { Line } from '../../src/providers/http/line.ts';
import type { Provider } from '../../src/providers/provider.ts';
import type { Connection } from '../../src/providers/service.ts';
import { type Emulator, RunningEmulator } from '../emulator/emulator.ts';
import { DEFAULT_ACCOUNT, type Scheme } from '../emulator/service.ts';
import { DEFINITIONS, type ServiceOf } from '../emulator/services.ts';
import { TestClock } from './clock.ts';
import { idAt } from './items.ts';
import { HOME, SERVICES } from './services.ts';
import { refreshingTokens } from './tokens.ts';

export interface ConnectOptions<C extends Clock> {
  readonly email?: string;
  /** By default a `TestClock` on the emulator's time. */
  readonly clock?: C;
  /** By the last part of the setting's name. Read at each use, so a test may change them. */
  readonly settings?: Record<string, unknown>;
  /** By default the socket of a running emulator, and memory otherwise. */
  readonly fetch?: typeof fetch;
  /** Give accounts the same one to have them share it, as in one window. */
  readonly line?: Line;
}

export interface Connected<S extends Scheme = Scheme, C extends Clock = TestClock> {
  readonly provider: Provider;
  readonly connection: Connection;
  readonly device: ReturnType<ServiceOf<S>['device']>;
  readonly clock: C;
  /** All that the provider logged, as `level: message`. */
  readonly logLines: string[];
  /** The provider's id for one of the device's paths, found by listing. `''` is the device's root. */
  readonly idOf: (path?: string) => Promise<string>;
}

/** Signs in to an emulated account. Connecting again gives a provider that remembers nothing, as after a restart. */
export function connect<S extends Scheme, C extends Clock = TestClock>(
  emulator: Emulator,
  scheme: S,
  options: ConnectOptions<C> = {},
): Connected<S, C> {
  const { email = DEFAULT_ACCOUNT, settings = {} } = options;
  const clock = options.clock ?? (new TestClock({ time: emulator }) as Clock as C);
  const send = options.fetch ?? (emulator instanceof RunningEmulator ? emulator.socketFetch : emulator.fetch);
  const logLines: string[] = [];
  const connection: Connection = {
    fetch: send,
    tokens: refreshingTokens(send, { ...DEFINITIONS[scheme].client, ...emulator.tokens(scheme, email) }),
    clock,
    log: logInto(logLines),
    line: options.line,
    setting: (name) => settings[name],
  };
  const provider = SERVICES[scheme].connect(connection);
  const idOf = (path = ''): Promise<string> => idAt(provider, `${HOME[scheme]}/${path}`);
  return { provider, connection, device: emulator.device(scheme, email), clock, logLines, idOf };
}

export function logInto(lines: string[]): Log {
  return {
    debug: (message) => void lines.push(`debug: ${message}`),
    info: (message) => void lines.push(`info: ${message}`),
    warn: (message) => void lines.push(`warn: ${message}`),
    error: (message) => void lines.push(`error: ${message}`),
  };
}
