import type { Clock } from '../../base/clock.ts';
import { createYielder, ROWS_PER_TURN } from '../../base/yielding.ts';
import type { Item, Traits } from '../../providers/provider.ts';
import type { OnRowsWritten } from '../../store/db/checkpoints.ts';
import type { Database } from '../../store/db/database.ts';
import type { Listings } from '../../store/tables/listings.ts';
import type { TreeReader } from '../../store/tables/tree.ts';
import type { Fact, FactSource, Mirror, Moment } from './mirror.ts';
import type { Reconciler } from './reconciler.ts';

/** What a folder costs, counted in rows, besides its items. */
const ROWS_PER_FOLDER = 4;

export interface Listing {
  readonly folderId: string;
  readonly items: readonly Item[];
}

interface Needs {
  readonly db: Database;
  readonly tree: TreeReader;
  readonly listings: Listings;
  readonly mirror: Mirror;
  readonly reconciler: Reconciler;
  readonly traits: Traits;
  readonly clock: Clock;
}

/** Turns listings into facts for the mirror, and records their folders as listed. */
export class ListingImporter {
  private readonly needs: Needs;

  constructor(needs: Needs) {
    this.needs = needs;
  }

  async importFolder(listing: Listing, begun: Moment): Promise<void> {
    await this.needs.reconciler.apply(this.factsOf(listing), { source: this.sourceOf(listing), begun });
    this.finish(listing, begun);
  }

  /** False if it stopped early, at a folder that had left its place since the request began. */
  async importTree(listings: AsyncIterable<Listing>, begun: Moment): Promise<boolean> {
    const { db, mirror } = this.needs;
    let isComplete = true;
    async function* current(): AsyncIterable<Listing> {
      let topId: string | undefined;
      for await (const listing of listings) {
        topId ??= listing.folderId;
        isComplete = !mirror.isOvertaken(topId, begun) && !mirror.hasLeftSince(listing.folderId, begun);
        if (!isComplete) return;
        yield listing;
      }
    }
    await db.checkpoints.during((onRowsWritten) => this.inBatches(current(), begun, onRowsWritten));
    return isComplete;
  }

  /** Small folders that are new to us share a transaction, since a commit costs more than their rows. */
  private async inBatches(
    listings: AsyncIterable<Listing>,
    begun: Moment,
    onRowsWritten: OnRowsWritten,
  ): Promise<void> {
    const yieldIfDue = createYielder();
    const batch: Listing[] = [];
    let rows = 0;
    for await (const listing of listings) {
      const isAlone = listing.items.length > ROWS_PER_TURN || this.sourceOf(listing) !== 'discovery';
      rows += listing.items.length + ROWS_PER_FOLDER;
      if (!isAlone) batch.push(listing);
      if (!isAlone && rows < ROWS_PER_TURN) continue;
      await this.importBatch(batch.splice(0), begun);
      if (isAlone) await this.importFolder(listing, begun);
      await onRowsWritten(rows);
      await yieldIfDue(rows);
      rows = 0;
    }
    await this.importBatch(batch, begun);
  }

  private async importBatch(listings: readonly Listing[], begun: Moment): Promise<void> {
    if (listings.length === 0) return;
    const unsettled = this.needs.db.transaction(() =>
      listings.flatMap((listing) => {
        const facts = this.factsOf(listing);
        const doubted = this.needs.mirror.apply(facts, { source: this.sourceOf(listing), begun });
        if (doubted.length > 0) return { listing, facts, doubted };
        this.finish(listing, begun);
        return [];
      }),
    );
    for (const { listing, facts, doubted } of unsettled) {
      await this.needs.reconciler.verify(doubted, facts);
      this.finish(listing, begun);
    }
  }

  private finish({ folderId, items }: Listing, begun: Moment): void {
    const { listings, clock } = this.needs;
    const outsideFeed =
      this.needs.traits.noFeed ||
      items.some((item) => item.outsideFeed) ||
      this.needs.mirror.rowsShowing(folderId).some(({ item }) => item.outsideFeed);
    listings.finish(folderId, { begunTick: begun.tick, now: clock.now(), outsideFeed });
  }

  private factsOf({ folderId, items }: Listing): Fact[] {
    const facts = new Map<string, Fact>(items.map((item) => [item.id, { id: item.id, item, parent: folderId }]));
    const absent = this.needs.tree.childIds(folderId).filter((id) => !facts.has(id));
    return [...facts.values(), ...absent.map((id): Fact => ({ id, missing: 'absent' }))];
  }

  private sourceOf({ folderId }: Listing): FactSource {
    return this.needs.listings.isListed(folderId) ? 'listing' : 'discovery';
  }
}
