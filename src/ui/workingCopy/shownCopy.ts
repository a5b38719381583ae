import path from 'node:path';
import * as vscode from 'vscode';
import { SERVER_SCHEME } from '../../providers/services.ts';
import type { CopyStatus, WorkingCopy } from '../../tools/workingCopy/workingCopy.ts';
import type { App } from '../app.ts';
import { isEncryptedAuthority } from '../encrypted/records.ts';
import { copiesOf } from './copies.ts';

/** So many of a drive's unsent changes are looked at to find those of a copy. With more, it is taken to have some. */
const CHANGES_CHECKED = 100;

/** The one thing to say of a copy. */
export type Condition =
  | 'question'
  | 'halted'
  | 'signedOut'
  | 'locked'
  | 'paused'
  | 'syncing'
  | 'waiting'
  | 'problems'
  /** One of its changes is in conflict, refused or cancelled. */
  | 'held'
  | 'uploading'
  | 'synced';

/** A working copy as it was when the user was shown it. */
export interface ShownCopy {
  readonly copy: WorkingCopy;
  readonly name: string;
  readonly cloudUri: vscode.Uri;
  readonly status: CopyStatus;
  readonly condition: Condition;
}

export function showCopy(app: App, copy: WorkingCopy): ShownCopy {
  const { root, scheme, authority } = copy.record;
  const status = { ...copy.status() };
  const failure = status.state === 'unavailable' ? failureOf(app, copy) : undefined;
  if (failure !== undefined) status.halt = { reason: 'failed', message: failure };
  return {
    copy,
    name: path.basename(root) || root,
    cloudUri: vscode.Uri.from({ scheme, authority, path: `/${copy.cloudPath.join('/')}` }),
    status,
    condition: conditionOf(app, copy, status),
  };
}

function isSignedIn({ accounts }: App, { record }: WorkingCopy): boolean {
  return accounts.list().some(({ scheme, id }) => scheme === record.scheme && id === record.authority);
}

/** Why a copy is unavailable, where signing in or unlocking would not help. */
function failureOf(app: App, copy: WorkingCopy): string | undefined {
  const { scheme, authority } = copy.record;
  if (isEncryptedAuthority(authority)) return undefined;
  if (scheme === SERVER_SCHEME && (!isSignedIn(app, copy) || app.clouds.drives.get(scheme, authority)))
    return vscode.l10n.t('The server "{0}" has been removed from your settings, or given another address.', authority);
  return isSignedIn(app, copy) ? copiesOf(app).failureOf(copy) : undefined;
}

function conditionOf(app: App, copy: WorkingCopy, status: CopyStatus): Condition {
  const { drive, record } = copy;
  if (status.state === 'paused') return 'paused';
  if (status.halt) return 'halted';
  if (!drive && isEncryptedAuthority(record.authority))
    return copiesOf(app).hasTriedDriveOf(copy) ? 'locked' : 'syncing';
  // The drive of an account that is signed in is about to be opened.
  if (!drive) return isSignedIn(app, copy) ? 'syncing' : 'signedOut';
  if (status.largeDeletions.length > 0) return 'question';
  const { state, waiting, conflicts, stopped } = drive.status();
  if (state === 'signedOut') return 'signedOut';
  if (status.state === 'syncing' || status.state === 'waiting') return status.state;
  if (status.problemCount > 0) return 'problems';
  const isOwn = ({ path }: { path: readonly string[] }): boolean => copy.fileOf({ drive, path }) !== undefined;
  if (conflicts + stopped > 0 && drive.pendingChanges.held(CHANGES_CHECKED).some(isOwn)) return 'held';
  if (state === 'offline') return 'waiting';
  const isSending = waiting > CHANGES_CHECKED || (waiting > 0 && drive.pendingChanges.all(CHANGES_CHECKED).some(isOwn));
  return isSending ? 'uploading' : 'synced';
}
