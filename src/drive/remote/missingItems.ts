import type { Clock } from '../../base/clock.ts';
import { type CloudError, isCloudError } from '../../providers/errors.ts';
import type { TreeReader } from '../../store/tables/tree.ts';
import type { Feed } from './feed.ts';
import { notKnownYet, type Presence, type Reconciler, YOUNG_MS } from './reconciler.ts';

const FIRST_PAUSE_MS = 500;
const LONGEST_PAUSE_MS = 4000;

interface Needs {
  readonly tree: TreeReader;
  readonly reconciler: Reconciler;
  readonly feed: Feed;
  readonly clock: Clock;
}

/** Finds out what a service's "not found" means: that the item is gone, or that the service does not know it yet. */
export class MissingItems {
  private readonly needs: Needs;

  constructor(needs: Needs) {
    this.needs = needs;
  }

  /** Returns if the item is gone. Otherwise it throws `notFound` on, or a passing failure while that is in doubt. */
  async confirmGone(id: string, notFound: CloudError): Promise<void> {
    const presence = await this.presenceOf(id);
    if (presence === 'present') throw notFound;
    if (presence === 'doubtful') throw notKnownYet();
  }

  /** Repeats a request for an item while its `notFound` is in doubt, and once more if the item turns out to be there. */
  async repeatWhileInDoubt<T>(id: string, request: () => Promise<T>, signal?: AbortSignal): Promise<T> {
    const { clock } = this.needs;
    const deadline = clock.now() + YOUNG_MS + LONGEST_PAUSE_MS;
    let wasPresent = false;
    for (let pauseMs = FIRST_PAUSE_MS; ; pauseMs = Math.min(2 * pauseMs, LONGEST_PAUSE_MS)) {
      try {
        return await request();
      } catch (error) {
        if (!isCloudError(error, 'notFound')) throw error;
        const presence = await this.presenceOf(id);
        if (presence === 'gone' || (presence === 'present' && wasPresent)) throw error;
        wasPresent = presence === 'present';
        if (clock.now() > deadline) throw notKnownYet();
        if (presence === 'doubtful') await clock.sleep(pauseMs, signal);
      }
    }
  }

  private async presenceOf(id: string): Promise<Presence> {
    const presence = await this.needs.reconciler.presenceOf(id);
    if (presence !== 'doubtful') return presence;
    // The feed is the second witness. It removes the item's row if the item or a folder above it was deleted.
    await this.needs.feed.pull();
    const row = this.needs.tree.row(id);
    return row && !row.goneAt ? 'doubtful' : this.needs.reconciler.presenceOf(id);
  }
}
