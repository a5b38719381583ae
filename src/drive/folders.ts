import { Recent } from '../base/recent.ts';
import { Shared } from '../base/shared.ts';
import { isCloudError, messageOf, stopsAllWork } from '../providers/errors.ts';
import type { Call, Item } from '../providers/provider.ts';
import { contentIdOf } from '../store/versions.ts';
import { notCached, notFound, PathError } from './errors.ts';
import type { Feed } from './feed.ts';
import { Intake } from './intake.ts';
import type { Fact, Mirror, Moment } from './mirror.ts';
import type { MissingItems } from './missingItems.ts';
import type { Path } from './names.ts';
import type { Parts } from './parts.ts';
import { SharedCalls } from './sharedCalls.ts';
import type { Entry } from './view.ts';

const VIEWED_FOLDERS = 200;
/** Of the viewed folders that no feed covers, this many of the last are kept current by listing them. */
const POLLED_FOLDERS = 20;
const RECHECK_PAUSE_MS = 5000;

/** Answers for paths. It lists a folder the first time that the answer depends on it, and waits for nothing after that. */
export class Folders {
  private readonly parts: Parts;
  private readonly mirror: Mirror;
  private readonly feed: Feed;
  private readonly missing: MissingItems;
  private readonly intake: Intake;
  /** Listings and traces, by the folder that they start from. */
  private readonly requests: SharedCalls<void>;
  private readonly traces = new Shared<void>();
  /** The folders that this window looked into last, each with the time before which it is not listed again. */
  private readonly viewed = new Recent<string, number>(VIEWED_FOLDERS);
  private doubtTick: number | undefined;
  private polledAt = 0;

  constructor(parts: Parts, mirror: Mirror, feed: Feed, missing: MissingItems) {
    this.parts = parts;
    this.mirror = mirror;
    this.feed = feed;
    this.missing = missing;
    this.requests = new SharedCalls(parts.clock, parts.closing);
    this.intake = new Intake(parts, mirror);
  }

  /** Undefined if there is no such item. A failure to find out is an error. */
  async find(path: Path): Promise<Entry | undefined> {
    const { view, provider } = this.parts;
    const unlistable = new Set<string>();
    let traced = false;
    /** Where we waited for someone else's trace. The listing that went with it answers sooner than a trace of our own. */
    let waitedAt: string | undefined;
    for (;;) {
      const { entry, depth } = view.walk(path);
      if (depth === path.length) {
        if (depth > 0) this.look(entry.slot.parent);
        return entry;
      }
      const id = entry.contentId;
      if (entry.kind !== 'folder' || unlistable.has(id)) return undefined;
      if (view.isComplete(id)) return void this.look(id);
      try {
        if (this.traces.has(id) && id !== waitedAt) {
          waitedAt = id;
          await this.traces.ended(id);
        } else if (provider.trace && !traced && id !== waitedAt && path.length - depth > 1) {
          traced = true;
          const tracing = this.traces.run(id, () => this.trace(id, path.slice(depth)));
          // A miss needs the listing too, so the two travel together.
          this.list(id).catch(() => undefined);
          await tracing;
        } else {
          await this.list(id);
        }
      } catch (error) {
        if (!isCloudError(error, 'notFound')) throw notCached(path, error);
        unlistable.add(id);
      }
    }
  }

  /** Lists again each folder on the way in which the next name is missing. */
  async findAfresh(path: Path): Promise<Entry | undefined> {
    const { view } = this.parts;
    const listed = new Set<string>();
    for (;;) {
      const { entry, depth } = view.walk(path);
      if (depth === path.length) return entry;
      const folderId = entry.kind === 'folder' ? entry.contentId : entry.slot.parent;
      if (listed.has(folderId) || !view.isInCloud(folderId)) return undefined;
      listed.add(folderId);
      await this.relist(folderId).catch((error: unknown) => {
        if (!isCloudError(error, 'notFound')) throw notCached(path, error);
      });
    }
  }

  async entryAt(path: Path): Promise<Entry> {
    const entry = await this.find(path);
    if (!entry) throw notFound(path);
    return entry;
  }

  async folderAt(path: Path): Promise<Entry> {
    const entry = await this.entryAt(path);
    if (entry.kind !== 'folder') throw new PathError('notFolder', path);
    return entry;
  }

  async children(path: Path): Promise<Entry[]> {
    const { view } = this.parts;
    const { contentId } = await this.folderAt(path);
    try {
      if (!view.isComplete(contentId)) await this.list(contentId);
    } catch (error) {
      throw notCached(path, error);
    }
    // The folder's creation may have landed meanwhile.
    const id = view.at(path)?.contentId ?? contentId;
    this.look(id);
    return view.children(id);
  }

  /** Shares a listing that is under way. */
  list(folderId: string, call: Call = {}): Promise<void> {
    const { store, provider, link } = this.parts;
    return this.requests.run(folderId, call, async (shared, onAnswer) => {
      store.listings.begin(folderId);
      // Waiting for the first cursor would slow the first listing; that one is checked again instead.
      this.feed.start().catch(() => undefined);
      const collect = async (): Promise<{ items: Item[]; begun: Moment }> => {
        const begun = this.mirror.now();
        const pages: (readonly Item[])[] = [];
        for await (const page of provider.list(folderId, shared)) {
          onAnswer();
          pages.push(page);
        }
        return { items: pages.flat(), begun };
      };
      const { items, begun } = await this.missing.repeatWhileInDoubt(
        folderId,
        () => link.watch(collect()),
        shared.signal,
      );
      await this.intake.folder({ folderId, items }, begun);
    });
  }

  /** A listing that begins after this call. */
  async relist(folderId: string, call: Call = {}): Promise<void> {
    await this.requests.ended(folderId, call);
    await this.list(folderId, call);
  }

  /** Lists all below a folder in few requests. False where the service cannot. */
  async listTree(folderId: string, { signal, priority }: Call): Promise<boolean> {
    const { store, provider, link, closing } = this.parts;
    if (!provider.listTree) return false;
    const cursor = await this.feed.start();
    const begun = this.mirror.now();
    const listings = provider.listTree(folderId, {
      signal: signal ? AbortSignal.any([signal, closing]) : closing,
      priority,
    });
    await link.watch(this.intake.tree(listings, begun));
    // A feed that speaks in paths could not place what happened meanwhile in folders that we did not know yet.
    if (store.meta.get('cursor') !== cursor) await this.feed.replay(cursor);
    return true;
  }

  /** Lists again, without anyone waiting, those viewed folders that have come into doubt or that no feed covers. */
  beat(isFocused: boolean): void {
    if (isFocused) this.pollOutsideFeed();
    const doubtTick = this.parts.store.meta.get('doubtTick');
    if (doubtTick === this.doubtTick || !this.parts.link.isOnline()) return;
    this.doubtTick = doubtTick;
    for (const id of [...this.viewed.keys()]) this.recheck(id, true);
  }

  /** Lists the viewed folders again now, and any other when it is next viewed. */
  async refresh(): Promise<void> {
    this.parts.store.listings.doubtAll();
    const relist = (id: string): Promise<void> =>
      this.relist(id).catch((error: unknown) => {
        if (!isCloudError(error, 'notFound')) throw error;
      });
    await Promise.all([...this.viewed.keys()].filter((id) => this.parts.store.listings.isListed(id)).map(relist));
  }

  private pollOutsideFeed(): void {
    const { store, clock, link } = this.parts;
    if (Math.abs(clock.now() - this.polledAt) < RECHECK_PAUSE_MS || !link.isOnline()) return;
    this.polledAt = clock.now();
    const outside = [...this.viewed.keys()].filter((id) => store.listings.isOutsideFeed(id));
    for (const id of outside.slice(-POLLED_FOLDERS)) this.recheck(id, false);
  }

  /** A folder that was only traced is listed too, so that its other names can be answered for offline. */
  private look(folderId: string): void {
    if (!this.parts.view.isInCloud(folderId)) return;
    this.viewed.set(folderId, this.viewed.get(folderId) ?? 0);
    this.recheck(folderId, false);
  }

  private recheck(folderId: string, atOnce: boolean): void {
    const { store, clock, log, key, closing } = this.parts;
    if (store.listings.state(folderId, clock.now()) === 'fresh') return;
    if (!atOnce && clock.now() < (this.viewed.get(folderId) ?? 0)) return;
    this.viewed.update(folderId, clock.now() + RECHECK_PAUSE_MS);
    this.list(folderId, { priority: 'background' }).then(
      // A listing that was under way when the doubt arose does not settle it.
      () => (this.doubtTick = undefined),
      (error: unknown) => {
        if (stopsAllWork(error)) this.doubtTick = undefined;
        if (!closing.aborted) log.debug(`${key}: a folder could not be listed again. ${messageOf(error)}`);
      },
    );
  }

  private async trace(folderId: string, segments: Path): Promise<void> {
    const { store, provider, view, link, closing } = this.parts;
    this.feed.start().catch(() => undefined);
    const begun = this.mirror.now();
    const names = segments.map((segment) => view.codec.decode(segment));
    const items = await link.watch(provider.trace?.(folderId, names, { signal: closing }) ?? Promise.resolve([]));
    const parents = [folderId, ...items.map(contentIdOf)];
    const facts = items.map((item, index): Fact => ({ id: item.id, item, parent: parents[index] }));
    // The feed must report on these folders from now on, though they are not listed.
    store.db.transaction(() => parents.slice(0, items.length).forEach((id) => store.listings.begin(id)));
    await this.mirror.hear(facts, 'discovery', begun);
  }
}
