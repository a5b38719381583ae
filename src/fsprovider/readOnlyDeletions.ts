/**
 * Lets the user delete a file whose content is read-only, such as a Google Sheet. The editor refuses to delete what
 * `stat` calls read-only, and does so before it announces anything. Its steps are:
 *
 * 1. `stat`, for the file's size.
 * 2. `stat` and `readFile` together, to have the bytes for Undo. It skips this for a large file.
 * 3. `stat`, which must not say read-only. Then it announces the deletion, asks once more, and deletes.
 *
 * So after steps 1 and 2 the mark is left out for a moment. Opening a file takes only step 2. An editor that asks in
 * that moment is told to ask again afterwards, and a write is refused throughout.
 */
import * as vscode from 'vscode';
import { Recent } from '../base/recent.ts';
import type { Entry } from '../drive/view/view.ts';

/** The longest pause between two of the steps. */
const STEP_MS = 3000;
/** Other extensions may take this long to answer the announcement. */
const ANNOUNCED_MS = 60_000;
/** The Explorer does not read a larger file before it deletes it. */
const LARGEST_READ = 5_000_000;

interface Steps {
  /** The times of the last two calls of `stat`. */
  stats: number[];
  unmarkedUntil: number;
  /** Set once a `stat` has left the mark out, until the editor is told to ask again. */
  correction?: NodeJS.Timeout;
  correctedAt: number;
}

export class ReadOnlyDeletions {
  private readonly files = new Recent<string, Steps>(5000);
  private readonly fire: (events: vscode.FileChangeEvent[]) => void;

  constructor(fire: (events: vscode.FileChangeEvent[]) => void) {
    this.fire = fire;
  }

  /** Call it for each `stat`. Whether that is to say read-only. `isAnnounced` is about the file's deletion. */
  isMarked(uri: vscode.Uri, key: string, entry: Entry, isAnnounced: boolean): boolean {
    if (!entry.readOnly || entry.fixed) return entry.readOnly;
    // The mark would keep a folder from being deleted too, and has no other use there.
    if (entry.kind === 'folder') return false;
    if (entry.row?.item.undeletable) return true;
    const now = Date.now();
    const steps = this.files.get(key) ?? { stats: [], unmarkedUntil: 0, correctedAt: 0 };
    this.files.set(key, steps);
    // The questions that a correction brings must not start this over.
    const followsStat = now - (steps.stats.at(-1) ?? 0) < STEP_MS && now - steps.correctedAt > STEP_MS;
    if (entry.size > LARGEST_READ && followsStat) this.unmark(steps);
    steps.stats = [...steps.stats, now].slice(-2);
    if (now >= steps.unmarkedUntil + (isAnnounced ? ANNOUNCED_MS : 0)) return true;
    clearTimeout(steps.correction);
    steps.correction = setTimeout(() => this.correct(uri, steps), STEP_MS + 1).unref();
    return false;
  }

  /** Runs a read. The editor goes on to delete the file even if that fails. */
  async reading<T>(key: string, read: () => Promise<T>): Promise<T> {
    const begunAt = Date.now();
    try {
      return await read();
    } finally {
      const steps = this.files.get(key);
      if (steps?.stats.length === 2 && steps.stats.every((at) => begunAt - at < STEP_MS)) this.unmark(steps);
    }
  }

  /** Whether the editor would have refused to delete the file, but for us. */
  wasUnmarked(key: string): boolean {
    return this.files.get(key)?.correction !== undefined;
  }

  private unmark(steps: Steps): void {
    steps.unmarkedUntil = Date.now() + STEP_MS;
  }

  private correct(uri: vscode.Uri, steps: Steps): void {
    steps.correction = undefined;
    steps.correctedAt = Date.now();
    this.fire([{ type: vscode.FileChangeType.Changed, uri }]);
  }
}
