import { CloudError } from '../providers/errors.ts';
import type { DeletedFile } from '../store/localTrash.ts';
import { creates, isLocalId, isWrite, newLocalId, type Op, type WriteOp } from '../store/ops.ts';
import { exists, PathError } from './errors.ts';
import type { Folders } from './folders.ts';
import { type Path, showPath } from './names.ts';
import type { Parts } from './parts.ts';
import type { Queue } from './queue.ts';
import { checkMove, deletable, removable, slotFor } from './rules.ts';
import type { Saves } from './saves.ts';
import type { Entry } from './view.ts';

/** The editor overwrites a file by deleting it first. Waiting this long lets us recognise the pair. */
const TRASH_DELAY_MS = 1500;
/** A file this young that is renamed over another is a tool's temporary copy of it. */
const TEMPORARY_MS = 60_000;

/** Makes a new folder, a move or a deletion durable in the outbox. */
export class Edits {
  private readonly parts: Parts;
  private readonly folders: Folders;
  private readonly queue: Queue;
  private readonly saves: Saves;

  constructor(parts: Parts, folders: Folders, queue: Queue, saves: Saves) {
    this.parts = parts;
    this.folders = folders;
    this.queue = queue;
    this.saves = saves;
  }

  async mkdir(path: Path): Promise<void> {
    const { store, view, notices } = this.parts;
    await this.folders.find(path);
    store.db.durably(() => {
      if (view.at(path)) throw exists(path);
      const op = {
        ...this.queue.stamp(newLocalId(), path),
        kind: 'mkdir',
        to: slotFor(this.parts, path, 'folder'),
      } as const;
      notices.around([op.item], () => this.queue.add(op));
    });
  }

  async remove(path: Path, recursive: boolean): Promise<void> {
    const entry = await this.folders.entryAt(path);
    const holdsItems = entry.kind === 'folder' && entry.id === entry.contentId;
    if (holdsItems && !recursive && (await this.folders.children(path)).length > 0)
      throw new PathError('notEmpty', path);
    this.parts.store.db.durably(() => this.trash(path));
  }

  async move(from: Path, to: Path, overwrite: boolean): Promise<void> {
    const { store, view } = this.parts;
    const [source] = await Promise.all([this.folders.entryAt(from), this.folders.find(to)]);
    const digest = this.isTemporary(source) ? view.digestOf(source) : undefined;
    const mayReplace = view.at(to) || this.saves.replaceable(slotFor(this.parts, to, source.kind));
    const bytes = digest && mayReplace && (await store.content.read(digest.sha));
    if (!bytes) return store.db.durably(() => this.place(from, to, overwrite));
    // Stored again, because cached bytes would not survive a power cut.
    await store.content.put(bytes, true, (stored) => this.place(from, to, overwrite, stored.sha));
  }

  private place(from: Path, path: Path, overwrite: boolean, durableSha?: string): void {
    const { store, view, notices } = this.parts;
    const source = removable(this.parts, from);
    const to = slotFor(this.parts, path, source.kind);
    checkMove(source, from, to);
    if (view.lineage(to.parent).includes(source.id)) {
      throw new CloudError('forbidden', `${showPath(from)} cannot be moved into itself.`);
    }
    const target = view.at(path);
    if (target && target.id !== source.id) {
      if (!overwrite) throw exists(path);
      if (view.lineage(source.id).includes(target.id)) {
        throw new CloudError('forbidden', `${showPath(from)} cannot replace a folder that it is in.`);
      }
      this.trash(path);
    }
    if (to.parent === source.slot.parent && to.name === source.slot.name) return;

    const digest = view.digestOf(source);
    if (digest && digest.sha === durableSha && this.isTemporary(source) && this.saves.replaceable(to)) {
      this.saves.record(path, digest, { create: true, overwrite: false });
      return this.trash(from, { isKeptElsewhere: true });
    }
    notices.around([source.id], () => {
      const [first, ...rest] = store.outbox.of(source.id);
      if (first?.kind === 'write' && first.to && !first.attempted && !first.reservedId && rest.length === 0) {
        return this.queue.remake(first, to, path);
      }
      for (const op of store.outbox.of(source.id)) {
        if (op.kind === 'move' && op.hold) store.outbox.update({ ...op, to, path, hold: undefined });
        else if (isWrite(op) && !op.to) store.outbox.update({ ...op, path });
      }
      const isFolder = source.kind === 'folder';
      this.queue.add({ ...this.queue.stamp(source.id, path), kind: 'move', from: source.slot, to, isFolder });
    });
  }

  /**
   * Waiting writes to a file in the cloud still go up first, so that the trash has the last content. Held ones go with
   * the item. What the cloud never had is not sent, and goes to the local trash instead.
   */
  private trash(path: Path, { isKeptElsewhere = false } = {}): void {
    const { store, view, notices, clock } = this.parts;
    const { id, contentId, kind, slot } = deletable(this.parts, path);
    const isFolder = kind === 'folder' && id === contentId;
    notices.around([id], () => {
      const isInside = (item: string | undefined): boolean => item !== undefined && view.lineage(item).includes(id);
      const candidates = isFolder ? store.outbox.all() : store.outbox.of(id);
      const inside = new Set(candidates.filter((op) => isInside(op.item)).map((op) => op.seq));
      const passing = candidates.filter(
        (op) => !inside.has(op.seq) && (isInside(op.from?.parent) || isInside(op.to?.parent)),
      );
      const entry = view.at(path);
      const base = entry && kind === 'file' && id === contentId ? this.saves.baseOf(entry) : undefined;
      const doomedOps = candidates.filter((op) => inside.has(op.seq));
      const [hidden, outOfSight] = [hiddenWrites(doomedOps), this.outOfSight(doomedOps)];
      const files = isKeptElsewhere ? [] : this.newFilesAmong(doomedOps);
      if (files.length > 0) store.localTrash.add({ deletedAt: clock.now(), path, kind, files });
      this.dropUnsentItems(doomedOps, (op) => !hidden.has(op.seq) && !outOfSight.has(op.seq));
      const earlier = doomedOps.filter((op) => store.outbox.get(op.seq));
      if (isLocalId(id) && earlier.length === 0 && passing.length === 0) return;
      const op = {
        ...this.queue.stamp(id, path),
        kind: 'trash',
        from: slot,
        isFolder,
        base,
        tick: store.meta.tick(),
      } as const;
      const { seq } = this.queue.add({ ...op, notBefore: isFolder ? 0 : clock.now() + TRASH_DELAY_MS }, [
        ...earlier,
        ...passing,
      ]);
      for (const doomed of earlier.reverse().flatMap((op) => store.outbox.get(op.seq) ?? [])) {
        if (outOfSight.has(doomed.seq)) continue;
        if (doomed.hold) this.queue.giveUp({ ...doomed, deletedBy: seq }, doomed.hold);
        else if (!hidden.has(doomed.seq)) store.outbox.update({ ...doomed, deletedBy: seq });
      }
    });
  }

  /** The files in sight that these operations were to make, each with its last content. */
  private newFilesAmong(ops: readonly Op[]): DeletedFile[] {
    const places = ops.filter(creates).flatMap((op) => this.parts.view.places(op.item).slice(0, 1));
    return places.flatMap(({ path, entry: { write } }) => (write ? { path, sha: write.sha, size: write.size } : []));
  }

  /** Takes out all operations of each new item of which nothing has been sent. A folder goes once nothing needs it. */
  private dropUnsentItems(ops: readonly Op[], mayDrop: (op: Op) => boolean): void {
    const { store, view } = this.parts;
    const isUnsent = (op: Op): boolean => !op.attempted && op.reservedId === undefined && mayDrop(op);
    const items = [...Map.groupBy(ops, (op) => op.item)]
      .filter(([id, own]) => isLocalId(id) && own.every(isUnsent))
      .map(([id, own]) => ({ id, own, depth: view.lineage(id).length }));
    for (const { id, own } of items.sort((a, b) => b.depth - a.depth)) {
      if (!store.outbox.mentionsFolder(id)) for (const op of own) store.outbox.remove(op);
    }
  }

  /** The saves whose file no path leads to, as when someone has deleted its folder. The user does not mean those. */
  private outOfSight(ops: readonly Op[]): Set<number> {
    const { view } = this.parts;
    return new Set(ops.filter((op) => isWrite(op) && view.places(op.item).length === 0).map(({ seq }) => seq));
  }

  private isTemporary({ id, contentId, kind, row }: Entry): boolean {
    if (kind !== 'file' || id !== contentId || this.parts.store.outbox.of(id).some((op) => op.hold)) return false;
    const madeByUs = row?.localId !== undefined && this.parts.clock.now() - (row.wroteAt ?? 0) < TEMPORARY_MS;
    return isLocalId(id) || madeByUs;
  }
}

/** The saves that lie under a later one whose writer had not seen them. Deleting the file does not discard those. */
function hiddenWrites(ops: readonly Op[]): Set<number> {
  const hidden = new Set<number>();
  const next = new Map<string, WriteOp>();
  for (const write of ops.filter(isWrite).reverse()) {
    const later = next.get(write.item);
    if (later && later.base?.sha !== write.sha) hidden.add(write.seq);
    else next.set(write.item, write);
  }
  return hidden;
}
