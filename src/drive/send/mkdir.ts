import type { Clock } from '../../base/clock.ts';
import { isCloudError } from '../../providers/errors.ts';
import type { Provider } from '../../providers/provider.ts';
import type { Listings } from '../../store/tables/listings.ts';
import type { Meta } from '../../store/tables/meta.ts';
import type { MkdirOp } from '../../store/tables/ops.ts';
import type { TreeReader } from '../../store/tables/tree.ts';
import type { FolderDeletion } from '../outbox/folderDeletion.ts';
import type { Feed } from '../remote/feed.ts';
import type { Lister } from '../remote/lister.ts';
import type { Mirror } from '../remote/mirror.ts';
import type { FileEvents } from '../view/fileEvents.ts';
import type { Attempt } from './attempt.ts';
import type { Placement } from './placement.ts';

interface Needs {
  readonly meta: Meta;
  readonly tree: TreeReader;
  readonly listings: Listings;
  readonly mirror: Mirror;
  readonly lister: Lister;
  readonly feed: Feed;
  readonly placement: Placement;
  readonly folderDeletion: FolderDeletion;
  readonly fileEvents: FileEvents;
  readonly provider: Provider;
  readonly clock: Clock;
}

/** Sends a new folder. */
export class MkdirSender {
  private readonly needs: Needs;

  constructor(needs: Needs) {
    this.needs = needs;
  }

  send(attempt: Attempt<MkdirOp>): Promise<void> {
    return this.needs.placement.intoFolder(attempt, attempt.op.to, async () => {
      try {
        await this.create(attempt);
      } catch (error) {
        if (!isCloudError(error, 'exists')) throw error;
        await this.settleTakenName(attempt);
      }
    });
  }

  private async create(attempt: Attempt<MkdirOp>): Promise<void> {
    const { meta, listings, mirror, feed, placement, provider, clock } = this.needs;
    const { to } = attempt.op;
    // With a cursor from before its creation, the empty folder counts as listed.
    await feed.start();
    const begunTick = meta.tick();
    const reservedId = await placement.reserveId(attempt);
    const made = await provider.createFolder({ parentId: to.parent, name: to.name, reservedId }, attempt.call);
    attempt.land(made, (op) => {
      mirror.recordOwnChange(made, { slot: to, localId: op.item });
      listings.finish(made.id, { begunTick, now: clock.now(), outsideFeed: made.outsideFeed === true });
    });
  }

  /** Two folders of one name become one. A file of that name is a conflict. */
  private async settleTakenName(attempt: Attempt<MkdirOp>): Promise<void> {
    const { tree, mirror, lister, placement, folderDeletion, fileEvents } = this.needs;
    const { to } = attempt.op;
    const { item } = await placement.findOccupant(attempt, to);
    const isFolder = item.kind === 'folder' && item.targetId === undefined;
    if (isFolder) await lister.relist(item.id, attempt.call);
    const mayBeOurs = item.id === attempt.op.reservedId || (isFolder && tree.childIds(item.id).length === 0);
    if (!mayBeOurs && placement.useFreeNameIfLeaving(attempt, to)) return;
    if (!isFolder) return attempt.conflict({ kind: 'nameTaken' });
    attempt.land(item, (op) => {
      mirror.adopt(item.id, op.item, { isAsUserLeftIt: true });
      const childIds = tree.childIds(item.id);
      folderDeletion.noteMerged(childIds);
      fileEvents.publishCreated(childIds);
    });
  }
}
