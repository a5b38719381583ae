/**
 * The folder `.cloudfs` at the root of a working copy:
 *
 *   .gitignore    hides the folder from Git
 *   copy-<id>     the marker. Without it the root may be an emptied folder or an unmounted disk, so nothing is synced
 *   incoming/     downloads, until they are whole
 *   replaced/     what a download or a deletion has taken out of the copy, until it is checked; see replacedFiles.ts
 */
import { randomBytes } from 'node:crypto';
import path from 'node:path';
import { chunksOf } from '../../../store/blobs/disk.ts';
import { codeOf } from '../../../store/errors.ts';
import type { CopyDisk } from './copyDisk.ts';

export const CONTROL_FOLDER = '.cloudfs';
const MARKER_PREFIX = 'copy-';

export class ControlFolder {
  readonly replaced: string;
  private readonly incoming: string;
  private readonly disk: CopyDisk;
  private readonly folder: string;
  private readonly marker: string;

  constructor(disk: CopyDisk, root: string, copyId: string) {
    this.disk = disk;
    this.folder = path.join(root, CONTROL_FOLDER);
    this.marker = path.join(this.folder, MARKER_PREFIX + copyId);
    this.incoming = path.join(this.folder, 'incoming');
    this.replaced = path.join(this.folder, 'replaced');
  }

  isMarked(): boolean {
    return this.disk.stat(this.folder)?.kind === 'folder' && this.disk.stat(this.marker) !== undefined;
  }

  /** Takes the folder over: the marker of any other copy is removed, so that this one alone works here. */
  async mark(): Promise<void> {
    const { disk, folder } = this;
    this.ensure(folder);
    for (const name of (await disk.list(folder)).keys()) {
      if (name.startsWith(MARKER_PREFIX) || name === '.gitignore') disk.removeFile(path.join(folder, name));
    }
    await disk.write(path.join(folder, '.gitignore'), chunksOf(Buffer.from('*\n')));
    await disk.write(this.marker, chunksOf(Buffer.from('This folder is a CloudFS working copy.\n')));
    await Promise.all([disk.syncFolder(folder), disk.syncFolder(path.dirname(folder))]);
  }

  newIncomingFile(): string {
    return path.join(this.ensure(this.incoming), randomBytes(8).toString('hex'));
  }

  ensureReplaced(): string {
    return this.ensure(this.replaced);
  }

  /** Removes the downloads that a crash has left. */
  async clearIncoming(): Promise<void> {
    if (this.disk.stat(this.incoming)?.kind !== 'folder') return;
    for (const name of (await this.disk.list(this.incoming)).keys())
      this.disk.removeFile(path.join(this.incoming, name));
  }

  /** Removes the marker, and the whole folder unless replaced files are left in it. */
  async remove(): Promise<void> {
    const { disk, folder } = this;
    if (!this.isMarked()) return;
    disk.removeFile(this.marker);
    await this.clearIncoming();
    try {
      for (const inner of [this.incoming, this.replaced]) if (disk.stat(inner)) disk.removeFolder(inner);
      disk.removeFile(path.join(folder, '.gitignore'));
      disk.removeFolder(folder);
    } catch (error) {
      if (codeOf(error) !== 'ENOTEMPTY') throw error;
    }
  }

  private ensure(folder: string): string {
    // If a link or a file has the name, this fails, and nothing is written through it.
    if (this.disk.stat(folder)?.kind !== 'folder') this.disk.makeFolder(folder);
    return folder;
  }
}

/** Whether a folder has the marker of any copy, which may be that of another profile or editor. */
export async function hasMarker(disk: CopyDisk, root: string): Promise<boolean> {
  const folder = path.join(root, CONTROL_FOLDER);
  if (disk.stat(folder)?.kind !== 'folder') return false;
  return [...(await disk.list(folder)).keys()].some((name) => name.startsWith(MARKER_PREFIX));
}
