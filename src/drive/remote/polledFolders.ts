/**
 * Keeps a server without a change feed current by listing it again. Requests cost money there, so they have a budget,
 * and a window without the focus makes none, except for what is kept offline.
 */
import type { Clock } from '../../base/clock.ts';
import type { Log } from '../../base/log.ts';
import { Recent } from '../../base/recent.ts';
import { isCloudError, messageOf } from '../../providers/errors.ts';
import type { Provider } from '../../providers/provider.ts';
import type { Listings } from '../../store/tables/listings.ts';
import type { Pins } from '../../store/tables/pins.ts';
import type { TreeReader } from '../../store/tables/tree.ts';
import type { View } from '../view/view.ts';
import type { Connectivity } from './connectivity.ts';
import type { Lister } from './lister.ts';
import type { Reconciler } from './reconciler.ts';
import { type FoldersInView, POLLED_FOLDERS, refreshFolders, VIEWED_FOLDERS } from './viewedFolders.ts';

/** The budget. What a window leaves unused, it can save up for one minute. */
export const REQUESTS_PER_MINUTE = 20;
/** A listing is charged as a request for each of these, which is the size of a page on S3. */
const ITEMS_PER_REQUEST = 1000;
const CHECK_MS = 1000;
const RETRY_MS = 15_000;
const PINS_MS = 300_000;

interface Needs {
  readonly tree: TreeReader;
  readonly listings: Listings;
  readonly pins: Pins;
  readonly view: View;
  readonly lister: Lister;
  readonly reconciler: Reconciler;
  readonly connectivity: Connectivity;
  readonly provider: Provider;
  readonly clock: Clock;
  readonly log: Log;
  /** Aborts when the drive closes. */
  readonly closing: AbortSignal;
}

interface Viewed {
  /** It has been looked into since it was last listed again. */
  isWanted: boolean;
  triedAt: number;
}

export class PolledFolders implements FoldersInView {
  private readonly needs: Needs;
  private readonly folders = new Recent<string, Viewed>(VIEWED_FOLDERS);
  /** The requests that may be made now. A large folder can take it below zero. */
  private allowance = REQUESTS_PER_MINUTE;
  private checkedAt = 0;
  private pinsCheckedAt: number;
  private reconnectAt = 0;
  private pausedUntil = 0;

  constructor(needs: Needs) {
    this.needs = needs;
    this.pinsCheckedAt = needs.clock.now();
  }

  add(folderId: string): void {
    const { view, listings, clock } = this.needs;
    if (!view.isInCloud(folderId)) return;
    const { isWanted = false, triedAt = 0 } = this.folders.get(folderId) ?? {};
    this.folders.set(folderId, { isWanted: isWanted || listings.state(folderId, clock.now()) !== 'fresh', triedAt });
  }

  beat(isFocused: boolean): void {
    const { connectivity, clock } = this.needs;
    const now = clock.now();
    const passedMs = Math.abs(now - this.checkedAt);
    if (passedMs < CHECK_MS) return;
    this.checkedAt = now;
    this.allowance = Math.min(REQUESTS_PER_MINUTE, this.allowance + (passedMs * REQUESTS_PER_MINUTE) / 60_000);
    if (now < this.pausedUntil) return;
    if (Math.abs(now - this.pinsCheckedAt) >= PINS_MS) this.checkPins(now);
    if (!isFocused || this.allowance < 1) return;
    if (connectivity.isOnline()) this.relistWhatIsDue(now);
    else if (now >= this.reconnectAt) this.reconnect(now);
  }

  refresh(): Promise<void> {
    return refreshFolders(this.needs, [...this.folders.keys()]);
  }

  /** Those that the user has just looked into go first, and then those that have waited longest. */
  private relistWhatIsDue(now: number): void {
    const { tree, listings, lister } = this.needs;
    const due = [...this.folders]
      .reverse()
      .filter(([, { isWanted, triedAt }], rank) => (isWanted || rank < POLLED_FOLDERS) && now - triedAt >= RETRY_MS)
      // One that was only traced is listed once. One that is gone counts as unlisted too, and is not wanted again.
      .filter(([id, { isWanted }]) =>
        isWanted ? listings.state(id, now) !== 'fresh' : listings.state(id, now) === 'stale',
      )
      .sort(([, a], [, b]) => Number(b.isWanted) - Number(a.isWanted) || a.triedAt - b.triedAt);
    for (const [id] of due) {
      if (this.allowance < 1) break;
      const items = tree.childIds(id).length;
      // An empty listing takes a second request, to tell whether the folder is still there.
      this.allowance -= items === 0 ? 2 : Math.ceil(items / ITEMS_PER_REQUEST);
      this.folders.update(id, { isWanted: false, triedAt: now });
      this.inBackground(lister.list(id, { priority: 'background' }));
    }
  }

  /** No feed is being polled, whose first success would show that the server is back. */
  private reconnect(now: number): void {
    const { provider, closing } = this.needs;
    this.reconnectAt = now + RETRY_MS;
    this.allowance--;
    this.inBackground(provider.account({ signal: closing, priority: 'background' }));
  }

  /** Pinned folders are listed again when they are looked through; see content/pins.ts. A pinned file is asked for. */
  private checkPins(now: number): void {
    const { tree, pins, reconciler, connectivity } = this.needs;
    this.pinsCheckedAt = now;
    const ids = pins.all();
    const fileIds = ids.filter((id) => tree.row(id)?.item.kind === 'file');
    if (connectivity.isOnline()) this.inBackground(reconciler.verify(fileIds));
    else if (ids.length > 0) this.reconnect(now);
  }

  private inBackground(request: Promise<unknown>): void {
    const { clock, log, closing } = this.needs;
    request.catch((error: unknown) => {
      if (isCloudError(error, 'throttled')) this.pausedUntil = clock.now() + (error.retryAfterMs ?? 0);
      if (!closing.aborted) log.debug(`the server could not be checked for changes. ${messageOf(error)}`);
    });
  }
}
