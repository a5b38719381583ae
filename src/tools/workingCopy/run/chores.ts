import type { Clock } from '../../../base/clock.ts';
import type { Log } from '../../../base/log.ts';
import { ownTurn, ROWS_PER_TURN } from '../../../base/yielding.ts';
import type { Drive } from '../../../drive/drive.ts';
import { messageOf } from '../../../providers/errors.ts';
import type { ControlFolder } from '../disk/controlFolder.ts';
import type { ReplacedFiles } from '../disk/replacedFiles.ts';
import type { Transfers } from './transfers.ts';

const EVERY_MS = 5000;
/** What was put into the cache this recently may be the ancestor for a save that is about to be queued. */
const IN_USE_MS = 10_000;

interface Needs {
  readonly drive: Drive;
  readonly control: ControlFolder;
  readonly replacedFiles: ReplacedFiles;
  readonly transfers: Transfers;
  readonly clock: Clock;
  readonly log: Log;
  readonly signal: AbortSignal;
}

/** Removes what a copy needs only for a while: replaced files, forgotten rows, and its content in the drive's cache. */
export class Chores {
  private readonly needs: Needs;
  private isFirst = true;
  private isRunning = false;
  private ranAt: number;
  /** The cache holds nothing of the transfers that ended before this time. */
  private evictedUntil = -1;

  constructor(needs: Needs) {
    this.needs = needs;
    this.ranAt = needs.clock.now();
  }

  beat(): void {
    const { clock, log, signal } = this.needs;
    if (this.isRunning || Math.abs(clock.now() - this.ranAt) < EVERY_MS) return;
    this.isRunning = true;
    this.run()
      .catch((error: unknown) => signal.aborted || log.warn(`tidying failed. ${messageOf(error)}`))
      .finally(() => {
        this.isRunning = false;
        this.ranAt = clock.now();
      });
  }

  private async run(): Promise<void> {
    const { drive, control, replacedFiles, transfers, clock } = this.needs;
    if ((this.isFirst || !replacedFiles.isEmpty) && control.isMarked()) {
      await replacedFiles.check();
      this.isFirst = false;
    }
    while (drive.copies.prune(ROWS_PER_TURN)) await ownTurn();
    const usedBefore = clock.now() - IN_USE_MS;
    const { lastEndedAt } = transfers;
    if (lastEndedAt <= this.evictedUntil || lastEndedAt > usedBefore || drive.status().waiting > 0) return;
    if (await drive.cache.evictAgreed(usedBefore)) this.evictedUntil = lastEndedAt;
  }
}
