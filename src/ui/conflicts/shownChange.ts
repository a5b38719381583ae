import * as vscode from 'vscode';
import type { Drive } from '../../drive/drive.ts';
import type { PendingChange } from '../../drive/outbox/pendingChanges.ts';
import type { Place } from '../../drive/place.ts';
import type { Conflict } from '../../store/tables/ops.ts';
import type { App } from '../app.ts';
import { uriToEdit } from '../workingCopy/localFiles.ts';

/**
 * An unsent change as it was when the user was shown it. Its drive is looked up at each use, because it may be closed
 * and opened again meanwhile.
 */
export class ShownChange {
  readonly change: PendingChange;
  /** Where the item is in the cloud. */
  readonly uri: vscode.Uri;
  private readonly app: App;
  private readonly storeKey: string | undefined;

  constructor(app: App, drive: Drive, change: PendingChange) {
    this.app = app;
    this.change = change;
    this.storeKey = drive.spec.storeKey;
    this.uri = app.clouds.uri(drive, change.path);
  }

  get drive(): Drive {
    const drive = this.app.clouds.drives.get(this.uri.scheme, this.uri.authority);
    // A server's name may lead to another store by now, where the same number is another change.
    if (!drive || drive.spec.storeKey !== this.storeKey)
      throw new Error(vscode.l10n.t('{0} is no longer open.', this.uri.authority));
    return drive;
  }

  get place(): Place {
    return { drive: this.drive, path: this.change.path };
  }

  /** Where the user edits the item, which may be in a working copy. */
  get uriToEdit(): vscode.Uri {
    return uriToEdit(this.app, this.place);
  }

  get name(): string {
    return this.change.path.at(-1) ?? this.uri.authority;
  }

  get conflict(): Conflict | undefined {
    const { hold } = this.change;
    return hold?.type === 'conflict' ? hold.conflict : undefined;
  }

  /** The hash of the other side's content, where there is one. */
  get theirs(): string | undefined {
    const { conflict } = this;
    return conflict && 'theirs' in conflict ? conflict.theirs.sha : undefined;
  }

  get id(): string {
    return `${this.uri.scheme}://${this.uri.authority} ${this.change.seq}`;
  }

  /**
   * Identifies what the user is asked. It stays the same across the user's own saves, and changes with the kind of hold
   * or the other side's content.
   */
  get questionKey(): string {
    return `${this.id} ${this.conflict?.kind ?? this.change.hold?.type} ${this.theirs}`;
  }

  /** Whether the file at `uri` has this change's bytes. */
  get isVisibleAtUri(): boolean {
    return this.drive.peek(this.change.path)?.write?.seq === this.change.seq;
  }

  /** The change as it is now. Undefined once it has landed or been discarded. */
  latest(): ShownChange | undefined {
    const { drive } = this;
    // Saving a file that the cloud has lost replaces its change with a new one.
    const change =
      drive.pendingChanges.get(this.change.seq) ??
      drive.pendingChanges.at(this.change.path).find(({ hold }) => hold?.type === 'conflict' && this.conflict);
    return change && new ShownChange(this.app, drive, change);
  }

  /** Like `latest`, but throws if the change is no longer held or the cloud's side has changed. */
  current(): ShownChange {
    const { t } = vscode.l10n;
    const now = this.latest();
    if (!now?.change.hold) throw new Error(t('"{0}" no longer waits for a decision.', this.name));
    if (now.conflict?.kind !== this.conflict?.kind || now.theirs !== this.theirs)
      throw new Error(t('"{0}" has changed in the cloud again. Look at it once more.', this.name));
    return now;
  }

  /** Like `current`, but also throws if the user has saved the file again. */
  unchanged(): ShownChange {
    const now = this.current();
    if (now.change.content?.sha === this.change.content?.sha) return now;
    throw new Error(vscode.l10n.t('"{0}" was saved again meanwhile. Look at it once more.', this.name));
  }

  async bytes(sha = this.change.content?.sha): Promise<Uint8Array> {
    const bytes = sha === undefined ? undefined : await this.drive.storedBytes(sha);
    if (!bytes) throw new Error(vscode.l10n.t('That version of "{0}" is not on this computer.', this.name));
    return bytes;
  }
}
