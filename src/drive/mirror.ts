/**
 * Keeps the stored tree like the cloud's.
 *
 * Listings and the feed may lag, and any answer may be overtaken on the way. So an answer that contradicts something
 * newer is never believed: the item is asked for by id, which is current. Only "not found" can be wrong there, since
 * a service may not know a new item by its id yet. For a young item it counts once the feed says the same.
 */
import { breathing, ROWS_PER_BREATH } from '../base/breath.ts';
import { isCloudError, stopsAllWork } from '../providers/errors.ts';
import type { Item } from '../providers/provider.ts';
import { isWrite, type Slot } from '../store/ops.ts';
import { ITEM_FLAGS, type Row } from '../store/tree.ts';
import { keyOf } from '../store/versions.ts';
import type { Parts } from './parts.ts';

/** How far behind a listing or the feed is taken to be at worst. */
export const LAG_MS = 120_000;
/** For this long after an item was made or changed, the service's word that it does not exist is doubted. */
export const YOUNG_MS = 60_000;
const VERIFY_ROUNDS = 3;

/** What asking for an item by its id showed. `doubtful`: the service finds no such item, but it is young. */
export type Presence = 'present' | 'gone' | 'doubtful';

export type Fact =
  | { readonly id: string; readonly item: Item; readonly parent: string | undefined }
  /** `absent` is missing from its folder's listing, and may be elsewhere with all that it holds. */
  | { readonly id: string; readonly item?: undefined; readonly missing: 'gone' | 'absent' };

/** `discovery` tells of a folder for the first time, so what it holds is no news. */
export type Origin = 'discovery' | 'listing' | 'feed' | 'get';

/** When a request began. Its answer may be much older than it seems, as after the machine has slept. */
export interface Moment {
  readonly tick: number;
  readonly time: number;
}

export class Mirror {
  private readonly parts: Parts;

  constructor(parts: Parts) {
    this.parts = parts;
  }

  now(): Moment {
    return { tick: this.parts.store.meta.tick(), time: this.parts.clock.now() };
  }

  /** Takes in an answer to a request. */
  async hear(facts: readonly Fact[], origin: Origin, begun: Moment): Promise<void> {
    const doubted: string[] = [];
    const breathe = breathing();
    // Working out events costs far more than storing a row.
    const batch = origin === 'discovery' ? ROWS_PER_BREATH : ROWS_PER_BREATH / 8;
    let placed: number | undefined;
    for (let start = 0; start < facts.length; start += batch) {
      if (start > 0) await breathe(ROWS_PER_BREATH);
      this.parts.store.db.transaction(() => {
        const tick = this.parts.store.meta.nextTick();
        placed ??= tick;
        for (const fact of facts.slice(start, start + batch))
          doubted.push(...this.take(fact, origin, begun, tick, placed));
      });
    }
    await this.verify(doubted, facts);
  }

  /** The same for a few facts, at once, so that it can be part of a transaction. Returns the ids still to verify. */
  hearNow(facts: readonly Fact[], origin: Origin, begun: Moment): string[] {
    return this.parts.store.db.transaction(() => {
      const tick = this.parts.store.meta.nextTick();
      return facts.flatMap((fact) => this.take(fact, origin, begun, tick, tick));
    });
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
    const presences = await Promise.all([...new Set(ids)].map(check));
    if (claims.length === 0 || !presences.includes('doubtful')) return;
    // Nobody will make that claim again, so the listings settle it once the item is no longer young.
    const { store, clock } = this.parts;
    store.meta.set('doubtAgainAt', Math.max(store.meta.get('doubtAgainAt') ?? 0, clock.now() + YOUNG_MS));
  }

  /** Takes in what a download showed of a file's content. */
  sawContent(id: string, item: Item, begun: number): void {
    const { store, notices } = this.parts;
    const outdated = (): Row[] =>
      this.holdersOf(id).filter((row) => row.tick <= begun && keyOf(row.item) !== keyOf(item));
    if (outdated().length === 0) return;
    notices.around([id], () => {
      for (const row of outdated()) this.putContent(row, item, store.meta.nextTick());
    });
  }

  /** Takes in the reply to one of our operations. `shown` comes with content that we wrote. */
  wrote(item: Item, change: { slot?: Slot; shown?: number; localId?: string }): void {
    const { store, clock } = this.parts;
    const { slot, shown, localId } = change;
    const tick = store.meta.nextTick();
    const old = store.tree.row(item.id);
    if (slot) {
      const row = this.next(old, item, slot.parent, tick, tick);
      const isNews = old && !localId && !this.keepsContent(old, item) && !store.outbox.of(item.id).some(isWrite);
      // What we heard of a new item before the reply was its own creation.
      const news = isNews ? { newsTick: tick, newsAt: clock.now() } : localId && { newsTick: undefined };
      for (const rival of this.rivalsOf(item, slot.parent)) this.bury(rival.item.id, tick);
      store.tree.put({ ...row, ...news, wroteAt: clock.now(), localId: localId ?? row.localId });
    }
    if (shown === undefined) return;
    for (const row of this.holdersOf(item.id)) {
      const own = {
        shown: Math.max(shown, localId && !old ? 0 : row.shown),
        wroteAt: clock.now(),
      };
      store.tree.put({ ...row, ...own, item: withContent(row.item, item), tick });
    }
  }

  /** We trashed the item, or found by its id that it is gone. */
  removed(id: string): void {
    const { store, clock } = this.parts;
    store.db.transaction(() => {
      store.tree.put({ ...this.bury(id, store.meta.nextTick()), wroteAt: clock.now() });
      this.forgetBelow(id);
    });
  }

  /** Marks an item as changed by someone else in a way that the user has not seen. */
  flag(id: string): void {
    const { store } = this.parts;
    const row = store.tree.row(id);
    if (row) store.tree.put({ ...row, newsTick: store.meta.nextTick() });
  }

  /** Makes editors read a file again after its unsent content, reported with this mtime, was dropped. */
  outshow(id: string, shown: number): void {
    for (const row of this.holdersOf(id)) this.parts.store.tree.put({ ...row, shown: Math.max(row.shown, shown + 1) });
  }

  /** The rows that describe a file's content: its own, and those of shortcuts to it. */
  holdersOf(id: string): Row[] {
    const { tree } = this.parts.store;
    const own = tree.row(id);
    return [...(own && !own.gone ? [own] : []), ...tree.shortcutsTo(id)];
  }

  /** Asks for the item by its id, and takes in the answer unless it is doubtful. */
  async presenceOf(id: string, claim?: Fact): Promise<Presence> {
    const { store, provider, link, closing } = this.parts;
    for (let round = 0; round < VERIFY_ROUNDS; round++) {
      const begun = this.now();
      let fact: Fact;
      try {
        const item = await link.watch(provider.get(id, { signal: closing }));
        fact = { id, item, parent: item.parentId };
      } catch (error) {
        if (!isCloudError(error, 'notFound', 'forbidden')) throw error;
        if (error.kind === 'notFound' && this.isYoung(id, claim, begun.time)) return 'doubtful';
        fact = { id, missing: 'gone' };
      }
      if (this.hearNow([fact], 'get', begun).length === 0) return fact.item ? 'present' : 'gone';
    }
    const row = store.tree.row(id);
    if (row?.parent !== undefined) store.listings.doubt(row.parent);
    return row?.gone ? 'gone' : 'present';
  }

  /** Whether the item came into being or changed moments ago, and nothing says that it has been deleted since. */
  private isYoung(id: string, claim: Fact | undefined, now: number): boolean {
    if (claim && !claim.item && claim.missing === 'gone') return false;
    const own = this.parts.store.tree.row(id);
    if (own?.gone) return false;
    const times = [claim?.item?.createdAt, own?.item.createdAt, own?.wroteAt, own?.newsAt];
    return times.some((time) => time !== undefined && Math.abs(now - time) < YOUNG_MS);
  }

  /** Returns the ids to verify instead, if the fact cannot be believed. */
  private take(fact: Fact, origin: Origin, begun: Moment, tick: number, placed: number): string[] {
    const { store, notices, clock, provider } = this.parts;
    if (fact.id === provider.traits.rootId) return [];
    const old = store.tree.row(fact.id);
    if (old && agrees(old, fact)) {
      if (fact.item && old.tick <= begun.tick && !sameDetails(old.item, fact.item)) {
        notices.around([fact.id], () => store.tree.put({ ...old, item: fact.item }));
      }
      return [];
    }
    const rivals = fact.item ? this.rivalsOf(fact.item, fact.parent) : [];
    const isRecent = (time: number | undefined): boolean => time !== undefined && begun.time - time < LAG_MS;
    const isNewer = (row: Row): boolean =>
      row.tick > begun.tick ||
      (origin !== 'get' && (isRecent(row.wroteAt) || (origin !== 'feed' && isRecent(row.newsAt))));
    const rivalIds = rivals.map((rival) => rival.item.id);
    if ((old && isNewer(old)) || rivals.some(isNewer)) return [fact.id, ...rivalIds];
    // A move of ours whose reply was lost may have taken it elsewhere.
    const isAbsent = !fact.item && fact.missing === 'absent';
    if (isAbsent && store.outbox.of(fact.id).some((op) => op.kind === 'move' && op.attempted)) return [fact.id];

    const isDiscovery = origin === 'discovery' && !old && rivals.length === 0;
    const apply = (): void => {
      if (!fact.item) {
        store.tree.put({ ...this.bury(fact.id, tick), newsAt: clock.now() });
        if (fact.missing === 'gone') this.forgetBelow(fact.id);
        return;
      }
      for (const id of rivalIds) this.bury(id, tick);
      const row = this.next(old, fact.item, fact.parent, tick, placed);
      const isEcho = old !== undefined && this.mayBeOurs(old, fact.item, fact.parent);
      // A feed may report all that a moved folder holds. In a folder never listed, that is not known to be new.
      const mayBeOld = !old && !store.listings.isListed(fact.parent ?? '');
      const news = { newsTick: mayBeOld ? undefined : tick, newsAt: clock.now() };
      store.tree.put(isDiscovery || isEcho ? row : { ...row, ...news });
      if (old?.gone) store.listings.doubt(fact.id);
      if (isDiscovery) return;
      for (const shortcut of store.tree.shortcutsTo(fact.id)) this.putContent(shortcut, fact.item, tick);
    };
    if (isDiscovery) apply();
    else notices.around([fact.id, ...rivalIds], apply);
    return [];
  }

  /** Whether an operation whose reply is still to come explains all of a change. If it was not ours, that one finds out. */
  private mayBeOurs(old: Row, item: Item, parent: string | undefined): boolean {
    const sent = this.parts.store.outbox.of(item.id).filter((op) => op.attempted);
    const stayed = !old.gone && old.parent === parent && old.item.name === item.name;
    const isPlaced = stayed || sent.some(({ to }) => to && to.parent === parent && to.name === item.name);
    return isPlaced && (this.keepsContent(old, item) || sent.some(isWrite));
  }

  /** Where an upload's time is set by a second request, the version moves once more with the same bytes. */
  private keepsContent(old: Row, item: Item): boolean {
    if (keyOf(old.item) === keyOf(item)) return true;
    const isSameHash = item.version?.hash !== undefined && item.version.hash === old.item.version?.hash;
    return isSameHash && this.parts.clock.now() - (old.wroteAt ?? 0) < LAG_MS;
  }

  private next(old: Row | undefined, item: Item, parent: string | undefined, tick: number, placed: number): Row {
    if (!old) return { item, parent, gone: 0, shown: item.mtime, tick, placed };
    const stayed = !old.gone && old.parent === parent && old.item.name === item.name;
    const shown = keyOf(old.item) === keyOf(item) ? old.shown : Math.max(item.mtime, old.shown + 1);
    return { ...old, item, parent, gone: 0, shown, tick, placed: stayed ? old.placed : placed };
  }

  private putContent(row: Row, item: Item, tick: number): void {
    if (keyOf(row.item) === keyOf(item)) return;
    const next = this.next(row, withContent(row.item, item), row.parent, tick, row.placed);
    const isEcho = this.mayBeOurs(row, next.item, row.parent);
    this.parts.store.tree.put(isEcho ? next : { ...next, newsTick: tick, newsAt: this.parts.clock.now() });
  }

  /** Where a folder cannot hold two of one name, whatever else we have under this one has left. */
  private rivalsOf(item: Item, parent: string | undefined): Row[] {
    if (parent === undefined || this.parts.provider.traits.duplicateNames) return [];
    return this.parts.store.tree.named(parent, item.name).filter((row) => row.item.id !== item.id);
  }

  private bury(id: string, tick: number): Row {
    const { store, clock } = this.parts;
    const unknown: Item = { id, name: '', kind: 'file', size: 0, mtime: 0 };
    const row = {
      ...(store.tree.row(id) ?? this.next(undefined, unknown, undefined, tick, tick)),
      gone: clock.now(),
      tick,
    };
    store.tree.put(row);
    return row;
  }

  private forgetBelow(id: string): void {
    const { tree, listings, meta } = this.parts.store;
    const written = tree.writtenBelow(id, this.parts.clock.now() - LAG_MS);
    tree.empty(id);
    // The feed may yet tell of these. If it speaks in paths, it would put them into the next folder of this name.
    for (const { item, wroteAt } of written) tree.put({ ...this.bury(item.id, meta.nextTick()), wroteAt });
    for (const { parent } of tree.shortcutsTo(id)) if (parent !== undefined) listings.doubt(parent);
  }
}

function agrees(row: Row, fact: Fact): boolean {
  if (!fact.item) return row.gone > 0;
  const { item } = row;
  const samePlace = !row.gone && row.parent === fact.parent && item.name === fact.item.name;
  return samePlace && item.targetId === fact.item.targetId && keyOf(item) === keyOf(fact.item);
}

function sameDetails(a: Item, b: Item): boolean {
  const isSameFile = a.version?.tag === b.version?.tag && a.mtime === b.mtime && a.size === b.size;
  return isSameFile && ITEM_FLAGS.every((flag) => !a[flag] === !b[flag]);
}

function withContent(item: Item, { size, sizeUnknown, mtime, receivedAt, version }: Item): Item {
  return { ...item, size, sizeUnknown, mtime, receivedAt, version };
}
