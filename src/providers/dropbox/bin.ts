import type { files } from 'dropbox';
import { CloudError, isCloudError } from '../errors.ts';
import type { Bin, Call, DeletedContents, DeletedItem, TrashedItem } from '../provider.ts';
import type { Api } from './api.ts';
import type { Edits } from './edits.ts';
import { isRefusal, unlessMissing } from './errors.ts';
import { addressOf, ancestorPaths, type Entry, parentPath, pathOf } from './items.ts';
import { SITE } from './links.ts';
import { listing, Outcome } from './listing.ts';
import type { NamespaceLock } from './lock.ts';
import { folderWithId, metadataAt } from './lookup.ts';

const INQUIRIES_AT_ONCE = 16;

interface Restorable {
  readonly path: string;
  readonly file: files.FileMetadata;
  readonly trashedAt: number | undefined;
}

/**
 * Dropbox has no route for its trash. A listing can name deleted paths, but not their kind, nor whether the item was
 * only moved; the revisions at each path tell. An item's id here is the path that it had.
 */
export class DeletedFiles implements Bin {
  private readonly api: Api;
  private readonly lock: NamespaceLock;
  private readonly edits: Edits;

  constructor(api: Api, lock: NamespaceLock, edits: Edits) {
    this.api = api;
    this.lock = lock;
    this.edits = edits;
  }

  webUrl(): Promise<string> {
    return Promise.resolve(`${SITE}/deleted_files`);
  }

  /** A deleted folder stands for the files in it, and is left out if it had none. */
  async *list(call?: Call): AsyncGenerator<TrashedItem[]> {
    const deleted = await this.deletedBelow('', call);
    const shown = new Set<string>();
    for await (const found of this.restorable([...deleted.keys()], call)) {
      yield found.flatMap(({ path, trashedAt }): TrashedItem[] => {
        const id = [...ancestorPaths(path)].findLast((above) => deleted.has(above)) ?? path;
        const entry = deleted.get(id);
        if (!entry || shown.has(id)) return [];
        shown.add(id);
        const folder = (entry.path_display ?? id).split('/').slice(1, -1);
        return [{ id, name: entry.name, kind: id === path ? 'file' : 'folder', folder, trashedAt }];
      });
    }
  }

  /** A folder comes back file by file, so restoring it again completes a restore that broke off. */
  async restore(id: string, call?: Call): Promise<void> {
    let restored = 0;
    const file = await this.restorableAt(id, call);
    const below = file ? [] : [...(await this.deletedBelow(parentPath(id), call)).keys()];
    const inside = below.filter((path) => path.startsWith(`${id}/`));
    for await (const found of file ? [[file]] : this.restorable(inside, call)) {
      for (const each of found) await this.bringBack(each, call);
      restored += found.length;
    }
    if (restored > 0) return;
    if (await unlessMissing(metadataAt(this.api, id, call))) throw taken(id);
    throw new CloudError('notFound', 'Dropbox no longer keeps anything to restore here.');
  }

  /**
   * Goes by ids, since a path leads only to the last file that had it, and to files that were deleted from a folder long
   * before the folder was. A folder is made anew, so it has another id.
   */
  async undelete(item: DeletedItem, call?: Call): Promise<string> {
    const parent = await folderWithId(this.api, item.parentId, call);
    const path = `${parent.path_display ?? pathOf(parent)}/${item.name}`;
    const file = item.kind === 'file' ? await this.restorableAt(addressOf(item.id), call) : undefined;
    if (item.contents) await this.rebuild(item, path, item.contents, call);
    else if (file) await this.bringBack({ ...file, path }, call);
    else await this.restore(path.toLowerCase(), call);
    return (await metadataAt(this.api, path, call)).id;
  }

  /** Repeating it completes a folder that came back in part. */
  private async rebuild(item: DeletedItem, path: string, contents: DeletedContents, call?: Call): Promise<void> {
    const depth = contents.address.split('/').length;
    const filled = new Set<string>();
    for await (const found of this.restorable(contents.fileIds, call)) {
      for (const each of found) {
        const names = (each.file.path_display ?? pathOf(each.file)).split('/').slice(depth);
        const place = [path, ...names].join('/');
        await this.bringBack({ ...each, path: place }, call);
        for (const above of ancestorPaths(place.toLowerCase())) filled.add(above);
      }
    }
    if (filled.size === 0 && contents.fileIds.length > 0) return this.restore(path.toLowerCase(), call);
    // A restored file brings its folders along. The empty ones have to be made.
    for (const names of contents.folders.toSorted((a, b) => a.length - b.length)) {
      const place = [path, ...names].join('/');
      if (filled.has(place.toLowerCase())) continue;
      const { id: parentId } = await metadataAt(this.api, parentPath(place), call);
      await this.edits.createFolder({ parentId, name: names.at(-1) ?? item.name }, call).catch((error: unknown) => {
        if (!isCloudError(error, 'exists')) throw error;
      });
    }
  }

  /** The route would write over a file that has taken the place. */
  private bringBack({ path, file }: Restorable, call?: Call): Promise<void> {
    const place = file.path_display?.toLowerCase() === path.toLowerCase() ? file.path_display : path;
    return this.lock.hold(call, async () => {
      if (await unlessMissing(metadataAt(this.api, path, call))) throw taken(place);
      await this.api.write((sdk) => sdk.filesRestore({ path: place, rev: file.rev }), call);
    });
  }

  private async deletedBelow(path: string, call?: Call): Promise<Map<string, Entry>> {
    const outcome = new Outcome();
    const argument = { path, recursive: true, include_deleted: true };
    for await (const entries of listing(this.api, argument, call)) outcome.apply(entries);
    const deleted = [...outcome.touched()].filter((entry) => entry['.tag'] === 'deleted');
    return new Map(deleted.map((entry) => [pathOf(entry), entry]));
  }

  private async *restorable(paths: readonly string[], call?: Call): AsyncGenerator<Restorable[]> {
    for (let at = 0; at < paths.length; at += INQUIRIES_AT_ONCE) {
      const inquiries = paths.slice(at, at + INQUIRIES_AT_ONCE).map((path) => this.restorableAt(path, call));
      yield (await Promise.all(inquiries)).filter((found) => found !== undefined);
    }
  }

  /** Takes a path or a file's id. */
  private async restorableAt(path: string, call?: Call): Promise<Restorable | undefined> {
    if (!/^(\/|id:)/.test(path)) throw new CloudError('notFound', 'This is not among the deleted files of Dropbox.');
    const argument = { path, limit: 10, include_restorable_info: true };
    try {
      const revisions = await this.api.read((sdk) => sdk.filesListRevisions(argument), call);
      const file = revisions.entries.find((entry) => entry.is_restorable !== false);
      if (!file || !revisions.is_deleted) return undefined;
      const wasOnlyMoved = await unlessMissing(metadataAt(this.api, file.id, call));
      const trashedAt = revisions.server_deleted ? Date.parse(revisions.server_deleted) : undefined;
      return wasOnlyMoved ? undefined : { path, file, trashedAt };
    } catch (error) {
      if (isRefusal(error, 'not_file', 'not_found')) return undefined;
      throw error;
    }
  }
}

function taken(path: string): CloudError {
  return new CloudError('exists', `Something else is now at "${path}" in Dropbox. Move it away, then restore.`);
}
