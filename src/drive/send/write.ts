import { isCloudError } from '../../providers/errors.ts';
import type { Item, Provider } from '../../providers/provider.ts';
import { isLocalId, isWrite, newLocalId, type WriteOp } from '../../store/tables/ops.ts';
import type { Outbox } from '../../store/tables/outbox.ts';
import type { FolderDeletion } from '../outbox/folderDeletion.ts';
import type { Mirror } from '../remote/mirror.ts';
import type { MissingItems } from '../remote/missingItems.ts';
import type { View } from '../view/view.ts';
import type { Attempt } from './attempt.ts';
import type { Uploader } from './upload.ts';
import { conflictOverContent, keepsChanging } from './verdict.ts';

type Write = Attempt<WriteOp>;

interface Needs {
  readonly outbox: Outbox;
  readonly view: View;
  readonly mirror: Mirror;
  readonly missingItems: MissingItems;
  readonly uploader: Uploader;
  readonly folderDeletion: FolderDeletion;
  readonly provider: Provider;
}

/** Sends a write to a file that the cloud has, on the condition that it still holds the write's base. */
export class WriteSender {
  private readonly needs: Needs;

  constructor(needs: Needs) {
    this.needs = needs;
  }

  async send(attempt: Write): Promise<void> {
    const { item } = attempt.op;
    if (isLocalId(item)) return this.turnIntoNewFile(attempt);
    try {
      await this.replace(attempt);
    } catch (error) {
      if (!isCloudError(error, 'notFound')) throw error;
      await this.needs.missingItems.confirmGone(item, error);
      this.turnIntoNewFile(attempt);
    }
  }

  private async replace(attempt: Write): Promise<void> {
    const { mirror, uploader } = this.needs;
    const { item: id, base } = attempt.op;
    const known = mirror.rowsShowing(id)[0]?.item;
    if (known && attempt.mayGoBy(known) && (await this.uploadOver(attempt, known))) return;

    const theirs = await uploader.fetchCurrent(attempt, id);
    switch (attempt.verdictOn(theirs.item)) {
      case 'conflict':
        return attempt.conflict(conflictOverContent(base, theirs));
      case 'same':
        return uploader.landFoundOver(attempt, theirs);
      case 'unchanged':
        if (!(await this.uploadOver(attempt, theirs.item))) throw keepsChanging();
    }
  }

  /** False if the file is no longer that version. */
  private async uploadOver(attempt: Write, { version }: Item): Promise<boolean> {
    const { uploader, provider } = this.needs;
    if (!version) return false;
    if (provider.history?.buried) attempt.amendDurably({ sentOver: version });
    try {
      await uploader.upload(attempt, { kind: 'replace', id: attempt.op.item, base: version });
      return true;
    } catch (error) {
      if (isCloudError(error, 'conflict')) return false;
      throw error;
    }
  }

  /** The file is gone from the cloud, so the write becomes one that would make it anew. Its next try asks the user. */
  private turnIntoNewFile(attempt: Write): void {
    const { outbox, view, folderDeletion } = this.needs;
    if (attempt.dropIfDeleted()) return;
    const id = newLocalId();
    attempt.withStoredOp(
      (op) => {
        const to = view.slotOf(op.item) ?? { parent: newLocalId(), name: view.codec.decode(op.path.at(-1) ?? '') };
        const path = view.pathOf(op);
        for (const other of outbox.of(op.item)) {
          if (!isWrite(other) || (other.seq !== op.seq && folderDeletion.isDeleted(other))) outbox.remove(other);
        }
        outbox.replaceId(op.item, id);
        outbox.update({ ...op, item: id, to, path, originalId: op.item, sentOver: undefined });
      },
      [id],
    );
  }
}
