import { CloudError, isCloudError } from '../../providers/errors.ts';
import type { Call, Provider } from '../../providers/provider.ts';
import type { Database } from '../../store/db/database.ts';
import type { Meta } from '../../store/tables/meta.ts';
import { isLocalId, type MkdirOp, type MoveOp, type Slot, type WriteOp } from '../../store/tables/ops.ts';
import type { Outbox } from '../../store/tables/outbox.ts';
import type { Row, TreeReader } from '../../store/tables/tree.ts';
import { contentIdOf } from '../../store/tables/versions.ts';
import type { FolderDeletion } from '../outbox/folderDeletion.ts';
import type { Ordering } from '../outbox/ordering.ts';
import type { Lister } from '../remote/lister.ts';
import type { Mirror } from '../remote/mirror.ts';
import type { MissingItems } from '../remote/missingItems.ts';
import type { Reconciler } from '../remote/reconciler.ts';
import type { FileEvents } from '../view/fileEvents.ts';
import type { Path } from '../view/names.ts';
import type { View } from '../view/view.ts';
import type { Attempt } from './attempt.ts';

type Creation = Attempt<MkdirOp> | Attempt<WriteOp>;
type Placing = Creation | Attempt<MoveOp>;

interface Needs {
  readonly db: Database;
  readonly meta: Meta;
  readonly outbox: Outbox;
  readonly tree: TreeReader;
  readonly view: View;
  readonly mirror: Mirror;
  readonly reconciler: Reconciler;
  readonly lister: Lister;
  readonly missingItems: MissingItems;
  readonly ordering: Ordering;
  readonly folderDeletion: FolderDeletion;
  readonly fileEvents: FileEvents;
  readonly provider: Provider;
}

/** What a new file, a new folder and a move have in common: each gives an item a name in a folder. */
export class Placement {
  private readonly needs: Needs;

  constructor(needs: Needs) {
    this.needs = needs;
  }

  /** Where the service can, an id is fixed before the first try, so that a second cannot make a duplicate. */
  async reserveId(attempt: Creation): Promise<string | undefined> {
    const { provider } = this.needs;
    if (attempt.op.reservedId === undefined && provider.reserveId) {
      attempt.amendDurably({ reservedId: await provider.reserveId(attempt.call) });
    }
    return attempt.op.reservedId;
  }

  /** What has the name, after the service has answered `exists`. Throws while listings do not show it yet. */
  async findOccupant(attempt: Placing, { parent, name }: Slot): Promise<Row> {
    const { tree, lister } = this.needs;
    const own = attempt.op.kind === 'move' ? undefined : await this.findByReservedId(attempt as Creation);
    if (own) return own;
    await lister.relist(parent, attempt.call);
    const occupant = tree.named(parent, name).find((row) => row.item.id !== attempt.op.item);
    if (!occupant) throw new CloudError('exists', `The name "${name}" is taken by something that is not to be seen.`);
    return occupant;
  }

  /** If the user has since moved or deleted the item, any free name will do for now. Says whether that is so. */
  useFreeNameIfLeaving(attempt: Placing, slot: Slot): boolean {
    const { outbox, ordering } = this.needs;
    const isLeaving = outbox.of(attempt.op.item).some((later) => later.seq > attempt.op.seq && later.from);
    if (isLeaving) attempt.amendDurably({ to: ordering.freeSlot(slot) });
    return isLeaving;
  }

  /** Runs a request that puts the item into a folder. If that folder is gone, it is made again for the next try. */
  async intoFolder(attempt: Placing, slot: Slot, request: () => Promise<void>): Promise<void> {
    const { mirror, missingItems, folderDeletion, provider } = this.needs;
    // Where ids are paths, a request could succeed in a folder that the tree does not have.
    const isKnownGone = provider.traits.idsArePaths && mirror.isOvertaken(slot.parent, mirror.now());
    if (!isLocalId(slot.parent) && !isKnownGone) {
      try {
        return await request();
      } catch (error) {
        if (!isCloudError(error, 'notFound')) throw error;
        await missingItems.confirmGone(slot.parent, error);
      }
    }
    if (attempt.dropIfDeleted()) return;
    const parent = await this.remakeFolders(attempt.op.path.slice(0, -1), attempt.call);
    // The user may have deleted that folder meanwhile.
    if (folderDeletion.deletionsOver(parent).length === 0) attempt.amendDurably({ to: { name: slot.name, parent } });
  }

  /** The item, if an earlier try has made it. Otherwise its reserved id is given up. */
  private async findByReservedId(attempt: Creation): Promise<Row | undefined> {
    const { tree, reconciler } = this.needs;
    const { reservedId } = attempt.op;
    if (reservedId === undefined) return undefined;
    await reconciler.verify([reservedId]);
    const own = tree.row(reservedId);
    if (own && !own.goneAt) return own;
    attempt.amend({ reservedId: undefined });
    return undefined;
  }

  /** Makes the folders of a path that are missing, and returns the id of the last. */
  private async remakeFolders(path: Path, call: Call): Promise<string> {
    const { outbox, tree, view, lister, provider } = this.needs;
    let parent = provider.traits.rootId;
    for (const segment of path) {
      if (view.isInCloud(parent)) await lister.relist(parent, call);
      const name = view.codec.decode(segment);
      const inView = view.child(parent, segment);
      const [inCloud] = tree.named(parent, name);
      if (inView?.kind === 'folder' && !isLocalId(inView.id)) {
        parent = inView.contentId;
      } else if (!inCloud) {
        parent = await this.remakeFolder({ parent, name }, call);
      } else if (inCloud.item.kind === 'folder' && !outbox.of(inCloud.item.id).some((op) => op.from)) {
        parent = contentIdOf(inCloud.item);
      } else {
        // A file has the name, or a folder that the user has moved or deleted. The item stays one level up.
        break;
      }
    }
    return parent;
  }

  /**
   * This folder has no operation of its own to hold a reserved id. So the id is stored under its slot, where each
   * operation that needs the folder finds it, and a lost reply cannot lead to twins.
   */
  private async remakeFolder(slot: Slot, call: Call): Promise<string> {
    const { db, meta, mirror, reconciler, fileEvents, provider } = this.needs;
    const key = `${slot.parent}/${slot.name}`;
    const stored = (): string | undefined => meta.get('remadeFolderIds')?.[key];
    const store = (id: string | undefined): void =>
      meta.set('remadeFolderIds', { ...meta.get('remadeFolderIds'), [key]: id });
    const fresh = stored() === undefined ? await provider.reserveId?.(call) : undefined;
    if (fresh !== undefined) db.durably(() => store(stored() ?? fresh));
    const reservedId = stored();
    try {
      const made = await provider.createFolder({ parentId: slot.parent, name: slot.name, reservedId }, call);
      fileEvents.track([made.id], () => {
        mirror.recordOwnChange(made, { slot });
        store(undefined);
      });
      return made.id;
    } catch (error) {
      if (reservedId === undefined || !isCloudError(error, 'exists')) throw error;
      // If an earlier try made it, the next finds it in the tree.
      await reconciler.verify([reservedId]);
      store(undefined);
      throw error;
    }
  }
}
