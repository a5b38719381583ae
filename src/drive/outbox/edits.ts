import type { Clock } from '../../base/clock.ts';
import { CloudError } from '../../providers/errors.ts';
import type { Content } from '../../store/blobs/content.ts';
import type { Database } from '../../store/db/database.ts';
import type { BaseContent } from '../../store/tables/bases.ts';
import type { DeletedFile, LocalTrash } from '../../store/tables/localTrash.ts';
import type { Meta } from '../../store/tables/meta.ts';
import {
  creates,
  holdOf,
  isLocalId,
  isStarted,
  isWrite,
  newLocalId,
  newOp,
  type Op,
  released,
  type Slot,
} from '../../store/tables/ops.ts';
import type { Outbox } from '../../store/tables/outbox.ts';
import { exists, PathError } from '../errors.ts';
import type { FileEvents } from '../view/fileEvents.ts';
import type { Lookup } from '../view/lookup.ts';
import { type Path, showPath } from '../view/names.ts';
import type { Entry, View } from '../view/view.ts';
import type { DeletionPlan, FolderDeletion } from './folderDeletion.ts';
import type { Ordering } from './ordering.ts';
import { type Recorded, type Saves, TRASH_DELAY_MS, writersBase } from './saves.ts';
import type { Validation } from './validation.ts';

/** A file this young that is renamed over another is a tool's temporary copy of it. */
const TEMPORARY_MS = 60_000;

export interface RemoveOptions extends Recorded<void> {
  /** What the caller saw of the file. If the cloud has other content, the user is asked before it is deleted. */
  readonly base?: BaseContent;
}

export interface MoveOptions extends Recorded<void> {
  /** The item that the caller saw at the path. Throws `conflict` if another has taken its place. */
  readonly base?: Pick<BaseContent, 'id'>;
}

interface Needs {
  readonly db: Database;
  readonly meta: Meta;
  readonly outbox: Outbox;
  readonly content: Content;
  readonly localTrash: LocalTrash;
  readonly view: View;
  readonly lookup: Lookup;
  readonly validation: Validation;
  readonly ordering: Ordering;
  readonly saves: Saves;
  readonly folderDeletion: FolderDeletion;
  readonly fileEvents: FileEvents;
  readonly clock: Clock;
}

/** Makes a new folder, a move or a deletion durable in the outbox. */
export class Edits {
  private readonly needs: Needs;

  constructor(needs: Needs) {
    this.needs = needs;
  }

  async mkdir(path: Path, options: Recorded<void> = {}): Promise<void> {
    const { view, lookup, validation, ordering, fileEvents, clock } = this.needs;
    await lookup.find(path);
    this.commit(options, () => {
      if (view.at(path)) throw exists(path);
      const op = {
        ...newOp(newLocalId(), path, clock.now()),
        kind: 'mkdir',
        to: validation.slotFor(path, 'folder'),
      } as const;
      fileEvents.track([op.item], () => ordering.add(op));
    });
  }

  async remove(path: Path, recursive: boolean, options: RemoveOptions = {}): Promise<void> {
    const { lookup } = this.needs;
    const entry = await lookup.entryAt(path);
    const holdsItems = entry.kind === 'folder' && entry.id === entry.contentId;
    if (holdsItems && !recursive && (await lookup.children(path)).length > 0) throw new PathError('notEmpty', path);
    this.commit(options, () => this.queueDeletion(path, options));
  }

  async move(from: Path, to: Path, overwrite: boolean, options: MoveOptions = {}): Promise<void> {
    const { content, view, lookup, validation, saves } = this.needs;
    const [source] = await Promise.all([lookup.entryAt(from), lookup.find(to)]);
    const digest = this.isTemporary(source) ? view.digestOf(source) : undefined;
    const mayReplace = view.at(to) || saves.undoableDeletionAt(validation.slotFor(to, source.kind));
    const bytes = digest && mayReplace && (await content.source(digest));
    const commit = (durableSha?: string): void =>
      this.commit(options, () => {
        if (options.base && view.at(from)?.id !== options.base.id)
          throw new CloudError('conflict', `${showPath(from)} has been replaced meanwhile, so it was not moved.`);
        this.moveNow(from, to, overwrite, durableSha);
      });
    if (!bytes) return commit();
    // Stored again, because cached bytes would not survive a power cut.
    await content.put(bytes.read(0, bytes.size), true, (stored) => commit(stored.sha));
  }

  private commit({ around }: Recorded<void>, change: () => void): void {
    this.needs.db.durably(() => (around ? around(change) : change()));
  }

  /** `durableSha` names the source's bytes, if they are safe enough on the disk to be saved over the target. */
  private moveNow(from: Path, path: Path, overwrite: boolean, durableSha?: string): void {
    const { view, validation, saves, fileEvents } = this.needs;
    const source = validation.removable(from);
    const to = validation.slotFor(path, source.kind);
    validation.checkMove(source, from, to);
    if (view.lineage(to.parent).includes(source.id)) {
      throw new CloudError('forbidden', `${showPath(from)} cannot be moved into itself.`);
    }
    const target = view.at(path);
    if (target && target.id !== source.id) {
      if (!overwrite) throw exists(path);
      if (view.lineage(source.id).includes(target.id)) {
        throw new CloudError('forbidden', `${showPath(from)} cannot replace a folder that it is in.`);
      }
      this.queueDeletion(path);
    }
    if (to.parent === source.slot.parent && to.name === source.slot.name) return;

    const digest = view.digestOf(source);
    if (digest && digest.sha === durableSha && this.isTemporary(source) && saves.undoableDeletionAt(to)) {
      // An atomic save. It becomes a new revision of the target, which keeps its id and its history.
      saves.record(path, digest, { create: true, overwrite: false });
      return this.queueDeletion(from, { isKeptElsewhere: true });
    }
    fileEvents.track([source.id], () => this.queueMove(source, to, path));
  }

  private queueMove({ id, kind, slot }: Entry, to: Slot, path: Path): void {
    const { meta, outbox, ordering, clock } = this.needs;
    const ops = outbox.of(id);
    const [first] = ops;
    if (ops.length === 1 && first?.kind === 'write' && first.to && isUnsent(first)) {
      return ordering.requeueNewFile(first, to, path);
    }
    // A move that is not sent yet, and that nothing waits for, becomes part of this one.
    const lastMove = ops.findLast((op) => op.kind === 'move');
    const replaced =
      lastMove?.state.type === 'queued' && lastMove.movingTo === undefined && !outbox.isAwaited(lastMove.seq)
        ? lastMove
        : undefined;
    for (const op of ops) {
      if (op === replaced) outbox.remove(op);
      // A move that may be half done goes on to its own destination first, or the two halves would part.
      else if (op.kind === 'move' && op.movingTo !== undefined) outbox.update(holdOf(op) ? released(op) : op);
      else if (op.kind === 'move' && holdOf(op)) outbox.update({ ...released(op), to, path });
      else if (isWrite(op) && !op.to) outbox.update({ ...op, path });
    }
    ordering.add({
      ...newOp(id, path, clock.now()),
      kind: 'move',
      from: replaced?.from ?? slot,
      to,
      isFolder: kind === 'folder',
      tick: meta.tick(),
    });
  }

  /**
   * Waiting writes to a file in the cloud still go up first, so that the trash has the last content. Held ones go with
   * the item, unless they have buried someone's revision. What the cloud never had is not sent, and goes to the local
   * trash instead.
   */
  private queueDeletion(path: Path, options: { base?: BaseContent; isKeptElsewhere?: boolean } = {}): void {
    const { meta, outbox, localTrash, validation, ordering, saves, folderDeletion, fileEvents, clock } = this.needs;
    const entry = validation.deletable(path);
    const { id, contentId, kind, slot } = entry;
    const isFolder = kind === 'folder' && id === contentId;
    const base = kind === 'file' && id === contentId ? writersBase(options, saves.baseOf(entry)) : undefined;
    fileEvents.track([id], () => {
      const plan = folderDeletion.plan(id, isFolder);
      const files = options.isKeptElsewhere ? [] : this.newFilesAmong(plan.inside);
      // Lock files and the like would crowd the list.
      if (files.some(({ size }) => size > 0)) localTrash.add({ deletedAt: clock.now(), path, kind, files });
      this.dropUnsentItems(plan);
      const earlier = [...plan.inside.filter(({ seq }) => outbox.get(seq)), ...plan.leaving];
      if (isLocalId(id) && earlier.length === 0) return;
      const notBefore = isFolder ? 0 : clock.now() + TRASH_DELAY_MS;
      const op = {
        ...newOp(id, path, clock.now()),
        kind: 'trash',
        from: slot,
        isFolder,
        base,
        tick: meta.tick(),
        notBefore,
      } as const;
      const held = folderDeletion.markDeleted(plan, ordering.add(op, earlier));
      // Newest first, so that each hands its base on to the deletion.
      for (const { seq } of held.reverse()) {
        const current = outbox.get(seq);
        if (current) ordering.drop(current);
      }
    });
  }

  /** The files in sight that these operations were to make, each with its last content. */
  private newFilesAmong(ops: readonly Op[]): DeletedFile[] {
    const places = ops.filter(creates).flatMap((op) => this.needs.view.places(op.item).slice(0, 1));
    return places.flatMap(({ path, entry: { write } }) => (write ? { path, sha: write.sha, size: write.size } : []));
  }

  /** Takes out all operations of each new item of which nothing has been sent. A folder goes once nothing needs it. */
  private dropUnsentItems({ inside, seen }: DeletionPlan): void {
    const { outbox, view } = this.needs;
    const items = [...Map.groupBy(inside, (op) => op.item)]
      .filter(([id, ops]) => isLocalId(id) && ops.every((op) => isUnsent(op) && seen.has(op.seq)))
      .map(([id, ops]) => ({ id, ops, depth: view.lineage(id).length }));
    for (const { id, ops } of items.sort((a, b) => b.depth - a.depth)) {
      if (!outbox.mentionsFolder(id)) for (const op of ops) outbox.remove(op);
    }
  }

  private isTemporary({ id, contentId, kind, row }: Entry): boolean {
    if (kind !== 'file' || id !== contentId || this.needs.outbox.of(id).some(holdOf)) return false;
    const isMadeByUs = row?.localId !== undefined && this.needs.clock.now() - (row.wroteAt ?? 0) < TEMPORARY_MS;
    return isLocalId(id) || isMadeByUs;
  }
}

/** Whether the cloud can know nothing of the operation. A reserved id outlasts a hold, and may have been used. */
function isUnsent(op: Op): boolean {
  return !isStarted(op) && !('reservedId' in op && op.reservedId !== undefined);
}
