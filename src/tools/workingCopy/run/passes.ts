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
import { findMoves, firstRound, type Move, withoutHeld, worthHashing } from '../plan/moves.ts';
import { type Action, plan } from '../plan/plan.ts';
import type { CopyState } from '../state.ts';
import { type DeletionGate, SETTLE_MS } from './deletionGate.ts';
import type { Executor } from './executor.ts';
import type { ListingJobs } from './listingJobs.ts';
import type { Problems } from './problems.ts';
import type { Schedule } from './schedule.ts';
import type { Transfers } from './transfers.ts';

/**
 * How many new paths are taken on at a time, so that a large first download needs little memory and no long step. The
 * second figure is for new hints while that many are under way.
 */
const NEW_PATHS = 2000;
const NEW_PATHS_WHEN_BUSY = 200;

interface Needs {
  readonly drive: Drive;
  readonly agreed: AgreedPaths;
  readonly state: CopyState;
  readonly cloudChanges: CloudChanges;
  readonly listings: ListingJobs;
  readonly transfers: Transfers;
  readonly problems: Problems;
  readonly schedule: Schedule;
  readonly gates: Record<'deleteInCloud' | 'deleteOnDisk', DeletionGate>;
  readonly createSurvey: (rules: IgnoreRules) => Survey;
  readonly createExecutor: () => Executor;
}

export class Passes {
  private readonly needs: Needs;
  /** Each pass looks at these again: the folders with deletions or moves that wait, and those that the last could not reach. */
  private waiting = new Set<string>();
  /** The folders for which no survey has had room yet. */
  private backlog = new Set<string>();

  constructor(needs: Needs) {
    this.needs = needs;
  }

  get hasBacklog(): boolean {
    return this.backlog.size > 0;
  }

  /** Asks for a pass if folders are left over and nothing holds them up. Otherwise a later call or hint does. */
  continueBacklog(): void {
    const { transfers, problems, schedule } = this.needs;
    if (this.hasBacklog && transfers.filesLeft === 0 && !problems.isInOutage) schedule.wake();
  }

  async run(hinted: ReadonlySet<string>, rules: IgnoreRules): Promise<void> {
    const { drive, cloudChanges } = this.needs;
    const changed = [...hinted, ...this.waiting, ...this.applyNewRules(rules), ...(await cloudChanges.take())];
    const folders = new Set(changed.sort((a, b) => a.length - b.length));
    const survey = await this.survey(folders, rules);
    const paths = survey.differences.length + survey.equal.length + survey.ignoredRows.length;
    await drive.copies.inBulk(paths, () => this.actOn(survey, folders, rules));
  }

  private async actOn(survey: Survey, folders: Set<string>, rules: IgnoreRules): Promise<void> {
    const { listings, problems, schedule, createExecutor } = this.needs;
    await this.record(survey);
    listings.listNew(survey.unlisted, rules);
    for (const folder of survey.unsteady) schedule.revisit(folder, SETTLE_MS, true);

    const { differences } = survey;
    for (const at of differences) problems.holdIfPausing(at);
    const executor = createExecutor();
    const ignoreFile = differences.find((at) => at.path === IGNORE_FILE && !at.local && !at.agreed);
    if (ignoreFile?.cloud?.kind === 'file') {
      // The cloud's rules must be known before anything else is fetched or sent.
      this.waiting = new Set([...folders, ...survey.compared]);
      if (ignoreFile.hold?.message !== undefined) problems.show(IGNORE_FILE, ignoreFile.hold.message);
      return executor.transfer(plan([ignoreFile]).filter(({ step }) => step === 'download'));
    }
    const { moves, heldPaths } = await this.movesIn(survey);
    if (moves.length > 0) return this.move(moves, survey, executor, folders);
    this.waiting = new Set([...survey.unreached(), ...heldPaths.map(parentOf)]);
    await this.carryOut(plan(differences), survey, executor);
    this.continueBacklog();
  }

  /** Of these folders first, and then of the backlog. */
  private async survey(folders: ReadonlySet<string>, rules: IgnoreRules): Promise<Survey> {
    const { transfers, problems, createSurvey } = this.needs;
    const survey = createSurvey(rules);
    const room = NEW_PATHS - transfers.filesLeft;
    const roomForHints = Math.max(room, NEW_PATHS_WHEN_BUSY);
    const left = room - (roomForHints - (await survey.run(folders, roomForHints)));
    // The backlog is taken in large pieces, since each pass goes through its list.
    const isBacklogDue = left > NEW_PATHS / 2 && !problems.isInOutage;
    if (isBacklogDue) await survey.run(this.backlog, left);
    if (isBacklogDue || survey.deferred.length > 0)
      this.backlog = new Set([...survey.deferred, ...(isBacklogDue ? [] : this.backlog)]);
    return survey;
  }

  /** Other rules can bring any path into sight, so all folders are compared again. */
  private applyNewRules({ key }: IgnoreRules): string[] {
    const { drive, agreed, state } = this.needs;
    if (state.get('rulesKey') === key) return [];
    return drive.copies.transaction(() => {
      state.set('rulesKey', key);
      return agreed.clearSignaturesFrom(ROOT);
    });
  }

  private async record({ ignoredRows, equal }: Survey): Promise<void> {
    const { drive, agreed, transfers, schedule } = this.needs;
    const yieldIfDue = createYielder();
    // Ignored is not deleted: both sides keep what they have.
    for (const row of ignoredRows) {
      await drive.copies.roomFor(1);
      agreed.forget(row);
      await yieldIfDue(10);
    }
    for (const { path, key, signature } of equal) {
      await drive.copies.roomFor(1);
      if (!transfers.isBusyIn(path) && !schedule.isHinted(path)) agreed.setSignature(key, signature);
      await yieldIfDue(10);
    }
  }

  private async movesIn(survey: Survey): Promise<{ moves: Move[]; heldPaths: string[] }> {
    const { differences } = survey;
    const find = (): { moves: Move[]; heldPaths: string[] } => {
      const found = findMoves(differences);
      const moves = firstRound(withoutHeld(found, differences));
      return { moves, heldPaths: found.flatMap(({ from, to }) => (from.hold ? [from.path, to.path] : [])) };
    };
    const known = find();
    const unhashed = known.moves.length > 0 ? [] : worthHashing(differences);
    for (const at of unhashed) if (!this.needs.transfers.isBusy(at.path)) await survey.hash(at);
    return unhashed.length > 0 ? find() : known;
  }

  private async move(moves: Move[], survey: Survey, executor: Executor, folders: Set<string>): Promise<void> {
    const { agreed, schedule } = this.needs;
    const destinations = new Set(moves.flatMap(({ to }) => ancestorsOf(to.path)));
    await executor.makeFolders(survey.differences.filter(({ path }) => destinations.has(path)));
    for (const move of moves) if (await executor.move(move)) schedule.wake(agreed.clearSignaturesFrom(move.to.path));
    schedule.wake([...folders, ...survey.compared]);
  }

  private async carryOut(actions: Action[], survey: Survey, executor: Executor): Promise<void> {
    const { agreed, listings, problems, schedule } = this.needs;
    const of = (...steps: Action['step'][]): Action[] => actions.filter(({ step }) => steps.includes(step));
    problems.review((folder) => survey.compared.has(folder) || !agreed.at(folder), survey.differences);
    for (const action of actions) {
      const message = action.step === 'hold' ? (action.message ?? listings.failureOf(action.at.path)) : undefined;
      if (message !== undefined) problems.show(action.at.path, message);
    }

    await executor.forget(of('forget'));
    // What looks deleted may have been moved into a folder that is still to be surveyed or listed.
    const isListed = survey.unlisted.every((folder) => listings.failureOf(folder) !== undefined);
    for (const step of ['deleteInCloud', 'deleteOnDisk'] as const) {
      if (this.hasBacklog || (step === 'deleteOnDisk' && !isListed)) this.keepWaiting(of(step));
      else await this.delete(step, of(step), executor);
    }

    const folders: Difference[] = of('makeFolder').map(({ at }) => at);
    await executor.makeFolders(folders);
    executor.transfer(of('upload', 'download', 'compare'));
    await executor.agree(of('agree'), survey.begunAt);
    // A later look gives these their signatures.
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
