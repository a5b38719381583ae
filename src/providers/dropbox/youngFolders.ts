import type { Clock } from '../../base/clock.ts';
import type { Call } from '../provider.ts';
import { isRefusal } from './errors.ts';

const YOUNG_MS = 10 * 60_000;
const WAITS_MS = [300, 1000, 3000, 8000];

/** The folders that we made a short while ago. Dropbox may deny a write into one that it allows a moment later. */
export class YoungFolders {
  private readonly clock: Clock;
  /** By id, oldest first. */
  private readonly madeAt = new Map<string, number>();

  constructor(clock: Clock) {
    this.clock = clock;
  }

  add(folderId: string): void {
    for (const id of this.madeAt.keys()) {
      if (this.has(id)) break;
      this.madeAt.delete(id);
    }
    this.madeAt.set(folderId, this.clock.now());
  }

  /** Runs a write into a folder. If the folder is young, a lack of permission is believed only once it has lasted. */
  async writeInto<T>(folderId: string, call: Call | undefined, write: () => Promise<T>): Promise<T> {
    for (const wait of WAITS_MS) {
      try {
        return await write();
      } catch (error) {
        if (!isRefusal(error, 'no_write_permission') || !this.has(folderId)) throw error;
      }
      await this.clock.sleep(wait, call?.signal);
    }
    return write();
  }

  private has(folderId: string): boolean {
    return this.clock.now() - (this.madeAt.get(folderId) ?? -Infinity) < YOUNG_MS;
  }
}
