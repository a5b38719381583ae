import fuzzysort, { type SnapshotKey } from 'fuzzysort';
import { escapeRegExp } from './expression.ts';

/**
 * The files are kept in shards of this size. A fuzzysort snapshot cannot be changed, so a change rebuilds only the
 * snapshot of one shard.
 */
const SHARD_FILES = 2000;

/** Paths are relative to the indexed folder, which is `''`. */
export type NameChange =
  | {
      readonly type: 'listed';
      readonly folder: string;
      readonly names: readonly string[];
      readonly folders: readonly string[];
    }
  | { readonly type: 'added'; readonly folder: string; readonly name: string }
  | { readonly type: 'removed'; readonly folder: string; readonly name: string };

export interface FoundFile {
  /** Below the indexed folder, joined by `/`. */
  readonly path: string;
  /** Higher is better. A match within the name always beats one that needs the folders. */
  readonly score: number;
}

interface File {
  readonly name: string;
  readonly path: string;
  readonly shard: Shard;
}

interface Shard {
  readonly files: Set<File>;
  snapshots?: Record<'name' | 'path', SnapshotKey<File>>;
}

interface Folder {
  readonly files: Map<string, File>;
  readonly folders: Map<string, Folder>;
}

/** The paths of an index, ready for fuzzy matching. */
export class FileNames {
  private readonly top: Folder = { files: new Map(), folders: new Map() };
  private shards: Shard[] = [];

  apply(change: NameChange): void {
    const folder = this.folderAt(change.folder);
    if (change.type === 'added') return this.add(folder, change.folder, change.name);
    if (change.type === 'removed') return this.remove(folder, change.name);
    const [names, folders] = [new Set(change.names), new Set(change.folders)];
    for (const name of folder.folders.keys()) if (!folders.has(name)) this.remove(folder, name);
    for (const name of folder.files.keys()) if (!names.has(name)) this.removeFile(folder, name);
    for (const name of names) this.add(folder, change.folder, name);
  }

  find(query: string, limit: number): FoundFile[] {
    this.shards = this.shards.filter(({ files }) => files.size > 0);
    if (query === '') return this.first(limit);
    const byName = query.includes('/') ? [] : this.best(query, 'name', limit);
    const named = new Set(byName.map(({ path }) => path));
    const byPath = byName.length < limit ? this.bestPaths(query, limit).filter(({ path }) => !named.has(path)) : [];
    return [...byName.map(({ path, score }) => ({ path, score: score + 1 })), ...byPath].slice(0, limit);
  }

  private first(limit: number): FoundFile[] {
    const found: FoundFile[] = [];
    for (const { files } of this.shards) {
      for (const { path } of files) if (found.push({ path, score: 0 }) >= limit) return found;
    }
    return found;
  }

  /**
   * A query that names a folder matches every file below it. Scoring all of those is slow and would rank the shortest
   * paths first, so those are picked directly.
   */
  private bestPaths(query: string, limit: number): FoundFile[] {
    const exact = new RegExp(`(?:^|/)${escapeRegExp(query)}`, 'i');
    let shortest: string[] = [];
    for (const { files } of this.shards) {
      const toBeat = shortest[limit - 1]?.length ?? Infinity;
      for (const { path } of files) if (path.length < toBeat && exact.test(path)) shortest.push(path);
      shortest = shortest.sort((a, b) => a.length - b.length).slice(0, limit);
    }
    if (shortest.length < limit) return this.best(query, 'path', limit);
    return shortest.map((path) => ({ path, score: fuzzysort.single(query, path)?.score ?? 0 })).sort(byRank);
  }

  private best(query: string, key: 'name' | 'path', limit: number): FoundFile[] {
    let best: FoundFile[] = [];
    for (const shard of this.shards) {
      const toBeat = best[limit - 1]?.score ?? -1;
      const results = fuzzysort.go(query, snapshotsOf(shard)[key], { limit, threshold: 0 });
      const better = results.filter(({ score }) => score > toBeat).map(({ obj, score }) => ({ path: obj.path, score }));
      if (better.length > 0) best = [...best, ...better].sort(byRank).slice(0, limit);
    }
    return best;
  }

  private folderAt(path: string): Folder {
    let folder = this.top;
    for (const name of path ? path.split('/') : []) {
      const child = folder.folders.get(name) ?? { files: new Map(), folders: new Map() };
      folder.folders.set(name, child);
      folder = child;
    }
    return folder;
  }

  private add(folder: Folder, folderPath: string, name: string): void {
    if (folder.files.has(name)) return;
    let shard = this.shards.at(-1);
    if (!shard || shard.files.size >= SHARD_FILES) this.shards.push((shard = { files: new Set() }));
    const file = { name, path: folderPath ? `${folderPath}/${name}` : name, shard };
    folder.files.set(name, file);
    shard.files.add(file);
    shard.snapshots = undefined;
    if (shard.files.size === SHARD_FILES) snapshotsOf(shard);
  }

  private remove(folder: Folder, name: string): void {
    this.removeFile(folder, name);
    const child = folder.folders.get(name);
    if (child) for (const inside of [...child.files.keys(), ...child.folders.keys()]) this.remove(child, inside);
    folder.folders.delete(name);
  }

  private removeFile(folder: Folder, name: string): void {
    const file = folder.files.get(name);
    if (!file) return;
    folder.files.delete(name);
    file.shard.files.delete(file);
    file.shard.snapshots = undefined;
  }
}

function snapshotsOf(shard: Shard): NonNullable<Shard['snapshots']> {
  const of = (key: 'name' | 'path'): SnapshotKey<File> =>
    fuzzysort.snapshot([...shard.files], { key: (file) => file[key].normalize() });
  return (shard.snapshots ??= { name: of('name'), path: of('path') });
}

function byRank(a: FoundFile, b: FoundFile): number {
  return b.score - a.score || a.path.length - b.path.length || (a.path < b.path ? -1 : 1);
}
