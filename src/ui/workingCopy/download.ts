import * as vscode from 'vscode';
import { plain } from '../../base/text.ts';
import type { Size } from '../../tools/workingCopy/newCopy/measure.ts';
import type { WorkingCopy } from '../../tools/workingCopy/workingCopy.ts';
import { type App, signalOf } from '../app.ts';
import { formatBytes } from '../format.ts';
import { Throttle } from '../status/throttle.ts';
import { showCopy } from './shownCopy.ts';
import { countFiles, explain, stateOf } from './wording.ts';

const { t } = vscode.l10n;

/** A copy's first download as the user sees it. It keeps its count through a pause. */
export class Download {
  readonly copy: WorkingCopy;
  private readonly app: App;
  private readonly total: Size | undefined;
  private readonly done = { files: 0, bytes: 0 };

  /** `total` is unknown for a download that was begun earlier. */
  constructor(app: App, copy: WorkingCopy, total: Size | undefined) {
    this.app = app;
    this.copy = copy;
    this.total = total;
  }

  /** Shows progress until the copy is in step. Cancel pauses it, and the result is then false. Throws if it halts. */
  async show(): Promise<boolean> {
    const { app, copy } = this;
    const title = plain(t('Downloading "{0}"', showCopy(app, copy).name));
    const options = { location: vscode.ProgressLocation.Notification, title, cancellable: true };
    await vscode.window.withProgress(options, async (progress, token) => {
      let shownPercent = 0;
      const throttle = new Throttle(() => {
        const percent = this.percent();
        progress.report({ message: this.describe(), increment: percent - shownPercent || undefined });
        shownPercent = percent;
      });
      const subscriptions = vscode.Disposable.from(throttle, this.count(), copy.changed.on(throttle.request));
      throttle.request();
      try {
        await copy.whenSettled(signalOf(token));
      } catch (error) {
        if (token.isCancellationRequested) copy.pause();
        // The user may also have paused it in Cloud Drives.
        if (copy.status().state !== 'paused') throw error;
      } finally {
        subscriptions.dispose();
      }
    });
    const shown = showCopy(app, copy);
    if (shown.condition === 'halted') throw new Error(explain(shown));
    return shown.condition !== 'paused';
  }

  /** The copy's own count starts again whenever it is resumed, or another window takes it over. */
  private count(): vscode.Disposable {
    let last = this.copy.status();
    return this.copy.changed.on(() => {
      const now = this.copy.status();
      this.done.files += Math.max(0, now.filesDone - last.filesDone);
      this.done.bytes += Math.max(0, now.bytesDone - last.bytesDone);
      last = now;
    });
  }

  /** Small files take their time by number, and large ones by size, so both count. */
  private percent(): number {
    const { done, total } = this;
    const share = (key: keyof Size): number => Math.min(1, done[key] / Math.max(1, total?.[key] ?? Infinity));
    return 50 * (share('files') + share('bytes'));
  }

  private describe(): string {
    const { done, total } = this;
    const shown = showCopy(this.app, this.copy);
    if (shown.condition !== 'syncing') return stateOf(shown);
    // An adopted folder's own files are transferred too, so the total can be passed.
    if (!total || done.files > total.files) return `${countFiles(done.files)}, ${formatBytes(done.bytes)}`;
    const [files, bytes] = [done.files.toLocaleString(vscode.env.language), formatBytes(done.bytes)];
    return t('{0} of {1}, {2} of {3}', files, countFiles(total.files), bytes, formatBytes(total.bytes));
  }
}
