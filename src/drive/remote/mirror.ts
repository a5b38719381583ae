/**
 * The only writer of the stored tree.
 *
 * Listings and the feed may lag, and any answer may be overtaken on the way. So the mirror applies no fact that
 * contradicts something newer. It names the items concerned, and the reconciler asks the service for those by id.
 */
import type { Clock } from '../../base/clock.ts';
import { movedId } from '../../providers/pathIds.ts';
import type { Item, Traits } from '../../providers/provider.ts';
import type { Database } from '../../store/db/database.ts';
import type { Listings } from '../../store/tables/listings.ts';
import type { Meta } from '../../store/tables/meta.ts';
import { isStarted, isWrite, type Op, type Slot } from '../../store/tables/ops.ts';
import type { Outbox } from '../../store/tables/outbox.ts';
import { ITEM_FLAGS, type Row, type Tree } from '../../store/tables/tree.ts';
import { keyOf, type Versions } from '../../store/tables/versions.ts';
import type { FileEvents } from '../view/fileEvents.ts';

/** How far behind a listing or the feed is taken to be at worst. */
export const LAG_MS = 120_000;

/** What one answer of the service says about one item. */
export type Fact =
  | { readonly id: string; readonly item: Item; readonly parent: string | undefined }
  /** `absent` is missing from its folder's listing, and may be elsewhere with all that it holds. */
  | { readonly id: string; readonly item?: undefined; readonly missing: 'gone' | 'absent' };

/** Where a fact comes from. `discovery` is the first look into a folder, so what it holds is no change. */
export type FactSource = 'discovery' | 'listing' | 'feed' | 'get';

/** When a request began. Its answer may be much older than it seems, as after the machine has slept. */
export interface Moment {
  readonly tick: number;
  readonly time: number;
}

/** What the facts of one answer have in common. */
export interface Answer {
  readonly source: FactSource;
  readonly begun: Moment;
  /** For an answer that is applied in several batches: the tick of the first, so that twins are equally old. */
  readonly placedTick?: number;
}

interface Needs {
  readonly db: Database;
  readonly meta: Meta;
  readonly tree: Tree;
  readonly listings: Listings;
  readonly outbox: Outbox;
  readonly versions: Versions;
  readonly fileEvents: FileEvents;
  readonly traits: Traits;
  readonly clock: Clock;
}

export class Mirror {
  private readonly needs: Needs;

  constructor(needs: Needs) {
    this.needs = needs;
  }

  now(): Moment {
    return { tick: this.needs.meta.tick(), time: this.needs.clock.now() };
  }

  /** Applies the facts that can be believed, in one transaction. Returns the ids of the items that are left in doubt. */
  apply(facts: readonly Fact[], answer: Answer): string[] {
    return this.needs.db.transaction(() => {
      const tick = this.needs.meta.nextTick();
      return facts.flatMap((fact) => this.applyFact(fact, answer, tick));
    });
  }

  /**
   * Where ids are paths: whether a folder has left its place, or come to it, since a request began. The answer may then
   * be about another folder of the same id.
   */
  isOvertaken(folderId: string, begun: Moment): boolean {
    const { tree, traits } = this.needs;
    if (!traits.idsArePaths || folderId === traits.rootId) return false;
    const row = tree.row(folderId);
    return !row || row.goneAt > 0 || row.tick > begun.tick;
  }

  /** The same for a folder inside a listing of a whole tree, which may itself be what brings the folder. */
  hasLeftSince(folderId: string, begun: Moment): boolean {
    const row = this.needs.traits.idsArePaths ? this.needs.tree.row(folderId) : undefined;
    return row !== undefined && row.tick > begun.tick && (row.goneAt > 0 || row.wroteAt !== undefined);
  }

  /** Records the version of a file that a download has shown. */
  recordDownload(id: string, item: Item, begunTick: number): void {
    const { meta, fileEvents } = this.needs;
    const outdated = (): Row[] =>
      this.rowsShowing(id).filter((row) => row.tick <= begunTick && keyOf(row.item) !== keyOf(item));
    if (outdated().length === 0) return;
    fileEvents.track([id], () => {
      for (const row of outdated()) this.putContent(row, item, meta.nextTick());
    });
  }

  /**
   * Records the reply to one of our operations. `slot` comes with an item that we made or moved, `reportedMtime` with
   * content that we wrote, and `localId` with an item that was known by an id of the outbox.
   */
  recordOwnChange(item: Item, change: { slot?: Slot; reportedMtime?: number; localId?: string }): void {
    const { meta, tree, outbox, clock } = this.needs;
    const { slot, reportedMtime, localId } = change;
    const tick = meta.nextTick();
    const old = tree.row(item.id);
    if (slot) {
      // Where ids are paths, a late answer may have left rows under an earlier folder of this id.
      if (this.needs.traits.idsArePaths && item.kind === 'folder' && (!old || old.goneAt)) tree.empty(item.id);
      let row = nextRow(old, item, slot.parent, tick, tick);
      // The reply to our move can be the first sign that someone else has edited the file.
      const isEditedElsewhere = old && !this.keepsContent(old, item) && !outbox.of(item.id).some(isWrite);
      // If the feed told of a new item before this reply did, it told of our own creation.
      if (localId) row = { ...row, localId, unseenTick: undefined };
      else if (isEditedElsewhere) row = { ...row, unseenTick: tick, changedRemotelyAt: clock.now() };
      for (const namesake of this.namesakesOf(item, slot.parent)) this.markGone(namesake.item.id, tick);
      tree.put({ ...row, wroteAt: clock.now() });
    }
    if (reportedMtime === undefined) return;
    for (const row of this.rowsShowing(item.id)) {
      const mtime = Math.max(reportedMtime, localId && !old ? 0 : row.reportedMtime);
      tree.put({ ...row, item: withContent(row.item, item), reportedMtime: mtime, wroteAt: clock.now(), tick });
    }
  }

  /**
   * Where ids are paths, call it just before `recordOwnChange` records a move. It gives the item and all below it their
   * new ids, in the tree and wherever else the store names them. `carry` gives what becomes of each row below, or
   * undefined for one that stayed behind.
   */
  recordNewIds(oldId: string, newId: string, carry: (row: Row) => Row | undefined): void {
    const { meta, tree, listings, outbox, versions } = this.needs;
    const top = tree.row(oldId);
    if (!top) return;
    const tick = meta.nextTick();
    const rows = [top];
    for (const { item } of rows) {
      if (item.kind === 'folder') for (const child of tree.children(item.id)) rows.push(child);
    }
    const carried = rows.flatMap((row) => (row === top ? row : (carry(row) ?? [])));
    const listed = carried.filter(({ item }) => item.kind === 'folder' && listings.isListed(item.id));
    tree.empty(newId);
    tree.put({ ...top, localId: undefined });
    tree.empty(oldId);
    this.recordOwnDeletion(oldId);
    for (const row of carried) {
      const item = { ...row.item, id: movedId(row.item.id, oldId, newId) };
      const parent = row === top ? row.parent : movedId(row.parent ?? '', oldId, newId);
      const digest = versions.digestOf(row.item);
      if (digest) versions.record(item, digest);
      if (row !== top) outbox.replaceId(row.item.id, item.id);
      tree.put({ ...row, item, parent, tick });
    }
    // They are shown at once, and listed again when they are next looked at.
    for (const { item } of listed)
      listings.finish(movedId(item.id, oldId, newId), { begunTick: tick, now: 0, outsideFeed: true });
  }

  /** Records that we have trashed the item, or found it gone when we were about to. */
  recordOwnDeletion(id: string): void {
    const { db, meta, tree, clock } = this.needs;
    db.transaction(() => {
      tree.put({ ...this.markGone(id, meta.nextTick()), wroteAt: clock.now() });
      this.forgetBelow(id);
    });
  }

  /** Records that an item of the cloud is the one that the outbox knew as `localId`. */
  adopt(id: string, localId: string, { isAsUserLeftIt }: { isAsUserLeftIt: boolean }): void {
    const { tree, clock } = this.needs;
    const row = tree.row(id);
    if (!row) return;
    const wroteAt = row.item.kind === 'folder' ? clock.now() : row.wroteAt;
    tree.put({ ...row, localId, wroteAt, unseenTick: isAsUserLeftIt ? undefined : row.unseenTick });
  }

  /** Adds a shortcut that exists only in this store. */
  addOwnShortcut(item: Item, parent: string): void {
    const tick = this.needs.meta.nextTick();
    this.needs.tree.put(nextRow(undefined, item, parent, tick, tick));
  }

  /** Records that the user has not seen the item as it is now. */
  markUnseen(id: string): void {
    const { tree, meta } = this.needs;
    const row = tree.row(id);
    if (row) tree.put({ ...row, unseenTick: meta.nextTick() });
  }

  /** Makes editors read a file again after its unsent content, which was reported with this mtime, has been dropped. */
  raiseMtimeAbove(id: string, mtime: number): void {
    for (const row of this.rowsShowing(id)) {
      this.needs.tree.put({ ...row, reportedMtime: Math.max(row.reportedMtime, mtime + 1) });
    }
  }

  /** The rows that show an item's content: its own, and those of shortcuts to it. */
  rowsShowing(id: string): Row[] {
    const { tree } = this.needs;
    const own = tree.row(id);
    return [...(own && !own.goneAt ? [own] : []), ...tree.shortcutsTo(id)];
  }

  private applyFact(fact: Fact, answer: Answer, tick: number): string[] {
    const { tree, fileEvents, traits } = this.needs;
    if (fact.id === traits.rootId) return [];
    const old = tree.row(fact.id);
    if (old && agrees(old, fact)) {
      if (fact.item && old.tick <= answer.begun.tick && !sameDetails(old.item, fact.item)) {
        // A move by copying makes the server take each file anew, which must not make it look like someone's change.
        const receivedAt = traits.movesByCopying ? old.item.receivedAt : fact.item.receivedAt;
        fileEvents.track([fact.id], () => tree.put({ ...old, item: { ...fact.item, receivedAt } }));
      }
      return [];
    }
    const namesakes = fact.item ? this.namesakesOf(fact.item, fact.parent) : [];
    const ids = [fact.id, ...namesakes.map(({ item }) => item.id)];
    if ([old, ...namesakes].some((row) => row && mayBeNewer(row, answer))) return ids;
    if (!fact.item && fact.missing === 'absent' && this.mayHaveMoved(fact.id)) return ids;

    const row = fact.item && nextRow(old, fact.item, fact.parent, tick, answer.placedTick ?? tick);
    if (row && answer.source === 'discovery' && !old && namesakes.length === 0) {
      tree.put(row);
    } else {
      fileEvents.track(ids, () => {
        for (const { item } of namesakes) this.markGone(item.id, tick);
        if (row) this.putRemoteChange(old, row);
        else this.putRemoteDeletion(fact.id, traits.idsArePaths || (!fact.item && fact.missing === 'gone'), tick);
      });
    }
    return [];
  }

  private putRemoteChange(old: Row | undefined, row: Row): void {
    const { tree, listings, clock } = this.needs;
    const { item, parent, tick } = row;
    // A feed may report all that a moved folder holds. In a folder that was never listed, that need not be new.
    const mayBeOld = !old && !listings.isListed(parent ?? '');
    const isOwn = old !== undefined && this.mayBeOwnChange(old, item, parent);
    tree.put(
      isOwn
        ? this.asOwnChange(old, row)
        : { ...row, unseenTick: mayBeOld ? undefined : tick, changedRemotelyAt: clock.now() },
    );
    if (old?.goneAt) listings.markStale(item.id);
    for (const shortcut of tree.shortcutsTo(item.id)) this.putContent(shortcut, item, tick);
  }

  private putRemoteDeletion(id: string, isWithContents: boolean, tick: number): void {
    this.needs.tree.put({ ...this.markGone(id, tick), changedRemotelyAt: this.needs.clock.now() });
    if (isWithContents) this.forgetBelow(id);
  }

  private putContent(row: Row, item: Item, tick: number): void {
    if (keyOf(row.item) === keyOf(item)) return;
    const next = nextRow(row, withContent(row.item, item), row.parent, tick, row.placedTick);
    const isOwn = this.mayBeOwnChange(row, next.item, row.parent);
    this.needs.tree.put(
      isOwn ? this.asOwnChange(row, next) : { ...next, unseenTick: tick, changedRemotelyAt: this.needs.clock.now() },
    );
  }

  /** A move of ours whose reply was lost may have taken the item out of its folder. */
  private mayHaveMoved(id: string): boolean {
    return this.needs.outbox.of(id).some((op) => op.kind === 'move' && isStarted(op));
  }

  /**
   * Whether a started operation of ours explains all of a change. If someone else made the change after all, the
   * operation's own condition fails, and its sender raises the conflict.
   */
  private mayBeOwnChange(old: Row, item: Item, parent: string | undefined): boolean {
    const started = this.needs.outbox.of(item.id).filter(isStarted);
    const isPlaced =
      isAt(old, parent, item.name) || started.some(({ to }) => to && to.parent === parent && to.name === item.name);
    return isPlaced && (this.keepsContent(old, item) || started.some(isWrite));
  }

  /**
   * The user has not seen new content unless they deleted the file together with that upload. A deletion of the folder
   * does not wait for any other upload's condition to fail, so it must ask, whoever's content it is.
   */
  private asOwnChange(old: Row, row: Row): Row {
    const isDeletedWrite = (op: Op): boolean => isWrite(op) && isStarted(op) && op.deletedBy !== undefined;
    const isSeen = this.keepsContent(old, row.item) || this.needs.outbox.of(row.item.id).some(isDeletedWrite);
    return isSeen ? row : { ...row, unseenTick: row.tick };
  }

  /** Where an upload's time is set by a second request, the version moves once more with the same bytes. */
  private keepsContent(old: Row, item: Item): boolean {
    if (keyOf(old.item) === keyOf(item)) return true;
    const isSameHash = item.version?.hash !== undefined && item.version.hash === old.item.version?.hash;
    return isSameHash && this.needs.clock.now() - (old.wroteAt ?? 0) < LAG_MS;
  }

  /** The other rows with the item's name. Where a folder cannot hold twins, those must have left it. */
  private namesakesOf(item: Item, parent: string | undefined): Row[] {
    if (parent === undefined || this.needs.traits.duplicateNames) return [];
    return this.needs.tree.named(parent, item.name).filter((row) => row.item.id !== item.id);
  }

  /** Turns the item's row into a tombstone. */
  private markGone(id: string, tick: number): Row {
    const { tree, clock } = this.needs;
    const unknown: Item = { id, name: '', kind: 'file', size: 0, mtime: 0 };
    const row = { ...(tree.row(id) ?? nextRow(undefined, unknown, undefined, tick, tick)), goneAt: clock.now(), tick };
    tree.put(row);
    return row;
  }

  private forgetBelow(id: string): void {
    const { tree, listings, meta, clock } = this.needs;
    const written = tree.writtenBelow(id, clock.now() - LAG_MS);
    tree.empty(id);
    // The feed may yet report these. One that speaks in paths would put them into the next folder of this name.
    for (const { item, wroteAt } of written) tree.put({ ...this.markGone(item.id, meta.nextTick()), wroteAt });
    for (const { parent } of tree.shortcutsTo(id)) if (parent !== undefined) listings.markStale(parent);
  }
}

/** Whether the row may know more than the answer: it changed after the request began, or so lately that the answer may lag. */
function mayBeNewer(row: Row, { source, begun }: Answer): boolean {
  const isRecent = (time: number | undefined): boolean => time !== undefined && begun.time - time < LAG_MS;
  if (row.tick > begun.tick) return true;
  if (source === 'get') return false;
  return isRecent(row.wroteAt) || (source !== 'feed' && isRecent(row.changedRemotelyAt));
}

function nextRow(old: Row | undefined, item: Item, parent: string | undefined, tick: number, placedTick: number): Row {
  if (!old) return { item, parent, goneAt: 0, reportedMtime: item.mtime, tick, placedTick };
  const reportedMtime =
    keyOf(old.item) === keyOf(item) ? old.reportedMtime : Math.max(item.mtime, old.reportedMtime + 1);
  const hasStayed = isAt(old, parent, item.name);
  return { ...old, item, parent, goneAt: 0, reportedMtime, tick, placedTick: hasStayed ? old.placedTick : placedTick };
}

function isAt(row: Row, parent: string | undefined, name: string): boolean {
  return !row.goneAt && row.parent === parent && row.item.name === name;
}

function agrees(row: Row, fact: Fact): boolean {
  if (!fact.item) return row.goneAt > 0;
  const isSameContent = row.item.targetId === fact.item.targetId && keyOf(row.item) === keyOf(fact.item);
  return isSameContent && isAt(row, fact.parent, fact.item.name);
}

function sameDetails(a: Item, b: Item): boolean {
  const isSameFile = a.version?.tag === b.version?.tag && a.mtime === b.mtime && a.size === b.size;
  return isSameFile && ITEM_FLAGS.every((flag) => !a[flag] === !b[flag]);
}

function withContent(item: Item, { size, sizeUnknown, mtime, receivedAt, version }: Item): Item {
  return { ...item, size, sizeUnknown, mtime, receivedAt, version };
}
