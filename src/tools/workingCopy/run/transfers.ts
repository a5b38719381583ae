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
import type { Roots } from '../look/roots.ts';
import { parentOf } from '../paths.ts';
import type { Places } from '../places.ts';
import type { Action, Step } from '../plan/plan.ts';
import type { OutboxRoom } from './outboxRoom.ts';
import type { Problems } from './problems.ts';
import type { Schedule } from './schedule.ts';

const PARALLEL_DOWNLOADS = 48;
const PARALLEL_COMPARISONS = 8;
/** An upload's commit holds the event loop while the disk syncs, so only few may end in one turn. */
const PARALLEL_UPLOADS = 2;
/** A pass with no more transfers than this is taken for something that the user waits for. */
const FEW = 8;
/** Each upload makes a revision. A file that has had this many in a minute waits for the gap between further ones. */
const BUSY_FILE = { uploads: 10, withinMs: 60_000, gapMs: 10_000 };

interface Needs {
  readonly drive: Drive;
  readonly places: Places;
  readonly roots: Pick<Roots, 'rules'>;
  readonly outboxRoom: OutboxRoom;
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
  filesDone = 0;
  bytesDone = 0;
  /** When something last went through the drive's cache. */
  lastEndedAt = 0;
  private readonly needs: Needs;
  private readonly busy = new Map<string, Step>();
  /** The files that change too often, each with the time of its next upload. */
  private readonly postponed = new Map<string, number>();
  private readonly countByFolder = new Map<string, number>();
  private readonly uploadTimes = new Recent<string, number[]>(1000);
  private readonly uploadQueue = new PQueue({ concurrency: PARALLEL_UPLOADS });
  private readonly comparisonQueue = new PQueue({ concurrency: PARALLEL_COMPARISONS });
  private readonly downloadQueue = new PQueue({ concurrency: PARALLEL_DOWNLOADS });

  constructor(needs: Needs) {
    this.needs = needs;
  }

  get filesLeft(): number {
    return this.busy.size;
  }

  get hasPostponed(): boolean {
    for (const [path, until] of this.postponed) if (until <= this.needs.clock.now()) this.postponed.delete(path);
    return this.postponed.size > 0;
  }

  /** Whether the path's folder gets a look anyway: after our own download, or when the path's next upload is due. */
  coversHint(path: string): boolean {
    return this.busy.get(path) === 'download' || (this.postponed.get(path) ?? 0) > this.needs.clock.now();
  }

  isBusy(path: string): boolean {
    return this.busy.has(path);
  }

  isBusyIn(folder: string): boolean {
    return this.countByFolder.has(folder);
  }

  endPauses(): void {
    this.uploadTimes.clear();
    this.postponed.clear();
  }

  start(actions: readonly Action[]): void {
    const { drive, outboxRoom, signal } = this.needs;
    const due = actions.filter((action) => !this.postpones(action));
    for (const action of due) this.begin(action);
    const priority = due.length <= FEW ? 'interactive' : 'bulk';
    for (const [queue, batch] of Map.groupBy(due, ({ step }) => this.queueFor(step))) {
      const transfer = async (action: Action): Promise<void> => {
        if (action.step === 'upload' && priority === 'bulk') await outboxRoom.wait();
        await queue.add(() => this.run(action, { signal, priority }), { priority: priority === 'interactive' ? 1 : 0 });
      };
      const transferAll = (): Promise<void> => forEachInParallel(drain(batch), queue.concurrency, transfer);
      // Uploads sync each commit anyway, and may wait for room in the outbox for hours.
      void (queue === this.uploadQueue ? transferAll() : drive.copies.inBulk(batch.length, transferAll));
    }
  }

  private queueFor(step: Step): PQueue {
    return step === 'download' ? this.downloadQueue : step === 'compare' ? this.comparisonQueue : this.uploadQueue;
  }

  private postpones({ step, at }: Action): boolean {
    const { schedule, clock } = this.needs;
    if (step !== 'upload') return false;
    const now = clock.now();
    const times = (this.uploadTimes.get(at.path) ?? []).filter((time) => Math.abs(now - time) < BUSY_FILE.withinMs);
    const waitMs = times.length < BUSY_FILE.uploads ? 0 : Math.max(...times) + BUSY_FILE.gapMs - now;
    if (waitMs <= 0) {
      this.uploadTimes.set(at.path, [...times, now]);
      return false;
    }
    this.postponed.set(at.path, now + waitMs);
    schedule.revisit(parentOf(at.path), waitMs, false);
    return true;
  }

  private begin(action: Action): void {
    const folder = parentOf(action.at.path);
    this.busy.set(action.at.path, action.step);
    this.countByFolder.set(folder, (this.countByFolder.get(folder) ?? 0) + 1);
    this.bytesLeft += sizeOf(action);
  }

  private async run(action: Action, call: Call): Promise<void> {
    const { roots, outboxRoom, uploads, downloads, adoption, problems, signal } = this.needs;
    const { step, at } = action;
    try {
      await ownTurn();
      // The user may have added a rule since the plan was made.
      if (signal.aborted || roots.rules.ignores(at.path, false)) return;
      if (step !== 'upload' && problems.isInOutage && !this.isCached(at.path))
        return problems.afterOutage(parentOf(at.path));
      const seq = step === 'upload' ? await uploads.upload(at, call) : undefined;
      if (seq !== undefined) outboxRoom.add(seq, sizeOf(action));
      if (step === 'download') await downloads.download(at, call);
      if (step === 'compare') await adoption.compare(at, call);
      this.filesDone++;
      this.bytesDone += sizeOf(action);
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
    if (problems.isInOutage && action.step !== 'upload') problems.afterOutage(folder);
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
