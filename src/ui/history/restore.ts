/**
 * A restore is an ordinary save, so the content that it replaces stays in the history. Unsaved and unsent edits would
 * not, so they are sent first, or discarded if the user agrees.
 */
import * as vscode from 'vscode';
import type { Place } from '../../drive/place.ts';
import { readOnly } from '../../drive/errors.ts';
import type { PendingChange } from '../../drive/outbox/pendingChanges.ts';
import { CloudError } from '../../providers/errors.ts';
import type { Item } from '../../providers/provider.ts';
import { keyOf } from '../../store/tables/versions.ts';
import { type App, uriIn } from '../app.ts';
import { confirm, nameOf, say, waitFor } from '../asking.ts';
import { knownPlace, waitForLocalSaves } from '../workingCopy/localFiles.ts';
import { type FileVersion, titleOf, type Versions } from './versions.ts';

/** `seen` is the file in the cloud as it was when the user chose; by default, as it is known now. */
export async function restore(app: App, versions: Versions, version: FileVersion, seen?: Item): Promise<void> {
  const inCloud = ({ drive, path }: Place): Item | undefined => drive.peek(path)?.row?.item;
  const first = await placeOf(app, version);
  let agreed = seen ?? inCloud(first);
  const bytes = await versions.fetch(version);
  // The user may take a while to answer, and new edits can arrive meanwhile, so all checks are repeated after each
  // answer.
  for (;;) {
    await waitForLocalSaves(app, await placeOf(app, version));
    const place = await placeOf(app, version);
    const unsaved = unsavedAt(app, place);
    const unsent = place.drive.pendingChanges.at(place.path).find(({ kind }) => kind === 'write');
    const current = inCloud(place);
    if (unsaved ?? unsent) {
      // The user's own change will alter the cloud's version, which needs no confirmation: that upload has its own
      // check for conflicts.
      agreed = undefined;
      if (unsaved) await saveFirst(unsaved);
      else if (unsent) await settleFirst(app, version.file, unsent);
    } else if (agreed && current && keyOf(agreed) !== keyOf(current)) {
      await confirmChanged(version.file);
      agreed = current;
    } else {
      await place.drive.save(place.path, bytes, { create: false, overwrite: true });
      return say(vscode.l10n.t('Restored {0}', titleOf(version)));
    }
  }
}

async function placeOf({ clouds }: App, { file, id }: FileVersion): Promise<Place> {
  const place = await clouds.place(file);
  const entry = await place.drive.find(place.path);
  if (entry?.contentId !== id) {
    const message = vscode.l10n.t('{0} has been moved, deleted or replaced. Show its history again.', nameOf(file));
    throw new CloudError('notFound', message);
  }
  if (entry.readOnly) throw readOnly(place.path);
  return place;
}

/** An editor may know the file by another spelling, through a shortcut, or in a working copy. */
function unsavedAt(app: App, { drive, path }: Place): vscode.Uri | undefined {
  const documents = vscode.workspace.textDocuments.filter(({ isDirty }) => isDirty).map(({ uri }) => uri);
  const tabs = vscode.window.tabGroups.all.flatMap((group) => group.tabs).filter(({ isDirty }) => isDirty);
  const id = drive.peek(path)?.contentId;
  return [...documents, ...tabs.flatMap(({ input }) => uriIn(input) ?? [])].find((uri) => {
    const place = knownPlace(app, uri);
    return place?.drive === drive && drive.peek(place.path)?.contentId === id;
  });
}

function confirmChanged(file: vscode.Uri): Promise<void> {
  const { t } = vscode.l10n;
  return confirm(
    t('{0} has changed since its history was read.', nameOf(file)),
    t('Restoring replaces that change too. It stays in the history.'),
    t('Restore'),
  );
}

async function saveFirst(file: vscode.Uri): Promise<void> {
  const { t } = vscode.l10n;
  await confirm(
    t('{0} has unsaved changes.', nameOf(file)),
    t('Saving them first keeps them as a version in the history. To drop them, cancel and revert the file.'),
    t('Save and Restore'),
  );
  const document = vscode.workspace.textDocuments.find(({ uri }) => uri.toString() === file.toString());
  const saved = await (document?.isDirty ? document.save() : vscode.workspace.save(file));
  if (!saved) throw new Error(t('{0} was not saved, so nothing was restored.', nameOf(file)));
}

async function settleFirst({ clouds }: App, file: vscode.Uri, { seq, hold, content }: PendingChange): Promise<void> {
  const { t } = vscode.l10n;
  if (hold) {
    await confirm(
      t('{0} has a change that is not in the cloud.', nameOf(file)),
      hold.type === 'conflict'
        ? t('It is in conflict, and restoring discards it for good. To keep it, cancel and resolve the conflict.')
        : t('Its upload has stopped, and restoring discards it for good. To keep it, cancel and retry the upload.'),
      t('Discard and Restore'),
    );
  }
  const { drive } = await clouds.place(file);
  const now = drive.pendingChanges.get(seq);
  if (!now || now.content?.sha !== content?.sha || now.hold?.type !== hold?.type) return;
  if (hold) return drive.pendingChanges.discard(seq);
  // Left waiting, it would be folded into the restore and never become a version.
  drive.pendingChanges.retry(seq);
  await waitFor(t('Sending your last change to {0}', nameOf(file)), () => drive.delivery.of(seq));
}
