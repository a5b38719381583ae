import PQueue from 'p-queue';
import { messageOf, stopsAllWork } from '../providers/errors.ts';
import type { Folders } from './folders.ts';
import { isWithin, type Path } from './names.ts';
import type { Parts } from './parts.ts';
import type { Reader } from './reader.ts';
import type { Entry } from './view.ts';
import { walk } from './walk.ts';

const PARALLEL = 8;
const PAUSE_MS = 1000;
const RETRY_MS = 60_000;
/** How often pinned items are looked through while some folder is outside the change feed. */
const POLL_MS = 300_000;
/** A job's claim on its item runs out after this long, in case its window crashes. */
const CLAIM_MS = 10_000;

export interface FetchOptions {
  readonly signal?: AbortSignal;
  readonly onProgress?: (doneFiles: number, totalFiles: number) => void;
}

export interface Missed {
  readonly path: Path;
  readonly message: string;
}

/** The files and folders that the user keeps offline. The window with the lease keeps them current. */
export class Offline {
  private readonly parts: Parts;
  private readonly folders: Folders;
  private readonly reader: Reader;
  /** When the pinned items are next looked through; undefined while they are known to be whole. */
  private dueAt: number | undefined = 0;
  private isRunning = false;
  private lastState = '';
  private polledAt: number;
  /** The pinned items that a Keep Offline job of this window is fetching. */
  private readonly jobs: string[] = [];
  /** The pinned item that the background pass is fetching. */
  private pass: { readonly id: string; readonly stop: AbortController } | undefined;

  constructor(parts: Parts, folders: Folders, reader: Reader) {
    this.parts = parts;
    this.folders = folders;
    this.reader = reader;
    this.polledAt = parts.clock.now();
    parts.store.events.fired.on((events) => {
      const pinned = this.dueAt === undefined ? this.paths() : [];
      const touches = (path: Path): boolean => pinned.some((pin) => isWithin(path, pin) || isWithin(pin, path));
      if (events.some(({ type, path }) => type !== 'deleted' && touches(path)))
        this.dueAt = parts.clock.now() + PAUSE_MS;
    });
  }

  paths(): Path[] {
    const { store, view } = this.parts;
    return store.pins.all().flatMap((id) => view.places(id).map(({ path }) => path));
  }

  /** `inherited` if a folder above it is pinned. */
  state(path: Path): 'pinned' | 'inherited' | undefined {
    const { store, view } = this.parts;
    if (store.pins.all().length === 0) return undefined;
    for (let depth = path.length; depth >= 0; depth--) {
      const entry = view.at(path.slice(0, depth));
      if (entry && store.pins.has(entry.contentId)) return depth === path.length ? 'pinned' : 'inherited';
    }
    return undefined;
  }

  /** Pins an item and fetches it. The pin stays whatever could not be fetched now, but not if the job is cancelled. */
  async pin(path: Path, options: FetchOptions = {}): Promise<Missed[]> {
    const { store, closing } = this.parts;
    const entry = await this.folders.entryAt(path);
    const id = entry.contentId;
    const wasPinned = store.pins.has(id);
    this.jobs.push(id);
    try {
      this.claim(id, CLAIM_MS);
      store.pins.set(id, true);
      return await this.fetch(path, entry, options);
    } catch (error) {
      if (options.signal?.aborted && !wasPinned && !closing.aborted) store.pins.set(id, false);
      throw error;
    } finally {
      this.jobs.splice(this.jobs.indexOf(id), 1);
      if (!closing.aborted) this.claim(id, 0);
    }
  }

  async unpin(path: Path): Promise<void> {
    this.parts.store.pins.set((await this.folders.entryAt(path)).contentId, false);
  }

  beat(hasLease: boolean): void {
    const { store, clock, link } = this.parts;
    const now = clock.now();
    for (const id of this.jobs) if (this.claimedUntil(id) < now + CLAIM_MS / 2) this.claim(id, CLAIM_MS);
    const wanted = hasLease ? this.unclaimedPins() : [];
    if (this.pass && !wanted.includes(this.pass.id)) this.pass.stop.abort();
    if (wanted.length === 0) return void (this.lastState = '');
    const state = `${wanted.join()} ${store.meta.get('doubtTick')}`;
    if (state !== this.lastState) this.dueAt = Math.min(this.dueAt ?? Infinity, now + PAUSE_MS);
    this.lastState = state;
    if (Math.abs(now - this.polledAt) >= POLL_MS) {
      this.polledAt = now;
      if (store.listings.anyOutsideFeed()) this.dueAt = now;
    }
    if (this.isRunning || this.dueAt === undefined || now < this.dueAt || !link.isOnline()) return;
    this.dueAt = undefined;
    this.isRunning = true;
    void this.fetchAll(wanted).finally(() => (this.isRunning = false));
  }

  /** Keeps the background pass of every window away from an item, so that no file is fetched twice. */
  private claim(id: string, forMs: number): void {
    const { store, clock } = this.parts;
    store.db.transaction(() => {
      const claims = Object.entries({ ...store.meta.get('pinJobs'), [id]: clock.now() + forMs });
      store.meta.set('pinJobs', Object.fromEntries(claims.filter(([, until]) => until > clock.now())));
    });
  }

  private claimedUntil(id: string): number {
    return this.parts.store.meta.get('pinJobs')?.[id] ?? 0;
  }

  private unclaimedPins(): string[] {
    return this.parts.store.pins.all().filter((id) => this.claimedUntil(id) <= this.parts.clock.now());
  }

  private async fetchAll(ids: readonly string[]): Promise<void> {
    const { view, clock, log, key, closing } = this.parts;
    for (const id of ids) {
      this.pass = { id, stop: new AbortController() };
      const signal = AbortSignal.any([this.pass.stop.signal, closing]);
      try {
        const [place] = this.unclaimedPins().includes(id) ? view.places(id) : [];
        const [missed] = place ? await this.fetch(place.path, place.entry, { signal }) : [];
        if (missed) throw new Error(missed.message);
      } catch (error) {
        if (signal.aborted) continue;
        log.warn(`${key}: not all that is kept offline could be fetched. ${messageOf(error)}`);
        this.dueAt ??= clock.now() + RETRY_MS;
      } finally {
        this.pass = undefined;
      }
    }
  }

  private async fetch(top: Path, entry: Entry, { signal, onProgress }: FetchOptions): Promise<Missed[]> {
    const call = { signal, priority: 'background' } as const;
    const missed: Missed[] = [];
    const files: { path: Path; entry: Entry }[] = [];
    const consider = (path: Path, file: Entry): void => {
      if (file.kind === 'file' && !file.write && !this.reader.isCached(file)) files.push({ path, entry: file });
    };
    consider(top, entry);
    const visits =
      entry.kind === 'folder' ? walk(this.parts, this.folders, { path: top, id: entry.contentId }, call) : [];
    for await (const visit of visits) {
      if ('entries' in visit) visit.entries.forEach((child) => consider([...visit.path, child.name], child));
      else missed.push({ path: visit.path, message: messageOf(visit.error) });
    }
    /** Once the connection or the account has failed, the files that are left are not asked for. */
    let outage: unknown;
    let done = 0;
    const fetchFile = async (file: { path: Path; entry: Entry }): Promise<void> => {
      try {
        if (outage) throw outage;
        // An open, a search or the job of another pin may have fetched it since it was listed.
        if (!this.reader.isCached(file.entry)) await this.reader.cache(file.entry, call);
      } catch (error) {
        if (stopsAllWork(error)) outage = error;
        missed.push({ path: file.path, message: messageOf(error) });
      }
      if (!signal?.aborted) onProgress?.(++done, files.length);
    };
    const downloads = new PQueue({ concurrency: PARALLEL });
    for (const file of files) {
      await downloads.onSizeLessThan(1);
      if (signal?.aborted) break;
      void downloads.add(() => fetchFile(file));
    }
    await downloads.onIdle();
    signal?.throwIfAborted();
    return missed;
  }
}
