import { CloudError } from '../errors.ts';
import type { Bin, Call, TrashedItem } from '../provider.ts';
import { ALL_DRIVES, type DriveFile } from './api.ts';
import type { Catalog } from './catalog.ts';
import { setTrashed } from './edits.ts';
import { unless } from './errors.ts';
import { fileIdOf, idOf, MY_DRIVE, MY_DRIVE_FOLDER, SECTIONS, SHARED_DRIVES, SHARED_WITH_ME } from './ids.ts';
import { plainItem, timeOf } from './items.ts';
import { find, sharedDrives } from './search.ts';

const TRASHED_FIELDS = 'id,name,mimeType,parents,resourceKey,explicitlyTrashed,trashedTime,modifiedTime';

/** The folders from below the top of the drive down to one folder. */
type Trail = readonly { readonly id: string; readonly name: string }[];

const section = (id: string): Trail => SECTIONS.filter((folder) => folder.id === id);

export function binOf(catalog: Catalog): Bin {
  /** Returns a look-up that asks for each folder once. `tops` are the trails that need no request, by Drive's id. */
  function trailFinder(tops: [string, Trail][], call: Call): (folderId: string | undefined) => Promise<Trail> {
    const trails = new Map(tops.map(([id, trail]) => [id, Promise.resolve(trail)]));
    const lookUp = async (folderId: string): Promise<Trail> => {
      const folder = await unless(catalog.file(keyedId(folderId), call), 'notFound', 'forbidden');
      const own = folder ? [{ id: idOf(folder.id, folder.resourceKey), name: folder.name ?? '' }] : [];
      return [...(await trailTo(folder?.parents?.[0])), ...own];
    };
    const trailTo = (folderId: string | undefined): Promise<Trail> => {
      if (folderId === undefined) return Promise.resolve(section(SHARED_WITH_ME));
      const trail = trails.get(folderId) ?? lookUp(folderId);
      trails.set(folderId, trail);
      return trail;
    };
    return trailTo;
  }

  function keyedId(folderId: string): string {
    return catalog.sightings.get(folderId)?.id ?? folderId;
  }

  function trashedItem(file: DriveFile, trail: Trail): TrashedItem {
    const { id, name, kind, mtime } = plainItem(file, catalog.formatOf(file));
    const [folder, folderIds] = [trail.map((step) => step.name), trail.map((step) => step.id)];
    // Drive states the time of a deletion only in shared drives.
    return { id, name, kind, folder, folderIds, trashedAt: timeOf(file.trashedTime), modifiedAt: mtime };
  }

  async function* trashOf(q: string, within: string, top: [string, Trail], call: Call): AsyncGenerator<TrashedItem[]> {
    const trailTo = trailFinder([top], call);
    for await (const files of find(catalog, { q, within, fields: TRASHED_FIELDS }, call)) {
      // What a trashed folder holds comes back with the folder.
      const own = files.filter((file) => file.explicitlyTrashed);
      yield await Promise.all(own.map(async (file) => trashedItem(file, await trailTo(file.parents?.[0]))));
    }
  }

  async function restore(id: string, call: Call): Promise<void> {
    const file = await catalog.file(id, call);
    const [parentId] = file.parents ?? [];
    const parent = parentId && (await unless(catalog.file(keyedId(parentId), call), 'notFound', 'forbidden'));
    if (parent && parent.trashed) {
      const message = `The folder that held "${file.name}" is in the trash too. Restore "${parent.name}" first.`;
      throw new CloudError('notFound', message);
    }
    await setTrashed(catalog, id, false, call);
  }

  return {
    webUrl: () => Promise.resolve('https://drive.google.com/drive/trash'),
    async *list(call = {}) {
      const myDrive = await catalog.realId(MY_DRIVE, call);
      yield* trashOf("trashed=true and 'me' in owners", 'user', [myDrive, [MY_DRIVE_FOLDER]], call);
      for (const drive of await sharedDrives(catalog, call)) {
        const [id, name] = [drive.id ?? '', drive.name ?? ''];
        yield* trashOf('trashed=true', id, [id, [...section(SHARED_DRIVES), { id, name }]], call);
      }
    },
    restore: (id, call = {}) => restore(id, call),
    async undelete({ id }, call = {}) {
      await restore(id, call);
      return id;
    },
    /** The request would destroy a file that is in use just as well, so this looks first. */
    async deleteForever(id, call = {}) {
      const file = await catalog.file(id, call);
      if (!file.trashed) throw new CloudError('conflict', `"${file.name}" has been restored, so it was not deleted.`);
      const deleting = catalog.api.ask({ ...call, ids: [id], idempotent: true }, (drive) =>
        drive.files.delete({ fileId: fileIdOf(id), ...ALL_DRIVES }),
      );
      // A repeat after a lost reply finds nothing.
      await unless(deleting, 'notFound');
    },
    /** A shared drive's trash belongs to all its members, so it is left alone. */
    async empty(call = {}) {
      await catalog.api.ask(call, (drive) => drive.files.emptyTrash({}));
    },
  };
}
