import * as vscode from 'vscode';
import { plain } from '../../base/text.ts';
import { type App, showError } from '../app.ts';
import { waitForLocalSaves } from '../workingCopy/localFiles.ts';
import type { Decisions } from './decisions.ts';
import type { Merges } from './merges.ts';
import type { ShownChange } from './shownChange.ts';
import { explain } from './wording.ts';

/** The editor shows no more notifications than this at once. */
const MOST_UNANSWERED = 3;
const { t } = vscode.l10n;

/** Shows one notification for each conflict or refusal. When there are many, it shows one for all of them. */
export class HeldChangeNotifier {
  private readonly app: App;
  private readonly decisions: Decisions;
  private readonly merges: Merges;
  private notified = new Set<string>();
  private readonly unanswered = new Set<string>();
  private readonly offeredToFinish = new Set<string>();
  private hasNotifiedOfMany = false;

  constructor(app: App, decisions: Decisions, merges: Merges) {
    this.app = app;
    this.decisions = decisions;
    this.merges = merges;
  }

  notify(all: readonly ShownChange[]): void {
    const held = all.filter(({ change }) => change.hold?.type !== 'cancelled');
    // Only the focused window shows notifications.
    const fresh = vscode.window.state.focused ? held.filter(({ questionKey }) => !this.notified.has(questionKey)) : [];
    const questions = held.map(({ questionKey }) => questionKey);
    this.notified = new Set(
      questions.filter((questionKey) => vscode.window.state.focused || this.notified.has(questionKey)),
    );
    for (const questionKey of this.unanswered) if (!this.notified.has(questionKey)) this.unanswered.delete(questionKey);
    if (held.length === 0) this.hasNotifiedOfMany = false;
    const [first] = fresh;
    if (!first) return;
    const work = fresh.length > 1 || this.unanswered.size >= MOST_UNANSWERED ? this.notifyOfMany() : this.ask(first);
    work.catch((error: unknown) => showError(this.app, error));
  }

  async explainMarkers(pending: ShownChange, hasAncestor: boolean): Promise<void> {
    const lead = hasAncestor ? '' : `${t('There is no common earlier version, so every difference is marked.')} `;
    const advice = t('Edit the marked places in "{0}". Nothing is uploaded until you finish the merge.', pending.name);
    await this.offerFinish(pending, lead + advice);
  }

  /** Offers Finish Merge after a save that has removed the last conflict marker. */
  async offerToFinish(pending: ShownChange): Promise<void> {
    const { questionKey, name } = pending;
    if (!this.merges.isUnderWay(pending) || this.offeredToFinish.has(questionKey)) return;
    await waitForLocalSaves(this.app, pending.place);
    if (await this.merges.hasMarkers(pending.latest() ?? pending)) return;
    if (!pending.latest()?.conflict) return;
    this.offeredToFinish.add(questionKey);
    const message = t('No conflict markers are left in "{0}". It is uploaded when you finish the merge.', name);
    await this.offerFinish(pending, message);
  }

  private async offerFinish(pending: ShownChange, message: string): Promise<void> {
    if (await vscode.window.showInformationMessage(plain(message), t('Finish Merge')))
      await this.decisions.keep(pending, 'mine');
  }

  private async ask(pending: ShownChange): Promise<void> {
    const actions = this.decisions.actions(pending).map(({ label, run }) => ({ title: label, run }));
    const message = this.merges.isUnderWay(pending)
      ? t('The merge of "{0}" is not finished, so it has not been uploaded.', pending.name)
      : explain(pending);
    this.unanswered.add(pending.questionKey);
    const chosen = await vscode.window.showWarningMessage(plain(message), ...actions);
    this.unanswered.delete(pending.questionKey);
    await chosen?.run();
    // A retried change can be refused again before the next snapshot. Forgetting it here lets that refusal be notified
    // too.
    if (chosen && !pending.latest()?.change.hold) this.notified.delete(pending.questionKey);
  }

  private async notifyOfMany(): Promise<void> {
    if (this.hasNotifiedOfMany) return;
    this.hasNotifiedOfMany = true;
    const message = t(
      'Several changes are not in the cloud and wait for your decision. They are safe on this computer.',
    );
    if (await vscode.window.showWarningMessage(message, t('Show Changes')))
      await vscode.commands.executeCommand('cloudfs.transfers.focus');
  }
}
