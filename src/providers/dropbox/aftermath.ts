/**
 * Finds what a folder held when it was deleted. The feed names what came late, but may leave out what a later deletion
 * covers. A listing names every path that was ever deleted, but is slow. The revisions of each file tell when it went.
 */
import type { files } from 'dropbox';
import { isCloudError } from '../errors.ts';
import type { Aftermath, Call, Casualty, FolderDeleted } from '../provider.ts';
import type { Api } from './api.ts';
import { isRefusal, unlessMissing } from './errors.ts';
import { ancestorPaths, type Entry, parentPath, pathOf, versionOf } from './items.ts';
import { listing, pagesAfter } from './listing.ts';
import { folderWithId, metadataAt } from './lookup.ts';

const MOST_PAGES = 10;
/** For one deletion. Each costs a request. */
const MOST_INQUIRIES = 100;
/** Dropbox states times to the second, and by its own clock. */
const TIME_ERROR_MS = 2000;

interface DeletedFile {
  readonly file: files.FileMetadata;
  readonly deletedAt: number;
}

export function aftermathOf(api: Api): Aftermath {
  return {
    address: async (folderId, call) => pathOf(await folderWithId(api, folderId, call)),
    async find(deletions, call) {
      const leads = await leadsTo(api, deletions, call);
      const found: Casualty[] = [];
      for (const deletion of deletions)
        found.push(...(await casualtiesOf(api, deletion, [...(leads.get(deletion.address ?? '') ?? [])], call)));
      return found;
    },
  };
}

/** For the path of each deleted folder, the ids and paths of what may have gone with it, the likeliest first. */
async function leadsTo(api: Api, deletions: readonly FolderDeleted[], call?: Call): Promise<Map<string, Set<string>>> {
  const leads = new Map(deletions.flatMap(({ address }) => (address ? [[address, new Set<string>()] as const] : [])));
  const note = (entry: Entry, lead: string): void => {
    for (const above of ancestorPaths(entry.path_lower ?? '')) {
      const known = leads.get(above);
      if (known && known.size < MOST_INQUIRIES) known.add(lead);
    }
  };
  const cursor = deletions[0]?.cursor;
  try {
    for await (const { entries } of cursor === undefined ? [] : pagesAfter(api, cursor, call))
      for (const entry of entries) if (entry['.tag'] === 'file') note(entry, entry.id);
  } catch (error) {
    if (!isCloudError(error, 'cursorExpired')) throw error;
  }
  // A deleted folder cannot be listed, so the nearest one above it that still exists is. Adding to the set extends the loop.
  const folders = new Set([...leads.keys()].map(parentPath));
  for (const path of folders) {
    try {
      let pages = 0;
      for await (const entries of listing(api, { path, recursive: true, include_deleted: true }, call)) {
        for (const entry of entries) if (entry['.tag'] === 'deleted') note(entry, pathOf(entry));
        if (++pages === MOST_PAGES) break;
      }
    } catch (error) {
      if (!isCloudError(error, 'notFound', 'forbidden') && !isRefusal(error, 'not_folder')) throw error;
      folders.add(parentPath(path));
    }
  }
  return leads;
}

async function casualtiesOf(api: Api, deletion: FolderDeleted, leads: string[], call?: Call): Promise<Casualty[]> {
  const { id: folderId, address = '', fileIds, sentAt, endedAt } = deletion;
  const deleted: DeletedFile[] = [];
  for (const lead of leads) {
    const one = await deletedFileAt(api, lead, call);
    if (one?.file.path_lower?.startsWith(`${address}/`)) deleted.push(one);
  }
  // Where the clocks differ, the files that are known to have gone with the folder tell Dropbox's time for that.
  const held = new Set(fileIds);
  // Only the last time counts, since such a file may also have been moved away from an older path below the folder.
  const folderDeletedAt = Math.max(...deleted.flatMap(({ file, deletedAt }) => (held.has(file.id) ? deletedAt : [])));
  const found: Casualty[] = [];
  for (const { file, deletedAt } of deleted) {
    const isInTime = sentAt - TIME_ERROR_MS <= deletedAt && deletedAt <= endedAt + TIME_ERROR_MS;
    if (!isInTime && deletedAt !== folderDeletedAt) continue;
    // A path that a file has moved away from counts as deleted too.
    if (!held.has(file.id) && (await unlessMissing(metadataAt(api, file.id, call)))) continue;
    const names = (file.path_display ?? pathOf(file)).split('/').slice(address.split('/').length);
    found.push({ id: file.id, kind: 'file', folderId, names, hash: versionOf(file).hash });
  }
  return found;
}

async function deletedFileAt(api: Api, path: string, call?: Call): Promise<DeletedFile | undefined> {
  try {
    const { entries, server_deleted } = await api.read((sdk) => sdk.filesListRevisions({ path, limit: 1 }), call);
    const [file] = entries;
    return file && server_deleted ? { file, deletedAt: Date.parse(server_deleted) } : undefined;
  } catch (error) {
    if (isRefusal(error, 'not_file') || isCloudError(error, 'notFound', 'forbidden')) return undefined;
    throw error;
  }
}
