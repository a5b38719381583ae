/** Lets the features that work on cloud files work on the local files of a working copy too. */
import { setTimeout as delay } from 'node:timers/promises';
import * as vscode from 'vscode';
import type { Place } from '../../drive/place.ts';
import { isWithin } from '../../drive/view/names.ts';
import { CloudError } from '../../providers/errors.ts';
import type { WorkingCopy } from '../../tools/workingCopy/workingCopy.ts';
import { type App, cloudFolders, targetOf, uriIn } from '../app.ts';
import { nameOf, waitFor } from '../asking.ts';
import { copiesOf } from './copies.ts';

const { t } = vscode.l10n;
const CHECK_MS = 100;
/** A change that has not reached the other side by then was missed by the watcher, or is being put off. */
const USUAL_MS = 1000;

/** The place in an open drive that a cloud URI names, or that a local file is a copy of. */
export function knownPlace(app: App, uri: vscode.Uri): Place | undefined {
  if (app.clouds.serviceOf(uri.scheme)) return app.clouds.known(uri);
  const found = copiesOf(app).locate(uri);
  return found?.copy.placeOf(found.file);
}

/** Each URI by which the editor may know the item: in the cloud, and in each working copy. */
export function allSpellings(app: App, { drive, path }: Place): vscode.Uri[] {
  const copies = copiesOf(app);
  const files = copies.all().flatMap((copy) => copy.fileOf({ drive, path }) ?? []);
  return [...app.clouds.spellings(drive, path), ...files.flatMap((file) => copies.spellings(file))];
}

/** Where the user edits the item: in a working copy that is being synced, unless this window has it open in the cloud. */
export function uriToEdit(app: App, place: Place): vscode.Uri {
  const copies = copiesOf(app);
  const holders = syncedFilesOf(app, place);
  const isOpenInCloud = cloudFolders(app).some((uri) => {
    const folder = app.clouds.known(uri);
    return folder?.drive === place.drive && isWithin(place.path, folder.path);
  });
  const holder = holders.find(({ copy }) => copies.isOpen(copy)) ?? (isOpenInCloud ? undefined : holders[0]);
  return (holder && copies.spellings(holder.file)[0]) ?? app.clouds.uri(place.drive, place.path);
}

/** Like `targetOf`, but a file of a working copy stands for its cloud file. */
export function cloudTargetOf(app: App, argument: unknown): vscode.Uri | undefined {
  const uri = targetOf(app, argument) ?? activeFileOfCopy(app);
  return uri && inCloud(app, uri);
}

export function activeFileOfCopy(app: App): vscode.Uri | undefined {
  const { input } = vscode.window.tabGroups.activeTabGroup.activeTab ?? {};
  const active = uriIn(input) ?? vscode.window.activeTextEditor?.document.uri;
  return active && copiesOf(app).locate(active) && active;
}

/** The cloud URI for a local one. Any other URI is returned as it is. */
export function inCloud(app: App, uri: vscode.Uri): vscode.Uri {
  if (uri.scheme !== 'file') return uri;
  const found = copiesOf(app).locate(uri);
  if (!found) throw new CloudError('notFound', t('{0} is neither in the cloud nor in a working copy.', uri.fsPath));
  const place = found.copy.placeOf(found.file);
  if (place) return app.clouds.uri(place.drive, place.path);
  throw found.copy.drive
    ? new CloudError('notFound', t('"{0}" is not in the cloud. It is ignored, or not synced yet.', nameOf(uri)))
    : new CloudError('signedOut', t('The working copy of "{0}" is signed out or locked.', nameOf(uri)));
}

/**
 * A save of a local file reaches the drive a moment later. This waits for that, so that a decision about the file is
 * made on what the user has saved.
 */
export async function waitForLocalSaves(app: App, place: Place): Promise<void> {
  for (const { copy, file } of syncedFilesOf(app, place)) {
    if (await isInStep(copy, file)) continue;
    await waitFor(t('Syncing {0}', nameOf(vscode.Uri.file(file))), async (signal) => {
      const over = new AbortController();
      const waiting = AbortSignal.any([signal, over.signal]);
      const watch = async (): Promise<void> => {
        while (!(await isInStep(copy, file))) await delay(CHECK_MS, undefined, { signal: waiting });
      };
      const force = async (): Promise<unknown> => {
        await delay(USUAL_MS, undefined, { signal: waiting });
        return copy.syncNow(waiting);
      };
      await Promise.race([watch(), force()]).finally(() => over.abort());
    });
  }
}

async function isInStep(copy: WorkingCopy, file: string): Promise<boolean> {
  const [place, inside] = [copy.placeOf(file), copy.pathOf(file)];
  if (!place || inside === undefined) return true;
  const local = await copy.editors?.baseOf(inside, () => Promise.resolve(true));
  const entry = place.drive.peek(place.path);
  return !entry || (local !== undefined && local.sha === place.drive.digestOf(entry)?.sha);
}

/** The item's local files, in the copies whose changes go up and come down at present. */
function syncedFilesOf(app: App, place: Place): { copy: WorkingCopy; file: string }[] {
  return copiesOf(app)
    .all()
    .flatMap((copy) => {
      const file = copy.fileOf(place);
      if (file === undefined || !copy.placeOf(file)) return [];
      const { state } = copy.status();
      return state === 'paused' || state === 'halted' ? [] : { copy, file };
    });
}
