/** Asks the user about a copy that cannot go on by itself: one with a large deletion, or one that is halted or locked. */
import * as vscode from 'vscode';
import { plain } from '../../base/text.ts';
import type { LargeDeletion } from '../../tools/workingCopy/state.ts';
import { type App, showError } from '../app.ts';
import { copiesOf } from './copies.ts';
import { canReconnect } from './rows.ts';
import type { ShownCopy } from './shownCopy.ts';
import { describeDeletion, explain } from './wording.ts';

const { t } = vscode.l10n;

interface Answer extends vscode.MessageItem {
  run(): unknown;
}

export interface Question {
  /** The same for as long as the same is asked. */
  readonly key: string;
  readonly message: string;
  /** The first is one that loses nothing. */
  readonly answers: readonly Answer[];
}

export function questionsOf(shown: ShownCopy): Question[] {
  const { copy, condition, status } = shown;
  if (condition === 'question') return status.largeDeletions.map((deletion) => aboutDeletion(shown, deletion));
  if (condition === 'locked') {
    const folder = shown.cloudUri.with({ path: '/' });
    const run = (): unknown => vscode.commands.executeCommand('cloudfs.unlockEncryptedFolder', folder, { quiet: true });
    return [{ key: `${copy.record.id} locked`, message: explain(shown), answers: [{ title: t('Unlock'), run }] }];
  }
  if (condition !== 'halted') return [];
  const command = (title: string, id: string): Answer => ({
    title,
    run: () => vscode.commands.executeCommand(id, copy.record.root),
  });
  const answers = [
    ...(canReconnect(shown) ? [command(t('Reconnect...'), 'cloudfs.reconnectWorkingCopy')] : []),
    ...(status.halt?.reason === 'failed' && copy.drive ? [command(t('Try Again'), 'cloudfs.syncWorkingCopy')] : []),
    command(t('Stop Syncing...'), 'cloudfs.stopWorkingCopy'),
  ];
  return [{ key: `${copy.record.id} ${status.halt?.message}`, message: explain(shown), answers }];
}

function aboutDeletion(shown: ShownCopy, deletion: LargeDeletion): Question {
  const { copy } = shown;
  const isOnDisk = deletion.deletedOn === 'disk';
  const isForGood = copy.drive?.spec.provider.traits.noTrash;
  const consequence = isForGood ? ` ${t('This server has no trash, so deleting them cannot be undone.')}` : '';
  return {
    key: `${copy.record.id} ${deletion.key}`,
    message: describeDeletion(shown, deletion) + consequence,
    answers: [
      { title: t('Restore Them'), run: () => copy.answer(deletion, 'restore') },
      {
        title: isOnDisk ? t('Delete in the Cloud Too') : t('Delete Here Too'),
        run: () => copy.answer(deletion, 'delete'),
      },
    ],
  };
}

/** Resolves to whether the user has answered. */
export async function ask({ message, answers }: Question, options: vscode.MessageOptions): Promise<boolean> {
  const answer = await vscode.window.showWarningMessage(plain(message), options, ...answers);
  await answer?.run();
  return answer !== undefined;
}

/** Shows one notification for each question, in the focused window. */
export class CopyNotifier {
  private readonly app: App;
  private notified = new Set<string>();

  constructor(app: App) {
    this.app = app;
  }

  notify(copies: readonly ShownCopy[]): void {
    const before = this.notified;
    // A folder is usually locked on purpose, which is news only to someone who has its copy open.
    const concerned = copies.filter(({ copy, condition }) => condition !== 'locked' || copiesOf(this.app).isOpen(copy));
    const questions = concerned
      .flatMap(questionsOf)
      .filter(({ key }) => vscode.window.state.focused || before.has(key));
    this.notified = new Set(questions.map(({ key }) => key));
    for (const question of questions) {
      if (!before.has(question.key)) ask(question, {}).catch((error: unknown) => showError(this.app, error));
    }
  }
}
