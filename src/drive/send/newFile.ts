import { isCloudError } from '../../providers/errors.ts';
import type { Provider } from '../../providers/provider.ts';
import { NO_FILE } from '../../providers/version.ts';
import type { Database } from '../../store/db/database.ts';
import { isLocalId, isWrite, type Op, type Slot, type WriteOp } from '../../store/tables/ops.ts';
import type { Outbox } from '../../store/tables/outbox.ts';
import type { Row, TreeReader } from '../../store/tables/tree.ts';
import type { Fetched } from '../content/reader.ts';
import type { FolderDeletion } from '../outbox/folderDeletion.ts';
import type { Ordering } from '../outbox/ordering.ts';
import type { Lister } from '../remote/lister.ts';
import type { Mirror } from '../remote/mirror.ts';
import type { Reconciler } from '../remote/reconciler.ts';
import type { View } from '../view/view.ts';
import type { Attempt } from './attempt.ts';
import type { Placement } from './placement.ts';
import type { Uploader } from './upload.ts';
import { conflictOverContent, theirSideOf } from './verdict.ts';

type Write = Attempt<WriteOp>;

interface Needs {
  readonly db: Database;
  readonly outbox: Outbox;
  readonly tree: TreeReader;
  readonly view: View;
  readonly mirror: Mirror;
  readonly reconciler: Reconciler;
  readonly lister: Lister;
  readonly placement: Placement;
  readonly uploader: Uploader;
  readonly ordering: Ordering;
  readonly folderDeletion: FolderDeletion;
  readonly provider: Provider;
}

/** Sends a write that makes a file. */
export class NewFileSender {
  private readonly needs: Needs;

  constructor(needs: Needs) {
    this.needs = needs;
  }

  async send(attempt: Write, to: Slot): Promise<void> {
    const { placement, uploader, provider } = this.needs;
    const { originalId } = attempt.op;
    if (await this.skipIfDeleted(attempt, to)) return;
    if (originalId !== undefined) return this.askAboutOriginal(attempt, to, originalId);
    await placement.intoFolder(attempt, to, async () => {
      const known = this.knownOccupant(to);
      // Without a reserved id, an empty file may be the placeholder of an earlier try. Only the provider can tell.
      const mayBePlaceholder = known?.item.kind === 'file' && known.item.size === 0 && !provider.reserveId;
      if (known && !mayBePlaceholder && attempt.op.reservedId === undefined)
        return this.settleTakenName(attempt, to, known);
      const mayBury = provider.traits.idsArePaths && provider.history?.buried && !attempt.op.sentOver;
      try {
        const reservedId = await placement.reserveId(attempt);
        if (mayBury) attempt.amendDurably({ sentOver: NO_FILE });
        await uploader.upload(attempt, { kind: 'new', parentId: to.parent, name: to.name, reservedId });
      } catch (error) {
        if (!isCloudError(error, 'exists')) throw error;
        if (mayBury) attempt.amend({ sentOver: undefined });
        await this.settleTakenName(attempt, to, await placement.findOccupant(attempt, to));
      }
    });
  }

  /**
   * A new file that the user has deleted since its first try is not uploaded, unless that try landed. True if this
   * attempt is over.
   */
  private async skipIfDeleted(attempt: Write, to: Slot): Promise<boolean> {
    const { outbox, ordering, folderDeletion } = this.needs;
    const opsOfFile = (): Op[] => outbox.of(attempt.op.item);
    const isDeleted = (): boolean => opsOfFile().every((op) => !isWrite(op) || folderDeletion.isDeleted(op));
    if (!isDeleted()) return false;
    const parent = await this.whereItMayHaveLanded(attempt, to);
    if (parent === to.parent) return false;
    if (parent !== undefined) {
      attempt.amend({ to: { parent, name: to.name } });
    } else {
      attempt.withStoredOp(() => {
        if (isDeleted()) for (const op of opsOfFile().reverse()) ordering.drop(op);
      });
    }
    return true;
  }

  /** The folder in which an earlier try may have made the file, or undefined if none did. */
  private async whereItMayHaveLanded({ op, call }: Write, to: Slot): Promise<string | undefined> {
    const { tree, view, reconciler, provider } = this.needs;
    if (isLocalId(to.parent)) return undefined;
    if (provider.reserveId) {
      if (op.reservedId === undefined) return undefined;
      await reconciler.verify([op.reservedId]);
      return tree.row(op.reservedId)?.goneAt ? undefined : to.parent;
    }
    if (!provider.trace || (await provider.trace(to.parent, [to.name], call)).length > 0) return to.parent;
    if (op.path.length < 2 || (await reconciler.presenceOf(to.parent)) !== 'gone') return undefined;
    // A service that commits by path makes a folder anew if someone deletes it during the upload.
    const names = [...op.path.slice(0, -1).map(view.codec.decode), to.name];
    const items = await provider.trace(provider.traits.rootId, names, call);
    return items.length === names.length ? items.at(-2)?.id : undefined;
  }

  private knownOccupant(to: Slot): Row | undefined {
    const { outbox, tree } = this.needs;
    const leaving = outbox.leaving(to).map((op) => op.item);
    return tree.named(to.parent, to.name).find(({ item }) => !leaving.includes(item.id));
  }

  /** The name is taken: by an earlier try of ours, by the same content from someone else, or by something different. */
  private async settleTakenName(attempt: Write, to: Slot, occupant: Row): Promise<void> {
    const { db, outbox, tree, reconciler, placement, uploader } = this.needs;
    const { id, kind, targetId, readOnly } = occupant.item;
    const isOwn = id === attempt.op.reservedId;
    const isWritable = kind === 'file' && targetId === undefined && !readOnly;
    if (!isOwn) await reconciler.verify([id]);
    // If the occupant has left meanwhile, the next try finds the name free.
    if (!isOwn && !tree.named(to.parent, to.name).some(({ item }) => item.id === id)) return;
    // Someone may have renamed a file to this name while our own edit, move or deletion of that file is still unsent.
    // It cannot stand for the new file then, even if it has the same bytes for now.
    const hasUnsentChanges = (): boolean => !isOwn && outbox.of(id).length > 0;
    const hadUnsentChanges = hasUnsentChanges();
    const theirs = isWritable ? await this.fetchIfThere(attempt, id) : undefined;
    if (isWritable && !theirs) return;
    const verdict = theirs && attempt.verdictOn(theirs.item);
    const isSameOnlyForNow = verdict === 'same' && (hadUnsentChanges || hasUnsentChanges());
    if ((verdict !== 'same' || isSameOnlyForNow) && !isOwn && placement.useFreeNameIfLeaving(attempt, to)) return;
    if (!theirs || isSameOnlyForNow) return attempt.conflict({ kind: 'nameTaken' });

    db.transaction(() => {
      this.turnIntoWriteTo(attempt, id, verdict === 'same' && tree.row(id)?.parent === to.parent);
      const { base } = attempt.op;
      // If an earlier try may have buried someone's file, the next one looks for that before it lands.
      if (verdict === 'same' && !attempt.op.sentOver) uploader.landFound(attempt, theirs);
      if (verdict === 'conflict') attempt.conflict(conflictOverContent(base, theirs));
    });
  }

  /** From here on, our new file and their file `id` are one. */
  private turnIntoWriteTo(attempt: Write, id: string, isAsUserLeftIt: boolean): void {
    const { outbox, mirror } = this.needs;
    attempt.withStoredOp(
      (op) => {
        outbox.replaceId(op.item, id);
        outbox.update({ ...op, item: id, to: undefined, originalId: undefined, reservedId: undefined });
        mirror.adopt(id, op.item, { isAsUserLeftIt });
      },
      [id],
    );
    attempt.op = { ...attempt.op, item: id, to: undefined };
  }

  /** The file that the user edited is no longer at its path. Someone has replaced, moved or deleted it. */
  private async askAboutOriginal(attempt: Write, to: Slot, originalId: string): Promise<void> {
    const { tree, view, lister } = this.needs;
    if (view.isInCloud(to.parent)) {
      await lister.relist(to.parent, attempt.call).catch((error: unknown) => {
        if (!isCloudError(error, 'notFound')) throw error;
      });
    }
    const replacement = this.knownOccupant(to);
    if (replacement) return this.settleTakenName(attempt, to, replacement);
    const id = tree.landedId(originalId);
    // Where ids are paths, whatever has that id now is another file.
    const theirs =
      isLocalId(id) || this.needs.provider.traits.idsArePaths ? undefined : await this.fetchIfThere(attempt, id);
    if (!theirs) return attempt.conflict({ kind: 'deleted' });
    if (attempt.verdictOn(theirs.item) === 'same') return attempt.finish();
    attempt.conflict({ kind: 'moved', id, ancestor: attempt.op.base?.sha, ...theirSideOf(theirs) });
  }

  private async fetchIfThere(attempt: Write, id: string): Promise<Fetched | undefined> {
    try {
      return await this.needs.uploader.fetchCurrent(attempt, id);
    } catch (error) {
      if (isCloudError(error, 'notFound') && this.needs.tree.row(id)?.goneAt) return undefined;
      throw error;
    }
  }
}
