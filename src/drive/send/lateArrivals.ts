/**
 * Finds out what a deletion really took, and tells the user of anything that they had not seen. No service deletes a
 * folder on a condition, so this can happen:
 *
 * 1. We look through the folder, and find nothing unseen.
 * 2. Someone adds or changes a file in it, or did so a moment before while listings lag.
 * 3. Our deletion arrives, and takes that file to the trash.
 *
 * So what the look showed is stored before the request is sent, and compared with the trash afterwards: once when
 * deletions have paused, and again when the service can no longer lag. Nothing is restored, since the user chose to
 * delete the folder.
 */
import type { Clock } from '../../base/clock.ts';
import { Emitter } from '../../base/emitter.ts';
import type { Log } from '../../base/log.ts';
import { messageOf, stopsAllWork } from '../../providers/errors.ts';
import type { Aftermath, Call, Casualty, FolderDeleted } from '../../providers/provider.ts';
import type { Database } from '../../store/db/database.ts';
import type { LateArrival, Meta } from '../../store/tables/meta.ts';
import { holdOf, type TrashOp } from '../../store/tables/ops.ts';
import type { Outbox } from '../../store/tables/outbox.ts';
import type { SentDeletion, SentDeletions } from '../../store/tables/sentDeletions.ts';
import type { TreeReader } from '../../store/tables/tree.ts';
import type { FolderDeletion } from '../outbox/folderDeletion.ts';
import type { Connectivity } from '../remote/connectivity.ts';
import { LAG_MS } from '../remote/mirror.ts';

/** Each deletion puts the next look off by this much, so that a run of them is not slowed and is checked as one. */
const PAUSE_MS = 5000;
const RETRY_MS = 60_000;
/** By then the services have emptied their trash. */
const GIVE_UP_MS = 30 * 24 * 3_600_000;

interface Needs {
  readonly db: Database;
  readonly meta: Meta;
  readonly outbox: Outbox;
  readonly tree: TreeReader;
  readonly sentDeletions: SentDeletions;
  readonly folderDeletion: FolderDeletion;
  readonly connectivity: Connectivity;
  readonly aftermath: Aftermath | undefined;
  readonly clock: Clock;
  readonly log: Log;
  /** Aborts when the drive closes. */
  readonly closing: AbortSignal;
}

export class LateArrivals {
  /** Fires in the window that holds the lease, and again in each later one until `dismiss` is called. */
  readonly found = new Emitter<LateArrival>();
  private readonly needs: Needs;
  private readonly announced = new Set<string>();
  private isChecking = false;

  constructor(needs: Needs) {
    this.needs = needs;
  }

  async addressOf(folderId: string, call: Call): Promise<string | undefined> {
    return this.needs.aftermath?.address?.(folderId, call);
  }

  /** Call it between the look through a folder and the request that deletes it. */
  beforeFolderDeletion(op: TrashOp, address: string | undefined): void {
    const { db, meta, tree, sentDeletions, folderDeletion, clock } = this.needs;
    // If the feed has reported the folder gone since the look, the tree no longer says what it held.
    if (tree.row(op.item)?.goneAt) return;
    const files: Record<string, string | null> = {};
    const doubtful: Casualty[] = [];
    const folders = new Map<string, readonly string[]>([[op.item, []]]);
    for (const [id, path] of folders) {
      for (const row of tree.children(id)) {
        const { item, goneAt, unseenTick = 0 } = row;
        if (goneAt || unseenTick > op.tick) continue;
        if (item.targetId !== undefined) files[item.id] = null;
        else if (item.kind === 'folder') folders.set(item.id, [...path, item.name]);
        else if (folderDeletion.mayBeUnseen(row, op))
          doubtful.push({ id: item.id, kind: 'file', folderId: id, names: [item.name] });
        else files[item.id] = item.version?.hash ?? null;
      }
    }
    const seen = { files, doubtful, folders: Object.fromEntries(folders), cursor: meta.get('cursor'), address };
    db.durably(() => {
      sentDeletions.put({ ...identify(op), ...seen, sentAt: clock.now(), next: 'first' });
      meta.set('lateArrivalsDueAt', clock.now() + PAUSE_MS);
    });
  }

  /** Call it in the transaction that takes the operation out of the outbox, while the tree still has the item. */
  afterDeletion(op: TrashOp, { wasGone }: { wasGone: boolean }): void {
    const { meta, tree, sentDeletions, clock } = this.needs;
    const now = clock.now();
    if (op.isFolder) {
      const sent = sentDeletions.get(op.seq);
      if (!sent) return;
      sentDeletions.put({ ...sent, endedAt: now, hasLanded: true });
    } else {
      const hash = (op.base?.version ?? tree.row(op.item)?.item.version)?.hash ?? null;
      // A provider reports a file that it has trashed in another version, unless that try broke off. Any other file is
      // recorded only so that it does not count as a late arrival in a folder that is deleted next.
      const next = wasGone && hash !== null ? 'last' : 'none';
      sentDeletions.put({ ...identify(op), files: { [op.item]: hash }, folders: {}, sentAt: now, endedAt: now, next });
    }
    meta.set('lateArrivalsDueAt', now + PAUSE_MS);
  }

  /** The user has been shown it. */
  dismiss({ key }: LateArrival): void {
    const { db, meta, closing } = this.needs;
    if (closing.aborted) return;
    db.transaction(() => {
      const rest = meta.get('lateArrivals')?.filter((other) => other.key !== key);
      meta.set('lateArrivals', rest?.length ? rest : undefined);
    });
  }

  /** Starts a check when one is due. The heartbeat calls it in the window that holds the lease. */
  beat(): void {
    const { meta, connectivity, clock, log, closing } = this.needs;
    this.announce();
    if (this.isChecking || clock.now() < (meta.get('lateArrivalsDueAt') ?? Infinity) || !connectivity.isOnline())
      return;
    this.isChecking = true;
    this.checkWhatIsDue()
      .catch((error: unknown) => closing.aborted || log.warn(`deletions could not be checked. ${messageOf(error)}`))
      .finally(() => (this.isChecking = false));
  }

  private announce(): void {
    for (const arrival of this.needs.meta.get('lateArrivals') ?? []) {
      if (this.announced.has(arrival.key)) continue;
      this.announced.add(arrival.key);
      this.found.fire(arrival);
    }
  }

  private async checkWhatIsDue(): Promise<void> {
    const { db, meta, outbox, sentDeletions, clock } = this.needs;
    const now = clock.now();
    meta.set('lateArrivalsDueAt', now + RETRY_MS);
    const isDue = ({ seq, isFolder, next, endedAt }: SentDeletion): boolean => {
      if (next !== 'first') return next === 'last' && (!isFolder || now >= (endedAt ?? 0) + LAG_MS);
      const op = outbox.get(seq);
      return !op || holdOf(op) !== undefined;
    };
    const all = sentDeletions.all();
    const due = all.filter(isDue);
    const known = knownIn(all);
    // One deletion whose check keeps failing must not hold up the others.
    if (due.length > 0 && !(await this.check(due, known)) && due.length > 1)
      for (const deletion of due) await this.check([deletion], known);
    db.transaction(() => {
      const oldestOpen = sentDeletions.all().find(({ next }) => next !== 'none');
      if (!sentDeletions.prune((oldestOpen?.sentAt ?? now) - LAG_MS)) meta.set('lateArrivalsDueAt', undefined);
    });
  }

  /** False if the service failed for one of these. Throws if it cannot be reached at all. */
  private async check(deletions: readonly SentDeletion[], known: Known): Promise<boolean> {
    const { db, clock, log, closing } = this.needs;
    const begunAt = clock.now();
    let casualties: Casualty[] = [];
    try {
      casualties = await this.casualtiesOf(deletions, begunAt);
    } catch (error) {
      if (closing.aborted || stopsAllWork(error)) throw error;
      log.warn(`a deletion could not be checked. ${messageOf(error)}`);
      if (deletions.some(({ sentAt }) => begunAt - sentAt < GIVE_UP_MS)) return false;
    }
    closing.throwIfAborted();
    // A service that speaks in paths may name one file under two deletions of the same path. The editor shows equal
    // notifications as one.
    const late = new Map(casualties.filter((it) => !isKnown(it, known)).map((it) => [`${it.folderId} ${it.id}`, it]));
    const byFolder = Map.groupBy(late.values(), ({ folderId }) => folderId);
    const trashedFolders = new Map(casualties.filter(({ kind }) => kind === 'folder').map((it) => [it.id, it]));
    db.transaction(() => {
      for (const deletion of deletions) {
        const ids = deletion.isFolder ? Object.keys(deletion.folders) : [deletion.id];
        const own = ids.flatMap((id) => byFolder.get(id) ?? []);
        const placed = own.map((casualty) => placedIn(deletion, casualty, trashedFolders));
        this.record(deletion, placed, begunAt);
      }
    });
    this.announce();
    return true;
  }

  private async casualtiesOf(deletions: readonly SentDeletion[], now: number): Promise<Casualty[]> {
    const { aftermath, closing } = this.needs;
    const call = { signal: closing, priority: 'background' } as const;
    const folders = deletions.filter(({ isFolder }) => isFolder).map((it) => asFolderDeleted(it, now));
    const found = folders.length > 0 && aftermath ? [...(await aftermath.find(folders, call))] : [];
    // A deletion that the user has given up has taken nothing.
    for (const { doubtful = [], hasLanded } of deletions) if (hasLanded) found.push(...doubtful);
    for (const { id } of deletions.filter(({ isFolder }) => !isFolder)) {
      const hash = await aftermath?.hashInTrash?.(id, call);
      if (hash !== undefined) found.push({ id, kind: 'file', folderId: id, names: [], hash });
    }
    return found;
  }

  /** Stores the outcome of a look that began at `lookedAt`. What it announces counts as known from then on. */
  private record(deletion: SentDeletion, late: readonly Casualty[], lookedAt: number): void {
    const { meta, sentDeletions } = this.needs;
    const { seq, id, path, isFolder, folders, sentAt, endedAt = lookedAt } = deletion;
    // The user may have answered a conflict meanwhile, so that the deletion was sent anew.
    if (sentDeletions.get(seq)?.sentAt !== sentAt) return;
    const files = { ...deletion.files, ...Object.fromEntries(late.map(({ id, hash }) => [id, hash ?? null])) };
    const next = isFolder && lookedAt < endedAt + LAG_MS ? 'last' : 'none';
    sentDeletions.put({ ...deletion, files, endedAt, next });
    if (late.length === 0) return;
    const named = late.filter(({ names }) => names.length > 0);
    const names = named.map(({ folderId, names }) => [...(folders[folderId] ?? []), ...names].join('/')).sort();
    const unnamed = isFolder ? late.length - named.length : 0;
    const arrival = { key: `${seq} ${lookedAt}`, id, path, isFolder, names, unnamed };
    meta.set('lateArrivals', [...(meta.get('lateArrivals') ?? []), arrival]);
  }
}

/** What the user has knowingly deleted, by id. */
interface Known {
  /** The hashes of each file. Null stands for any content. */
  readonly files: ReadonlyMap<string, readonly (string | null)[]>;
  /** The deletions that each folder was in. */
  readonly folders: ReadonlyMap<string, readonly SentDeletion[]>;
}

/** Takes all recent deletions together, since a service may not tell which of two close ones took an item. */
function knownIn(deletions: readonly SentDeletion[]): Known {
  const files = new Map<string, (string | null)[]>();
  const folders = new Map<string, SentDeletion[]>();
  for (const deletion of deletions) {
    for (const id of Object.keys(deletion.folders)) folders.set(id, [...(folders.get(id) ?? []), deletion]);
    for (const [id, hash] of Object.entries(deletion.files)) files.set(id, [...(files.get(id) ?? []), hash]);
  }
  return { files, folders };
}

function isKnown({ id, folderId, hash }: Casualty, { files, folders }: Known): boolean {
  // A folder that someone has moved from one deleted folder into another may hold what neither look showed.
  if (folders.get(id)?.some((deletion) => deletion.id === id || folderId in deletion.folders)) return true;
  return files.get(id)?.some((seen) => seen === null || hash === undefined || seen === hash) ?? false;
}

/**
 * The casualty with its path as the trash has it, since someone may have renamed or moved a folder after our look.
 * Where the trash does not lead up to a folder of this deletion, the path is the one that the look showed.
 */
function placedIn(deletion: SentDeletion, casualty: Casualty, trashedFolders: ReadonlyMap<string, Casualty>): Casualty {
  let placed = casualty;
  const passed = new Set([deletion.id]);
  while (placed.names.length > 0 && !passed.has(placed.folderId)) {
    passed.add(placed.folderId);
    const folder = trashedFolders.get(placed.folderId);
    if (!folder?.names.length || !(folder.folderId in deletion.folders)) break;
    placed = { ...placed, folderId: folder.folderId, names: [...folder.names, ...placed.names] };
  }
  return placed;
}

function identify({ seq, item, path, isFolder }: TrashOp): Pick<SentDeletion, 'seq' | 'id' | 'path' | 'isFolder'> {
  return { seq, id: item, path, isFolder };
}

function asFolderDeleted(deletion: SentDeletion, now: number): FolderDeleted {
  const { id, address, cursor, files, folders, sentAt, endedAt = now } = deletion;
  return { id, address, cursor, fileIds: Object.keys(files), folderIds: Object.keys(folders), sentAt, endedAt };
}
