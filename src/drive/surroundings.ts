import type { Clock } from '../base/clock.ts';
import type { Log } from '../base/log.ts';
import type { Secrets } from '../base/secrets.ts';
import type { Seal } from '../providers/crypt/seal.ts';
import type { Provider } from '../providers/provider.ts';
import type { Disk } from '../store/blobs/disk.ts';
import type { Host } from './windows/lease.ts';

/** Read at each use, so they follow the user's settings. */
export interface Limits {
  /** The largest file that is read into memory. */
  maxReadBytes(): number;
  /** How many items a minute may be fetched before anyone asks for them. */
  readAhead(): number;
  /** For all drives together. */
  cacheBytes(): number;
}

/** What all drives of a window share. */
export interface Surroundings {
  /** The folder that holds the stores. */
  readonly root: string;
  /** Unique to this window and this run. */
  readonly window: string;
  readonly host: Host;
  readonly disk: Disk;
  readonly clock: Clock;
  readonly log: Log;
  readonly secrets: Secrets;
  readonly limits: Limits;
}

export interface DriveSpec {
  readonly scheme: string;
  /** The authority of its URIs, in lower case. */
  readonly authority: string;
  readonly provider: Provider;
  /** Set for an encrypted folder, whose content is then encrypted on the local disk too. */
  readonly seal?: Seal;
  /** Only where the URI does not say whose files these are: a server's name can be pointed at another address. */
  readonly storeKey?: string;
  /**
   * Why this window only shows the store's unsent changes. It then leaves the lease and the stored connectivity alone,
   * since another window, with other settings or extensions, may be sending them.
   */
  readonly parked?: string;
}

/** Names the drive's store. Whatever must not pass to another account or server is bound to this key. */
export function storeKey({ scheme, authority, seal, storeKey }: Omit<DriveSpec, 'provider'>): string {
  return storeKey ?? `${seal ? 'sealed+' : ''}${scheme}://${authority}`;
}
