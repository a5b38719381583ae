import { isCloudError } from '../../errors.ts';
import { serverError } from '../errors.ts';
import type { Path, ServerCall } from '../server.ts';
import type { Catalog } from './catalog.ts';
import type { Client } from './client.ts';
import { changed } from './errors.ts';
import { type Lock, type Locks, through } from './locks.ts';
import { ifMatch, isMadeUp } from './tags.ts';

/** Apache's ETag is weak for a second or two after a write, and no `If-Match` holds for a weak one. */
const WEAK_ETAG_PAUSE_MS = 1000;
const WEAK_ETAG_PAUSES = 3;

/** Sends the change with these headers. Under a `lock`, nobody else can write the file. */
type Change<T> = (headers: Record<string, string>, lock?: Lock) => Promise<T>;

/** Changes a file only if it still has a given tag, by the best means that the server has. */
export class Conditions {
  private readonly client: Client;
  private readonly catalog: Catalog;
  private readonly locks: Locks;

  constructor(client: Client, catalog: Catalog, locks: Locks) {
    this.client = client;
    this.catalog = catalog;
    this.locks = locks;
  }

  ifUnchanged<T>(path: Path, tag: string, call: ServerCall, change: Change<T>): Promise<T> {
    return this.locks.holding(path, 'file', call, (lock) =>
      lock ? this.underLock(lock, path, tag, call, change) : this.byEtag(path, tag, call, change),
    );
  }

  /** Removes the empty file that locking made of a name that someone had just deleted. */
  async undoCreation(lock: Lock, path: Path): Promise<void> {
    if (!lock.madeFile || (await this.catalog.file(path, {}))?.file.size !== 0) return;
    await this.client.send({ method: 'DELETE', url: lock.url, headers: through(lock), accept: [404] });
  }

  private async underLock<T>(lock: Lock, path: Path, tag: string, call: ServerCall, change: Change<T>): Promise<T> {
    const { isEtagWeak } = await this.compare(path, tag, call).catch(async (error: unknown) => {
      if (isCloudError(error, 'conflict')) await this.undoCreation(lock, path);
      throw error;
    });
    if (isEtagWeak || isMadeUp(tag)) return change(through(lock), lock);
    try {
      // `If-Match` goes along for the writers that a lock does not hold up, such as programs on the server itself.
      return await change({ ...through(lock), ...ifMatch(tag) }, lock);
    } catch (error) {
      if (!isCloudError(error, 'conflict')) throw error;
    }
    // If the tag is still the same, this server refuses its own ETags, and the lock must do.
    await this.compare(path, tag, call);
    return change(through(lock), lock);
  }

  /** It must not compare before it sends: CloudFS would take that for a condition that the server enforces. */
  private async byEtag<T>(path: Path, tag: string, call: ServerCall, change: Change<T>): Promise<T> {
    for (let tries = 0; tries < 2 && !isMadeUp(tag); tries++) {
      try {
        return await change(ifMatch(tag));
      } catch (error) {
        if (!isCloudError(error, 'conflict')) throw error;
      }
      if (!(await this.becomesStrong(path, tag, call))) break;
    }
    throw serverError('unsupported', `${this.client.name} cannot make a change on the condition of an ETag.`);
  }

  private async becomesStrong(path: Path, tag: string, call: ServerCall): Promise<boolean> {
    for (let pauses = 0; (await this.compare(path, tag, call)).isEtagWeak; pauses++) {
      if (pauses === WEAK_ETAG_PAUSES) return false;
      await this.client.clock.sleep(WEAK_ETAG_PAUSE_MS, call.signal);
    }
    return true;
  }

  private async compare(path: Path, tag: string, call: ServerCall): Promise<{ isEtagWeak: boolean }> {
    const found = await this.catalog.file(path, call);
    if (found?.file.tag !== tag) throw changed(this.client.name, `"${path.at(-1)}"`);
    return found;
  }
}
