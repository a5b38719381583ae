import PQueue from 'p-queue';
import type { Clock } from '../../base/clock.ts';
import type { Connectivity } from '../remote/connectivity.ts';
import type { Lister } from '../remote/lister.ts';
import type { Limits } from '../surroundings.ts';
import type { Entry, View } from '../view/view.ts';
import type { Reader } from './reader.ts';

const FILES_PER_FOLDER = 12;
const FOLDERS_PER_FOLDER = 24;
const SMALL_BYTES = 128 * 1024;
const PARALLEL = 12;
/** A listing is often followed at once by what the user really wants, which should not have to share the processor. */
const DELAY_MS = 80;
const MOST_DELAYS = 3;
const BACKLOG = 100;
const MINUTE_MS = 60_000;

interface Needs {
  readonly view: View;
  readonly lister: Lister;
  readonly reader: Reader;
  readonly connectivity: Connectivity;
  readonly limits: Limits;
  readonly clock: Clock;
  /** Aborts when the drive closes. */
  readonly closing: AbortSignal;
}

/** Fetches what lies one step from a folder that the user has opened, and never further. */
export class ReadAhead {
  private readonly needs: Needs;
  /** The most likely first. */
  private backlog: Entry[] = [];
  private isDue = false;
  /** How many calls that a user waits for are under way. */
  private userCalls = 0;
  /** Each task takes the entry that is first in the backlog when its turn comes. */
  private readonly queue = new PQueue({ concurrency: PARALLEL });
  private spent = 0;
  private minuteStart = 0;

  constructor(needs: Needs) {
    this.needs = needs;
  }

  /** Call it with the children of a folder that the user has opened. */
  fetchNear(entries: readonly Entry[]): void {
    const files: Entry[] = [];
    const folders: Entry[] = [];
    for (const entry of entries) {
      const { name, kind, size, row } = entry;
      if (name.startsWith('.') || name === 'node_modules') continue;
      if (kind === 'folder') keepBest(folders, FOLDERS_PER_FOLDER, entry, isEarlierByName);
      else if (size <= SMALL_BYTES && !row?.item.exported) keepBest(files, FILES_PER_FOLDER, entry, isNewer);
    }
    this.backlog = [...files, ...folders, ...this.backlog].slice(0, BACKLOG);
    if (!this.isDue) this.startLater(MOST_DELAYS);
  }

  /** Notes work that someone waits for, so that read-ahead does not start in the middle of it. */
  yieldTo<T>(work: Promise<T>): Promise<T> {
    const ended = (): void => void this.userCalls--;
    this.userCalls++;
    work.then(ended, ended);
    return work;
  }

  private startLater(delays: number): void {
    this.isDue = true;
    this.needs.clock.after(DELAY_MS, () => {
      if (this.userCalls > 0 && delays > 1) return this.startLater(delays - 1);
      this.isDue = false;
      while (this.queue.size < this.backlog.length) {
        // A failure is met again, and reported, if the user does open the item.
        this.queue.add(() => this.fetchNext()).catch(() => undefined);
      }
    });
  }

  private async fetchNext(): Promise<void> {
    const { view, lister, reader, connectivity, closing } = this.needs;
    const entry = this.backlog.shift();
    if (!entry || closing.aborted) return;
    if (entry.kind === 'folder' ? view.isComplete(entry.contentId) : entry.write || reader.isCached(entry)) return;
    if (!connectivity.isOnline() || !this.takeFromBudget()) return void (this.backlog = []);
    const call = { priority: 'background' } as const;
    await (entry.kind === 'folder' ? lister.list(entry.contentId, call) : reader.cache(entry, call));
  }

  private takeFromBudget(): boolean {
    const now = this.needs.clock.now();
    if (Math.abs(now - this.minuteStart) >= MINUTE_MS) [this.minuteStart, this.spent] = [now, 0];
    return this.spent++ < this.needs.limits.readAhead();
  }
}

function isNewer(a: Entry, b: Entry): boolean {
  return a.mtime > b.mtime;
}

function isEarlierByName(a: Entry, b: Entry): boolean {
  return a.name < b.name;
}

/** Adds an entry to a sorted list of the best `count`. Sorting all of a large folder would block the event loop. */
function keepBest(best: Entry[], count: number, entry: Entry, isBetter: (a: Entry, b: Entry) => boolean): void {
  const place = best.findLastIndex((other) => !isBetter(entry, other)) + 1;
  if (place === count) return;
  best.splice(place, 0, entry);
  if (best.length > count) best.pop();
}
