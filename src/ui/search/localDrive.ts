import * as vscode from 'vscode';
import { Emitter } from '../../base/emitter.ts';
import type { Path } from '../../drive/view/names.ts';
import type { WalkOptions } from '../../drive/view/walk.ts';
import type { FileEvent } from '../../store/tables/events.ts';
import type { SearchedDrive, SearchedEntry, SearchedVisit } from '../../tools/search/index.ts';

const FOLDERS_AT_ONCE = 16;
const { File, Directory, SymbolicLink } = vscode.FileType;

type LocalEntry = SearchedEntry & { readonly isLink: boolean };

/**
 * Lets search read a workspace folder that is not ours. It goes through the editor, so the folder may also be on a
 * remote machine. The editor's own search cannot stand in: the stable API gives no text matches, and ignores no files.
 */
export class LocalDrive implements SearchedDrive {
  /** Never fires. Each search lists the folders anew. */
  readonly fileEvents = new Emitter<readonly FileEvent[]>();
  private readonly folder: vscode.Uri;
  private readonly withSizes: boolean;
  private readonly listings = new Map<string, Map<string, LocalEntry>>();
  private readonly found = new Map<string, LocalEntry | undefined>();

  /** A size costs one call for each file. Without `withSizes`, listings give 0. */
  constructor(folder: vscode.Uri, withSizes: boolean) {
    this.folder = folder;
    this.withSizes = withSizes;
  }

  async *walk(top: Path, { signal, skip, pruning, knownOnly }: WalkOptions = {}): AsyncIterable<SearchedVisit> {
    if (knownOnly) return;
    await this.find(top);
    for (let level = [top]; level.length > 0;) {
      const below: Path[] = [];
      for (let start = 0; start < level.length; start += FOLDERS_AT_ONCE) {
        const batch = level.slice(start, start + FOLDERS_AT_ONCE);
        for (const visit of await Promise.all(batch.map((path) => this.list(path, path === top)))) {
          signal?.throwIfAborted();
          yield visit;
          for (const { kind, name } of 'entries' in visit ? visit.entries : []) {
            if (kind === 'folder') below.push([...visit.path, name]);
          }
        }
      }
      level = [];
      for (const path of below) if (!skip?.(path) && !(await pruning?.skips(path))) level.push(path);
    }
  }

  peek(path: Path): LocalEntry | undefined {
    const listing = this.listings.get(path.slice(0, -1).join('/'));
    return listing?.get(path.at(-1) ?? '') ?? this.found.get(path.join('/'));
  }

  async find(path: Path): Promise<LocalEntry | undefined> {
    const stat = await this.stat(path);
    const entry = stat && entryOf(path.at(-1) ?? '', stat.type, stat.size);
    this.found.set(path.join('/'), entry);
    return entry;
  }

  async read(path: Path): Promise<{ bytes: Uint8Array }> {
    return { bytes: await vscode.workspace.fs.readFile(this.uriAt(path)) };
  }

  isCached(): boolean {
    return true;
  }

  private async list(path: Path, isTop: boolean): Promise<SearchedVisit> {
    try {
      // The editor does not tell where a link leads, so following one could go round for ever.
      if (!isTop && this.peek(path)?.isLink) throw new Error(vscode.l10n.t('A link to a folder is not followed.'));
      const withSize = async ([name, type]: [string, vscode.FileType]): Promise<LocalEntry | undefined> =>
        entryOf(name, type, this.withSizes && type & File ? ((await this.stat([...path, name]))?.size ?? 0) : 0);
      const listed = await vscode.workspace.fs.readDirectory(this.uriAt(path));
      const entries = (await Promise.all(listed.map(withSize))).filter((entry) => entry !== undefined);
      this.listings.set(path.join('/'), new Map(entries.map((entry) => [entry.name, entry])));
      return { path, entries };
    } catch (error) {
      return { path, error };
    }
  }

  private stat(path: Path): Thenable<vscode.FileStat | undefined> {
    return vscode.workspace.fs.stat(this.uriAt(path)).then(undefined, () => undefined);
  }

  private uriAt(path: Path): vscode.Uri {
    return this.folder.with({ path: `/${path.join('/')}` });
  }
}

/** Undefined for a pipe, a device or a broken link. */
function entryOf(name: string, type: vscode.FileType, size: number): LocalEntry | undefined {
  if (!(type & (File | Directory))) return undefined;
  return { name, size, kind: type & Directory ? 'folder' : 'file', isLink: (type & SymbolicLink) !== 0 };
}
