import { messageOf } from '../providers/errors.ts';
import type { Folders } from './folders.ts';
import { isWithin, type Path } from './names.ts';
import type { Parts } from './parts.ts';
import type { Reader } from './reader.ts';
import type { Entry } from './view.ts';
import { walk } from './walk.ts';

const PARALLEL = 8;
const PAUSE_MS = 1000;
const RETRY_MS = 60_000;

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

  constructor(parts: Parts, folders: Folders, reader: Reader) {
    this.parts = parts;
    this.folders = folders;
    this.reader = reader;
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

  /** Pins an item and fetches it. The pin stays whatever could not be fetched now. */
  async pin(path: Path, options: FetchOptions = {}): Promise<Missed[]> {
    const entry = await this.folders.entryAt(path);
    this.parts.store.pins.set(entry.contentId, true);
    return this.fetch(path, entry, options);
  }

  async unpin(path: Path): Promise<void> {
    this.parts.store.pins.set((await this.folders.entryAt(path)).contentId, false);
  }

  beat(): void {
    const { store, clock, link } = this.parts;
    const state = `${store.pins.all().join()} ${store.meta.get('doubtTick')}`;
    if (state !== this.lastState) this.dueAt = Math.min(this.dueAt ?? Infinity, clock.now() + PAUSE_MS);
    this.lastState = state;
    if (this.isRunning || this.dueAt === undefined || clock.now() < this.dueAt || !link.isOnline()) return;
    this.dueAt = undefined;
    this.isRunning = true;
    void this.fetchAll().finally(() => (this.isRunning = false));
  }

  private async fetchAll(): Promise<void> {
    const { store, view, clock, log, key, closing } = this.parts;
    try {
      for (const id of store.pins.all()) {
        const [place] = view.places(id);
        const [missed] = place ? await this.fetch(place.path, place.entry, { signal: closing }) : [];
        if (missed) log.warn(`${key}: not all that is kept offline could be fetched. ${missed.message}`);
        if (missed) this.dueAt ??= clock.now() + RETRY_MS;
      }
    } catch (error) {
      if (!closing.aborted) log.warn(`${key}: keeping files offline failed. ${messageOf(error)}`);
      this.dueAt ??= clock.now() + RETRY_MS;
    }
  }

  private async fetch(top: Path, entry: Entry, { signal, onProgress }: FetchOptions): Promise<Missed[]> {
    const missed: Missed[] = [];
    const files: { path: Path; entry: Entry }[] = [];
    const consider = (path: Path, file: Entry): void => {
      if (file.kind === 'file' && !file.write && !this.reader.isCached(file)) files.push({ path, entry: file });
    };
    consider(top, entry);
    const visits =
      entry.kind === 'folder' ? walk(this.parts, this.folders, { path: top, id: entry.contentId }, { signal }) : [];
    for await (const visit of visits) {
      if ('entries' in visit) visit.entries.forEach((child) => consider([...visit.path, child.name], child));
      else missed.push({ path: visit.path, message: messageOf(visit.error) });
    }
    const pending = files.values();
    let done = 0;
    const work = async (): Promise<void> => {
      for (const { path, entry: file } of pending) {
        signal?.throwIfAborted();
        const cutOff = missed.length > 0 ? this.parts.link.get().message : undefined;
        if (cutOff !== undefined) missed.push({ path, message: cutOff });
        else
          await this.reader
            .cache(file, { priority: 'background' })
            .catch((error: unknown) => missed.push({ path, message: messageOf(error) }));
        onProgress?.(++done, files.length);
      }
    };
    await Promise.all(Array.from({ length: PARALLEL }, work));
    return missed;
  }
}
