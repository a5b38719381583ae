/**
 * Takes back a deletion that this window made, however far it has come:
 *
 * | The deletion                          | What happens                                                         |
 * | ------------------------------------- | -------------------------------------------------------------------- |
 * | Is unsent, held or cannot get through | It leaves the outbox. That needs no connection and no trash          |
 * | Is on its way                         | We wait for its end                                                  |
 * | Has landed                            | The service restores the item, which keeps its id, history and links |
 */
import type { Clock } from '../../base/clock.ts';
import type { Log } from '../../base/log.ts';
import { CloudError, messageOf } from '../../providers/errors.ts';
import type { Call, DeletedContents, Item, Provider } from '../../providers/provider.ts';
import type { Digest } from '../../store/blobs/content.ts';
import type { Database } from '../../store/db/database.ts';
import type { Listings } from '../../store/tables/listings.ts';
import { holdOf, isLocalId, isStarted, type Op, type Slot } from '../../store/tables/ops.ts';
import type { Outbox } from '../../store/tables/outbox.ts';
import type { SentDeletions } from '../../store/tables/sentDeletions.ts';
import type { TreeReader } from '../../store/tables/tree.ts';
import type { Connectivity } from '../remote/connectivity.ts';
import type { Feed } from '../remote/feed.ts';
import type { Reconciler } from '../remote/reconciler.ts';
import { type Path, showPath } from '../view/names.ts';
import type { Delivery } from './delivery.ts';
import type { Ordering } from './ordering.ts';

const CHECK_MS = 100;
const RECONNECTION_CHECK_MS = 2000;
/** The store keeps what a sent deletion took for two minutes at least. */
const CONTENTS_CHECK_MS = 20_000;

/** What it takes to bring a deleted item back. It lives in memory, as the editor's Undo does. */
export interface Deletion {
  readonly path: Path;
  readonly slot: Slot;
  readonly id: string;
  readonly kind: Item['kind'];
  /** Of a file whose bytes this computer has held. */
  readonly digest?: Digest;
  /** A native document, a shortcut or a link, whose bytes are only a view of it. */
  readonly isRendered: boolean;
  /** Of its operation. Absent if the cloud never had the item. */
  readonly seq?: number;
  /** It was made between these two times. */
  readonly between: readonly [number, number];
}

interface Needs {
  readonly db: Database;
  readonly outbox: Outbox;
  readonly tree: TreeReader;
  readonly listings: Listings;
  readonly sentDeletions: SentDeletions;
  readonly ordering: Ordering;
  readonly delivery: Delivery;
  readonly reconciler: Reconciler;
  readonly feed: Feed;
  readonly connectivity: Connectivity;
  readonly provider: Pick<Provider, 'bin' | 'aftermath'>;
  readonly clock: Clock;
  readonly log: Log;
  /** Aborts when the drive closes. */
  readonly closing: AbortSignal;
}

export class Undeleter {
  private readonly needs: Needs;
  private readonly contents = new WeakMap<Deletion, DeletedContents>();
  /** The folders that a service has begun to restore a file at a time. */
  private readonly begun = new WeakSet<Deletion>();

  constructor(needs: Needs) {
    this.needs = needs;
  }

  get hasTrash(): boolean {
    return this.needs.provider.bin !== undefined;
  }

  /** Throws unless the service can be asked to restore something now. */
  checkCanRestore(): void {
    if (!this.hasTrash) throw noTrash();
    this.checkOnline();
  }

  hasBegun(deletion: Deletion): boolean {
    return this.begun.has(deletion);
  }

  /** A new item gets its id from the cloud even after the user has deleted it. */
  idOf({ id }: Deletion): string {
    return this.needs.tree.landedId(id);
  }

  /** Call it for a deletion that the user may want back. Some services need to be told what a folder held. */
  remember(deletion: Deletion): void {
    const { provider, clock, closing } = this.needs;
    if (closing.aborted || deletion.kind !== 'folder' || !provider.aftermath?.address) return;
    this.noteContents(deletion);
    if (this.opOf(deletion)) clock.after(CONTENTS_CHECK_MS, () => this.remember(deletion));
  }

  /** `mayBeGone`: the deletion was withdrawn, but may have reached a server that has no trash. */
  async takeBack(deletion: Deletion, slot: Slot, substitute: Op | undefined, call: Call): Promise<'mayBeGone' | void> {
    const { db, outbox, ordering, delivery, provider, clock, closing } = this.needs;
    /** Other items that are on their way into the slot or out of it. */
    const others = (ops: Op[]): Op[] =>
      ops.filter(({ item }) => item !== this.idOf(deletion) && item !== substitute?.item);
    const arriving = (): Op[] => others(outbox.arriving(slot.parent, slot.name));
    for (;;) {
      call.signal?.throwIfAborted();
      const withdrawn = db.durably(() => {
        const op = this.opOf(deletion);
        if (!op || !this.isAtRest(op) || arriving().length > 0) return undefined;
        ordering.drop(op);
        return op;
      });
      if (withdrawn && !isStarted(withdrawn)) return;
      if (withdrawn) return provider.bin ? this.restoreIfItLanded(deletion, slot) : 'mayBeGone';
      const [other] = [...arriving(), ...others(outbox.leaving(slot))];
      if (!other && !this.opOf(deletion)) return this.undelete(deletion, slot, call);
      if (other) this.checkOnline();
      if (other?.state.type === 'queued') db.transaction(() => outbox.hurry([other.seq]));
      await (other ? delivery.of(other.seq) : clock.sleep(CHECK_MS, closing));
    }
  }

  /** Whether no request of the operation is under way, as far as this window can tell. */
  private isAtRest(op: Op): boolean {
    const { connectivity, clock } = this.needs;
    const isPausing = op.state.type === 'retrying' && op.notBefore > clock.now();
    const isCutOff = ['offline', 'signedOut'].includes(connectivity.get().state);
    return !isStarted(op) || holdOf(op) !== undefined || isPausing || isCutOff;
  }

  /** A withdrawn deletion may have reached the cloud though its reply did not reach us. This finds out once it can. */
  private restoreIfItLanded(deletion: Deletion, slot: Slot): void {
    const { outbox, tree, reconciler, connectivity, clock, log, closing } = this.needs;
    const withdrawnAt = clock.now();
    const check = async (): Promise<void> => {
      if (closing.aborted) return;
      if (!connectivity.isOnline()) return void clock.after(RECONNECTION_CHECK_MS, start);
      const id = this.idOf(deletion);
      if (isLocalId(id) || (await reconciler.presenceOf(id)) === 'present') return;
      const { goneAt = 0, wroteAt = 0 } = tree.row(id) ?? {};
      const isDeletedAgain = outbox.of(id).some(({ kind }) => kind === 'trash') || (goneAt && wroteAt > withdrawnAt);
      if (!isDeletedAgain) await this.undelete(deletion, slot, { signal: closing });
    };
    const start = (): void =>
      void check().catch((error: unknown) => {
        if (closing.aborted) return;
        if (connectivity.isOnline()) log.warn(`${showPath(deletion.path)} may be in the trash. ${messageOf(error)}`);
        else clock.after(RECONNECTION_CHECK_MS, start);
      });
    start();
  }

  private async undelete(deletion: Deletion, slot: Slot, call: Call): Promise<void> {
    const { tree, listings, sentDeletions, provider, feed, reconciler, log } = this.needs;
    const id = this.idOf(deletion);
    // Its upload had begun but never ended, so only the local trash has it.
    if (isLocalId(id)) return;
    if (!provider.bin?.undelete) throw noTrash();
    this.noteContents(deletion);
    if (this.contents.has(deletion)) this.begun.add(deletion);
    const item = { id, kind: deletion.kind, name: slot.name, parentId: tree.landedId(slot.parent) };
    try {
      await reconciler.verify([await provider.bin.undelete({ ...item, contents: this.contents.get(deletion) }, call)]);
      // A listing that was under way may have found a folder empty because it was in the trash.
      for (const folderId of Object.keys(sentDeletions.get(deletion.seq ?? 0)?.folders ?? {}))
        listings.markStale(folderId);
    } finally {
      // A folder may have come back in part, and a feed that speaks in paths may still have to report the deletion.
      await feed.pull().catch((error: unknown) => log.warn(`a restored item may show late. ${messageOf(error)}`));
    }
  }

  private noteContents(deletion: Deletion): void {
    const sent = deletion.seq === undefined ? undefined : this.needs.sentDeletions.get(deletion.seq);
    if (sent?.address === undefined) return;
    const fileIds = [...Object.keys(sent.files), ...(sent.doubtful ?? []).map(({ id }) => id)];
    this.contents.set(deletion, { address: sent.address, fileIds, folders: Object.values(sent.folders) });
  }

  private opOf({ seq }: Deletion): Op | undefined {
    return seq === undefined ? undefined : this.needs.outbox.get(seq);
  }

  private checkOnline(): void {
    const { connectivity } = this.needs;
    if (!connectivity.isOnline())
      throw new CloudError('unreachable', connectivity.get().message ?? 'The cloud cannot be reached.');
  }
}

function noTrash(): CloudError {
  return new CloudError('forbidden', 'The server has no trash.');
}
