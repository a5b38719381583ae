/** Checks a local folder before it becomes a working copy. */
import fs from 'node:fs/promises';
import path from 'node:path';
import { CloudError } from '../../../providers/errors.ts';
import { onDisk, resolved, unlessMissing } from '../../folders/localRules.ts';
import { CONTROL_FOLDER, hasMarker } from '../disk/controlFolder.ts';
import { realDisk } from '../disk/realDisk.ts';
import { checkIgnoreFileSize, IGNORE_FILE, ignoreFileText, IgnoreRules } from '../ignoreRules.ts';
import { childOf, pathInside, ROOT } from '../paths.ts';
import { checkItemCount } from './measure.ts';
import { syncClientFolderAround } from './syncClients.ts';

export interface RootReport {
  /** The folder, with its links resolved. */
  readonly root: string;
  /** It is a copy of this cloud folder already. */
  readonly isCopy: boolean;
  /** The files that it holds and that would be adopted. */
  readonly files: number;
  readonly freeBytes: number;
  /** The text of its ignore file, if it has one. */
  readonly ignoreText?: string;
  /** The folder of a desktop sync client that it lies in. Two programs that sync one folder undo each other's work. */
  readonly syncClientFolder?: string;
}

interface Request {
  readonly folder: string;
  /** Those of the copies of this cloud folder, and those of all copies. */
  readonly ownRoots: readonly string[];
  readonly allRoots: readonly string[];
  /** Where the drives' stores are. */
  readonly storage: string;
  readonly signal?: AbortSignal;
}

export function inspectRoot({ folder, ownRoots, allRoots, storage, signal }: Request): Promise<RootReport> {
  return onDisk(async () => {
    if (!path.isAbsolute(folder)) throw new CloudError('badName', `"${folder}" is not a full path.`);
    const root = await resolved(path.resolve(folder));
    const stats = await unlessMissing(fs.stat(root));
    if (stats && !stats.isDirectory()) throw new CloudError('exists', `${root} is a file. Choose a folder.`);
    const freeBytes = await freeBytesAt(root);
    if (ownRoots.includes(root)) return { root, isCopy: true, files: 0, freeBytes };

    const overlaps = (other: string): boolean => (pathInside(other, root) ?? pathInside(root, other)) !== undefined;
    if (overlaps(await resolved(storage)))
      throw new CloudError('forbidden', `${root} overlaps the editor's own storage. Choose another folder.`);
    const other = allRoots.find(overlaps) ?? (await markedFolderAbove(root));
    if (other !== undefined) throw overlap(root, other);
    const ignoreText = await ignoreTextIn(root);
    const files = stats ? await countFiles(root, new IgnoreRules(ignoreText ?? ''), signal) : 0;
    return { root, isCopy: false, files, freeBytes, ignoreText, syncClientFolder: await syncClientFolderAround(root) };
  });
}

function overlap(root: string, other: string): CloudError {
  const fact =
    root === other ? `${root} is the working copy of another folder` : `${root} overlaps the working copy in ${other}`;
  return new CloudError('forbidden', `${fact}. One copy cannot lie inside another. Choose another folder.`);
}

async function markedFolderAbove(root: string): Promise<string | undefined> {
  const parent = path.dirname(root);
  if (parent === root) return undefined;
  return (await hasMarker(realDisk, parent)) ? parent : markedFolderAbove(parent);
}

async function freeBytesAt(folder: string): Promise<number> {
  const stats = await unlessMissing(fs.statfs(folder));
  return stats ? stats.bavail * stats.bsize : freeBytesAt(path.dirname(folder));
}

async function ignoreTextIn(root: string): Promise<string | undefined> {
  const file = path.join(root, IGNORE_FILE);
  const stat = realDisk.stat(file);
  if (stat?.kind !== 'file') return undefined;
  checkIgnoreFileSize(stat.size);
  return ignoreFileText(await fs.readFile(file));
}

async function countFiles(root: string, rules: IgnoreRules, signal: AbortSignal | undefined): Promise<number> {
  const folders = [ROOT];
  let files = 0;
  for (const folder of folders) {
    signal?.throwIfAborted();
    const local = path.join(root, folder);
    // A folder below the root that cannot be read is shown as a problem of the copy later.
    const reading = fs.readdir(local, { withFileTypes: true });
    for (const item of await (folder === ROOT ? reading : reading.catch(() => []))) {
      if (item.name === CONTROL_FOLDER && folder !== ROOT && (await hasMarker(realDisk, local)))
        throw overlap(root, local);
      const inside = childOf(folder, item.name);
      if (rules.ignores(inside, item.isDirectory())) continue;
      if (item.isDirectory()) folders.push(inside);
      else files++;
      checkItemCount(files + folders.length - 1, root);
    }
  }
  return files;
}
