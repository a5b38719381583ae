import type { Clock } from '../../../base/clock.ts';
import type { Log } from '../../../base/log.ts';
import type { Drive } from '../../../drive/drive.ts';
import { messageOf, stopsAllWork } from '../../../providers/errors.ts';
import type { AgreedPaths } from '../../../store/tables/agreed.ts';
import { fromDisk } from '../../folders/localRules.ts';
import type { ControlFolder } from '../disk/controlFolder.ts';
import type { Watches } from '../disk/watches.ts';
import type { CloudChanges } from '../look/cloudChanges.ts';
import type { Roots } from '../look/roots.ts';
import { ROOT } from '../paths.ts';
import type { CopyState, Halt, Report } from '../state.ts';
import type { Chores } from './chores.ts';
import type { ListingJobs } from './listingJobs.ts';
import type { OutboxRoom } from './outboxRoom.ts';
import type { Passes } from './passes.ts';
import type { Problems } from './problems.ts';
import type { Schedule } from './schedule.ts';
import type { Transfers } from './transfers.ts';

/** The pause between two scans is a multiple of the time that one takes, so that a large copy costs little too. */
const SCANS = {
  watched: { factor: 1000, leastMs: 60_000, mostMs: 600_000 },
  unwatched: { factor: 300, leastMs: 2000, mostMs: 180_000 },
};
/** This often, every folder is compared in full, in case a file event of the drive went missing. */
const FULL_LOOK_MS = 3_600_000;
/** After a pass that took longer than this, as in a very large folder, the next waits as long again. */
const LONG_PASS_MS = 500;
const LONGEST_REST_MS = 5000;
const HALT_RETRY_MS = 3000;
const FAILURE_RETRY_MS = 30_000;
const PROBLEMS_REPORTED = 100;

interface Needs {
  readonly drive: Drive;
  readonly agreed: AgreedPaths;
  readonly state: CopyState;
  readonly control: ControlFolder;
  readonly roots: Roots;
  readonly watches: Watches;
  readonly cloudChanges: CloudChanges;
  readonly scan: () => Promise<string[]>;
  readonly passes: Passes;
  readonly listings: ListingJobs;
  readonly transfers: Transfers;
  readonly outboxRoom: OutboxRoom;
  readonly problems: Problems;
  readonly schedule: Schedule;
  readonly chores: Chores;
  readonly onReport: () => void;
  readonly window: string;
  readonly clock: Clock;
  readonly log: Log;
  readonly life: AbortController;
}

/** Keeps one copy in step, in the window that holds its drive's lease. It runs one pass at a time. */
export class Engine {
  private readonly needs: Needs;
  private readonly subscription: { dispose(): void };
  private isRunning = false;
  private hasBegun = false;
  private halt: Halt | undefined;
  private scanDueAt = 0;
  private fullLookDueAt: number;
  private wasOnline = true;
  private syncs: { requested: number; done: number };

  constructor(needs: Needs) {
    const { drive, state, cloudChanges, schedule, clock } = needs;
    this.needs = needs;
    this.fullLookDueAt = clock.now() + FULL_LOOK_MS;
    const done = state.get('report')?.syncsDone ?? 0;
    this.syncs = { requested: done, done };
    this.subscription = drive.fileEvents.on((events) => cloudChanges.concern(events) && schedule.wake());
    schedule.wake();
  }

  stop(): void {
    const { watches, schedule, life } = this.needs;
    life.abort();
    this.subscription.dispose();
    watches.close();
    schedule.close();
  }

  onHint(folder: string, path: string | undefined): void {
    const { roots, transfers, schedule } = this.needs;
    if (path === undefined) this.scanDueAt = 0;
    if (path === undefined || !(transfers.coversHint(path) || roots.rules.ignores(path, false))) schedule.hint(folder);
  }

  /** Starts a pass if one is due. */
  onDue(): void {
    const folders = this.isRunning || this.needs.life.signal.aborted ? undefined : this.needs.schedule.take();
    if (!folders) return;
    this.isRunning = true;
    void this.pass(folders).then(() => {
      this.isRunning = false;
      this.onDue();
      this.report();
    });
  }

  /** Call it about once a second, and when another window may have changed the copy's state. */
  beat(): void {
    const { drive, state, passes, listings, problems, schedule, chores, clock } = this.needs;
    const isOnline = drive.connectivity.get().state === 'online';
    if (isOnline && !this.wasOnline) {
      problems.endOutage();
      schedule.hurry();
    }
    this.wasOnline = isOnline;
    const requested = state.get('syncRequests') ?? 0;
    if (requested > this.syncs.requested) this.syncNow(requested);
    if (this.hasBegun && !this.halt && !this.isRunning) {
      passes.continueBacklog();
      if (state.get('answers') || clock.now() >= Math.min(this.scanDueAt, this.fullLookDueAt)) schedule.wake();
      listings.refreshIfStale();
      chores.beat();
    }
    this.report();
  }

  private syncNow(requested: number): void {
    const { drive, listings, transfers, problems, schedule } = this.needs;
    this.syncs.requested = requested;
    this.halt = undefined;
    problems.endAllPauses();
    transfers.endPauses();
    listings.endPauses();
    listings.queue(async () => {
      try {
        await (drive.copies.hasFoldersOutsideFeed() ? drive.refresh() : drive.catchUp());
      } finally {
        this.fullLookDueAt = 0;
        schedule.hurry();
      }
    });
  }

  private async pass(folders: Set<string>): Promise<void> {
    const { watches, problems, schedule, log, life } = this.needs;
    const before = this.halt;
    try {
      this.halt = await this.needs.roots.check();
      if (!this.halt) return await this.passInPlace(folders);
      watches.keepOnly(new Set());
      schedule.revisit(ROOT, HALT_RETRY_MS, false);
    } catch (error) {
      if (life.signal.aborted) return;
      if (stopsAllWork(error)) {
        problems.beginOutage(error);
        problems.afterOutage(ROOT);
      } else {
        this.halt = { reason: 'failed', message: messageOf(fromDisk(error)) };
        schedule.revisit(ROOT, FAILURE_RETRY_MS, false);
      }
    }
    if (this.halt && this.halt.message !== before?.message) log.warn(`nothing is synced. ${this.halt.message}`);
    // The hints for this pass are lost.
    this.scanDueAt = 0;
  }

  private async passInPlace(folders: Set<string>): Promise<void> {
    const { agreed, control, roots, watches, scan, passes, listings, schedule, clock } = this.needs;
    const rules = await roots.readRules();
    if (!this.hasBegun) await control.clearIncoming();
    const begunAt = clock.now();
    if (begunAt >= this.fullLookDueAt) {
      this.fullLookDueAt = begunAt + FULL_LOOK_MS;
      for (const { path } of await agreed.folders()) folders.add(path);
    }
    if (begunAt >= this.scanDueAt) {
      for (const folder of await scan()) folders.add(folder);
      const { factor, leastMs, mostMs } = watches.isComplete ? SCANS.watched : SCANS.unwatched;
      this.scanDueAt = clock.now() + Math.min(Math.max(factor * (clock.now() - begunAt), leastMs), mostMs);
    }
    const [wereWatched, passBegunAt] = [watches.isComplete, clock.now()];
    await passes.run(folders, rules);
    const tookMs = clock.now() - passBegunAt;
    if (tookMs > LONG_PASS_MS) schedule.rest(Math.min(tookMs, LONGEST_REST_MS));
    if (wereWatched && !watches.isComplete) this.scanDueAt = 0;
    this.hasBegun = true;
    listings.refreshIfStale();
  }

  private activity(): Report['activity'] {
    const { drive, passes, listings, transfers, outboxRoom, problems, schedule } = this.needs;
    if (this.isRunning || listings.isBusy || schedule.hasHints) return 'syncing';
    if (outboxRoom.isAwaited && drive.connectivity.get().state !== 'online') return 'waiting';
    if (transfers.filesLeft > 0) return 'syncing';
    if (problems.isInOutage) return 'waiting';
    return schedule.hasWork || (passes.hasBacklog && !this.halt) ? 'syncing' : 'settled';
  }

  private report(): void {
    const { state, listings, transfers, problems, onReport, window, log, life } = this.needs;
    if (life.signal.aborted) return;
    const activity = this.activity();
    if (activity !== 'syncing') this.syncs.done = this.syncs.requested;
    const { filesLeft, bytesLeft, filesDone, bytesDone } = transfers;
    try {
      state.set('report', {
        window,
        activity: activity === 'settled' && transfers.hasPostponed ? 'syncing' : activity,
        isCaughtUp: activity === 'settled',
        filesLeft,
        bytesLeft,
        filesDone,
        bytesDone,
        halt: this.halt,
        problems: [...listings.staleProblems, ...problems.some(PROBLEMS_REPORTED)].slice(0, PROBLEMS_REPORTED),
        problemCount: listings.staleProblems.length + problems.count,
        syncsDone: this.syncs.done,
      });
    } catch (error) {
      log.debug(`its state could not be stored. ${messageOf(error)}`);
    }
    onReport();
  }
}
