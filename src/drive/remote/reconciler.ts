/**
 * Hands the service's answers to the mirror, and asks by id for each item that the mirror leaves in doubt.
 *
 * An answer by id is current. Only "not found" can be wrong, since a service may not know a new item by its id yet. For
 * a young item, that counts once the feed says the same.
 */
import type { Clock } from '../../base/clock.ts';
import { createYielder, ROWS_PER_TURN } from '../../base/yielding.ts';
import { CloudError, isCloudError, stopsAllWork } from '../../providers/errors.ts';
import type { Provider } from '../../providers/provider.ts';
import type { Listings } from '../../store/tables/listings.ts';
import type { Meta } from '../../store/tables/meta.ts';
import type { TreeReader } from '../../store/tables/tree.ts';
import type { Answer, Fact, Mirror } from './mirror.ts';

/** For this long after an item was made or changed, the service's word that it does not exist is doubted. */
export const YOUNG_MS = 60_000;
const VERIFY_ROUNDS = 3;

/** What asking for an item by its id showed. `doubtful`: the service finds no such item, but it is young. */
export type Presence = 'present' | 'gone' | 'doubtful';

interface Needs {
  readonly meta: Meta;
  readonly tree: TreeReader;
  readonly listings: Listings;
  readonly mirror: Mirror;
  readonly provider: Provider;
  readonly clock: Clock;
  /** Aborts when the drive closes. */
  readonly closing: AbortSignal;
}

export class Reconciler {
  private readonly needs: Needs;
  /** The recent claims about an item's content or place that asking by id could not settle, by id. */
  private readonly openClaims = new Map<string, { claim: Fact; madeAt: number }>();

  constructor(needs: Needs) {
    this.needs = needs;
  }

  /** Applies an answer of any length, in batches that leave the event loop free. */
  async apply(facts: readonly Fact[], { source, begun }: Answer): Promise<void> {
    const { mirror, meta } = this.needs;
    const yieldIfDue = createYielder();
    // Working out events costs far more than storing a row.
    const batch = source === 'discovery' ? ROWS_PER_TURN : ROWS_PER_TURN / 8;
    const doubted: string[] = [];
    let placedTick: number | undefined;
    for (let start = 0; start < facts.length; start += batch) {
      if (start > 0) await yieldIfDue(ROWS_PER_TURN);
      doubted.push(...mirror.apply(facts.slice(start, start + batch), { source, begun, placedTick }));
      placedTick ??= meta.tick();
    }
    await this.verify(doubted, facts);
  }

  /** Brings these items up to date, whatever lags. `claims` are the facts about them that could not be believed. */
  async verify(ids: readonly string[], claims: readonly Fact[] = []): Promise<void> {
    if (ids.length === 0) return;
    const lastClaims = new Map(claims.map((claim) => [claim.id, claim]));
    const check = (id: string): Promise<Presence> =>
      this.presenceOf(id, lastClaims.get(id)).catch((error: unknown) => {
        // One item that cannot be asked for must not hold up the listing or the feed that told of it.
        if (claims.length > 0 && isCloudError(error, 'unreachable') && !stopsAllWork(error)) return 'doubtful';
        throw error;
      });
    const distinctIds = [...new Set(ids)];
    const presences = await Promise.all(distinctIds.map(check));
    if (claims.length === 0 || !presences.includes('doubtful')) return;
    // Nobody will make that claim again, so the listings settle it once the item is no longer young.
    const { meta, clock } = this.needs;
    meta.set('allStaleAt', Math.max(meta.get('allStaleAt') ?? 0, clock.now() + YOUNG_MS));
    this.forgetOldClaims();
    for (const [index, id] of distinctIds.entries()) {
      const claim = lastClaims.get(id);
      if (claim?.item && presences[index] === 'doubtful') this.openClaims.set(id, { claim, madeAt: clock.now() });
    }
  }

  /**
   * For a caller that has just listed a folder and must know what it holds. Throws a passing failure while the tree may
   * lack something that the service has said of an item in it.
   */
  async settleClaimsIn(folderId: string): Promise<void> {
    this.forgetOldClaims();
    for (const [id, { claim }] of this.openClaims) {
      if (!claim.item || claim.parent !== folderId || this.needs.tree.row(id)?.goneAt) continue;
      if ((await this.presenceOf(id, claim)) === 'doubtful') throw notKnownYet();
      this.openClaims.delete(id);
    }
  }

  /** Asks for the item by its id, and applies the answer unless it is doubtful. */
  async presenceOf(id: string, claim?: Fact): Promise<Presence> {
    const { tree, listings, mirror, provider, closing } = this.needs;
    for (let round = 0; round < VERIFY_ROUNDS; round++) {
      const begun = mirror.now();
      let fact: Fact;
      try {
        const item = await provider.get(id, { signal: closing });
        fact = { id, item, parent: item.parentId };
      } catch (error) {
        if (!isCloudError(error, 'notFound', 'forbidden')) throw error;
        if (error.kind === 'notFound' && this.isYoung(id, claim, begun.time)) return 'doubtful';
        fact = { id, missing: 'gone' };
      }
      if (mirror.apply([fact], { source: 'get', begun }).length === 0) return fact.item ? 'present' : 'gone';
    }
    const row = tree.row(id);
    if (row?.parent !== undefined) listings.markStale(row.parent);
    return row?.goneAt ? 'gone' : 'present';
  }

  /** A listing makes a claim again if it still holds. */
  private forgetOldClaims(): void {
    const now = this.needs.clock.now();
    for (const [id, { madeAt }] of this.openClaims) if (now - madeAt > YOUNG_MS) this.openClaims.delete(id);
  }

  /** Whether the item came into being or changed moments ago, and nothing says that it has been deleted since. */
  private isYoung(id: string, claim: Fact | undefined, now: number): boolean {
    // A server knows an item by its path from the first moment, and has no feed to be a second witness.
    if (this.needs.provider.traits.idsArePaths) return false;
    if (claim && !claim.item && claim.missing === 'gone') return false;
    const own = this.needs.tree.row(id);
    // An item that only went with its folder may have been moved out in time, so a claim that it is there still counts.
    if (own?.goneAt && (!claim?.item || (own.wroteAt ?? Infinity) >= own.goneAt)) return false;
    const times = [claim?.item?.createdAt, own?.item.createdAt, own?.wroteAt, own?.changedRemotelyAt];
    return times.some((time) => time !== undefined && Math.abs(now - time) < YOUNG_MS);
  }
}

export function notKnownYet(): CloudError {
  const message = 'The service does not find an item that it had moments ago. Try again in a minute.';
  return new CloudError('unreachable', message, { scope: 'item' });
}
