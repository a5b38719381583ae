import * as vscode from 'vscode';
import { plain } from '../../base/text.ts';
import { PathError } from '../../drive/errors.ts';
import type { Item } from '../../providers/provider.ts';
import { type App, type Commands, uriIn } from '../app.ts';
import { nameOf, waitFor } from '../asking.ts';
import { formatBytes, formatTime } from '../format.ts';
import { pickCloud } from '../picker.ts';
import { cloudTargetOf, inCloud, uriToEdit } from '../workingCopy/localFiles.ts';
import type { CommandId } from './commandIds.ts';
import { restore } from './restore.ts';
import {
  type FileVersion,
  historyAt,
  shownVersion,
  titleOf,
  VERSION_SCHEME,
  versionAt,
  type Versions,
} from './versions.ts';

export function historyCommands(app: App, versions: Versions): Commands<CommandId> {
  const { t } = vscode.l10n;
  return {
    'cloudfs.showHistory': async (target?: unknown) => {
      const uri =
        uriIn(target) ??
        shownVersion() ??
        cloudTargetOf(app, undefined) ??
        (await pickCloud(app, { title: t('Show Version History'), kind: 'file' }));
      if (uri)
        await showHistory(app, versions, uri.scheme === VERSION_SCHEME ? versionAt(uri).file : inCloud(app, uri));
    },
    'cloudfs.restoreVersion': async (target?: unknown) => {
      const given = uriIn(target);
      // The title bar of a comparison passes its right side, which is the file itself.
      const version = versionAt(
        given?.scheme === VERSION_SCHEME ? given : versionShownFor(given && inCloud(app, given)),
      );
      await restore(app, versions, version);
    },
  };
}

function versionShownFor(file: vscode.Uri | undefined): vscode.Uri {
  const uri = shownVersion();
  if (uri && (!file || versionAt(uri).file.toString() === file.toString())) return uri;
  throw new Error(vscode.l10n.t('Open the version to restore first, with Show Version History.'));
}

async function showHistory(app: App, versions: Versions, file: vscode.Uri): Promise<void> {
  const { t } = vscode.l10n;
  const all = await waitFor(t('Reading the history of {0}', nameOf(file)), (signal) => versionsOf(app, file, signal));
  const { drive, path } = await app.clouds.place(file);
  const seen = drive.peek(path)?.row?.item;
  const items = all.map((version, index) => {
    const { time, size, author } = version.revision;
    const facts = [size === undefined ? '' : formatBytes(size), author, index === 0 ? t('newest in the cloud') : ''];
    return {
      label: formatTime(time),
      description: plain(facts.filter(Boolean).join(' · ')),
      iconPath: new vscode.ThemeIcon(index === 0 ? 'cloud' : 'history'),
      version,
    };
  });
  const picked = await vscode.window.showQuickPick(items, {
    title: plain(t('Version History of {0}', nameOf(file))),
    placeHolder: all.length > 1 ? t('Choose a version') : t('The service has no earlier version of this file'),
    matchOnDescription: true,
  });
  if (picked) await offerActions(app, versions, picked.version, seen);
}

async function versionsOf(app: App, file: vscode.Uri, signal: AbortSignal): Promise<FileVersion[]> {
  const { drive, path } = await app.clouds.place(file);
  if ((await drive.stat(path)).kind === 'folder') throw new PathError('isFolder', path);
  const history = await historyAt(app, file);
  const id = await drive.cloudId(path);
  // What is compared and restored over must be as new as the list.
  const [revisions] = await Promise.all([history.list(id, { signal }), drive.recheck(path)]);
  return revisions.map((revision) => ({ file, id, revision }));
}

async function offerActions(app: App, versions: Versions, version: FileVersion, seen?: Item): Promise<void> {
  const { t } = vscode.l10n;
  const { executeCommand } = vscode.commands;
  const title = plain(titleOf(version));
  const current = uriToEdit(app, await app.clouds.place(version.file));
  const actions = [
    {
      label: t('Compare with Current File'),
      iconPath: new vscode.ThemeIcon('diff'),
      run: () =>
        versions.show(version, (uri) =>
          executeCommand(
            'vscode.diff',
            uri,
            current.scheme === 'file' ? current : version.file,
            t('{0} ↔ Current', title),
          ),
        ),
    },
    {
      label: t('Open Read-Only'),
      iconPath: new vscode.ThemeIcon('go-to-file'),
      run: () => versions.show(version, (uri) => executeCommand('vscode.open', uri, {}, title)),
    },
    {
      label: t('Restore'),
      description: t('What the file holds now stays in the history'),
      iconPath: new vscode.ThemeIcon('discard'),
      run: () => restore(app, versions, version, seen),
    },
  ];
  await (await vscode.window.showQuickPick(actions, { title }))?.run();
}
