import PQueue from 'p-queue';
import type { Clock } from '../../../base/clock.ts';
import { forEachInParallel } from '../../../base/parallel.ts';
import { Recent } from '../../../base/recent.ts';
import { ownTurn } from '../../../base/yielding.ts';
import type { Drive } from '../../../drive/drive.ts';
import type { Call } from '../../../providers/provider.ts';
import type { Adoption } from '../act/adoption.ts';
import type { Downloads } from '../act/downloads.ts';
import type { Uploads } from '../act/uploads.ts';
import { parentOf } from '../paths.ts';
import type { Places } from '../places.ts';
import type { Action } from '../plan/plan.ts';
import type { Problems } from './problems.ts';
import type { Schedule } from './schedule.ts';

const PARALLEL_DOWNLOADS = 48;
/** An upload's commit holds the event loop while the disk syncs, so only few may end in one turn. */
const PARALLEL_UPLOADS = 2;
/** A pass with no more transfers than this is taken for something that the user waits for. */
const FEW = 8;
/** Each upload makes a revision. A file that has had this many in a minute waits for the gap between further ones. */
const BUSY_FILE = { uploads: 10, withinMs: 60_000, gapMs: 10_000 };

interface Needs {
  readonly drive: Drive;
  readonly places: Places;
  readonly uploads: Uploads;
  readonly downloads: Downloads;
  readonly adoption: Adoption;
  readonly problems: Problems;
  readonly schedule: Schedule;
  readonly clock: Clock;
  readonly signal: AbortSignal;
}

/** Runs the actions that carry content in the background, so that a large file holds up no other change. */
export class Transfers {
  bytesLeft = 0;
  /** When something last went through the drive's cache. */
  lastEndedAt = 0;
  private readonly needs: Needs;
  private readonly busy = new Set<string>();
  private readonly countByFolder = new Map<string, number>();
  private readonly uploadTimes = new Recent<string, number[]>(1000);
  private readonly uploadQueue = new PQueue({ concurrency: PARALLEL_UPLOADS });
  private readonly downloadQueue = new PQueue({ concurrency: PARALLEL_DOWNLOADS });

  constructor(needs: Needs) {
    this.needs = needs;
  }

  get filesLeft(): number {
    return this.busy.size;
  }

  isBusy(path: string): boolean {
    return this.busy.has(path);
  }

  isBusyIn(folder: string): boolean {
    return this.countByFolder.has(folder);
  }

  endPauses(): void {
    this.uploadTimes.clear();
  }

  start(actions: readonly Action[]): void {
    const due = actions.filter((action) => !this.postpones(action));
    for (const action of due) this.begin(action);
    const priority = due.length <= FEW ? 'interactive' : 'bulk';
    for (const [queue, batch] of Map.groupBy(due, ({ step }) => this.queueFor(step))) {
      void forEachInParallel(drain(batch), queue.concurrency, (action) =>
        queue.add(() => this.run(action, { signal: this.needs.signal, priority }), {
          priority: priority === 'interactive' ? 1 : 0,
        }),
      );
    }
  }

  private queueFor(step: Action['step']): PQueue {
    return step === 'download' ? this.downloadQueue : this.uploadQueue;
  }

  private postpones({ step, at }: Action): boolean {
    const { schedule, clock } = this.needs;
    if (step !== 'upload') return false;
    const now = clock.now();
    const times = (this.uploadTimes.get(at.path) ?? []).filter((time) => Math.abs(now - time) < BUSY_FILE.withinMs);
    const waitMs = times.length < BUSY_FILE.uploads ? 0 : Math.max(...times) + BUSY_FILE.gapMs - now;
    if (waitMs > 0) schedule.revisit(parentOf(at.path), waitMs, true);
    else this.uploadTimes.set(at.path, [...times, now]);
    return waitMs > 0;
  }

  private begin(action: Action): void {
    const folder = parentOf(action.at.path);
    this.busy.add(action.at.path);
    this.countByFolder.set(folder, (this.countByFolder.get(folder) ?? 0) + 1);
    this.bytesLeft += sizeOf(action);
  }

  private async run(action: Action, call: Call): Promise<void> {
    const { uploads, downloads, adoption, problems, signal } = this.needs;
    const { step, at } = action;
    try {
      if (signal.aborted) return;
      await ownTurn();
      if (step !== 'upload' && problems.isInOutage && !this.isCached(at.path))
        return problems.afterOutage(parentOf(at.path));
      if (step === 'upload') await uploads.upload(at, call);
      else if (step === 'download') await downloads.download(at, call);
      else await adoption.compare(at, call);
      problems.succeeded(at);
    } catch (error) {
      if (!signal.aborted) problems.failed(at, error);
    } finally {
      this.end(action);
    }
  }

  private isCached(path: string): boolean {
    const entry = this.needs.places.entry(path);
    return entry !== undefined && this.needs.drive.isCached(entry);
  }

  /** The folder is looked at again, for whatever happened to these paths while they were busy. */
  private end(action: Action): void {
    const { schedule, problems, clock } = this.needs;
    const folder = parentOf(action.at.path);
    const left = (this.countByFolder.get(folder) ?? 1) - 1;
    this.busy.delete(action.at.path);
    this.bytesLeft -= sizeOf(action);
    this.lastEndedAt = clock.now();
    if (left > 0) return void this.countByFolder.set(folder, left);
    this.countByFolder.delete(folder);
    if (problems.isInOutage && action.step === 'download') problems.afterOutage(folder);
    else schedule.hint(folder);
  }
}

function sizeOf({ step, at }: Action): number {
  return (step === 'download' ? at.cloud : at.local)?.size ?? 0;
}

/** Lets go of each action as it is taken. */
function* drain(actions: Action[]): Iterable<Action> {
  actions.reverse();
  for (let action = actions.pop(); action; action = actions.pop()) yield action;
}
