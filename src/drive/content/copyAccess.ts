import type { Clock } from '../../base/clock.ts';
import type { Hasher, Item } from '../../providers/provider.ts';
import type { Digest } from '../../store/blobs/content.ts';
import type { Store } from '../../store/store.ts';
import { AgreedPaths, copiesIn, prune } from '../../store/tables/agreed.ts';
import { CopyValues } from '../../store/tables/copyValues.ts';
import { EventCursor } from '../../store/tables/events.ts';
import type { Path } from '../view/names.ts';
import type { Entry, View } from '../view/view.ts';

/** Work on fewer paths fits into the database's log as it is. */
const FEWEST_BULK_PATHS = 100;
/** A commit for a single path adds about as much to the log as this many rows of a listing. */
const ROWS_PER_COMMIT = 4;

interface Needs extends Pick<Store, 'db' | 'meta' | 'tree' | 'listings' | 'content' | 'versions'> {
  readonly view: View;
  readonly clock: Clock;
}

/**
 * What a working copy needs of a drive beyond what an editor does. Its tables are in the drive's store, so that a change
 * enters the outbox and counts as agreed in one transaction. Nothing here makes a request.
 */
export class CopyAccess {
  private readonly needs: Needs;

  constructor(needs: Needs) {
    this.needs = needs;
  }

  agreedPaths(copyId: string): AgreedPaths {
    return new AgreedPaths(this.needs.db, copyId);
  }

  values<Values>(copyId: string): CopyValues<Values> {
    return new CopyValues(this.needs.db, copyId);
  }

  copyIds(): string[] {
    return copiesIn(this.needs.db);
  }

  /** Removes about `count` rows of forgotten folders. False if there were none. */
  prune(count: number): boolean {
    return prune(this.needs.db, count);
  }

  transaction<T>(work: () => T): T {
    return this.needs.db.transaction(work);
  }

  /** Runs `work`, and makes it and all that the drive has learned so far survive a power cut. */
  durably(work?: () => void): void {
    this.needs.db.durably(() => {
      this.needs.meta.nextTick();
      work?.();
    });
  }

  /** Runs work on so many paths. If they are many, a worker makes the store's checkpoints meanwhile. */
  inBulk(paths: number, work: () => Promise<void>): Promise<void> {
    return paths < FEWEST_BULK_PATHS ? work() : this.needs.db.checkpoints.during(work);
  }

  /** Await it before so many commits. It waits out the worker's checkpoint, which cannot end while the log grows. */
  roomFor(commits: number): Promise<void> | undefined {
    return this.needs.db.checkpoints.pace(commits * ROWS_PER_COMMIT);
  }

  /** The window that has the drive's lease, as the store says at this moment. */
  leaseHolder(): string | undefined {
    return this.needs.meta.get('lease')?.window;
  }

  events(position?: number): EventCursor {
    return new EventCursor(this.needs.db, position);
  }

  /** Undefined if the folder has not been listed, or went while it was read. */
  async knownChildren(folderId: string): Promise<Entry[] | undefined> {
    const { view } = this.needs;
    return view.isComplete(folderId) ? view.allChildren(folderId) : undefined;
  }

  /** The entry at a path, `absent` if a listing shows that there is none, and otherwise `unknown`. */
  lookUp(path: Path): Entry | 'absent' | 'unknown' {
    const { view } = this.needs;
    const { entry, depth } = view.follow(path);
    if (depth === path.length) return entry;
    return entry.kind === 'file' || view.isComplete(entry.contentId) ? 'absent' : 'unknown';
  }

  /** The cloud's id for an item whose creation may have landed since it was seen. */
  landedId(id: string): string {
    return this.needs.tree.landedId(id);
  }

  pathsOf(id: string): Path[] {
    return this.needs.view.places(id).map(({ path }) => path);
  }

  listingState(folderId: string): 'unlisted' | 'stale' | 'fresh' {
    const { view, listings, clock } = this.needs;
    return view.isInCloud(folderId) ? listings.state(folderId, clock.now()) : 'fresh';
  }

  /** Moves whenever a listing is marked as stale. */
  staleTick(): number {
    return this.needs.meta.get('anyStaleTick') ?? 0;
  }

  hasFoldersOutsideFeed(): boolean {
    return this.needs.listings.anyOutsideFeed();
  }

  /** Of the whole drive. */
  knownItemCount(): number {
    return this.needs.db.value<number>('SELECT count(*) FROM items') ?? 0;
  }

  /** Makes the `sha` by which this drive names bytes. */
  hasher(): Hasher {
    return this.needs.content.hasher();
  }

  cloudHasHad(id: string, sha: string): boolean {
    return this.needs.versions.cloudHasHad(id, sha);
  }

  /** The service's hash has shown that a version holds these bytes. */
  recordVersion(item: Item, digest: Digest): void {
    this.needs.versions.record(item, digest);
  }

  /** Puts bytes into the cache, as the ancestor for a merge that may follow. */
  cache(bytes: AsyncIterable<Uint8Array>): Promise<void> {
    return this.needs.content.put(bytes, false, () => undefined);
  }
}
