import type { Clock } from '../../base/clock.ts';
import type { Log } from '../../base/log.ts';
import { Recent } from '../../base/recent.ts';
import { isCloudError, messageOf, stopsAllWork } from '../../providers/errors.ts';
import type { Listings } from '../../store/tables/listings.ts';
import type { Meta } from '../../store/tables/meta.ts';
import type { View } from '../view/view.ts';
import type { Connectivity } from './connectivity.ts';
import type { Lister } from './lister.ts';

export const VIEWED_FOLDERS = 200;
/** Of the viewed folders that no feed covers, this many of the last are kept current by listing them. */
export const POLLED_FOLDERS = 20;
const RECHECK_PAUSE_MS = 5000;

/** Keeps the folders that this window looks into current. */
export interface FoldersInView {
  add(folderId: string): void;
  beat(isFocused: boolean): void;
  /** Lists the viewed folders again now, and any other when it is next viewed. */
  refresh(): Promise<void>;
}

interface Needs {
  readonly meta: Meta;
  readonly listings: Listings;
  readonly view: View;
  readonly lister: Lister;
  readonly connectivity: Connectivity;
  readonly clock: Clock;
  readonly log: Log;
  /** Aborts when the drive closes. */
  readonly closing: AbortSignal;
}

/** Remembers the folders that this window has looked into, and lists them again in the background when they go stale. */
export class ViewedFolders implements FoldersInView {
  private readonly needs: Needs;
  /** Each folder has the time before which it is not listed again. */
  private readonly folders = new Recent<string, number>(VIEWED_FOLDERS);
  /** The store's `anyStaleTick` when the folders were last checked. */
  private checkedTick: number | undefined;
  private polledAt = 0;

  constructor(needs: Needs) {
    this.needs = needs;
  }

  /** A folder that was only traced is listed too, so that its other names can be answered for offline. */
  add(folderId: string): void {
    if (!this.needs.view.isInCloud(folderId)) return;
    this.folders.set(folderId, this.folders.get(folderId) ?? 0);
    this.relistIfStale(folderId, false);
  }

  beat(isFocused: boolean): void {
    const { meta, connectivity } = this.needs;
    if (isFocused) this.pollOutsideFeed();
    const tick = meta.get('anyStaleTick');
    if (tick === this.checkedTick || !connectivity.isOnline()) return;
    this.checkedTick = tick;
    for (const id of [...this.folders.keys()]) this.relistIfStale(id, true);
  }

  refresh(): Promise<void> {
    return refreshFolders(this.needs, [...this.folders.keys()]);
  }

  private pollOutsideFeed(): void {
    const { listings, connectivity, clock } = this.needs;
    if (Math.abs(clock.now() - this.polledAt) < RECHECK_PAUSE_MS || !connectivity.isOnline()) return;
    this.polledAt = clock.now();
    const outside = [...this.folders.keys()].filter((id) => listings.isOutsideFeed(id));
    for (const id of outside.slice(-POLLED_FOLDERS)) this.relistIfStale(id, false);
  }

  private relistIfStale(folderId: string, atOnce: boolean): void {
    const { listings, lister, clock, log, closing } = this.needs;
    if (listings.state(folderId, clock.now()) === 'fresh') return;
    if (!atOnce && clock.now() < (this.folders.get(folderId) ?? 0)) return;
    this.folders.update(folderId, clock.now() + RECHECK_PAUSE_MS);
    lister.list(folderId, { priority: 'background' }).then(
      // If this joined a listing that began before the folder went stale, it is stale still. The next beat checks.
      () => (this.checkedTick = undefined),
      (error: unknown) => {
        if (stopsAllWork(error)) this.checkedTick = undefined;
        if (!closing.aborted) log.debug(`a folder could not be listed again. ${messageOf(error)}`);
      },
    );
  }
}

export async function refreshFolders(
  { listings, lister }: Pick<Needs, 'listings' | 'lister'>,
  ids: readonly string[],
): Promise<void> {
  listings.markAllStale();
  const relist = (id: string): Promise<void> =>
    lister.relist(id).catch((error: unknown) => {
      if (!isCloudError(error, 'notFound')) throw error;
    });
  await Promise.all(ids.filter((id) => listings.isListed(id)).map(relist));
}
