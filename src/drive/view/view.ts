/** What the user sees: the last known remote tree with the outbox laid over it. Nothing here makes a request. */
import { Recent } from '../../base/recent.ts';
import type { Item, Traits } from '../../providers/provider.ts';
import type { Digest } from '../../store/blobs/content.ts';
import type { Database } from '../../store/db/database.ts';
import type { Listings } from '../../store/tables/listings.ts';
import { creates, isLocalId, isWrite, type Op, type Slot, type WriteOp } from '../../store/tables/ops.ts';
import type { Outbox } from '../../store/tables/outbox.ts';
import type { KeyRange, Row, TreeReader } from '../../store/tables/tree.ts';
import { contentIdOf, type Versions } from '../../store/tables/versions.ts';
import { codecFor, marked, markOf, type NameCodec, type Path, unmarked } from './names.ts';
import { readInSlices } from './slices.ts';

/** An unlisted folder at the root. It holds the items opened from a link that no path of the drive leads to. */
export const LINKED = '.cloudfs-links';
const MAX_PATHS = 8;
const FOLDERS_KEPT = 5000;

export interface Entry {
  /** For renaming and deleting. It changes when the item's creation lands. */
  readonly id: string;
  /** For listing, reading and writing; a shortcut's target. */
  readonly contentId: string;
  /** Its segment in a path. */
  readonly name: string;
  readonly slot: Slot;
  readonly kind: Item['kind'];
  readonly size: number;
  readonly mtime: number;
  readonly ctime: number;
  readonly readOnly: boolean;
  readonly fixed: boolean;
  /** The item as the cloud last had it. */
  readonly row?: Row;
  /** The newest unsent content. */
  readonly write?: WriteOp;
}

interface Needs {
  readonly db: Database;
  readonly tree: TreeReader;
  readonly outbox: Outbox;
  readonly listings: Listings;
  readonly versions: Versions;
  readonly traits: Traits;
}

export class View {
  readonly codec: NameCodec;
  private readonly needs: Needs;
  private readonly root: Entry;
  /** The folders that paths have led through, by parent and name. They hold until the database changes. */
  private folders = new Recent<string, Entry>(FOLDERS_KEPT);
  private foldersStamp = -1;

  constructor(needs: Needs) {
    this.needs = needs;
    this.codec = codecFor(needs.traits);
    this.root = builtIn(needs.traits.rootId, '', false);
  }

  /** Follows a path as far as is known. `depth` counts the segments that were found. */
  follow(path: Path): { entry: Entry; depth: number } {
    const stamp = this.needs.db.stamp();
    // A map that is cleared again and again keeps all its entries alive until V8's next full collection.
    if (stamp !== this.foldersStamp) this.folders = new Recent(FOLDERS_KEPT);
    this.foldersStamp = stamp;
    let entry = this.root;
    for (const [depth, segment] of path.entries()) {
      if (entry.kind !== 'folder') return { entry, depth };
      const key = `${entry.contentId}/${segment}`;
      const known = this.folders.get(key);
      const child = known ?? this.child(entry.contentId, segment);
      if (!child) return { entry, depth };
      if (!known && child.kind === 'folder') this.folders.set(key, child);
      entry = child;
    }
    return { entry, depth: path.length };
  }

  at(path: Path): Entry | undefined {
    const { entry, depth } = this.follow(path);
    return depth === path.length ? entry : undefined;
  }

  child(folderId: string, segment: string): Entry | undefined {
    if (folderId === this.root.id && segment === LINKED) return builtIn(LINKED, LINKED, true);
    const [first] = this.children(folderId, this.codec.decode(segment));
    if (first) return first;
    for (let twin = unmarked(segment); twin; twin = unmarked(twin.segment)) {
      const { mark } = twin;
      const found = this.children(folderId, this.codec.decode(twin.segment)).find(({ id }) => markOf(id) === mark);
      if (found) return found;
    }
    return undefined;
  }

  /** All children, with pauses for the event loop if they are many. Undefined if the folder is deleted during a pause. */
  allChildren(folderId: string): Promise<Entry[] | undefined> {
    return readInSlices(this.needs, this, folderId);
  }

  /**
   * All children at once, or those with one name or in a range of names. Of twins, the one that had the name first keeps
   * it, and the rest get a mark.
   */
  children(folderId: string, names?: string | KeyRange): Entry[] {
    const { tree, outbox } = this.needs;
    const arrivals = outbox.arriving(folderId, names);
    const nameKey = (slot: Slot): string => this.needs.traits.nameKey(slot.name);
    // The feed can bring an item that we are making before the reply that would tell us that it is ours.
    const beingMade = new Set(arrivals.flatMap((op) => (op.to && creates(op) ? nameKey(op.to) : [])));
    const entries: Entry[] = [];
    for (const op of arrivals) {
      const ops = outbox.of(op.item);
      const entry = lastPlacing(ops)?.seq === op.seq && this.compose(op.item, tree.row(op.item), ops);
      if (entry) entries.push(entry);
    }
    for (const row of tree.children(folderId, names).sort(bySeniority)) {
      const ops = row.hasOps ? outbox.of(row.item.id) : [];
      const entry = !lastPlacing(ops) && this.compose(row.item.id, row, ops, row.hasOps);
      if (entry && !(beingMade.size > 0 && beingMade.has(nameKey(entry.slot)))) entries.push(entry);
    }
    if (entries.length < 2) return entries;
    const seen = new Set<string>();
    return entries.map((entry) => {
      const key = nameKey(entry.slot);
      if (seen.has(key)) return { ...entry, name: this.markedName(entry) };
      seen.add(key);
      return entry;
    });
  }

  /** The cloud's items that `children` leaves out while this new item is being made under their name. */
  hiddenBy(localId: string): string[] {
    const { tree, outbox } = this.needs;
    const slots = outbox.of(localId).flatMap((op) => (op.to && creates(op) ? op.to : []));
    return slots.flatMap(({ parent, name }) => tree.named(parent, name).map(({ item }) => item.id));
  }

  /** Another item may really have the name with the mark, as an uploaded copy of a twin does. Then the mark is repeated. */
  private markedName({ name, id, slot }: Entry): string {
    let result = marked(name, id);
    while (this.children(slot.parent, this.codec.decode(result)).length > 0) result = marked(result, id);
    return result;
  }

  /** Whether a miss in the folder means that there is no such item. */
  isComplete(folderId: string): boolean {
    return !this.isInCloud(folderId) || this.needs.listings.isListed(folderId);
  }

  isInCloud(folderId: string): boolean {
    return !isLocalId(folderId) && folderId !== LINKED;
  }

  /** Where the item is, or was when the user deleted it. */
  slotOf(id: string): Slot | undefined {
    return this.needs.outbox.of(id).findLast((op) => op.to)?.to ?? slotOfRow(this.needs.tree.row(id));
  }

  /** The item and the folders above it, nearest first. */
  lineage(id: string): string[] {
    const ids: string[] = [];
    for (let at: string | undefined = id; at !== undefined && !ids.includes(at); at = this.slotOf(at)?.parent)
      ids.push(at);
    return ids;
  }

  /** Each place where the item shows, through shortcuts too. */
  places(id: string, below: readonly string[] = []): { path: Path; entry: Entry }[] {
    if (id === this.root.id) return [{ path: [], entry: this.root }];
    if (id === LINKED) return [{ path: [LINKED], entry: builtIn(LINKED, LINKED, true) }];
    if (below.includes(id)) return [];
    const places: { path: Path; entry: Entry }[] = [];
    for (const own of [id, ...this.needs.tree.shortcutsTo(id).map((row) => row.item.id)]) {
      const slot = places.length < MAX_PATHS ? this.slotOf(own) : undefined;
      const entry = slot && this.children(slot.parent, slot.name).find((sibling) => sibling.id === own);
      if (!entry) continue;
      for (const { path } of this.places(entry.slot.parent, [...below, id]))
        places.push({ path: [...path, entry.name], entry });
    }
    return places.slice(0, MAX_PATHS);
  }

  /** Where an operation's item shows now, or else where it last did. */
  pathOf(op: Op): Path {
    return this.places(op.item)[0]?.path ?? op.path;
  }

  /** The entry's bytes, if we have ever held them. */
  digestOf(entry: Entry): Digest | undefined {
    if (entry.write) return { sha: entry.write.sha, size: entry.write.size };
    return entry.row && this.needs.versions.digestOf(entry.row.item);
  }

  private compose(id: string, row: Row | undefined, ops: readonly Op[], mayHaveWrites = true): Entry | undefined {
    const item = row?.item;
    const contentId = item ? contentIdOf(item) : id;
    const write = (contentId === id || !mayHaveWrites ? ops : this.needs.outbox.of(contentId)).findLast(isWrite);
    const slot = lastPlacing(ops)?.to ?? slotOfRow(row);
    const made = ops.find(creates);
    // An unsent edit keeps a file in sight after someone else has deleted it.
    if (!slot || !(made || write || (row && !row.goneAt))) return undefined;
    const fetchedSize = item?.exported || item?.sizeUnknown ? this.needs.versions.digestOf(item)?.size : undefined;
    return {
      id,
      contentId,
      name: this.codec.encode(slot.name),
      slot,
      kind: item?.kind ?? (write ? 'file' : 'folder'),
      size: write?.size ?? fetchedSize ?? item?.size ?? 0,
      mtime: write?.reportedMtime ?? row?.reportedMtime ?? made?.time ?? 0,
      ctime: item?.createdAt ?? made?.time ?? item?.mtime ?? 0,
      readOnly: item?.readOnly ?? false,
      fixed: item?.fixed ?? false,
      row,
      write,
    };
  }
}

function lastPlacing(ops: readonly Op[]): Op | undefined {
  return ops.findLast((op) => op.to ?? op.from);
}

function slotOfRow(row: Row | undefined): Slot | undefined {
  return row?.parent === undefined ? undefined : { parent: row.parent, name: row.item.name };
}

function bySeniority(a: Row, b: Row): number {
  const older = a.placedTick - b.placedTick || (a.item.createdAt ?? 0) - (b.item.createdAt ?? 0);
  return older || (a.item.id < b.item.id ? -1 : 1);
}

function builtIn(id: string, name: string, readOnly: boolean): Entry {
  const slot = { parent: '', name };
  return { id, contentId: id, name, slot, kind: 'folder', size: 0, mtime: 0, ctime: 0, readOnly, fixed: true };
}
