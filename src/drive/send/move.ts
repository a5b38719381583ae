import { type CloudError, isCloudError } from '../../providers/errors.ts';
import type { Provider } from '../../providers/provider.ts';
import { isLocalId, type MoveOp } from '../../store/tables/ops.ts';
import type { FolderDeletion } from '../outbox/folderDeletion.ts';
import type { Mirror } from '../remote/mirror.ts';
import type { MissingItems } from '../remote/missingItems.ts';
import type { Attempt } from './attempt.ts';
import type { Placement } from './placement.ts';

interface Needs {
  readonly mirror: Mirror;
  readonly missingItems: MissingItems;
  readonly placement: Placement;
  readonly folderDeletion: FolderDeletion;
  readonly provider: Provider;
}

/** Sends a move or a rename. */
export class MoveSender {
  private readonly needs: Needs;

  constructor(needs: Needs) {
    this.needs = needs;
  }

  async send(attempt: Attempt<MoveOp>): Promise<void> {
    const { mirror, placement, folderDeletion, provider } = this.needs;
    const { item: id, to, isFolder } = attempt.op;
    // The item's creation was dropped, so there is nothing to move.
    if (isLocalId(id)) return attempt.finish();
    if (isFolder) await folderDeletion.lookBeforeMove(id, attempt.call);
    await placement.intoFolder(attempt, to, async () => {
      try {
        const moved = await provider.move(id, { parentId: to.parent, name: to.name }, attempt.call);
        attempt.land(moved, () => mirror.recordOwnChange(moved, { slot: to }));
      } catch (error) {
        if (isCloudError(error, 'notFound')) return this.finishIfGone(attempt, error);
        if (!isCloudError(error, 'exists')) throw error;
        await placement.findOccupant(attempt, to);
        if (!placement.useFreeNameIfLeaving(attempt, to)) attempt.conflict({ kind: 'nameTaken' });
      }
    });
  }

  /** Either the item or its new folder is missing. If it is the folder, `notFound` is thrown on. */
  private async finishIfGone(attempt: Attempt<MoveOp>, notFound: CloudError): Promise<void> {
    const { missingItems, provider } = this.needs;
    const { item: id, from, to, isFolder } = attempt.op;
    if (from.parent !== to.parent && !isLocalId(from.parent)) {
      const back = { parentId: from.parent, name: from.name, kind: isFolder ? 'folder' : 'file' } as const;
      await provider.putBack?.(id, to.parent, back, attempt.call);
    }
    await missingItems.confirmGone(id, notFound);
    // Someone has deleted it. An unsent edit of it raises its own conflict, under the new name.
    attempt.finish();
  }
}
