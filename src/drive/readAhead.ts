import type { Folders } from './folders.ts';
import type { Parts } from './parts.ts';
import type { Reader } from './reader.ts';
import type { Entry } from './view.ts';

const FILES_PER_FOLDER = 12;
const FOLDERS_PER_FOLDER = 24;
const SMALL_BYTES = 128 * 1024;
const PARALLEL = 12;
/** A listing is often followed at once by what the user really wants, which should not have to share the processor. */
const DELAY_MS = 80;
const MOST_DELAYS = 3;
const BACKLOG = 100;
const MINUTE_MS = 60_000;

/** Fetches what lies one step from a folder that the user has opened, and never further. */
export class ReadAhead {
  private readonly parts: Parts;
  private readonly folders: Folders;
  private readonly reader: Reader;
  /** The most likely first. */
  private backlog: Entry[] = [];
  private isDue = false;
  private waitedFor = 0;
  private running = 0;
  private spent = 0;
  private minuteStart = 0;

  constructor(parts: Parts, folders: Folders, reader: Reader) {
    this.parts = parts;
    this.folders = folders;
    this.reader = reader;
  }

  near(entries: readonly Entry[]): void {
    const likely = entries.filter(({ name }) => !name.startsWith('.') && name !== 'node_modules');
    const isSmall = ({ kind, size, row }: Entry): boolean =>
      kind === 'file' && size <= SMALL_BYTES && !row?.item.exported;
    const files = likely.filter(isSmall).sort((a, b) => b.mtime - a.mtime);
    const folders = likely.filter(({ kind }) => kind === 'folder').sort((a, b) => (a.name < b.name ? -1 : 1));
    const next = [...files.slice(0, FILES_PER_FOLDER), ...folders.slice(0, FOLDERS_PER_FOLDER)];
    this.backlog = [...next, ...this.backlog].slice(0, BACKLOG);
    if (!this.isDue) this.pumpLater(MOST_DELAYS);
  }

  /** Notes work that someone waits for, so that read-ahead does not start in the middle of it. */
  givingWay<T>(work: Promise<T>): Promise<T> {
    const ended = (): void => void this.waitedFor--;
    this.waitedFor++;
    work.then(ended, ended);
    return work;
  }

  private pumpLater(delays: number): void {
    this.isDue = true;
    this.parts.clock.after(DELAY_MS, () => {
      if (this.waitedFor > 0 && delays > 1) return this.pumpLater(delays - 1);
      this.isDue = false;
      this.pump();
    });
  }

  /** A failure is met again, and reported, if the user does open the item. */
  private pump(): void {
    try {
      this.startMore();
    } catch {
      this.backlog = [];
    }
  }

  private startMore(): void {
    const { view, link, closing } = this.parts;
    while (this.running < PARALLEL && !closing.aborted) {
      const entry = this.backlog.shift();
      if (!entry) return;
      if (entry.kind === 'folder' ? view.isComplete(entry.contentId) : entry.write || this.reader.isCached(entry))
        continue;
      if (!link.isOnline() || !this.spend()) return void (this.backlog = []);
      this.running++;
      const ended = (): void => {
        this.running--;
        this.pump();
      };
      (entry.kind === 'folder'
        ? this.folders.list(entry.contentId, { priority: 'background' })
        : this.reader.cache(entry, { priority: 'background' })
      ).then(ended, ended);
    }
  }

  private spend(): boolean {
    const now = this.parts.clock.now();
    if (Math.abs(now - this.minuteStart) >= MINUTE_MS) [this.minuteStart, this.spent] = [now, 0];
    return this.spent++ < this.parts.limits.readAhead();
  }
}
