import { createHash } from 'node:crypto';
import { mkdir } from 'node:fs/promises';
import path from 'node:path';
import { setTimeout as delay } from 'node:timers/promises';
import { isCutOff } from '../base/secrets.ts';
import { CloudError } from '../providers/errors.ts';

const SQLITE_BUSY = 5;
const POLL_MS = 20;
const WATCH_MS = 1000;
const TIMEOUT_MS = 60_000;

/**
 * Runs `work` while no other window holds the lock of this name. After a success the lock is held for `lingerMs` more.
 * The lock is a transaction on an empty SQLite file, so the system frees it when a process dies. An extension host that
 * has lost the connection to its window (`isCutOff`) releases it too, since its work may hang for hours.
 */
export async function withLock<T>(folder: string, name: string, work: () => Promise<T>, lingerMs = 0): Promise<T> {
  await mkdir(folder, { recursive: true });
  const file = path.join(folder, `${createHash('sha256').update(name).digest('hex').slice(0, 16)}.lock`);
  const database = new (process.getBuiltinModule('node:sqlite').DatabaseSync)(file);
  const release = (): void => void (database.isOpen && database.close());
  let watch: NodeJS.Timeout | undefined;
  try {
    for (let waited = 0; ; waited += POLL_MS) {
      try {
        database.exec('PRAGMA journal_mode = MEMORY; BEGIN IMMEDIATE');
        break;
      } catch (error) {
        if ((error as { errcode?: number }).errcode !== SQLITE_BUSY) throw error;
      }
      if (waited > TIMEOUT_MS) {
        throw new CloudError('unreachable', 'Another window is busy with this sign-in. Try again, or close it.');
      }
      await delay(POLL_MS);
    }
    watch = setInterval(() => isCutOff() && release(), WATCH_MS).unref();
    const result = await work();
    setTimeout(release, lingerMs);
    return result;
  } catch (error) {
    release();
    throw error;
  } finally {
    clearInterval(watch);
  }
}
