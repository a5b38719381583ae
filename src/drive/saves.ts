import type { Seen } from '../store/bases.ts';
import type { Digest } from '../store/content.ts';
import { type Base, newLocalId, type Op, type Slot, type TrashOp, type WriteOp } from '../store/ops.ts';
import { exists, notFound, PathError, readOnly } from './errors.ts';
import type { Folders } from './folders.ts';
import type { Path } from './names.ts';
import type { Parts } from './parts.ts';
import type { Queue } from './queue.ts';
import { checkFileSize, slotFor } from './rules.ts';
import type { Entry } from './view.ts';

/** Each upload makes a revision, and services keep only so many. */
const AUTO_SAVE_GAP_MS = 60_000;

export interface SaveOptions {
  readonly create: boolean;
  readonly overwrite: boolean;
  /** What the writer saw. Without it, the writer is taken to have seen what is at the path now. */
  readonly base?: Seen;
  /** The editor saved by itself, so the upload can wait for more. */
  readonly isAutoSave?: boolean;
  /** The user saved it in an editor, so it is sent ahead of bulk changes. */
  readonly isFromEditor?: boolean;
}

export interface Saved {
  /** The base of the writer's next save. */
  readonly seen: Seen;
  /** The operation that carries it; absent if the cloud has these bytes already. */
  readonly seq?: number;
}

/** Makes a write durable in the outbox. */
export class Saves {
  private readonly parts: Parts;
  private readonly folders: Folders;
  private readonly queue: Queue;

  constructor(parts: Parts, folders: Folders, queue: Queue) {
    this.parts = parts;
    this.folders = folders;
    this.queue = queue;
  }

  async save(path: Path, bytes: Uint8Array, options: SaveOptions): Promise<Saved> {
    checkFileSize(this.parts, path, bytes.length);
    await this.folders.find(path);
    this.check(path, options);
    return this.parts.store.content.put(bytes, true, (digest) => this.record(path, digest, options));
  }

  /** Call it in the durable transaction that stores the bytes. */
  record(path: Path, digest: Digest, options: SaveOptions): Saved {
    const target = this.check(path, options);
    const op =
      'slot' in target ? this.replace(path, target, digest, options) : this.create(path, target, digest, options);
    return { seen: { id: op?.item ?? (target as Entry).contentId, ...digest }, seq: op?.seq };
  }

  /** What a change to the entry is conditional on, for a writer that has seen it as it is. */
  baseOf(entry: Entry): Base {
    return { sha: this.parts.view.digestOf(entry)?.sha, version: entry.write ? undefined : entry.row?.item.version };
  }

  /** A deletion so recent that a file put in its place can become the deleted file's next revision. */
  replaceable(slot: Slot): TrashOp | undefined {
    const { store, view } = this.parts;
    const op = store.outbox.leaving(slot).at(-1);
    if (op?.kind !== 'trash' || op.isFolder || op.attempted || op.hold || !op.base) return undefined;
    const row = store.tree.row(op.item);
    const at = view.slotOf(op.item);
    const stayed = at?.parent === slot.parent && at.name === slot.name && !row?.gone && !row?.item.readOnly;
    const exists = row !== undefined || store.outbox.of(op.item).some((earlier) => earlier.kind === 'write');
    return stayed && exists && !store.outbox.arriving(slot.parent, slot.name).some(({ seq }) => seq > op.seq)
      ? op
      : undefined;
  }

  private check(path: Path, { create, overwrite }: SaveOptions): Entry | Slot {
    const entry = this.parts.view.at(path);
    if (!entry) {
      if (!create) throw notFound(path);
      return slotFor(this.parts, path, 'file');
    }
    if (entry.kind === 'folder') throw new PathError('isFolder', path);
    if (create && !overwrite) throw exists(path);
    if (entry.readOnly) throw readOnly(path);
    return entry;
  }

  private replace(path: Path, entry: Entry, digest: Digest, options: SaveOptions): Op | undefined {
    const { store, notices, clock } = this.parts;
    const { isFromEditor } = options;
    const current = this.baseOf(entry);
    const last = entry.write;
    if (!last && current.sha === digest.sha) return undefined;
    const base = options.base && options.base.sha !== current.sha ? { sha: options.base.sha } : current;
    const lastUpload = last?.attempted ? clock.now() : (entry.row?.wroteAt ?? 0);
    const notBefore = options.isAutoSave && lastUpload > 0 ? lastUpload + AUTO_SAVE_GAP_MS : 0;
    const shown = Math.max(clock.now(), entry.mtime + 1);
    return notices.around([entry.contentId], () => {
      const follows = last && (last.sha === base.sha || last.sha === digest.sha);
      if (follows && (!last.attempted || last.sha === digest.sha))
        return this.fold({ ...last, isFromEditor: last.isFromEditor || isFromEditor }, { ...digest, shown }, notBefore);
      if (last?.hold?.type === 'cancelled') store.outbox.update({ ...last, hold: undefined });
      return this.queue.add({
        ...this.queue.stamp(entry.contentId, path),
        kind: 'write',
        ...digest,
        shown,
        base,
        notBefore,
        isFromEditor,
      });
    });
  }

  /** Another save is another try, unless a conflict stands in the way. */
  private fold(last: WriteOp, content: Digest & { shown: number }, notBefore: number): Op {
    const conflict = last.hold?.type === 'conflict' ? last.hold.conflict : undefined;
    const agreed = (conflict?.kind === 'edited' || conflict?.kind === 'created') && conflict.theirs.sha === content.sha;
    return this.parts.store.outbox.update({
      ...last,
      ...(last.attempted ? {} : { ...content, time: this.parts.clock.now() }),
      base: agreed ? conflict.current : last.base,
      hold: conflict && !agreed ? last.hold : undefined,
      notBefore: Math.min(last.notBefore, notBefore),
      lastError: undefined,
    });
  }

  private create(path: Path, to: Slot, digest: Digest, { base, isFromEditor }: SaveOptions): Op {
    const { store, notices, clock } = this.parts;
    const deleted = this.replaceable(to);
    if (deleted) {
      const shown = Math.max(clock.now(), deleted.time + 1);
      const over = base && base.sha !== deleted.base?.sha ? { sha: base.sha } : deleted.base;
      return notices.around([deleted.item], () => {
        store.outbox.remove(deleted);
        return this.queue.add({
          ...this.queue.stamp(deleted.item, path),
          kind: 'write',
          ...digest,
          shown,
          base: over,
          isFromEditor,
        });
      });
    }
    // The writer's file is no longer here. If an earlier save is held for that reason, this one takes its place.
    const earlier = base && store.outbox.held().find((op) => this.isStranded(op, path, base));
    if (earlier) store.outbox.remove(earlier);
    const lineage = earlier?.kind === 'write' ? earlier : base && { origin: base.id, base: { sha: base.sha } };
    const id = newLocalId();
    const op = {
      ...this.queue.stamp(id, path),
      kind: 'write',
      to,
      ...digest,
      shown: clock.now(),
      isFromEditor,
    } as const;
    return notices.around([id], () => this.queue.add({ ...op, origin: lineage?.origin, base: lineage?.base }));
  }

  private isStranded(op: Op, path: Path, base: Seen): boolean {
    if (op.kind !== 'write' || !op.origin || op.sha !== base.sha || op.path.join('/') !== path.join('/')) return false;
    return this.parts.store.outbox.of(op.item).length === 1;
  }
}
