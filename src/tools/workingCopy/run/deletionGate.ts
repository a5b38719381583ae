/** Decides when the deletions that one side has made are repeated on the other. */
import { createHash } from 'node:crypto';
import type { Clock } from '../../../base/clock.ts';
import type { Drive } from '../../../drive/drive.ts';
import type { AgreedPaths } from '../../../store/tables/agreed.ts';
import type { Action } from '../plan/plan.ts';
import type { CopyState, LargeDeletion } from '../state.ts';

/** A local path counts as deleted once nothing more has gone for this long. Until then it may be half of a save or a move. */
export const SETTLE_MS = 700;
const LONGEST_SETTLE_MS = 30_000;
/** Deletions this close together count as one. */
const TOGETHER_MS = 60_000;
const ALWAYS_LARGE = 1000;
const LARGE_IF_MOST = 10;
const EXAMPLES = 5;

export type Verdict =
  | 'delete'
  /** Forget the rows, so that the files are copied back to the side that lost them. */
  | 'restore'
  | 'settling'
  | 'askUser';

/** `files` of the `total` that the copy had. */
export function isLarge(files: number, total: number): boolean {
  return files >= ALWAYS_LARGE || (files >= LARGE_IF_MOST && 2 * files > total) || (files > 1 && files === total);
}

interface Needs {
  readonly deletedOn: LargeDeletion['deletedOn'];
  readonly drive: Drive;
  readonly agreed: AgreedPaths;
  readonly state: CopyState;
  readonly clock: Clock;
}

export class DeletionGate {
  private readonly needs: Needs;
  private missingSince = new Map<string, number>();
  private readonly passed = new Map<string, { readonly at: number; readonly files: number }>();
  /** What the user has confirmed is not asked about again if some of it fails at first. */
  private confirmed = new Set<string>();

  constructor(needs: Needs) {
    this.needs = needs;
  }

  /** `deletions` are all that are waiting for this side. */
  decide(deletions: readonly Action[]): Verdict {
    const { state, clock } = this.needs;
    if (this.isSettling(deletions)) return 'settling';
    if (deletions.length === 0) this.confirmed.clear();
    const unconfirmed = deletions.filter(({ at }) => !this.confirmed.has(at.path));
    const files = unconfirmed.reduce((sum, action) => sum + action.files, 0);
    if (files === 0 || !(this.question() ?? this.areLarge(unconfirmed, files))) {
      this.ask(undefined);
      for (const action of unconfirmed) this.passed.set(action.at.path, { at: clock.now(), files: action.files });
      return 'delete';
    }
    const paths = unconfirmed.map(({ at }) => at.path).sort();
    const key = createHash('sha1')
      .update(`${this.needs.deletedOn} ${files} ${paths.join('\0')}`)
      .digest('hex');
    const answer = state.get('answers')?.[key];
    this.ask(answer ? undefined : { key, deletedOn: this.needs.deletedOn, files, examples: paths.slice(0, EXAMPLES) });
    if (answer) this.passed.clear();
    if (answer === 'delete') this.confirmed = new Set(deletions.map(({ at }) => at.path));
    return answer ?? 'askUser';
  }

  private isSettling(deletions: readonly Action[]): boolean {
    if (this.needs.deletedOn === 'cloud') return false;
    const now = this.needs.clock.now();
    this.missingSince = new Map(deletions.map(({ at }) => [at.path, this.missingSince.get(at.path) ?? now]));
    const ages = [...this.missingSince.values()].map((since) => Math.abs(now - since));
    return ages.some((age) => age < SETTLE_MS) && ages.every((age) => age < LONGEST_SETTLE_MS);
  }

  private areLarge(deletions: readonly Action[], files: number): boolean {
    const { agreed, clock } = this.needs;
    // One that failed comes up again, and must not count twice.
    for (const { at } of deletions) this.passed.delete(at.path);
    for (const [path, { at }] of this.passed) if (clock.now() - at > TOGETHER_MS) this.passed.delete(path);
    const before = [...this.passed.values()].reduce((sum, earlier) => sum + earlier.files, 0);
    return isLarge(before + files, before + agreed.countFiles(2 * ALWAYS_LARGE));
  }

  private question(): LargeDeletion | undefined {
    return this.needs.state.get('largeDeletions')?.find(({ deletedOn }) => deletedOn === this.needs.deletedOn);
  }

  /** Replaces this side's question. The answer to the one before is used up. */
  private ask(question: LargeDeletion | undefined): void {
    const { drive, state } = this.needs;
    if (question?.key === this.question()?.key) return;
    drive.copies.transaction(() => {
      const others = state.get('largeDeletions')?.filter(({ deletedOn }) => deletedOn !== this.needs.deletedOn) ?? [];
      const answers = Object.entries(state.get('answers') ?? {}).filter(([key]) => others.some((it) => it.key === key));
      state.set('largeDeletions', question ? [...others, question] : others);
      state.set('answers', answers.length > 0 ? Object.fromEntries(answers) : undefined);
    });
  }
}
