import type { Clock } from '../../../base/clock.ts';
import { forEachInParallel } from '../../../base/parallel.ts';
import { createYielder } from '../../../base/yielding.ts';
import type { Drive } from '../../../drive/drive.ts';
import type { Path } from '../../../drive/view/names.ts';
import { isCloudError, stopsAllWork } from '../../../providers/errors.ts';
import type { AgreedPaths } from '../../../store/tables/agreed.ts';
import type { IgnoreRules } from '../ignoreRules.ts';
import { ROOT } from '../paths.ts';
import type { Places } from '../places.ts';
import type { CopyState } from '../state.ts';

const PARALLEL = 8;
/** How often the listings are checked while some folder is outside the change feed, and how often otherwise. */
const POLL_MS = 60_000;
/** Requests to a server cost money, so a copy that takes many to list is listed less often: 20 requests a minute. */
const POLL_MS_PER_REQUEST = 3000;
const ITEMS_PER_BULK_REQUEST = 1000;
const AGE_CHECK_MS = 3_600_000;

interface Needs {
  readonly drive: Drive;
  readonly agreed: AgreedPaths;
  readonly state: CopyState;
  readonly places: Places;
  readonly clock: Clock;
  readonly signal: AbortSignal;
}

/** Has the drive list the copy's folders: each once, and again when the change feed may have missed something. */
export class CloudListings {
  private readonly needs: Needs;
  private checkedAt: number;
  private pollMs = POLL_MS;

  constructor(needs: Needs) {
    this.needs = needs;
    this.checkedAt = needs.clock.now();
  }

  mayBeStale(): boolean {
    const { drive, state, clock } = this.needs;
    if (drive.copies.staleTick() !== (state.get('staleTick') ?? 0)) return true;
    const waitedMs = Math.abs(clock.now() - this.checkedAt);
    return waitedMs >= (drive.copies.hasFoldersOutsideFeed() ? this.pollMs : AGE_CHECK_MS);
  }

  /** Lists the agreed folders that are stale. What has changed in them arrives as file events. Resolves to the failures. */
  async refresh(): Promise<Map<string, unknown>> {
    const { drive, agreed, state, clock } = this.needs;
    const tick = drive.copies.staleTick();
    const stale: string[] = [];
    const yieldIfDue = createYielder();
    for (const { path } of await agreed.folders()) {
      if (this.stateOf(path) === 'stale') stale.push(path);
      await yieldIfDue(10);
    }
    const failures = await this.listEach(stale, () => true);
    if (failures.size === 0) state.set('staleTick', tick);
    const { traits, listTree } = drive.spec.provider;
    const requests = traits.noFeed && listTree ? drive.copies.knownItemCount() / ITEMS_PER_BULK_REQUEST : stale.length;
    this.pollMs = Math.max(POLL_MS, requests * POLL_MS_PER_REQUEST);
    this.checkedAt = clock.now();
    return failures;
  }

  /** Lists these folders with all that is below them. Resolves to the failures, by path. */
  listNew(folders: readonly string[], rules: IgnoreRules): Promise<Map<string, unknown>> {
    const { places } = this.needs;
    return this.listEach(folders, (below) => rules.ignores(places.fromCloud(below) ?? ROOT, true));
  }

  private async listEach(folders: readonly string[], skip: (below: Path) => boolean): Promise<Map<string, unknown>> {
    const { drive, places, signal } = this.needs;
    const call = { signal, priority: 'bulk' } as const;
    const failures = new Map<string, unknown>();
    const fail = (folder: string, error: unknown): void => {
      if (stopsAllWork(error) || signal.aborted) throw error;
      failures.set(folder, error);
    };
    const list = async (folder: string): Promise<void> => {
      if (this.stateOf(folder) === 'fresh') return;
      try {
        for await (const visit of drive.walk(places.inCloud(folder), { ...call, skip })) {
          if (visit.error !== undefined) fail(places.fromCloud(visit.path) ?? folder, visit.error);
        }
        // A walk shows a folder from its old listing if the new one fails, and says nothing.
        if (!failures.has(folder) && this.stateOf(folder) === 'stale') await drive.relist(places.inCloud(folder), call);
      } catch (error) {
        if (!isCloudError(error, 'notFound')) fail(folder, error);
      }
    };
    // The first is the highest, and one bulk listing of it may cover all the others.
    const [first, ...others] = folders;
    if (first !== undefined) await list(first);
    await forEachInParallel(others, PARALLEL, list);
    return failures;
  }

  /** A folder that is gone needs no listing. */
  private stateOf(folder: string): 'unlisted' | 'stale' | 'fresh' {
    const entry = this.needs.places.entry(folder);
    return entry?.kind === 'folder' ? this.needs.drive.copies.listingState(entry.contentId) : 'fresh';
  }
}
