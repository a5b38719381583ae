import { isCloudError } from '../../providers/errors.ts';
import { notCached, notFound, PathError } from '../errors.ts';
import type { Lister } from '../remote/lister.ts';
import type { FoldersInView } from '../remote/viewedFolders.ts';
import type { Path } from './names.ts';
import type { Entry, View } from './view.ts';

interface Needs {
  readonly view: View;
  readonly lister: Lister;
  readonly viewedFolders: FoldersInView;
}

/** Finds the entry at a path. It lists a folder the first time that the answer depends on it, and never waits after that. */
export class Lookup {
  private readonly needs: Needs;

  constructor(needs: Needs) {
    this.needs = needs;
  }

  /** Undefined if there is no such item. A failure to find out is an error. */
  async find(path: Path): Promise<Entry | undefined> {
    const { view, lister, viewedFolders } = this.needs;
    const missingFolders = new Set<string>();
    let hasTraced = false;
    /** Where we waited for another caller's trace. The listing that went with it answers sooner than a trace of our own. */
    let waitedAt: string | undefined;
    for (;;) {
      const { entry, depth } = view.follow(path);
      if (depth === path.length) {
        if (depth > 0) viewedFolders.add(entry.slot.parent);
        return entry;
      }
      const id = entry.contentId;
      if (entry.kind !== 'folder' || missingFolders.has(id)) return undefined;
      if (view.isComplete(id)) return void viewedFolders.add(id);
      try {
        if (lister.isTracing(id) && id !== waitedAt) {
          waitedAt = id;
          await lister.traceEnded(id);
        } else if (lister.canTrace() && !hasTraced && id !== waitedAt && path.length - depth > 1) {
          hasTraced = true;
          const tracing = lister.trace(id, path.slice(depth).map(view.codec.decode));
          // A miss needs the listing too, so the two travel together.
          lister.list(id).catch(() => undefined);
          await tracing;
        } else {
          await lister.list(id);
        }
      } catch (error) {
        if (!isCloudError(error, 'notFound')) throw notCached(path, error);
        missingFolders.add(id);
      }
    }
  }

  /** Like `find`, but before it reports a miss it lists the folder again, since the stored tree may be out of date. */
  async findAfresh(path: Path): Promise<Entry | undefined> {
    const { view, lister } = this.needs;
    await this.find(path);
    const listed = new Set<string>();
    for (;;) {
      const { entry, depth } = view.follow(path);
      if (depth === path.length) return entry;
      const folderId = entry.kind === 'folder' ? entry.contentId : entry.slot.parent;
      if (listed.has(folderId) || !view.isInCloud(folderId)) return undefined;
      listed.add(folderId);
      await lister.relist(folderId).catch((error: unknown) => {
        if (!isCloudError(error, 'notFound')) throw notCached(path, error);
      });
    }
  }

  async entryAt(path: Path): Promise<Entry> {
    const entry = await this.find(path);
    if (!entry) throw notFound(path);
    return entry;
  }

  async folderAt(path: Path): Promise<Entry> {
    const entry = await this.entryAt(path);
    if (entry.kind !== 'folder') throw new PathError('notFolder', path);
    return entry;
  }

  async children(path: Path): Promise<Entry[]> {
    const { view, lister, viewedFolders } = this.needs;
    const { contentId } = await this.folderAt(path);
    /** The folder's creation may land meanwhile, or where ids are paths, its move. */
    const idNow = (): string => view.at(path)?.contentId ?? contentId;
    try {
      if (!view.isComplete(contentId)) await lister.list(contentId);
    } catch (error) {
      if (!isCloudError(error, 'notFound') || idNow() === contentId) throw notCached(path, error);
    }
    const id = idNow();
    if (id !== contentId && !view.isComplete(id)) return this.children(path);
    viewedFolders.add(id);
    // If the folder goes while it is read, another may have taken its path.
    return (await view.allChildren(id)) ?? this.children(path);
  }
}
