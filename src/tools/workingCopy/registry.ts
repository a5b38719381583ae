/**
 * The list of working copies, one file each, beside the stores. It is known without opening a drive, and outlasts a
 * sign-out and a damaged database.
 */
import fs from 'node:fs';
import path from 'node:path';
import { localDisk } from '../../store/blobs/disk.ts';
import { codeOf } from '../../store/errors.ts';

/** Stored as JSON, so every field is part of the format. */
export interface CopyRecord {
  readonly id: string;
  /** The local folder, with its links resolved. */
  readonly root: string;
  readonly scheme: string;
  readonly authority: string;
  /** Tells the drive from another that has since been given the same address. */
  readonly storeKey: string;
  /** The cloud folder's id, and its path when the copy was made. */
  readonly folderId: string;
  readonly folderPath: readonly string[];
}

export class Registry {
  private readonly folder: string;

  /** `storesRoot` is `Drives.root`. */
  constructor(storesRoot: string) {
    this.folder = path.join(storesRoot, 'workingCopies');
  }

  ids(): string[] {
    const names = fs.existsSync(this.folder) ? fs.readdirSync(this.folder) : [];
    return names.filter((name) => name.endsWith('.json')).map((name) => path.basename(name, '.json'));
  }

  get(id: string): CopyRecord | undefined {
    try {
      return JSON.parse(fs.readFileSync(this.fileOf(id), 'utf8')) as CopyRecord;
    } catch (error) {
      if (codeOf(error) === 'ENOENT') return undefined;
      throw error;
    }
  }

  put(record: CopyRecord): void {
    const file = this.fileOf(record.id);
    fs.mkdirSync(this.folder, { recursive: true, mode: 0o700 });
    fs.writeFileSync(`${file}.part`, JSON.stringify(record), { flush: true });
    fs.renameSync(`${file}.part`, file);
    localDisk.syncFolder(this.folder);
  }

  remove(id: string): void {
    fs.rmSync(this.fileOf(id), { force: true });
  }

  private fileOf(id: string): string {
    return path.join(this.folder, `${id}.json`);
  }
}
