import { breathing, ROWS_PER_BREATH } from '../base/breath.ts';
import type { Item } from '../providers/provider.ts';
import type { Wrote } from '../store/checkpoints.ts';
import type { Fact, Mirror, Moment, Origin } from './mirror.ts';
import type { Parts } from './parts.ts';

/** What a folder costs, counted in rows, besides its items. */
const ROWS_PER_FOLDER = 4;

export interface Listing {
  readonly folderId: string;
  readonly items: readonly Item[];
}

/** Stores listings. */
export class Intake {
  private readonly parts: Parts;
  private readonly mirror: Mirror;

  constructor(parts: Parts, mirror: Mirror) {
    this.parts = parts;
    this.mirror = mirror;
  }

  async folder(listing: Listing, begun: Moment): Promise<void> {
    await this.mirror.hear(this.factsOf(listing), this.originOf(listing), begun);
    this.finish(listing, begun);
  }

  tree(listings: AsyncIterable<Listing>, begun: Moment): Promise<void> {
    return this.parts.store.db.checkpoints.during((wrote) => this.inBatches(listings, begun, wrote));
  }

  /** Small folders that are new to us share a transaction, since a commit costs more than their rows. */
  private async inBatches(listings: AsyncIterable<Listing>, begun: Moment, wrote: Wrote): Promise<void> {
    const breathe = breathing();
    const batch: Listing[] = [];
    let rows = 0;
    for await (const listing of listings) {
      const isAlone = listing.items.length > ROWS_PER_BREATH || this.originOf(listing) !== 'discovery';
      rows += listing.items.length + ROWS_PER_FOLDER;
      if (!isAlone) batch.push(listing);
      if (!isAlone && rows < ROWS_PER_BREATH) continue;
      await this.together(batch.splice(0), begun);
      if (isAlone) await this.folder(listing, begun);
      await wrote(rows);
      await breathe(rows);
      rows = 0;
    }
    await this.together(batch, begun);
  }

  private async together(listings: readonly Listing[], begun: Moment): Promise<void> {
    if (listings.length === 0) return;
    const unsettled = this.parts.store.db.transaction(() =>
      listings.flatMap((listing) => {
        const facts = this.factsOf(listing);
        const doubted = this.mirror.hearNow(facts, this.originOf(listing), begun);
        if (doubted.length > 0) return { listing, facts, doubted };
        this.finish(listing, begun);
        return [];
      }),
    );
    for (const { listing, facts, doubted } of unsettled) {
      await this.mirror.verify(doubted, facts);
      this.finish(listing, begun);
    }
  }

  private finish({ folderId, items }: Listing, begun: Moment): void {
    const { store, clock } = this.parts;
    const outsideFeed =
      items.some((item) => item.outsideFeed) || this.mirror.holdersOf(folderId).some(({ item }) => item.outsideFeed);
    store.listings.finish(folderId, { begunTick: begun.tick, now: clock.now(), outsideFeed });
  }

  private factsOf({ folderId, items }: Listing): Fact[] {
    const facts = new Map<string, Fact>(items.map((item) => [item.id, { id: item.id, item, parent: folderId }]));
    const absent = this.parts.store.tree.childIds(folderId).filter((id) => !facts.has(id));
    return [...facts.values(), ...absent.map((id): Fact => ({ id, missing: 'absent' }))];
  }

  private originOf({ folderId }: Listing): Origin {
    return this.parts.store.listings.isListed(folderId) ? 'listing' : 'discovery';
  }
}
