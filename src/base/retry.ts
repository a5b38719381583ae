/**
 * Retries for a file that something else has open for a moment: another window, or on Windows a virus scanner or the
 * search indexer.
 */
import { setTimeout as delay } from 'node:timers/promises';

/** About a second in all. */
const PAUSES_MS = [5, 10, 20, 40, 80, 160, 320, 400];

/** How Windows refuses to rename or replace a file that is open. */
export function isInUse(error: unknown): boolean {
  return ['EPERM', 'EACCES', 'EBUSY'].includes((error as NodeJS.ErrnoException | undefined)?.code ?? '');
}

export async function retryInUse<T>(work: () => Promise<T>): Promise<T> {
  for (const pause of PAUSES_MS) {
    try {
      return await work();
    } catch (error) {
      if (!isInUse(error)) throw error;
    }
    await delay(pause);
  }
  return work();
}

/**
 * Blocks the thread between tries, for code that cannot await, as inside a transaction. `isPassing` says which errors
 * are temporary.
 */
export function retrySync<T>(isPassing: (error: unknown) => boolean, work: () => T): T {
  for (const pause of PAUSES_MS) {
    try {
      return work();
    } catch (error) {
      if (!isPassing(error)) throw error;
    }
    Atomics.wait(new Int32Array(new SharedArrayBuffer(4)), 0, 0, pause);
  }
  return work();
}
