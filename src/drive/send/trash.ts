import { isCloudError } from '../../providers/errors.ts';
import type { Item, Provider, Version } from '../../providers/provider.ts';
import { sameContent } from '../../providers/version.ts';
import { isLocalId, type TrashOp } from '../../store/tables/ops.ts';
import type { Outbox } from '../../store/tables/outbox.ts';
import type { TreeReader } from '../../store/tables/tree.ts';
import type { Reader } from '../content/reader.ts';
import type { FolderDeletion } from '../outbox/folderDeletion.ts';
import type { Mirror } from '../remote/mirror.ts';
import type { MissingItems } from '../remote/missingItems.ts';
import type { Attempt } from './attempt.ts';
import type { LateArrivals } from './lateArrivals.ts';
import { keepsChanging, theirSideOf } from './verdict.ts';

const NAMES_SHOWN = 10;

type Trash = Attempt<TrashOp>;

interface Needs {
  readonly outbox: Outbox;
  readonly tree: TreeReader;
  readonly mirror: Mirror;
  readonly reader: Reader;
  readonly missingItems: MissingItems;
  readonly folderDeletion: FolderDeletion;
  readonly lateArrivals: LateArrivals;
  readonly provider: Provider;
}

/** Sends a deletion. */
export class TrashSender {
  private readonly needs: Needs;

  constructor(needs: Needs) {
    this.needs = needs;
  }

  async send(attempt: Trash): Promise<void> {
    const { item, isFolder, base } = attempt.op;
    // The item's creation was dropped, so there is nothing to delete.
    if (isLocalId(item)) return attempt.finish();
    try {
      if (isFolder) await this.trashFolder(attempt);
      else if (base) await this.trashFile(attempt);
      else await this.trash(attempt);
    } catch (error) {
      if (!isCloudError(error, 'notFound')) throw error;
      await this.needs.missingItems.confirmGone(item, error);
      this.recordDeletion(attempt, { wasGone: true });
    }
  }

  private async trashFile(attempt: Trash): Promise<void> {
    const { tree, reader } = this.needs;
    const known = tree.row(attempt.op.item)?.item;
    if (known && attempt.mayGoBy(known) && (await this.trash(attempt, known.version))) return;
    const theirs = await reader.current(attempt.op.item, attempt.call);
    if (attempt.verdictOn(theirs.item) === 'conflict') {
      return attempt.conflict({ kind: 'editedBeforeDelete', ...theirSideOf(theirs) });
    }
    if (!(await this.trash(attempt, theirs.item.version))) throw keepsChanging();
  }

  /** No service can trash a folder on a condition, so it is looked through just before, and checked afterwards. */
  private async trashFolder(attempt: Trash): Promise<void> {
    const { mirror, folderDeletion, lateArrivals, provider } = this.needs;
    const { op, call } = attempt;
    const address = await lateArrivals.addressOf(op.item, call);
    const unseen = await folderDeletion.findUnseen(op.item, op, call);
    if (unseen.length === 0) {
      if (!provider.traits.noTrash) lateArrivals.beforeFolderDeletion(op, address);
      // If a server has kept something that came after the look, the next try's look finds it.
      return void (await this.trash(attempt));
    }
    const names = unseen.slice(0, NAMES_SHOWN).map(({ path }) => path);
    attempt.conflict({ kind: 'filledBeforeDelete', names, asked: mirror.now() });
  }

  /** False if the file is no longer that version, or the folder holds something unseen. */
  private async trash(attempt: Trash, version?: Version): Promise<boolean> {
    const { outbox, tree, folderDeletion, provider } = this.needs;
    const takes = (item: Pick<Item, 'id' | 'version'>): boolean => {
      const row = tree.row(item.id);
      if (!row || row.goneAt || !outbox.get(attempt.op.seq) || folderDeletion.isUnseen(row, attempt.op)) return false;
      return !item.version || sameContent(item.version, row.item.version);
    };
    try {
      await provider.trash(attempt.op.item, version, { ...attempt.call, takes });
    } catch (error) {
      if (isCloudError(error, 'conflict')) return false;
      throw error;
    }
    this.recordDeletion(attempt, { wasGone: false });
    return true;
  }

  private recordDeletion(attempt: Trash, outcome: { wasGone: boolean }): void {
    attempt.withStoredOp((op) => {
      if (!this.needs.provider.traits.noTrash) this.needs.lateArrivals.afterDeletion(op, outcome);
      this.needs.mirror.recordOwnDeletion(op.item);
      this.needs.outbox.remove(op);
    });
  }
}
