/**
 * Puts a deleted item back in its place: from the cloud (see undeleter.ts), and files that the cloud never had from the
 * local trash. Nothing is replaced but a substitute (see substitutes.ts), and that only if it holds nothing that the
 * original lacks.
 */
import type { Clock } from '../../base/clock.ts';
import { CloudError } from '../../providers/errors.ts';
import type { Call } from '../../providers/provider.ts';
import type { Content } from '../../store/blobs/content.ts';
import type { LocalDeletion } from '../../store/tables/localTrash.ts';
import { creates, isWrite, type Op, type Slot } from '../../store/tables/ops.ts';
import type { Outbox } from '../../store/tables/outbox.ts';
import type { TreeReader } from '../../store/tables/tree.ts';
import type { Versions } from '../../store/tables/versions.ts';
import type { FileEvents } from '../view/fileEvents.ts';
import type { Lookup } from '../view/lookup.ts';
import { type Path, showPath } from '../view/names.ts';
import type { Entry, View } from '../view/view.ts';
import type { DeletedFiles } from './deletedFiles.ts';
import type { Edits } from './edits.ts';
import type { Saves } from './saves.ts';
import type { Substitutes } from './substitutes.ts';
import type { Deletion, Undeleter } from './undeleter.ts';

/**
 * The Explorer may put the empty substitute into its tree after the original has come back, and then keeps it empty until
 * it hears of a child. It has usually done so by the first of these times; the second is for a busy machine.
 */
const EXPLORER_SETTLED_MS = [1000, 5000];

export interface RestoreOptions extends Call {
  /** The editor has just undone the deletion, so an empty file at the path is not the user's doing. */
  readonly isUndo?: boolean;
}

/** Where an item is to come back. */
type Destination = Pick<Deletion, 'path' | 'slot'>;

interface Needs {
  readonly outbox: Outbox;
  readonly tree: TreeReader;
  readonly versions: Versions;
  readonly content: Content;
  readonly view: View;
  readonly lookup: Lookup;
  readonly fileEvents: FileEvents;
  readonly saves: Saves;
  readonly edits: Edits;
  readonly deletedFiles: DeletedFiles;
  readonly substitutes: Substitutes;
  readonly undeleter: Undeleter;
  readonly clock: Clock;
  /** Aborts when the drive closes. */
  readonly closing: AbortSignal;
}

export class Restorer {
  private readonly needs: Needs;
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

  /** False for what was empty and never uploaded, which no trash has. */
  isKept(deletion: Deletion): boolean {
    if (deletion.seq !== undefined) return true;
    return deletion.kind === 'file' ? (deletion.digest?.size ?? 0) > 0 : this.localPartOf(deletion) !== undefined;
  }

  /** Whether a file that took the deleted one's place has become its next version instead. */
  livesOn(deletion: Deletion): boolean {
    const { view, undeleter } = this.needs;
    return deletion.kind === 'file' && view.at(deletion.path)?.id === undeleter.idOf(deletion);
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
    const { substitutes, undeleter, deletedFiles } = this.needs;
    const { path, slot } = place;
    const op = substitutes.unsentAt(path);
    const isBackInPart = occupant?.kind === 'folder' && undeleter.hasBegun(deletion);
    const isInTheWay = occupant !== undefined && !isBackInPart;
    if (isInTheWay && !(await this.isSubstitute(occupant, path, deletion))) throw taken(path);
    const isInDoubt = await substitutes.holdDuring(op, async () => {
      if (deletion.seq === undefined) return false;
      if (isInTheWay && !(op && creates(op))) {
        await this.replaceSentSubstitute(deletion, path, slot, call);
        return false;
      }
      const outcome = await undeleter.takeBack(deletion, slot, op, call);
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
    const { undeleter } = this.needs;
    return id === undeleter.idOf(deletion) && (kind === 'file' || undeleter.hasTrash);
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
    const { tree, outbox, versions, undeleter } = this.needs;
    if (!isWrite(op) || (mayBeBlank && op.size === 0 && deletion.digest?.size !== 0)) return true;
    if (deletion.isRendered) return op.sha === deletion.digest?.sha;
    const id = undeleter.idOf(deletion);
    const item = tree.row(id)?.item;
    const earlier = outbox
      .of(id)
      .filter(isWrite)
      .findLast(({ seq }) => seq !== op.seq);
    return op.sha === (earlier ?? (item && versions.digestOf(item)))?.sha;
  }

  /** The substitute has gone up already, so it goes to the trash in its turn. If the original stays there, it is made anew. */
  private async replaceSentSubstitute(deletion: Deletion, path: Path, slot: Slot, call: Call): Promise<void> {
    const { undeleter, edits, lookup } = this.needs;
    undeleter.checkCanRestore();
    await edits.remove(path, false);
    try {
      await undeleter.takeBack(deletion, slot, undefined, call);
    } catch (error) {
      if (deletion.kind === 'file') await this.restoreCopy({ ...deletion, path });
      else if (!(await lookup.find(path))) await edits.mkdir(path);
      throw error;
    }
  }

  private localPartOf({ path, between: [from, until] }: Deletion): LocalDeletion | undefined {
    const isIt = (local: LocalDeletion): boolean =>
      from <= local.deletedAt && local.deletedAt <= until && showPath(local.path) === showPath(path);
    return this.needs.deletedFiles.all().find(isIt);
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
