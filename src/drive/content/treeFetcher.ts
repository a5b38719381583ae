import { forEachInParallel } from '../../base/parallel.ts';
import { messageOf, stopsAllWork } from '../../providers/errors.ts';
import type { Path } from '../view/names.ts';
import type { Entry } from '../view/view.ts';
import type { Walker } from '../view/walk.ts';
import type { Reader } from './reader.ts';

const PARALLEL = 8;

export interface FetchOptions {
  readonly signal?: AbortSignal;
  readonly onProgress?: (doneFiles: number, totalFiles: number) => void;
}

export interface Missed {
  readonly path: Path;
  readonly message: string;
}

interface Needs {
  readonly walker: Walker;
  readonly reader: Reader;
}

/** Brings a file, or all files below a folder, into the cache. */
export class TreeFetcher {
  private readonly needs: Needs;

  constructor(needs: Needs) {
    this.needs = needs;
  }

  /** Resolves to what could not be fetched. */
  async fetch(top: Path, entry: Entry, { signal, onProgress }: FetchOptions): Promise<Missed[]> {
    const { walker, reader } = this.needs;
    const call = { signal, priority: 'background' } as const;
    const missed: Missed[] = [];
    const files: { path: Path; entry: Entry }[] = [];
    const consider = (path: Path, file: Entry): void => {
      if (file.kind === 'file' && !file.write && !reader.isCached(file)) files.push({ path, entry: file });
    };
    consider(top, entry);
    const visits = entry.kind === 'folder' ? walker.walk({ path: top, id: entry.contentId }, call) : [];
    for await (const visit of visits) {
      if ('entries' in visit) visit.entries.forEach((child) => consider([...visit.path, child.name], child));
      else missed.push({ path: visit.path, message: messageOf(visit.error) });
    }
    /** Once the connection or the account has failed, the files that are left are not asked for. */
    let outage: unknown;
    let done = 0;
    const fetchFile = async (file: { path: Path; entry: Entry }): Promise<void> => {
      signal?.throwIfAborted();
      try {
        if (outage) throw outage;
        // An open, a search or the job of another pin may have fetched it since it was listed.
        if (!reader.isCached(file.entry)) await reader.cache(file.entry, call);
      } catch (error) {
        if (stopsAllWork(error)) outage = error;
        missed.push({ path: file.path, message: messageOf(error) });
      }
      if (!signal?.aborted) onProgress?.(++done, files.length);
    };
    await forEachInParallel(files, PARALLEL, fetchFile);
    signal?.throwIfAborted();
    return missed;
  }
}
