import type { Clock } from '../../base/clock.ts';
import type { Log } from '../../base/log.ts';
import type { Provider } from '../provider.ts';
import type { Server } from './server.ts';

export interface AdapterOptions {
  /** The server's name in `cloudfs.servers`. */
  readonly name: string;
  readonly clock: Clock;
  readonly log: Log;
  /** Ends a call that shows no progress for this long. For code of other extensions; ours has time-outs in `Http`. */
  readonly patienceMs?: number;
}

/** Turns a server addressed by path into a `Provider`. Costs no request. */
export type AdaptServer = (server: Server, options: AdapterOptions) => Provider;
