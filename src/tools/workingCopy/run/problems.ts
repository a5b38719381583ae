import type { Clock } from '../../../base/clock.ts';
import type { Log } from '../../../base/log.ts';
import { type CloudError, isCloudError, messageOf, stopsAllWork } from '../../../providers/errors.ts';
import { codeOf } from '../../../store/errors.ts';
import { fromDisk } from '../../folders/localRules.ts';
import { Outdated, UnsavedInEditor } from '../act/checks.ts';
import { parentOf } from '../paths.ts';
import type { Difference } from '../plan/difference.ts';
import type { Problem } from '../state.ts';
import type { Schedule } from './schedule.ts';

const FIRST_PAUSE_MS = 100;
const FAILURE_PAUSE_MS = 5000;
const LONGEST_PAUSE_MS = 600_000;
const EDITOR_PAUSE_MS = 1000;
const LONGEST_OUTAGE_PAUSE_MS = 60_000;
/** A path that changes under an action is tried this often before the user is told. */
const SILENT_TRIES = 6;
const RACE_CODES = ['ENOENT', 'ENOTDIR', 'EEXIST', 'ENOTEMPTY', 'ELOOP'];

interface Failure {
  /** The sides as they were. Once one differs, the path is tried again at once. */
  readonly sides: string;
  readonly tries: number;
  readonly retryAt: number;
  /** Absent while the failure is expected to pass. */
  readonly message?: string;
}

interface Needs {
  readonly schedule: Schedule;
  readonly clock: Clock;
  readonly log: Log;
}

/** Remembers what could not be synced, and decides when it is tried again. One path's failure is that path's alone. */
export class Problems {
  private readonly needs: Needs;
  private readonly failures = new Map<string, Failure>();
  private readonly shown = new Map<string, string>();
  private outage: { readonly until: number; readonly pauseMs: number } | undefined;

  constructor(needs: Needs) {
    this.needs = needs;
  }

  /** Whether the line or the account has failed, so that no request is made for now. */
  get isInOutage(): boolean {
    return this.outage !== undefined && this.needs.clock.now() < this.outage.until;
  }

  get count(): number {
    return this.shown.size;
  }

  some(count: number): Problem[] {
    const problems = [...this.shown].slice(0, count).map(([path, message]) => ({ path, message }));
    return problems.sort((a, b) => (a.path < b.path ? -1 : 1));
  }

  show(path: string, message: string): void {
    this.shown.set(path, message);
  }

  /** Drops what is shown in the folders that a pass has decided on anew, and the failures there that have not come up again. */
  review(isFolderReviewed: (folder: string) => boolean, differences: readonly Difference[]): void {
    const folders = new Set([...this.shown.keys(), ...this.failures.keys()].map(parentOf));
    const reviewed = new Set([...folders].filter(isFolderReviewed));
    const isReviewed = (path: string): boolean => reviewed.has(parentOf(path));
    for (const path of this.shown.keys()) if (isReviewed(path)) this.shown.delete(path);
    const differing = new Set(this.failures.size > 0 ? differences.map(({ path }) => path) : []);
    for (const path of this.failures.keys()) if (!differing.has(path) && isReviewed(path)) this.failures.delete(path);
  }

  /** Holds the path if it is pausing after a failure. */
  holdIfPausing(at: Difference): void {
    const failure = this.failures.get(at.path);
    if (at.hold || !failure || failure.sides !== sidesOf(at) || this.needs.clock.now() >= failure.retryAt) return;
    at.hold = { message: failure.message };
    this.retryLater(at.path, failure);
  }

  succeeded({ path }: Difference): void {
    this.failures.delete(path);
  }

  failed(at: Difference, error: unknown): void {
    const { clock, log } = this.needs;
    if (stopsAllWork(error)) {
      this.beginOutage(error);
      return this.afterOutage(parentOf(at.path));
    }
    const earlier = this.failures.get(at.path);
    const tries = (earlier?.tries ?? 0) + 1;
    const isRace =
      error instanceof Outdated || isCloudError(error, 'notFound') || RACE_CODES.includes(codeOf(error) ?? '');
    const message = isRace && tries <= SILENT_TRIES ? undefined : messageOf(fromDisk(error));
    const growing = (isRace ? FIRST_PAUSE_MS : FAILURE_PAUSE_MS) * 2 ** (tries - 1);
    const isEditor = error instanceof UnsavedInEditor;
    const retryAt = clock.now() + (isEditor ? EDITOR_PAUSE_MS : Math.min(growing, LONGEST_PAUSE_MS));
    const failure = { sides: sidesOf(at), tries: isEditor ? 0 : tries, retryAt, message };
    this.failures.set(at.path, failure);
    this.retryLater(at.path, failure);
    if (message !== undefined) this.show(at.path, message);
    if (message !== undefined && message !== earlier?.message) log.warn(`${at.path} is not synced. ${message}`);
  }

  beginOutage({ retryAfterMs = 0 }: CloudError): void {
    if (this.isInOutage) return;
    const pauseMs = Math.min(2 * (this.outage?.pauseMs ?? 1000), LONGEST_OUTAGE_PAUSE_MS);
    this.outage = { until: this.needs.clock.now() + Math.max(pauseMs, retryAfterMs), pauseMs };
  }

  afterOutage(folder: string): void {
    const { schedule, clock } = this.needs;
    schedule.revisit(folder, (this.outage?.until ?? 0) - clock.now(), true);
  }

  endOutage(): void {
    this.outage = undefined;
  }

  endAllPauses(): void {
    this.endOutage();
    this.failures.clear();
  }

  private retryLater(path: string, { retryAt, message }: Failure): void {
    const { schedule, clock } = this.needs;
    schedule.revisit(parentOf(path), retryAt - clock.now(), message === undefined);
  }
}

function sidesOf({ local, agreed, cloud }: Difference): string {
  return [local?.kind === 'file' ? local.stamp : local?.inode, agreed?.key, cloud?.id, cloud?.key ?? cloud?.sha].join();
}
