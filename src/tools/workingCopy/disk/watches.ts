import type { Log } from '../../../base/log.ts';
import { ROWS_PER_TURN } from '../../../base/yielding.ts';
import { messageOf } from '../../../providers/errors.ts';
import { codeOf } from '../../../store/errors.ts';
import type { Places } from '../places.ts';
import { childOf, parentOf, ROOT } from '../paths.ts';
import type { CopyDisk, Watch } from './copyDisk.ts';

interface Needs {
  readonly disk: CopyDisk;
  readonly places: Pick<Places, 'onDisk'>;
  /** Something may have changed in a folder. `path` is what; without it, events may have been lost. */
  readonly onHint: (folder: string, path: string | undefined) => void;
  readonly log: Log;
}

/** Watches the folders of a copy. A watch follows its inode, so it is set again when another folder has the path. */
export class Watches {
  /** False once a watch could not be set or has failed. Changes are then found only by scanning. */
  isComplete = true;
  private readonly needs: Needs;
  private readonly watches = new Map<string, { readonly inode: string; readonly watch: Watch }>();
  private isClosed = false;

  constructor(needs: Needs) {
    this.needs = needs;
  }

  /** Call it before the folder is read, so that no change falls between the two. */
  add(folder: string, inode: string): void {
    const { disk, places, onHint } = this.needs;
    if (this.isClosed || this.watches.get(folder)?.inode === inode || (disk.watchesDeeply && folder !== ROOT)) return;
    this.remove(folder);
    const onChange = (inside: string | undefined): void => {
      const path = inside === undefined ? undefined : childOf(folder, inside);
      onHint(path === undefined ? folder : parentOf(path), path);
    };
    const onFailure = (): void => {
      this.remove(folder);
      this.isComplete = false;
      onHint(folder, undefined);
    };
    try {
      this.watches.set(folder, { inode, watch: disk.watch(places.onDisk(folder), onChange, onFailure) });
    } catch (error) {
      this.failed(error);
    }
  }

  remove(folder: string): void {
    this.watches.get(folder)?.watch.close();
    this.watches.delete(folder);
  }

  /** Ends the watches of all other folders. */
  keepOnly(folders: ReadonlySet<string>): void {
    const others = [...this.watches].filter(([folder]) => !folders.has(folder));
    for (const [folder] of others) this.watches.delete(folder);
    closeInPieces(others.map(([, { watch }]) => watch));
  }

  close(): void {
    this.isClosed = true;
    this.keepOnly(new Set());
  }

  private failed(error: unknown): void {
    // The look at the folder meets these too, and reports them.
    if (['ENOENT', 'ENOTDIR', 'EACCES'].includes(codeOf(error) ?? '')) return;
    if (this.isComplete) this.needs.log.warn(`a folder cannot be watched, so it is scanned. ${messageOf(error)}`);
    this.isComplete = false;
  }
}

/** Closing thousands at once would hold the event loop. A hint from one that is still open does no harm. */
function closeInPieces(watches: Watch[]): void {
  for (const watch of watches.splice(-ROWS_PER_TURN)) watch.close();
  if (watches.length > 0) setImmediate(() => closeInPieces(watches));
}
