/**
 * A pass brings some folders of a copy into step:
 *
 * 1. It surveys them, with the folders in which the drive has reported a change.
 * 2. If anything was renamed, it repeats that on the other side and ends. The next pass sees the new paths.
 * 3. Otherwise it plans each path, and carries the plan out. Transfers go on in the background.
 */
import { createYielder } from '../../../base/yielding.ts';
import type { Drive } from '../../../drive/drive.ts';
import type { AgreedPaths } from '../../../store/tables/agreed.ts';
import { RECENT_MS } from '../disk/copyDisk.ts';
import { IGNORE_FILE, type IgnoreRules } from '../ignoreRules.ts';
import type { CloudChanges } from '../look/cloudChanges.ts';
import type { Survey } from '../look/survey.ts';
import { ancestorsOf, parentOf, ROOT } from '../paths.ts';
import type { Difference } from '../plan/difference.ts';
import { findMoves, firstRound, type Move, worthHashing } from '../plan/moves.ts';
import { type Action, plan } from '../plan/plan.ts';
import type { CopyState } from '../state.ts';
import { type DeletionGate, SETTLE_MS } from './deletionGate.ts';
import type { Executor } from './executor.ts';
import type { Listings } from './listings.ts';
import type { Problems } from './problems.ts';
import type { Schedule } from './schedule.ts';
import type { Transfers } from './transfers.ts';

interface Needs {
  readonly drive: Drive;
  readonly agreed: AgreedPaths;
  readonly state: CopyState;
  readonly cloudChanges: CloudChanges;
  readonly listings: Listings;
  readonly transfers: Transfers;
  readonly problems: Problems;
  readonly schedule: Schedule;
  readonly gates: Record<'deleteInCloud' | 'deleteOnDisk', DeletionGate>;
  readonly createSurvey: (rules: IgnoreRules) => Survey;
  readonly createExecutor: () => Executor;
}

export class Passes {
  private readonly needs: Needs;
  /** Each pass looks at these again: the folders with deletions that wait, and those that the last could not reach. */
  private waiting = new Set<string>();

  constructor(needs: Needs) {
    this.needs = needs;
  }

  async run(hinted: ReadonlySet<string>, rules: IgnoreRules): Promise<void> {
    const { cloudChanges, listings, transfers, problems, schedule, createSurvey, createExecutor } = this.needs;
    const folders = new Set([...hinted, ...this.waiting, ...this.adopt(rules), ...(await cloudChanges.take())]);
    const survey = createSurvey(rules);
    await survey.run(folders);
    await this.record(survey);
    listings.listNew(survey.unlisted, rules);
    for (const folder of survey.unsteady) schedule.revisit(folder, SETTLE_MS, true);

    const { differences } = survey;
    for (const at of differences) problems.holdIfPausing(at);
    const executor = createExecutor();
    const moves = await this.movesIn(survey);
    if (moves.length > 0) return this.move(moves, survey, executor, folders);

    for (const at of differences) if (transfers.isBusy(at.path)) at.hold ??= {};
    const ignoreFile = differences.find((at) => at.path === IGNORE_FILE && !at.local && !at.agreed);
    if (ignoreFile && ignoreFile.hold?.message === undefined && !problems.isInOutage) {
      // The cloud's rules must be known before anything else is fetched or sent.
      executor.transfer(plan([ignoreFile]).filter(({ step }) => step === 'download'));
      for (const folder of folders) schedule.revisit(folder, SETTLE_MS, true);
      return;
    }
    await this.carryOut(plan(differences), survey, executor);
  }

  /** Other rules can bring any path into sight, so all folders are compared again. */
  private adopt({ key }: IgnoreRules): string[] {
    const { drive, agreed, state } = this.needs;
    if (state.get('rulesKey') === key) return [];
    return drive.copies.transaction(() => {
      state.set('rulesKey', key);
      return agreed.unsignFrom(ROOT);
    });
  }

  private async record({ ignoredRows, settled }: Survey): Promise<void> {
    const { agreed, transfers, schedule } = this.needs;
    const yieldIfDue = createYielder();
    // Ignored is not deleted: both sides keep what they have.
    for (const row of ignoredRows) {
      agreed.forget(row);
      await yieldIfDue(10);
    }
    for (const { path, key, signature } of settled) {
      if (!transfers.isBusyIn(path) && !schedule.isHinted(path)) agreed.sign(key, signature);
      await yieldIfDue(10);
    }
  }

  private async movesIn(survey: Survey): Promise<Move[]> {
    const { transfers, schedule } = this.needs;
    const { differences } = survey;
    const withoutBusy = (moves: Move[]): Move[] =>
      moves.filter(({ from, to }) => {
        if (!transfers.isBusy(from.path) && !transfers.isBusy(to.path)) return true;
        for (const at of [from, to]) {
          at.hold = {};
          schedule.revisit(parentOf(at.path), SETTLE_MS, true);
        }
        return false;
      });
    const known = firstRound(withoutBusy(findMoves(differences)));
    if (known.length > 0) return known;
    for (const at of worthHashing(differences)) if (!transfers.isBusy(at.path)) await survey.hash(at);
    return firstRound(withoutBusy(findMoves(differences)));
  }

  private async move(moves: Move[], survey: Survey, executor: Executor, folders: Set<string>): Promise<void> {
    const { agreed, schedule } = this.needs;
    const destinations = new Set(moves.flatMap(({ to }) => ancestorsOf(to.path)));
    await executor.makeFolders(survey.differences.filter(({ path }) => destinations.has(path)));
    for (const move of moves) if (await executor.move(move)) schedule.wake(agreed.unsignFrom(move.to.path));
    schedule.wake([...folders, ...survey.compared]);
  }

  private async carryOut(actions: Action[], survey: Survey, executor: Executor): Promise<void> {
    const { agreed, listings, problems, schedule } = this.needs;
    const of = (...steps: Action['step'][]): Action[] => actions.filter(({ step }) => steps.includes(step));
    const isReviewed = (path: string): boolean => survey.compared.has(parentOf(path)) || !agreed.at(parentOf(path));
    problems.review(isReviewed, survey.differences);
    for (const action of actions) {
      const message = action.step === 'hold' ? (action.message ?? listings.failureOf(action.at.path)) : undefined;
      if (message !== undefined) problems.show(action.at.path, message);
    }

    this.waiting = new Set(survey.unreached());
    await executor.forget(of('forget'));
    await this.delete('deleteInCloud', of('deleteInCloud'), executor);
    // What looks deleted in the cloud may have been moved into a folder that is still to be listed.
    if (survey.unlisted.every((folder) => listings.failureOf(folder) !== undefined))
      await this.delete('deleteOnDisk', of('deleteOnDisk'), executor);
    else this.keepWaiting(of('deleteOnDisk'));

    const folders: Difference[] = of('makeFolder').map(({ at }) => at);
    await executor.makeFolders(folders);
    executor.transfer(of('upload', 'download', 'compare'));
    await executor.agree(of('agree'), survey.begunAt);
    // A later look signs these.
    for (const { path } of folders)
      for (const folder of [path, parentOf(path)]) schedule.revisit(folder, RECENT_MS, false);
  }

  private async delete(step: keyof Needs['gates'], deletions: Action[], executor: Executor): Promise<void> {
    const verdict = this.needs.gates[step].decide(deletions);
    if (verdict === 'delete') return executor.delete(deletions);
    if (verdict === 'restore') return executor.forget(deletions);
    this.keepWaiting(deletions);
    if (verdict === 'settling') this.needs.schedule.revisit(parentOf(deletions[0]?.at.path ?? ROOT), SETTLE_MS, true);
  }

  private keepWaiting(deletions: readonly Action[]): void {
    for (const { at } of deletions) this.waiting.add(parentOf(at.path));
  }
}
