import { type CloudError, isCloudError } from '../../providers/errors.ts';
import type { Item, MoveOptions, Provider } from '../../providers/provider.ts';
import type { Listings } from '../../store/tables/listings.ts';
import { isLocalId, type MoveOp } from '../../store/tables/ops.ts';
import type { Outbox } from '../../store/tables/outbox.ts';
import type { Row, TreeReader } from '../../store/tables/tree.ts';
import type { FolderDeletion } from '../outbox/folderDeletion.ts';
import type { Lister } from '../remote/lister.ts';
import type { Mirror } from '../remote/mirror.ts';
import type { MissingItems } from '../remote/missingItems.ts';
import type { Attempt } from './attempt.ts';
import type { Placement } from './placement.ts';

interface Needs {
  readonly outbox: Outbox;
  readonly tree: TreeReader;
  readonly listings: Listings;
  readonly lister: Lister;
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
    const { placement, folderDeletion, provider } = this.needs;
    const { item: id, to, isFolder } = attempt.op;
    // The item's creation was dropped, so there is nothing to move.
    if (isLocalId(id)) return attempt.finish();
    if (isFolder) await folderDeletion.lookBeforeMove(id, attempt.call);
    await placement.intoFolder(attempt, to, async () => {
      try {
        const isCopied = isFolder && provider.traits.movesByCopying;
        if (isCopied && attempt.op.movingTo === undefined) await this.listAllBelow(attempt);
        const moved = await provider.move(id, { parentId: to.parent, name: to.name }, this.optionsFor(attempt));
        this.land(attempt, moved);
      } catch (error) {
        if (isCloudError(error, 'notFound')) return this.finishIfGone(attempt, error);
        // A move in one step that was refused has changed nothing.
        const isRefused = !provider.traits.movesByCopying && isCloudError(error, 'forbidden', 'badName', 'full');
        const isOver = isRefused || isCloudError(error, 'exists');
        if (isOver && attempt.op.movingTo !== undefined) attempt.amendDurably({ movingTo: undefined });
        if (!isCloudError(error, 'exists')) throw error;
        await placement.findOccupant(attempt, to);
        if (!placement.useFreeNameIfLeaving(attempt, to)) attempt.conflict({ kind: 'nameTaken' });
      }
    });
  }

  /** A folder that is moved by copying takes only the files that the tree has. */
  private async listAllBelow({ op, call }: Attempt<MoveOp>): Promise<void> {
    const { tree, lister } = this.needs;
    if (await lister.listTree(op.item, call)) return;
    const folderIds = [op.item];
    for (const id of folderIds) {
      await lister.relist(id, call);
      for (const { item, goneAt } of tree.children(id)) if (item.kind === 'folder' && !goneAt) folderIds.push(item.id);
    }
  }

  private optionsFor(attempt: Attempt<MoveOp>): MoveOptions {
    return {
      ...attempt.call,
      movingTo: attempt.op.movingTo,
      onBegin: (movingTo) => attempt.amendDurably({ movingTo }),
      takes: (fileId) => {
        const row = this.needs.tree.row(fileId);
        return row !== undefined && !row.goneAt && !this.staysBehind(row, attempt.op);
      },
    };
  }

  /** Whether someone else put the file into the folder after the user had moved that, and the user has not touched it. */
  private staysBehind({ item, placedTick, wroteAt }: Row, { tick = Infinity, time }: MoveOp): boolean {
    const { outbox, provider } = this.needs;
    if (!provider.traits.movesByCopying || item.kind === 'folder' || wroteAt !== undefined) return false;
    return placedTick > tick && (item.receivedAt ?? 0) > time && outbox.of(item.id).length === 0;
  }

  private land(attempt: Attempt<MoveOp>, moved: Item): void {
    const { listings, mirror, folderDeletion, provider } = this.needs;
    const { op } = attempt;
    attempt.land(moved, (stored) => {
      const carry = (row: Row): Row | undefined => (this.staysBehind(row, op) ? undefined : row);
      if (moved.id !== op.item) mirror.recordNewIds(op.item, moved.id, carry);
      mirror.recordOwnChange(moved, { slot: op.to });
      folderDeletion.noteLanded(stored, moved.id);
      if (provider.traits.movesByCopying) listings.markStale(op.from.parent);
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
