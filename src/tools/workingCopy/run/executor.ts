import { forEachInParallel } from '../../../base/parallel.ts';
import { createYielder, ownTurn } from '../../../base/yielding.ts';
import type { Drive } from '../../../drive/drive.ts';
import type { Removals } from '../act/removals.ts';
import type { Structure } from '../act/structure.ts';
import { RECENT_MS } from '../disk/copyDisk.ts';
import { ancestorsOf, namesOf, parentOf } from '../paths.ts';
import type { Difference } from '../plan/difference.ts';
import type { Move } from '../plan/moves.ts';
import type { Action } from '../plan/plan.ts';
import type { Problems } from './problems.ts';
import type { Schedule } from './schedule.ts';
import type { Transfers } from './transfers.ts';

const PARALLEL_FOLDERS = 8;

export interface ExecutorNeeds {
  readonly drive: Drive;
  readonly structure: Structure;
  readonly removals: Removals;
  readonly transfers: Transfers;
  readonly problems: Problems;
  readonly schedule: Schedule;
  readonly signal: AbortSignal;
}

/** Carries out the actions of one pass. What depends on a failed action is left out. */
export class Executor {
  private readonly needs: ExecutorNeeds;
  private readonly failed = new Set<string>();
  private readonly aboveFailed = new Set<string>();

  constructor(needs: ExecutorNeeds) {
    this.needs = needs;
  }

  /** False if it failed. Both paths are then held, so that the move does not turn into a deletion and a new file. */
  async move(move: Move): Promise<boolean> {
    const { structure } = this.needs;
    return !this.isBelowFailed(move.to) && this.attempt([move.to, move.from], () => structure.move(move));
  }

  /** The folders of one depth are made together, since each waits for the disk to sync. */
  async makeFolders(folders: readonly Difference[]): Promise<void> {
    const byDepth = Map.groupBy(folders, ({ path }) => namesOf(path).length);
    for (const [, level] of [...byDepth].sort(([a], [b]) => a - b)) {
      await forEachInParallel(level, PARALLEL_FOLDERS, async (at) => {
        if (!this.isBelowFailed(at)) await this.attempt([at], () => this.needs.structure.makeFolder(at));
      });
    }
  }

  async delete(deletions: readonly Action[]): Promise<void> {
    const { drive, removals, schedule, signal } = this.needs;
    if (deletions.some(({ step }) => step === 'deleteOnDisk')) drive.copies.durably();
    for (const { step, at } of deletions) {
      if (this.aboveFailed.has(at.path)) continue;
      await this.attempt([at], () =>
        step === 'deleteOnDisk' ? removals.deleteOnDisk(at, { signal }) : removals.deleteInCloud(at),
      );
      schedule.hint(parentOf(at.path));
    }
  }

  async forget(actions: readonly Action[]): Promise<void> {
    for (const { at } of actions) {
      await this.attempt([at], () => this.needs.structure.forget(at));
      this.needs.schedule.hint(parentOf(at.path));
    }
  }

  /** `readAt` is a time before the files were read. */
  async agree(actions: readonly Action[], readAt: number): Promise<void> {
    const { drive, structure, problems, schedule, signal } = this.needs;
    const yieldIfDue = createYielder();
    for (const { at } of actions) {
      await drive.copies.roomFor(1);
      signal.throwIfAborted();
      try {
        structure.agree(at, readAt);
        // The next look gives the folder its signature, or if the file is still too recent to be sure of, reads it once more.
        schedule.revisit(parentOf(at.path), RECENT_MS, false);
      } catch (error) {
        problems.failed(at, error);
      }
      await yieldIfDue(10);
    }
  }

  transfer(actions: readonly Action[]): void {
    this.needs.transfers.start(actions.filter(({ at }) => !this.isBelowFailed(at)));
  }

  private isBelowFailed({ path }: Difference): boolean {
    return this.failed.size > 0 && ancestorsOf(path).some((folder) => this.failed.has(folder));
  }

  private async attempt(concerned: readonly Difference[], action: () => Promise<void> | void): Promise<boolean> {
    const { drive, problems, signal } = this.needs;
    await drive.copies.roomFor(1);
    await ownTurn();
    try {
      await action();
      for (const at of concerned) problems.succeeded(at);
      return true;
    } catch (error) {
      signal.throwIfAborted();
      for (const at of concerned) {
        problems.failed(at, error);
        this.failed.add(at.path);
        for (const folder of ancestorsOf(at.path)) this.aboveFailed.add(folder);
      }
      return false;
    }
  }
}
