import * as vscode from 'vscode';
import type { Path } from '../../drive/view/names.ts';
import { pathOf } from '../../fsprovider/clouds.ts';
import { keyOf } from '../../fsprovider/keys.ts';
import { readGlobalIgnoreFile } from '../../tools/search/globalIgnoreFile.ts';
import type { ExcludeSetting, IgnoreSetting, SearchScope } from '../../tools/search/index.ts';
import { type App, cloudFolders, uriIn } from '../app.ts';
import { pickCloud } from '../picker.ts';
import { LocalDrive } from './localDrive.ts';

/** The folders that a command was given, else all of a workspace that has a cloud folder, else one that the user picks. */
export async function foldersFor(app: App, targets: readonly unknown[], title: string): Promise<vscode.Uri[]> {
  const given = targets.flatMap((target) => uriIn(target) ?? []);
  for (const uri of given) {
    const { drive, path } = await app.clouds.place(uri);
    if ((await drive.stat(path)).kind !== 'folder') throw new Error(vscode.l10n.t('{0} is not a folder.', uri.path));
  }
  if (given.length > 0) return given;
  if (cloudFolders(app).length > 0) return (vscode.workspace.workspaceFolders ?? []).map(({ uri }) => uri);
  const picked = await pickCloud(app, { title, kind: 'folder' });
  return picked ? [picked] : [];
}

/** Any folder that is not CloudFS's counts as local, also one on a remote machine. */
export function isLocal({ clouds }: App, folder: vscode.Uri): boolean {
  return !clouds.serviceOf(folder.scheme);
}

/** A folder inside another would have its files reported twice. */
export function outermostOf({ clouds }: App, folders: readonly vscode.Uri[]): vscode.Uri[] {
  const byKey = new Map(folders.map((folder) => [keyOf(clouds, folder), folder]));
  const isNested = (key: string): boolean => [...byKey.keys()].some((other) => key.startsWith(`${other}/`));
  return [...byKey].flatMap(([key, folder]) => (isNested(key) ? [] : folder));
}

export function nameOf(folder: vscode.Uri): string {
  const root = vscode.workspace.workspaceFolders?.find(({ uri }) => uri.toString() === folder.toString());
  return root?.name ?? pathOf(folder).at(-1) ?? (folder.authority || folder.scheme);
}

/** It keeps the folder's spelling of the account, or the editor would open a second copy of a file. */
export function uriAt(folder: vscode.Uri, path: Path): vscode.Uri {
  return folder.with({ path: `/${path.join('/')}` });
}

/** The folder that holds an item, as shown beside its name. Among several searched folders it starts with one's name. */
export function whereIs(uri: vscode.Uri, folder: vscode.Uri, isOneOfSeveral: boolean): string {
  const between = pathOf(uri).slice(pathOf(folder).length, -1).join('/');
  return [isOneOfSeveral ? nameOf(folder) : '', between].filter(Boolean).join(' • ');
}

export async function scopeOf(app: App, folder: vscode.Uri, needs: 'names' | 'content'): Promise<SearchScope> {
  const settings = vscode.workspace.getConfiguration(undefined, folder);
  return {
    drive: isLocal(app, folder) ? new LocalDrive(folder, needs === 'content') : (await app.clouds.place(folder)).drive,
    path: pathOf(folder),
    // In this order, `false` in search.exclude takes back a glob of files.exclude.
    excludeSetting: {
      ...settings.get<ExcludeSetting>('files.exclude'),
      ...settings.get<ExcludeSetting>('search.exclude'),
    },
    ignoreSetting: await ignoreSettingIn(settings),
    settingRoot: pathOf(vscode.workspace.getWorkspaceFolder(folder)?.uri ?? folder),
  };
}

async function ignoreSettingIn(settings: vscode.WorkspaceConfiguration): Promise<IgnoreSetting | undefined> {
  if (!settings.get('search.useIgnoreFiles')) return undefined;
  return {
    useParents: settings.get('search.useParentIgnoreFiles') === true,
    globalRules: settings.get('search.useGlobalIgnoreFiles') ? await readGlobalIgnoreFile() : undefined,
  };
}
