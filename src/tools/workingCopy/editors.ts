/**
 * An editor with unsaved changes does not load a newer file, and its save would pass as an edit of that newer version.
 * Two guards prevent that:
 *
 * 1. While a window names a file in `setDirtyFiles`, no download replaces it. The save then meets the cloud's version as
 *    a conflict.
 * 2. The file may have been replaced before that, as while the editor was closed with the changes in its backup. So the
 *    editor keeps a `DocumentBase` for each document, and hands it to `willSave`.
 */
import type { Clock } from '../../base/clock.ts';
import type { Drive } from '../../drive/drive.ts';
import { chunksOf } from '../../store/blobs/disk.ts';
import type { AgreedFile, AgreedPaths } from '../../store/tables/agreed.ts';
import { readSmallFile } from './disk/bytes.ts';
import type { CopyDisk } from './disk/copyDisk.ts';
import { nameOf, parentOf } from './paths.ts';
import type { CopyState } from './state.ts';

/** A window that has crashed holds its files no longer than this. */
const CLAIM_MS = 30_000;
/** The editor hands no larger document to an extension. */
const LARGEST_DOCUMENT_BYTES = 50 * 1024 * 1024;

/** What a document shows. It is plain JSON, so that it can be kept with the editor's backup. */
export interface DocumentBase {
  readonly sha: string;
  readonly downloadedAt?: number;
}

interface Needs {
  readonly disk: CopyDisk;
  readonly drive: Drive;
  readonly agreed: AgreedPaths;
  readonly state: CopyState;
  readonly onDisk: (path: string) => string;
  readonly window: string;
  readonly clock: Clock;
}

/** What one window's editors tell a copy. Paths are inside the copy. */
export class Editors {
  private readonly needs: Needs;

  constructor(needs: Needs) {
    this.needs = needs;
  }

  /** Call it again at least every few seconds while there are any. It writes only if it has to. */
  setDirtyFiles(paths: readonly string[]): void {
    const { drive, state, window, clock } = this.needs;
    const own = state.get('dirtyFiles')?.[window];
    const isCurrent = own ? own.paths.join('\0') === paths.join('\0') && own.until > clock.now() + CLAIM_MS / 2 : false;
    if (isCurrent || (!own && paths.length === 0)) return;
    drive.copies.transaction(() => {
      const claims = Object.entries({ ...state.get('dirtyFiles'), [window]: { paths, until: clock.now() + CLAIM_MS } });
      const living = claims.filter(([, claim]) => claim.paths.length > 0 && claim.until > clock.now());
      state.set('dirtyFiles', Object.fromEntries(living));
    });
  }

  /** For a document that has just been loaded or saved. Undefined if the file's bytes are not what it `shows`. */
  async baseOf(path: string, shows: (bytes: Uint8Array) => Promise<boolean>): Promise<DocumentBase | undefined> {
    const downloadedAt = this.rowOf(path)?.downloadedAt;
    const file = await this.read(path);
    return file && (await shows(file.bytes)) ? { sha: file.sha, downloadedAt } : undefined;
  }

  /** Call it before the editor writes the file. Without a base, nothing is known of what the document was loaded from. */
  async willSave(path: string, base: DocumentBase | undefined): Promise<void> {
    const { drive } = this.needs;
    const row = this.rowOf(path);
    const hasMissedDownload = row?.downloadedAt !== base?.downloadedAt && row?.sha !== base?.sha;
    if (row && hasMissedDownload) return drive.copies.durably(() => this.setEditorBase(path, base?.sha ?? 'unknown'));
    // The copy keeps no second set of its files, so this is the last moment to get the ancestor for a merge.
    const file = await this.read(path);
    if (file && file.sha === row?.sha) await drive.copies.cache(chunksOf(file.bytes));
  }

  /** The save that was announced did not happen, and the document has been reverted or closed. */
  didNotSave(path: string): void {
    if (this.rowOf(path)?.editorBase !== undefined) this.setEditorBase(path, undefined);
  }

  private setEditorBase(path: string, editorBase: string | undefined): void {
    const { drive, agreed } = this.needs;
    drive.copies.transaction(() => {
      const [parent, row] = [agreed.at(parentOf(path)), this.rowOf(path)];
      if (parent && row) agreed.put(parent.key, nameOf(path), { ...row, editorBase });
    });
  }

  private rowOf(path: string): AgreedFile | undefined {
    const row = this.needs.agreed.at(path);
    return row?.kind === 'file' ? row : undefined;
  }

  private async read(path: string): Promise<{ bytes: Uint8Array; sha: string } | undefined> {
    const { disk, drive, onDisk } = this.needs;
    const stat = disk.stat(onDisk(path));
    if (stat?.kind !== 'file' || stat.size > LARGEST_DOCUMENT_BYTES) return undefined;
    const bytes = await readSmallFile(disk, onDisk(path), stat.size);
    const hasher = drive.copies.hasher();
    hasher.update(bytes);
    return { bytes, sha: hasher.digest() };
  }
}
