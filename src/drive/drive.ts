import type { Clock } from '../base/clock.ts';
import type { Log } from '../base/log.ts';
import type { Secrets } from '../base/secrets.ts';
import type { Seal } from '../providers/crypt/seal.ts';
import { CloudError } from '../providers/errors.ts';
import type { Item, Provider } from '../providers/provider.ts';
import type { Disk } from '../store/disk.ts';
import { StoreError } from '../store/errors.ts';
import type { LinkState } from '../store/meta.ts';
import { isLocalId } from '../store/ops.ts';
import type { OutboxCounts } from '../store/outbox.ts';
import { Store } from '../store/store.ts';
import { contentIdOf } from '../store/versions.ts';
import { copyInCloud } from './copy.ts';
import { DeletedFiles } from './deletedFiles.ts';
import { Delivery } from './delivery.ts';
import { Edits } from './edits.ts';
import { Feed } from './feed.ts';
import { Folders } from './folders.ts';
import { Heartbeat } from './heartbeat.ts';
import { type Host, Lease } from './lease.ts';
import { Link } from './link.ts';
import { locate } from './locate.ts';
import { Mirror } from './mirror.ts';
import { MissingItems } from './missingItems.ts';
import { type Path, showPath } from './names.ts';
import { Notices } from './notices.ts';
import { Offline } from './offline.ts';
import type { Limits, Parts } from './parts.ts';
import { Queue } from './queue.ts';
import { ReadAhead } from './readAhead.ts';
import { type Read, Reader, type ReadOptions } from './reader.ts';
import { deletable } from './rules.ts';
import { type Saved, type SaveOptions, Saves } from './saves.ts';
import type { Sending } from './send/attempt.ts';
import { Unsent } from './unsent.ts';
import { type Entry, View } from './view.ts';
import { type Visit, walk, type WalkOptions } from './walk.ts';

/** What all drives of a window share. */
export interface Surroundings {
  /** The folder that holds the stores. */
  readonly root: string;
  /** Unique to this window and this run. */
  readonly window: string;
  readonly host: Host;
  readonly disk: Disk;
  readonly clock: Clock;
  readonly log: Log;
  readonly secrets: Secrets;
  readonly limits: Limits;
}

export interface DriveSpec {
  readonly scheme: string;
  /** The authority of its URIs, in lower case. */
  readonly authority: string;
  readonly provider: Provider;
  /** Set for an encrypted folder, whose content is then encrypted on the local disk too. */
  readonly seal?: Seal;
}

export type Status = LinkState & OutboxCounts;

export function storeKey({ scheme, authority, seal }: Omit<DriveSpec, 'provider'>): string {
  return `${seal ? 'sealed+' : ''}${scheme}://${authority}`;
}

/** One account as the user sees it. A change resolves once it is durable; the cloud gets it in the background. */
export class Drive {
  readonly spec: DriveSpec;
  readonly store: Store;
  readonly unsent: Unsent;
  readonly offline: Offline;
  readonly deletedFiles: DeletedFiles;
  readonly delivery: Delivery;
  readonly heartbeat: Heartbeat;
  private readonly parts: Sending;
  private readonly saves: Saves;
  private readonly edits: Edits;
  private readonly readAhead: ReadAhead;
  private readonly life = new AbortController();

  constructor(spec: DriveSpec, surroundings: Surroundings) {
    const { provider, seal } = spec;
    const { window, host, clock } = surroundings;
    const key = storeKey(spec);
    const closing = this.life.signal;
    const store = new Store({ ...surroundings, key, seal, nameKey: (name) => provider.traits.nameKey(name) });
    const view = new View(store, provider.traits);
    const [notices, link] = [new Notices(store, view), new Link(store.meta, provider, clock, closing)];
    const parts: Parts = { ...surroundings, key, provider, store, view, notices, link, closing };
    const mirror = new Mirror(parts);
    const feed = new Feed(parts, mirror);
    const missing = new MissingItems(parts, mirror, feed);
    const folders = new Folders(parts, mirror, feed, missing);
    const reader = new Reader(parts, mirror, folders, missing);
    const queue = new Queue(parts, mirror);
    this.spec = spec;
    this.store = store;
    this.parts = { ...parts, mirror, feed, folders, reader, missing, queue };
    this.saves = new Saves(parts, folders, queue);
    this.edits = new Edits(parts, folders, queue, this.saves);
    this.deletedFiles = new DeletedFiles(parts, folders, this.edits, this.saves);
    this.readAhead = new ReadAhead(parts, folders, reader);
    this.unsent = new Unsent(parts, queue);
    this.offline = new Offline(parts, folders, reader);
    this.heartbeat = new Heartbeat(this.parts, new Lease(store, window, host, clock), this.offline);
    this.delivery = new Delivery(parts, this.heartbeat);
  }

  status(): Status {
    return { ...this.parts.link.get(), ...this.store.outbox.counts() };
  }

  /** What is known of a path, without a request. */
  peek(path: Path): Entry | undefined {
    return this.parts.view.at(path);
  }

  /** Undefined if there is no such item. */
  find(path: Path): Promise<Entry | undefined> {
    return this.readAhead.givingWay(this.parts.folders.find(path));
  }

  stat(path: Path): Promise<Entry> {
    return this.readAhead.givingWay(this.parts.folders.entryAt(path));
  }

  /** Like `find`, but a miss is put to the service first, since the stored tree may be older than the item. */
  async findAfresh(path: Path): Promise<Entry | undefined> {
    return (await this.find(path)) ?? this.parts.folders.findAfresh(path);
  }

  /** Throws if `remove` would refuse the item, so that a move to another drive can stop before it copies. */
  checkDeletable(path: Path): void {
    deletable(this.parts, path);
  }

  children(path: Path): Promise<Entry[]> {
    return this.parts.folders.children(path);
  }

  /** `children`, for a folder that the user is looking at: what is near is fetched ahead. */
  async browse(path: Path): Promise<Entry[]> {
    const entries = await this.children(path);
    this.readAhead.near(entries);
    return entries;
  }

  async *walk(path: Path, options: WalkOptions = {}): AsyncIterable<Visit> {
    const { contentId } = await this.parts.folders.folderAt(path);
    yield* walk(this.parts, this.parts.folders, { path, id: contentId }, options);
  }

  read(path: Path, options?: ReadOptions): Promise<Read> {
    return this.readAhead.givingWay(this.parts.reader.read(path, options));
  }

  isCached(entry: Entry): boolean {
    return this.parts.reader.isCached(entry);
  }

  save(path: Path, bytes: Uint8Array, options: SaveOptions): Promise<Saved> {
    return this.committed(this.saves.save(path, bytes, options));
  }

  mkdir(path: Path): Promise<void> {
    return this.committed(this.edits.mkdir(path));
  }

  move(from: Path, to: Path, overwrite: boolean): Promise<void> {
    return this.committed(this.edits.move(from, to, overwrite));
  }

  remove(path: Path, recursive: boolean): Promise<void> {
    return this.committed(this.edits.remove(path, recursive));
  }

  copyInCloud(from: Path, to: Path): Promise<boolean> {
    return copyInCloud(this.parts, from, to);
  }

  /** The provider's id for the item's content, for work that goes to the service directly. Waits for its creation. */
  async cloudId(path: Path): Promise<string> {
    const { id } = await this.stat(path);
    const [creation] = isLocalId(id) ? this.store.outbox.of(id) : [];
    if (creation) await this.delivery.of(creation.seq);
    const { contentId } = await this.stat(path);
    if (!this.parts.view.isInCloud(contentId))
      throw new CloudError('notFound', `${showPath(path)} is not in the cloud.`);
    return contentId;
  }

  /** A path for what `Links.resolve` found. */
  locate(item: Item, trail: readonly string[]): Promise<Path> {
    return locate(this.parts, item, trail);
  }

  /** Takes in the change feed now, as after work that went to the service directly. */
  catchUp(): Promise<void> {
    return this.parts.feed.pull();
  }

  /** Brings one file up to date at once, even if the feed lags. */
  async recheck(path: Path): Promise<void> {
    const { row } = await this.stat(path);
    if (row) await this.parts.mirror.verify([contentIdOf(row.item)]);
  }

  /** Trusts no listing any longer, and tries all unsent work again. */
  async refresh(): Promise<void> {
    this.heartbeat.resume();
    await Promise.all([this.parts.folders.refresh(), this.catchUp()]);
  }

  setLink(link: LinkState): void {
    this.parts.link.set(link);
  }

  close(): void {
    if (this.life.signal.aborted) return;
    this.life.abort(new CloudError('unreachable', 'The drive was closed.'));
    this.heartbeat.stop();
    this.store.db.close();
  }

  private async committed<T>(change: Promise<T>): Promise<T> {
    const result = await change;
    if (this.store.isDamaged()) throw new StoreError('damaged');
    return result;
  }
}
