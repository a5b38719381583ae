/**
 * Chooses the folder for all that CloudFS keeps on disk: accounts, stores and the records of encrypted folders.
 * That is the extension's global storage, unless the editor's profile lies on a network share. A share can be out of
 * reach just when an edit must be kept, and SQLite's write-ahead log is not safe there. Data is never moved, since
 * another window may have it open.
 */
import { createHash } from 'node:crypto';
import fs from 'node:fs';
import path from 'node:path';
import { type Computer, isOnNetwork, pathsOf, thisComputer } from './computer.ts';

/** The parts of `globalStorageUri`. */
export interface StorageUri {
  readonly scheme: string;
  readonly authority: string;
  readonly path: string;
}

export interface Location {
  readonly folder: string;
  /** Other folders with unsent changes. Each gets its turn at a later start, once `folder` has none left. */
  readonly waiting: readonly string[];
}

/** A folder with one of these is in use. The editor itself may have made an empty one. */
const OUR_FOLDERS = ['accounts', 'drives', 'encrypted', 'trust'];

export function chooseLocation(
  storage: StorageUri,
  computer: Computer,
  hasUnsent: (folder: string) => boolean,
): Location {
  const inProfile = profileFolder(storage, computer);
  const local = localFolder(inProfile, computer);
  const isInUse = (folder: string): boolean =>
    OUR_FOLDERS.some((name) => computer.exists(pathsOf(computer).join(folder, name)));
  const inUse = [...new Set([local, ...hostlessFolders(storage, computer), inProfile])].filter(isInUse);
  const unsent = inUse.length > 1 ? inUse.filter(hasUnsent) : [];
  const existing = unsent[0] ?? inUse[0];
  if (existing) return { folder: existing, waiting: unsent.slice(1) };
  // Where the home folder is on a share too, only temporary folders are local, and the system empties those.
  const goesLocal = isOnNetwork(inProfile, computer) && !isOnNetwork(local, computer);
  return { folder: goesLocal ? local : inProfile, waiting: [] };
}

const chosen = new Map<string, Location>();

/** The choice on this computer. It is made once, so that all parts of a window agree. */
export function locationOf(storage: StorageUri): Location {
  const key = `${storage.authority}${storage.path}`;
  let location = chosen.get(key);
  if (!location) chosen.set(key, (location = chooseLocation(storage, thisComputer, hasUnsentChanges)));
  return location;
}

/** On the desktop the scheme is `vscode-userdata`, and `Uri.fsPath` keeps the host for `file` alone. */
function profileFolder({ authority, path: uriPath }: StorageUri, { platform }: Computer): string {
  if (platform !== 'win32') return uriPath;
  // The drive letter is in lower case, as in `Uri.fsPath`.
  const onDrive = uriPath.replace(/^\/([a-z]:)/i, (_, drive: string) => drive.toLowerCase());
  return path.win32.normalize(authority && onDrive === uriPath ? `//${authority}${uriPath}` : onDrive);
}

/** Where earlier versions put a network profile's data: its path without the host, on whichever drive was current. */
function hostlessFolders({ scheme, authority, path: uriPath }: StorageUri, computer: Computer): string[] {
  if (computer.platform !== 'win32' || !authority || scheme === 'file') return [];
  const drives = [computer.env.SystemDrive ?? 'C:', path.win32.parse(computer.workingFolder()).root];
  return drives.map((drive) => path.win32.join(drive.toUpperCase(), uriPath));
}

/** Named after the profile's folder, so that two editors, such as Stable and Insiders, stay apart. */
function localFolder(inProfile: string, computer: Computer): string {
  const { platform, env } = computer;
  const paths = pathsOf(computer);
  const orInHome = (given: string | undefined, ...names: string[]): string =>
    given && paths.isAbsolute(given) ? given : paths.join(computer.home(), ...names);
  const hash = (text: string): string => createHash('sha256').update(text).digest('hex').slice(0, 16);
  if (platform === 'win32')
    return paths.join(orInHome(env.LOCALAPPDATA, 'AppData', 'Local'), 'CloudFS', hash(inProfile.toLowerCase()));
  if (platform === 'darwin')
    return paths.join(computer.home(), 'Library', 'Application Support', 'CloudFS', hash(inProfile));
  return paths.join(orInHome(env.XDG_STATE_HOME, '.local', 'state'), 'cloudfs', hash(inProfile));
}

/** Whether any store under the folder has a change that is not in the cloud yet. */
export function hasUnsentChanges(folder: string): boolean {
  const inside = (parent: string): string[] => {
    try {
      return fs.readdirSync(parent).map((name) => path.join(parent, name));
    } catch {
      return [];
    }
  };
  // drives/<realm>/<store>/<file>
  const files = inside(path.join(folder, 'drives')).flatMap(inside).flatMap(inside);
  return files.some((file) => {
    const name = path.basename(file);
    // The journal entries tell of unsent files even if their database is damaged.
    if (/^unsent-\d+$/.test(name)) return inside(file).some((entry) => /^\d+$/.test(path.basename(entry)));
    return /^store-\d+\.db$/.test(name) && !files.includes(file.replace(/db$/, 'damaged')) && hasOperations(file);
  });
}

function hasOperations(file: string): boolean {
  try {
    const database = new (process.getBuiltinModule('node:sqlite').DatabaseSync)(file, { readOnly: true });
    try {
      database.exec('PRAGMA busy_timeout = 1000');
      return database.prepare('SELECT 1 FROM ops LIMIT 1').get() !== undefined;
    } finally {
      database.close();
    }
  } catch {
    // Nothing can be sent from a database that cannot be read. It is asked again at the next start.
    return false;
  }
}
