import { type Path, showPath } from '../../drive/view/names.ts';
import { CloudError } from '../../providers/errors.ts';
import type { Call } from '../../providers/provider.ts';
import { decode } from './decode.ts';
import { IgnoreFile } from './ignoreFile.ts';
import type { SearchedEntry, SearchScope } from './scope.ts';

const MAX_BYTES = 100_000;
/** As in the editor's own search, a file of an earlier kind overrules any of a later one, however near that is. */
const KINDS: readonly Path[] = [['.rgignore'], ['.ignore'], ['.gitignore'], ['.git', 'info', 'exclude']];

export interface UnreadIgnoreFile {
  readonly path: Path;
  readonly error: unknown;
}

interface RankedFile {
  readonly rank: number;
  readonly file: IgnoreFile;
}

/** The ignore files that apply in each folder of a scope. A walk has them read from the top down. */
export class IgnoreFiles {
  private readonly scope: SearchScope;
  /** By folder, the files that apply to its items, strongest first. A folder to which none applies has no entry. */
  private readonly inForce = new Map<string, readonly RankedFile[]>();
  private aboveScope: readonly RankedFile[] = [];

  constructor(scope: SearchScope) {
    this.scope = scope;
  }

  /** Assumes that the folders above the item have been read, and are not ignored. */
  ignores(path: Path, isFolder: boolean): boolean {
    if (this.inForce.size === 0) return false;
    for (const { file } of this.inheritedBy(path)) {
      const verdict = file.ignores(path, isFolder);
      if (verdict !== undefined) return verdict;
    }
    return false;
  }

  /** Whether a file that has been read so far can ignore something in a folder that is unlisted, or in the whole scope. */
  haveRulesFor(folder: Path): boolean {
    const isWholeScope = folder.length === this.scope.path.length;
    return this.inheritedBy(folder).length > 0 || (isWholeScope && this.inForce.size > 0);
  }

  /** Whether `readIn` needs no download. */
  areCachedIn(folder: Path, entries?: readonly SearchedEntry[]): boolean {
    const { drive } = this.scope;
    return kindsAmong(entries).every((kind) => {
      const entry = drive.peek([...folder, ...kind]);
      return entry?.kind !== 'file' || entry.size > MAX_BYTES || drive.isCached(entry);
    });
  }

  /** Whether `readAboveScope` needs no download. */
  areCachedAboveScope(): boolean {
    return this.foldersAboveScope().every((folder) => this.areCachedIn(folder));
  }

  async readAboveScope(call: Call, knownOnly: boolean): Promise<UnreadIgnoreFile[]> {
    const { ignoreSetting, settingRoot, path } = this.scope;
    const { globalRules } = ignoreSetting ?? {};
    const unread: UnreadIgnoreFile[] = [];
    const nearestFirst = this.foldersAboveScope().toReversed();
    const files = await Promise.all(nearestFirst.map((folder) => this.read(folder, KINDS, call, knownOnly, unread)));
    if (globalRules) {
      const file = new IgnoreFile('the global ignore file', settingRoot ?? path, globalRules);
      files.push([{ rank: KINDS.length, file }]);
    }
    this.aboveScope = strongestFirst(files.flat());
    return unread;
  }

  /** Takes in the ignore files among a folder's entries. Resolves to those that could not be read. */
  async readIn(
    folder: Path,
    entries: readonly SearchedEntry[],
    call: Call,
    knownOnly: boolean,
  ): Promise<UnreadIgnoreFile[]> {
    const unread: UnreadIgnoreFile[] = [];
    const own = await this.read(folder, kindsAmong(entries), call, knownOnly, unread);
    const inherited = this.inheritedBy(folder);
    const files = own.length > 0 ? strongestFirst([...own, ...inherited]) : inherited;
    if (files.length > 0) this.inForce.set(folder.join('/'), files);
    else this.inForce.delete(folder.join('/'));
    return unread;
  }

  private inheritedBy(path: Path): readonly RankedFile[] {
    if (path.length === this.scope.path.length) return this.aboveScope;
    return this.inForce.get(path.slice(0, -1).join('/')) ?? [];
  }

  private foldersAboveScope(): Path[] {
    const { path, settingRoot = path, ignoreSetting } = this.scope;
    return path.map((_, depth) => path.slice(0, depth)).slice(ignoreSetting?.useParents ? 0 : settingRoot.length);
  }

  /** Adds the files that cannot be read to `unread`. */
  private async read(
    folder: Path,
    kinds: readonly Path[],
    call: Call,
    knownOnly: boolean,
    unread: UnreadIgnoreFile[],
  ): Promise<RankedFile[]> {
    const { drive } = this.scope;
    const readOne = async (kind: Path): Promise<RankedFile[]> => {
      const path = [...folder, ...kind];
      try {
        const entry = knownOnly ? drive.peek(path) : await drive.find(path);
        if (entry?.kind !== 'file') return [];
        checkSize(entry.size);
        const { bytes } = await drive.read(path, { ...call, entry });
        checkSize(bytes.length);
        const file = new IgnoreFile(showPath(path), folder, decode(bytes)?.text ?? '');
        return [{ rank: KINDS.indexOf(kind), file }];
      } catch (error) {
        unread.push({ path, error });
        return [];
      }
    };
    return (await Promise.all(kinds.map(readOne))).flat();
  }
}

/** The kinds of ignore file that a folder with these entries may have. */
function kindsAmong(entries: readonly SearchedEntry[] | undefined): readonly Path[] {
  if (!entries) return KINDS;
  return KINDS.filter(([first, second]) =>
    entries.some(({ name, kind }) => name === first && kind === (second ? 'folder' : 'file')),
  );
}

/** Among files of one kind the order is kept, so pass the nearest first. */
function strongestFirst(files: readonly RankedFile[]): RankedFile[] {
  return files.toSorted((a, b) => a.rank - b.rank);
}

function checkSize(size: number): void {
  if (size > MAX_BYTES) throw new CloudError('tooLarge', `An ignore file can have at most ${MAX_BYTES / 1000} KB.`);
}
