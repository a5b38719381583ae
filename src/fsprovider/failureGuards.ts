/**
 * VS Code reads a failed `stat` as "no such file" and a failed listing as "empty folder", and then acts on that. These
 * guards refuse the write or the deletion that would follow and destroy something.
 */
import * as vscode from 'vscode';
import { Recent } from '../base/recent.ts';
import { CloudError } from '../providers/errors.ts';
import { isAtOrBelow } from './isAtOrBelow.ts';

/** A write that comes this soon after a `stat` is assumed to rely on that `stat`'s answer. */
const STAT_TO_WRITE_MS = 60_000;

export class FailureGuards {
  private readonly missedStats = new Recent<string, { at: number; failed: boolean }>(1000);
  private readonly failedListings = new Set<string>();

  /** Notes a `stat` that found nothing. `failed` means that it threw another error, so the file may well exist. */
  notFound(key: string, failed: boolean): void {
    // The editor asks several times before New File. A later success does not undo a decision made on a failure.
    this.missedStats.set(key, { at: Date.now(), failed: failed || this.recentMiss(key)?.failed === true });
  }

  found(key: string): void {
    if (!this.recentMiss(key)?.failed) this.missedStats.delete(key);
  }

  /** Whether a write is New File, or a paste, for which the editor believes that nothing is there. */
  expectsNoFile(key: string, isEmpty: boolean): boolean {
    const record = this.recentMiss(key);
    this.missedStats.delete(key);
    return record !== undefined && (record.failed || isEmpty);
  }

  notListed(key: string): void {
    this.failedListings.add(key);
  }

  /** A folder that could not be listed looks empty, so a move to another drive copies nothing and then deletes it. */
  checkDeletion(key: string, name: string): void {
    const failed = [...this.failedListings].filter((folder) => isAtOrBelow(folder, key));
    if (failed.length === 0) return;
    for (const folder of failed) this.failedListings.delete(folder);
    const message = vscode.l10n.t(
      '"{0}" was not deleted, because a folder in it could not be listed and a move would have missed its files. Move it again when you are online, or delete it again if you mean to.',
      name,
    );
    throw new CloudError('forbidden', message);
  }

  private recentMiss(key: string): { failed: boolean } | undefined {
    const record = this.missedStats.get(key);
    return record && Date.now() - record.at < STAT_TO_WRITE_MS ? record : undefined;
  }
}
