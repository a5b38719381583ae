/**
 * Takes back a deletion that this window made, however far it has come:
 *
 * | The deletion                          | What happens                                                         |
 * | ------------------------------------- | -------------------------------------------------------------------- |
 * | Is unsent, held or cannot get through | It leaves the outbox. That needs no connection and no trash          |
 * | Is on its way                         | We wait for its end                                                  |
 * | Has landed                            | The service restores the item, which keeps its id, history and links |
 *
 * Files that the cloud never had come back from the local trash. Nothing is replaced but a substitute (see
 * substitutes.ts), and that only if it holds nothing that the original lacks.
 */
import type { Clock } from '../../base/clock.ts';
import type { Log } from '../../base/log.ts';
import { CloudError, messageOf } from '../../providers/errors.ts';
import type { Call, DeletedContents, Item, Provider } from '../../providers/provider.ts';
import type { Content, Digest } from '../../store/blobs/content.ts';
import type { Database } from '../../store/db/database.ts';
import type { Listings } from '../../store/tables/listings.ts';
import type { LocalDeletion } from '../../store/tables/localTrash.ts';
import { creates, holdOf, isLocalId, isStarted, isWrite, type Op, type Slot } from '../../store/tables/ops.ts';
import type { Outbox } from '../../store/tables/outbox.ts';
import type { SentDeletions } from '../../store/tables/sentDeletions.ts';
import type { TreeReader } from '../../store/tables/tree.ts';
import type { Versions } from '../../store/tables/versions.ts';
import type { Connectivity } from '../remote/connectivity.ts';
import type { Feed } from '../remote/feed.ts';
import type { Reconciler } from '../remote/reconciler.ts';
import type { FileEvents } from '../view/fileEvents.ts';
import type { Lookup } from '../view/lookup.ts';
import { type Path, showPath } from '../view/names.ts';
import type { Entry, View } from '../view/view.ts';
import type { DeletedFiles } from './deletedFiles.ts';
import type { Delivery } from './delivery.ts';
import type { Edits } from './edits.ts';
import type { Ordering } from './ordering.ts';
import type { Saves } from './saves.ts';
import type { Substitutes } from './substitutes.ts';

const CHECK_MS = 100;
/**
 * The Explorer may put the empty substitute into its tree after the original has come back, and then keeps it empty until
 * it hears of a child. It has usually done so by the first of these times; the second is for a busy machine.
 */
const EXPLORER_SETTLED_MS = [1000, 5000];
const RECONNECTION_CHECK_MS = 2000;
/** The store keeps what a sent deletion took for two minutes at least. */
const CONTENTS_CHECK_MS = 20_000;

/** What it takes to bring a deleted item back. It lives in memory, as the editor's Undo does. */
export interface Deletion {
  readonly path: Path;
  readonly slot: Slot;
  readonly id: string;
  readonly kind: Item['kind'];
  /** Of a file whose bytes this computer has held. */
  readonly digest?: Digest;
  /** A native document, a shortcut or a link, whose bytes are only a view of it. */
  readonly isRendered: boolean;
  /** Of its operation. Absent if the cloud never had the item. */
  readonly seq?: number;
  /** It was made between these two times. */
  readonly between: readonly [number, number];
}

export interface RestoreOptions extends Call {
  /** The editor has just undone the deletion, so an empty file at the path is not the user's doing. */
  readonly isUndo?: boolean;
}

/** Where an item is to come back. */
type Destination = Pick<Deletion, 'path' | 'slot'>;

interface Needs {
  readonly db: Database;
  readonly outbox: Outbox;
  readonly tree: TreeReader;
  readonly listings: Listings;
  readonly versions: Versions;
  readonly content: Content;
  readonly sentDeletions: SentDeletions;
  readonly view: View;
  readonly lookup: Lookup;
  readonly fileEvents: FileEvents;
  readonly ordering: Ordering;
  readonly saves: Saves;
  readonly edits: Edits;
  readonly deletedFiles: DeletedFiles;
  readonly substitutes: Substitutes;
  readonly delivery: Delivery;
  readonly reconciler: Reconciler;
  readonly feed: Feed;
  readonly connectivity: Connectivity;
  readonly provider: Pick<Provider, 'bin' | 'aftermath'>;
  readonly clock: Clock;
  readonly log: Log;
  /** Aborts when the drive closes. */
  readonly closing: AbortSignal;
}

export class Restorer {
  private readonly needs: Needs;
  private readonly contents = new WeakMap<Deletion, DeletedContents>();
  /** The folders that a service has begun to restore a file at a time. */
  private readonly begun = new WeakSet<Deletion>();
  private readonly restored = new WeakSet<Deletion>();

  constructor(needs: Needs) {
    this.needs = needs;
  }

  /** Runs `change`, which deletes the item at the path, and describes that. Call it in the deletion's transaction. */
  record(path: Path, change: () => void): Deletion | undefined {
    const { view, outbox, clock } = this.needs;
    const entry = view.at(path);
    const digest = entry && view.digestOf(entry);
    const begunAt = clock.now();
    change();
    if (!entry) return undefined;
    const { id, kind, slot, row } = entry;
    const isRendered = id !== entry.contentId || row?.item.exported === true || row?.item.symlink === true;
    const seq = outbox.of(id).findLast((op) => op.kind === 'trash')?.seq;
    return { path, slot, id, kind, digest, isRendered, seq, between: [begunAt, clock.now()] };
  }

  /** Call it for a deletion that the user may want back. Some services need to be told what a folder held. */
  remember(deletion: Deletion): void {
    const { provider, clock, closing } = this.needs;
    if (closing.aborted || deletion.kind !== 'folder' || !provider.aftermath?.address) return;
    this.noteContents(deletion);
    if (this.opOf(deletion)) clock.after(CONTENTS_CHECK_MS, () => this.remember(deletion));
  }

  /** False for what was empty and never uploaded, which no trash has. */
  isKept(deletion: Deletion): boolean {
    if (deletion.seq !== undefined) return true;
    return deletion.kind === 'file' ? (deletion.digest?.size ?? 0) > 0 : this.localPartOf(deletion) !== undefined;
  }

  /** Whether a file that took the deleted one's place has become its next version instead. */
  livesOn(deletion: Deletion): boolean {
    return deletion.kind === 'file' && this.needs.view.at(deletion.path)?.id === this.idOf(deletion);
  }

  /** Throws `exists` if something else has taken the place. */
  async restore(deletion: Deletion, { isUndo = false, ...call }: RestoreOptions = {}): Promise<void> {
    if (this.restored.has(deletion) && !isUndo) return;
    const place = await this.placeOf(deletion);
    const occupant = await this.needs.lookup.find(place.path);
    if (occupant && this.isOriginal(occupant, deletion)) this.restoreContent(deletion, place.path, isUndo);
    else if (!this.restored.has(deletion)) await this.restoreItem(deletion, place, occupant, call);
    this.restored.add(deletion);
  }

  /** Makes a new file of the bytes that the deleted one had. False if they are not on this computer, or the path is taken. */
  async restoreCopy({ path, digest, isRendered }: Deletion): Promise<boolean> {
    const { content, lookup, saves } = this.needs;
    const bytes = digest && !isRendered && (await content.source(digest));
    if (!bytes || (await lookup.find(path))) return false;
    await saves.save(path, bytes, { create: true, overwrite: false });
    return true;
  }

  /** The original is in its place. A file that was put there before the deletion was sent has become its next version. */
  private restoreContent(deletion: Deletion, path: Path, isUndo: boolean): void {
    const { view, substitutes } = this.needs;
    const op = substitutes.unsentAt(path);
    if (op && !creates(op) && this.addsNothing(op, deletion, isUndo)) substitutes.drop(op);
    const entry = view.at(path);
    const sha = entry && view.digestOf(entry)?.sha;
    // If the deleted bytes were never read, only a write that is still queued shows that they have been replaced.
    if ((deletion.digest || entry?.write) && sha !== undefined && sha !== deletion.digest?.sha) throw rewritten(path);
  }

  /** The place is free, or has an `occupant` that must be a substitute. */
  private async restoreItem(
    deletion: Deletion,
    place: Destination,
    occupant: Entry | undefined,
    call: Call,
  ): Promise<void> {
    const { substitutes, deletedFiles } = this.needs;
    const { path, slot } = place;
    const op = substitutes.unsentAt(path);
    const isBackInPart = occupant?.kind === 'folder' && this.begun.has(deletion);
    const isInTheWay = occupant !== undefined && !isBackInPart;
    if (isInTheWay && !(await this.isSubstitute(occupant, path, deletion))) throw taken(path);
    const isInDoubt = await substitutes.holdDuring(op, async () => {
      if (deletion.seq === undefined) return false;
      if (isInTheWay && !(op && creates(op))) {
        await this.replaceSentSubstitute(deletion, path, slot, call);
        return false;
      }
      const outcome = await this.restoreInCloud(deletion, slot, op, call);
      // Such a substitute may hold the last copy. If the server has the file after all, the sender finds the two equal.
      if (outcome === 'mayBeGone' && op && isWrite(op) && op.sha === deletion.digest?.sha) return false;
      if (op && this.addsNothing(op, deletion, true)) substitutes.drop(op);
      return outcome === 'mayBeGone';
    });
    const local = this.localPartOf(deletion);
    if (local && op && isWrite(op) && op.size === 0) substitutes.drop(op);
    if (local) await deletedFiles.restore(local);
    if (op?.kind === 'mkdir') this.announceChildren(path);
    if (isInDoubt) throw mayBeGone();
  }

  /** Makes the Explorer look again, if it still shows the folder as empty as its substitute was. */
  private announceChildren(path: Path): void {
    const { lookup, fileEvents, clock, closing } = this.needs;
    const announce = async (): Promise<void> => {
      if (!closing.aborted) fileEvents.publishCreated((await lookup.children(path)).map(({ id }) => id));
    };
    // If the folder cannot be listed, the Explorer has nothing to learn.
    for (const ms of EXPLORER_SETTLED_MS) clock.after(ms, () => void announce().catch(() => undefined));
  }

  /** Where the item belongs now. Its folder may have moved, or have come back from the trash under another id. */
  private async placeOf({ path, slot }: Deletion): Promise<Destination> {
    const { view, tree, lookup } = this.needs;
    const parent = tree.landedId(slot.parent);
    const above = view.at(path.slice(0, -1))?.contentId === parent ? undefined : view.places(parent)[0]?.path;
    const folderPath = above ?? path.slice(0, -1);
    const folder = await lookup.find(folderPath);
    if (folder?.kind !== 'folder')
      throw new CloudError('notFound', `The folder ${showPath(folderPath)} is gone too. Restore that first.`);
    return { path: [...folderPath, ...path.slice(-1)], slot: { parent: folder.contentId, name: slot.name } };
  }

  /** Where ids are paths, a folder that was made anew has the original's id too. */
  private isOriginal({ id, kind }: Entry, deletion: Deletion): boolean {
    return id === this.idOf(deletion) && (kind === 'file' || this.needs.provider.bin !== undefined);
  }

  private async isSubstitute(entry: Entry, path: Path, { kind, digest }: Deletion): Promise<boolean> {
    const { lookup, view } = this.needs;
    if (entry.kind !== kind || entry.id !== entry.contentId || entry.readOnly) return false;
    if (kind === 'folder') return (await lookup.children(path)).length === 0;
    const own = view.digestOf(entry);
    return own !== undefined && (own.size === 0 || own.sha === digest?.sha);
  }

  /**
   * Whether the original, which is back, has all that the substitute would bring. It does not if the user deleted a file
   * together with a save that was held. The substitute then has that save, and goes on to meet its conflict.
   */
  private addsNothing(op: Op, deletion: Deletion, mayBeBlank: boolean): boolean {
    const { tree, outbox, versions } = this.needs;
    if (!isWrite(op) || (mayBeBlank && op.size === 0 && deletion.digest?.size !== 0)) return true;
    if (deletion.isRendered) return op.sha === deletion.digest?.sha;
    const id = this.idOf(deletion);
    const item = tree.row(id)?.item;
    const earlier = outbox
      .of(id)
      .filter(isWrite)
      .findLast(({ seq }) => seq !== op.seq);
    return op.sha === (earlier ?? (item && versions.digestOf(item)))?.sha;
  }

  /** The substitute has gone up already, so it goes to the trash in its turn. If the original stays there, it is made anew. */
  private async replaceSentSubstitute(deletion: Deletion, path: Path, slot: Slot, call: Call): Promise<void> {
    const { provider, edits, lookup } = this.needs;
    if (!provider.bin) throw noTrash();
    this.checkOnline();
    await edits.remove(path, false);
    try {
      await this.restoreInCloud(deletion, slot, undefined, call);
    } catch (error) {
      if (deletion.kind === 'file') await this.restoreCopy({ ...deletion, path });
      else if (!(await lookup.find(path))) await edits.mkdir(path);
      throw error;
    }
  }

  /** `mayBeGone`: the deletion was withdrawn, but may have reached a server that has no trash. */
  private async restoreInCloud(
    deletion: Deletion,
    slot: Slot,
    substitute: Op | undefined,
    call: Call,
  ): Promise<'mayBeGone' | void> {
    const { db, outbox, ordering, delivery, provider, clock, closing } = this.needs;
    /** Other items that are on their way into the slot or out of it. */
    const others = (ops: Op[]): Op[] =>
      ops.filter(({ item }) => item !== this.idOf(deletion) && item !== substitute?.item);
    const arriving = (): Op[] => others(outbox.arriving(slot.parent, slot.name));
    for (;;) {
      call.signal?.throwIfAborted();
      const withdrawn = db.durably(() => {
        const op = this.opOf(deletion);
        if (!op || !this.isAtRest(op) || arriving().length > 0) return undefined;
        ordering.drop(op);
        return op;
      });
      if (withdrawn && !isStarted(withdrawn)) return;
      if (withdrawn) return provider.bin ? this.restoreIfItLanded(deletion, slot) : 'mayBeGone';
      const [other] = [...arriving(), ...others(outbox.leaving(slot))];
      if (!other && !this.opOf(deletion)) return this.undelete(deletion, slot, call);
      if (other) this.checkOnline();
      if (other?.state.type === 'queued') db.transaction(() => outbox.hurry([other.seq]));
      await (other ? delivery.of(other.seq) : clock.sleep(CHECK_MS, closing));
    }
  }

  /** Whether no request of the operation is under way, as far as this window can tell. */
  private isAtRest(op: Op): boolean {
    const { connectivity, clock } = this.needs;
    const isPausing = op.state.type === 'retrying' && op.notBefore > clock.now();
    const isCutOff = ['offline', 'signedOut'].includes(connectivity.get().state);
    return !isStarted(op) || holdOf(op) !== undefined || isPausing || isCutOff;
  }

  /** A withdrawn deletion may have reached the cloud though its reply did not reach us. This finds out once it can. */
  private restoreIfItLanded(deletion: Deletion, slot: Slot): void {
    const { outbox, tree, reconciler, connectivity, clock, log, closing } = this.needs;
    const withdrawnAt = clock.now();
    const check = async (): Promise<void> => {
      if (closing.aborted) return;
      if (!connectivity.isOnline()) return void clock.after(RECONNECTION_CHECK_MS, start);
      const id = this.idOf(deletion);
      if (isLocalId(id) || (await reconciler.presenceOf(id)) === 'present') return;
      const { goneAt = 0, wroteAt = 0 } = tree.row(id) ?? {};
      const isDeletedAgain = outbox.of(id).some(({ kind }) => kind === 'trash') || (goneAt && wroteAt > withdrawnAt);
      if (!isDeletedAgain) await this.undelete(deletion, slot, { signal: closing });
    };
    const start = (): void =>
      void check().catch((error: unknown) => {
        if (closing.aborted) return;
        if (connectivity.isOnline()) log.warn(`${showPath(deletion.path)} may be in the trash. ${messageOf(error)}`);
        else clock.after(RECONNECTION_CHECK_MS, start);
      });
    start();
  }

  private async undelete(deletion: Deletion, slot: Slot, call: Call): Promise<void> {
    const { tree, listings, sentDeletions, provider, feed, reconciler, log } = this.needs;
    const id = this.idOf(deletion);
    // Its upload had begun but never ended, so only the local trash has it.
    if (isLocalId(id)) return;
    if (!provider.bin?.undelete) throw noTrash();
    this.noteContents(deletion);
    if (this.contents.has(deletion)) this.begun.add(deletion);
    const item = { id, kind: deletion.kind, name: slot.name, parentId: tree.landedId(slot.parent) };
    try {
      await reconciler.verify([await provider.bin.undelete({ ...item, contents: this.contents.get(deletion) }, call)]);
      // A listing that was under way may have found a folder empty because it was in the trash.
      for (const folderId of Object.keys(sentDeletions.get(deletion.seq ?? 0)?.folders ?? {}))
        listings.markStale(folderId);
    } finally {
      // A folder may have come back in part, and a feed that speaks in paths may still have to report the deletion.
      await feed.pull().catch((error: unknown) => log.warn(`a restored item may show late. ${messageOf(error)}`));
    }
  }

  private noteContents(deletion: Deletion): void {
    const sent = deletion.seq === undefined ? undefined : this.needs.sentDeletions.get(deletion.seq);
    if (sent?.address === undefined) return;
    const fileIds = [...Object.keys(sent.files), ...(sent.doubtful ?? []).map(({ id }) => id)];
    this.contents.set(deletion, { address: sent.address, fileIds, folders: Object.values(sent.folders) });
  }

  private localPartOf({ path, between: [from, until] }: Deletion): LocalDeletion | undefined {
    const isIt = (local: LocalDeletion): boolean =>
      from <= local.deletedAt && local.deletedAt <= until && showPath(local.path) === showPath(path);
    return this.needs.deletedFiles.all().find(isIt);
  }

  private opOf({ seq }: Deletion): Op | undefined {
    return seq === undefined ? undefined : this.needs.outbox.get(seq);
  }

  /** A new item gets its id from the cloud even after the user has deleted it. */
  private idOf({ id }: Deletion): string {
    return this.needs.tree.landedId(id);
  }

  private checkOnline(): void {
    const { connectivity } = this.needs;
    if (!connectivity.isOnline())
      throw new CloudError('unreachable', connectivity.get().message ?? 'The cloud cannot be reached.');
  }
}

function taken(path: Path): CloudError {
  return new CloudError('exists', `Something else is now at ${showPath(path)}. Rename or delete it, then restore.`);
}

function rewritten(path: Path): CloudError {
  const message = `${showPath(path)} has been written again since, so what you deleted is an earlier version of it.`;
  return new CloudError('exists', message);
}

function mayBeGone(): CloudError {
  const message = 'The deletion was stopped, but it may have reached the server already, which has no trash.';
  return new CloudError('unreachable', message);
}

function noTrash(): CloudError {
  return new CloudError('forbidden', 'The server has no trash.');
}
