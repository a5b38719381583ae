/** Open Working Copy: choose the folders, state the size, download, and open. */
import * as vscode from 'vscode';
import { plain } from '../../base/text.ts';
import type { Place } from '../../drive/place.ts';
import { showPath } from '../../drive/view/names.ts';
import { CloudError } from '../../providers/errors.ts';
import type { RootReport } from '../../tools/workingCopy/newCopy/inspectRoot.ts';
import { measure, type Size } from '../../tools/workingCopy/newCopy/measure.ts';
import type { WorkingCopy } from '../../tools/workingCopy/workingCopy.ts';
import { type App, showError } from '../app.ts';
import { waitFor } from '../asking.ts';
import { ciphertextAt } from '../encrypted/ciphertext.ts';
import { unlockedNameOf } from '../encrypted/names.ts';
import { liesIn, recordsOf } from '../encrypted/records.ts';
import { formatBytes } from '../format.ts';
import { pickCloud } from '../picker.ts';
import { answered, choose } from '../questions.ts';
import { copiesOf } from './copies.ts';
import { Download } from './download.ts';
import { askForFolder, describeMachine, suggestFolder } from './location.ts';
import { openCopy } from './openCopy.ts';
import type { Request } from './request.ts';
import { showCopy } from './shownCopy.ts';
import { countFiles, explain, stateOf } from './wording.ts';

const { t } = vscode.l10n;

/** Resolves to the copy's local folder once the first download is done, or to undefined if the user cancels. */
export async function createWorkingCopy(app: App, request: Request): Promise<string | undefined> {
  const folder = request.folder ?? (await pickFolder(app));
  const place = await app.clouds.place(folder);
  await checkFolder(app, place);
  const copies = await copiesOf(app).load();
  copies.refresh();

  const existing = request.path === undefined ? await chooseExisting(app, copies.of(place), request) : undefined;
  // A copy that is being synced already opens without a wait, so that it does offline too.
  if (existing && !request.confirmed && !['paused', 'halted'].includes(existing.status().state)) {
    await openCopy(app, existing, request.open);
    return existing.record.root;
  }

  const name = nameOf(app, place);
  const inspect = (local: string, signal: AbortSignal): Promise<RootReport> => copies.inspect(place, local, signal);
  const given = request.path ?? existing?.record.root;
  const local = given ?? (await suggestFolder(app, name));
  const report = await (given !== undefined || request.confirmed
    ? waitFor(t('Looking at {0}', local), (signal) => inspect(local, signal))
    : askForFolder(app, { title: t('Open Working Copy of "{0}"', name), suggestion: local }, inspect));
  const size = report.isCopy ? undefined : await approve(app, place, report, request.confirmed);
  // The user may have taken long to answer, so the drive and the local folder are looked at once more.
  const current = await app.clouds.place(folder);
  const copy = await copies.create(current, await copies.inspect(current, report.root));
  return downloadAndOpen(app, new Download(app, copy, size), request.open);
}

async function pickFolder(app: App): Promise<vscode.Uri> {
  const startAt = vscode.workspace.workspaceFolders?.find(({ uri }) => app.clouds.known(uri))?.uri;
  const chooseLabel = t('Open Working Copy of This Folder');
  return answered(pickCloud(app, { title: t('Open Working Copy'), kind: 'folder', chooseLabel, startAt }));
}

async function checkFolder(app: App, place: Place): Promise<void> {
  if ((await place.drive.stat(place.path)).kind !== 'folder')
    throw new Error(t('{0} is not a folder.', showPath(place.path)));
  if (!ciphertextAt(place, recordsOf(app).all())) return;
  const message = t(
    '{0} holds encrypted files, and what you added to its copy would not be encrypted. Unlock it, and open a working copy of the unlocked folder.',
    showPath(place.path),
  );
  throw new CloudError('forbidden', message);
}

/** Undefined if the user wants another copy, or there is none. */
async function chooseExisting(
  app: App,
  existing: readonly WorkingCopy[],
  { confirmed }: Request,
): Promise<WorkingCopy | undefined> {
  if (existing.length === 0 || confirmed) return existing[0];
  const choices = existing.map((copy) => {
    const shown = showCopy(app, copy);
    const description = shown.condition === 'paused' ? t('Paused. Resumes it') : stateOf(shown);
    return { label: plain(copy.record.root), description, iconPath: new vscode.ThemeIcon('root-folder'), value: copy };
  });
  const another = { label: t('Make Another Copy...'), iconPath: new vscode.ThemeIcon('add'), value: undefined };
  return choose(t('Open Working Copy'), t('This folder has a working copy already'), [...choices, another]);
}

function nameOf(app: App, { drive, path }: Place): string {
  const { scheme, authority } = drive.spec;
  const ofDrive = `${app.clouds.serviceOf(scheme)?.label} ${authority}`;
  return path.at(-1) ?? unlockedNameOf(app, app.clouds.uri(drive, [])) ?? ofDrive;
}

/** Returns what is to be downloaded. Throws if the copy would be too large, or if the user does not want it. */
async function approve(app: App, place: Place, report: RootReport, confirmed: boolean): Promise<Size> {
  const { root, files, freeBytes, ignoreText } = report;
  const { clock } = app.clouds.drives.surroundings;
  const name = nameOf(app, place);
  const size = await waitFor(t('Measuring "{0}"', name), (signal) => measure(place, { ignoreText, clock, signal }));
  const [needed, free] = [formatBytes(size.bytes), formatBytes(freeBytes)];
  // Files that are adopted take no more room.
  if (size.bytes > freeBytes && files === 0)
    throw new CloudError(
      'full',
      t('"{0}" needs {1}, and the disk of {2} has only {3} free.', name, needed, root, free),
    );

  const warnings = warningsFor(app, place, size, report);
  if (confirmed) {
    if (warnings.length > 0) void vscode.window.showWarningMessage(plain(warnings.join(' ')));
    return size;
  }
  const detail = plain([...warnings, ...factsOf(app, size, report)].join('\n\n'));
  const show = warnings.length > 0 ? vscode.window.showWarningMessage : vscode.window.showInformationMessage;
  const question = plain(t('Make a working copy of "{0}" in {1}?', name, root));
  await answered(show(question, { modal: true, detail }, files > 0 ? t('Adopt Folder') : t('Download')));
  return size;
}

function warningsFor(
  app: App,
  { drive, path }: Place,
  size: Size,
  { syncClientFolder, freeBytes }: RootReport,
): string[] {
  const id = drive.peek(path)?.contentId ?? '';
  const holdsCiphertext = recordsOf(app)
    .all()
    .some((folder) => liesIn(folder, drive.spec) && drive.lineage(folder.folderId).includes(id));
  return [
    size.bytes > freeBytes &&
      t(
        'The cloud folder is larger than the free space on the disk. It fits only if enough of its files are there already.',
      ),
    drive.spec.seal &&
      t('The copy is not encrypted. Its files lie on the disk in plain form, also while the folder is locked.'),
    drive.spec.provider.traits.noTrash &&
      t('This server has no trash. Deleting a local file deletes it on the server for good.'),
    holdsCiphertext &&
      t('It holds an encrypted folder, which arrives as ciphertext. Files that you put there are not encrypted.'),
    syncClientFolder !== undefined &&
      t(
        "{0} seems to be a sync client's folder. Two programs that sync one folder undo each other's work, so choose a place outside it.",
        syncClientFolder,
      ),
  ].filter((text): text is string => typeof text === 'string');
}

function factsOf(app: App, size: Size, { files, freeBytes }: RootReport): string[] {
  const [count, bytes, free] = [countFiles(size.files), formatBytes(size.bytes), formatBytes(freeBytes)];
  return [
    t('The cloud folder has {0}, {1}. The disk has {2} free.', count, bytes, free),
    files > 0 &&
      t(
        'The local folder has {0} already. Equal files are not transferred, files that differ become conflicts, and the rest are copied both ways.',
        countFiles(files),
      ),
    t('Changes go both ways, deletions too, while any window of the editor is open.'),
    describeMachine(app),
  ].filter((text): text is string => typeof text === 'string');
}

async function downloadAndOpen(app: App, download: Download, open: Request['open']): Promise<string | undefined> {
  const { copy } = download;
  const report = (work: Thenable<unknown>): void =>
    void work.then(undefined, (error: unknown) => showError(app, error));
  if (!(await download.show())) {
    const message = t('The download of "{0}" is paused. What has arrived is kept.', showCopy(app, copy).name);
    const resume = (): Promise<unknown> => {
      copy.resume();
      return downloadAndOpen(app, download, open);
    };
    report(vscode.window.showInformationMessage(plain(message), t('Resume')).then((chosen) => chosen && resume()));
    return undefined;
  }
  const shown = showCopy(app, copy);
  if (shown.condition === 'problems') {
    const warning = vscode.window.showWarningMessage(plain(explain(shown)), t('Show All'));
    report(warning.then((chosen) => chosen && vscode.commands.executeCommand('cloudfs.drives.focus')));
  }
  await openCopy(app, copy, open);
  return copy.record.root;
}
