import type { Clock } from '../../../base/clock.ts';
import type { Log } from '../../../base/log.ts';
import { messageOf, stopsAllWork } from '../../../providers/errors.ts';
import type { IgnoreRules } from '../ignoreRules.ts';
import type { CloudListings } from '../look/cloudListings.ts';
import { parentOf } from '../paths.ts';
import type { Problem } from '../state.ts';
import type { Problems } from './problems.ts';
import type { Schedule } from './schedule.ts';

const RETRY_MS = 60_000;

interface Needs {
  readonly cloudListings: CloudListings;
  readonly problems: Problems;
  readonly schedule: Schedule;
  readonly clock: Clock;
  readonly log: Log;
  readonly signal: AbortSignal;
}

/** Runs a copy's listings in the background, one job after another, so that no pass waits for the network. */
export class ListingJobs {
  /** The folders that could not be listed again, so that changes in them may be missed. */
  staleProblems: Problem[] = [];
  private readonly needs: Needs;
  private readonly wanted = new Set<string>();
  private readonly failures = new Map<string, { readonly message: string; readonly retryAt: number }>();
  private last = Promise.resolve();
  private jobs = 0;
  private refreshAgainAt: number | undefined;

  constructor(needs: Needs) {
    this.needs = needs;
  }

  get isBusy(): boolean {
    return this.jobs > 0;
  }

  /** Why the service refused to list the folder, if it did. */
  failureOf(folder: string): string | undefined {
    return this.failures.get(folder)?.message;
  }

  endPauses(): void {
    this.failures.clear();
    this.refreshAgainAt &&= 0;
  }

  /** The folders are looked at again once they are listed. */
  listNew(folders: readonly string[], rules: IgnoreRules): void {
    const { cloudListings, problems, schedule, clock } = this.needs;
    const due: string[] = [];
    for (const folder of folders) {
      const pauseMs = (this.failures.get(folder)?.retryAt ?? 0) - clock.now();
      if (problems.isInOutage) problems.afterOutage(parentOf(folder));
      else if (pauseMs > 0) schedule.revisit(parentOf(folder), pauseMs, false);
      else if (!this.wanted.has(folder)) due.push(folder);
    }
    if (due.length === 0) return;
    for (const folder of due) this.wanted.add(folder);
    this.queue(async () => {
      try {
        const failures = await cloudListings.listNew(due, rules);
        for (const folder of due) this.failures.delete(folder);
        for (const [folder, error] of failures)
          this.failures.set(folder, { message: messageOf(error), retryAt: clock.now() + RETRY_MS });
      } finally {
        for (const folder of due) {
          this.wanted.delete(folder);
          schedule.hint(parentOf(folder));
          schedule.hint(folder);
        }
      }
    });
  }

  refreshIfStale(): void {
    const { cloudListings, problems, clock } = this.needs;
    if (this.isBusy || problems.isInOutage) return;
    if (this.refreshAgainAt === undefined ? !cloudListings.mayBeStale() : clock.now() < this.refreshAgainAt) return;
    this.queue(async () => {
      const failures = await cloudListings.refresh();
      this.staleProblems = [...failures].map(([path, error]) => ({ path, message: messageOf(error) }));
      this.refreshAgainAt = failures.size > 0 ? clock.now() + RETRY_MS : undefined;
    });
  }

  /** Runs other work that asks the service, after what is under way. */
  queue(job: () => Promise<void>): void {
    const { problems, log, signal } = this.needs;
    this.jobs++;
    this.last = this.last
      .then(() => (signal.aborted ? undefined : job()))
      .catch((error: unknown) => {
        if (stopsAllWork(error)) problems.beginOutage(error);
        else if (!signal.aborted) log.warn(`the cloud folder could not be listed. ${messageOf(error)}`);
      })
      .finally(() => this.jobs--);
  }
}
