import type { Clock } from '../../base/clock.ts';
import { Shared } from '../../base/shared.ts';
import { CloudError } from '../../providers/errors.ts';
import type { Call, Item, Provider } from '../../providers/provider.ts';
import type { Database } from '../../store/db/database.ts';
import type { Listings } from '../../store/tables/listings.ts';
import type { Meta } from '../../store/tables/meta.ts';
import { contentIdOf } from '../../store/tables/versions.ts';
import type { Feed } from './feed.ts';
import type { ListingImporter } from './listingImporter.ts';
import type { Fact, Mirror, Moment } from './mirror.ts';
import type { MissingItems } from './missingItems.ts';
import { MoveUnderWay } from './movesUnderWay.ts';
import type { Reconciler } from './reconciler.ts';
import { SharedCalls } from './sharedCalls.ts';

interface Needs {
  readonly db: Database;
  readonly meta: Meta;
  readonly listings: Listings;
  readonly mirror: Mirror;
  readonly reconciler: Reconciler;
  readonly importer: ListingImporter;
  readonly feed: Feed;
  readonly missingItems: MissingItems;
  readonly provider: Provider;
  readonly clock: Clock;
  /** Aborts when the drive closes. */
  readonly closing: AbortSignal;
}

/** Asks the service what folders hold, and stores the answers. Callers share a request that is under way. */
export class Lister {
  private readonly needs: Needs;
  private readonly requests: SharedCalls<void>;
  /** By the folder that they start from. */
  private readonly traces = new Shared<void>();

  constructor(needs: Needs) {
    this.needs = needs;
    this.requests = new SharedCalls(needs.clock, needs.closing);
  }

  list(folderId: string, call: Call = {}): Promise<void> {
    const { listings, mirror, importer, missingItems, provider } = this.needs;
    return this.requests.run(folderId, call, async (shared, onAnswer) => {
      listings.begin(folderId);
      this.startFeedMeanwhile();
      const collect = async (): Promise<{ items: Item[]; begun: Moment }> => {
        const begun = mirror.now();
        const pages: (readonly Item[])[] = [];
        for await (const page of provider.list(folderId, shared)) {
          onAnswer();
          pages.push(page);
        }
        return { items: pages.flat(), begun };
      };
      let wasDeleted = false;
      for (let isOvertaken = true; isOvertaken;) {
        const { items, begun } = await missingItems.repeatWhileInDoubt(folderId, collect, shared.signal);
        isOvertaken = mirror.isOvertaken(folderId, begun);
        // A folder that was deleted during the request may have been listed in the trash, as empty, and be back by now.
        wasDeleted = !provider.traits.idsArePaths && !listings.isFollowed(folderId);
        if (!isOvertaken) await importer.importFolder({ folderId, items }, begun);
        else if (mirror.rowsShowing(folderId).length === 0) throw new CloudError('notFound', 'The folder is gone.');
      }
      if (wasDeleted) listings.markStale(folderId);
    });
  }

  /** A listing that begins after this call. */
  async relist(folderId: string, call: Call = {}): Promise<void> {
    await this.requests.ended(folderId, call);
    await this.list(folderId, call);
  }

  /** Lists all below a folder in few requests. False where the service cannot, or if some folder had to be left out. */
  async listTree(folderId: string, { signal, priority }: Call): Promise<boolean> {
    const { meta, mirror, importer, feed, provider, closing } = this.needs;
    if (!provider.listTree) return false;
    const cursor = await feed.start();
    const begun = mirror.now();
    const call = { signal: signal ? AbortSignal.any([signal, closing]) : closing, priority };
    const isComplete = await importer.importTree(provider.listTree(folderId, call), begun).catch((error: unknown) => {
      if (error instanceof MoveUnderWay) return false;
      throw error;
    });
    // A feed that speaks in paths could not place what happened meanwhile in folders that we did not know yet.
    if (!provider.traits.noFeed && meta.get('cursor') !== cursor) await feed.replay(cursor);
    return isComplete;
  }

  canTrace(): boolean {
    return this.needs.provider.trace !== undefined;
  }

  /** Finds the items along a path in one round trip, without listing their folders. */
  trace(folderId: string, names: readonly string[]): Promise<void> {
    const { db, listings, mirror, reconciler, provider, closing } = this.needs;
    return this.traces.run(folderId, async () => {
      this.startFeedMeanwhile();
      const begun = mirror.now();
      const items = (await provider.trace?.(folderId, names, { signal: closing })) ?? [];
      const parents = [folderId, ...items.map(contentIdOf)];
      const facts = items.map((item, index): Fact => ({ id: item.id, item, parent: parents[index] }));
      // The feed must report on these folders from now on, though they are not listed.
      db.transaction(() => parents.slice(0, items.length).forEach((id) => listings.begin(id)));
      await reconciler.apply(facts, { source: 'discovery', begun });
    });
  }

  isTracing(folderId: string): boolean {
    return this.traces.has(folderId);
  }

  traceEnded(folderId: string): Promise<void> {
    return this.traces.ended(folderId);
  }

  /** Waiting for the first cursor would slow the first listing. That listing is checked again instead. */
  private startFeedMeanwhile(): void {
    this.needs.feed.start().catch(() => undefined);
  }
}
