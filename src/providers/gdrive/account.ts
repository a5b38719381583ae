import type { AccountDetails, Bin, Call, TrashedItem } from '../provider.ts';
import type { DriveFile } from './api.ts';
import type { Catalog } from './catalog.ts';
import { setTrashed } from './edits.ts';
import { MY_DRIVE_FOLDER } from './ids.ts';
import { plainItem, timeOf } from './items.ts';
import { find, sharedDrives } from './search.ts';

const TRASHED_FIELDS = 'id,name,mimeType,resourceKey,explicitlyTrashed,trashedTime';

export async function account({ api }: Catalog, call: Call): Promise<AccountDetails> {
  const fields = 'user(emailAddress,displayName),storageQuota(limit,usage)';
  const { user, storageQuota } = await api.ask(call, (drive) => drive.about.get({ fields }));
  const email = user?.emailAddress ?? '';
  return {
    email,
    displayName: user?.displayName ?? email,
    usedBytes: storageQuota?.usage ? Number(storageQuota.usage) : undefined,
    totalBytes: Number(storageQuota?.limit) || undefined,
  };
}

export function binOf(catalog: Catalog): Bin {
  function trashedItem(file: DriveFile, location: string): TrashedItem {
    const { id, name, kind } = plainItem(file, catalog.formatOf(file));
    return { id, name, kind, location, trashedAt: timeOf(file.trashedTime) };
  }

  async function* trashOf(q: string, within: string, location: string, call: Call): AsyncGenerator<TrashedItem[]> {
    for await (const files of find(catalog, { q, within, fields: TRASHED_FIELDS }, call)) {
      // What a trashed folder holds comes back with the folder.
      yield files.filter((file) => file.explicitlyTrashed).map((file) => trashedItem(file, location));
    }
  }

  return {
    webUrl: () => Promise.resolve('https://drive.google.com/drive/trash'),
    async *list(call = {}) {
      yield* trashOf("trashed=true and 'me' in owners", 'user', MY_DRIVE_FOLDER.name, call);
      for (const { id, name } of await sharedDrives(catalog, call)) {
        yield* trashOf('trashed=true', id ?? '', name ?? '', call);
      }
    },
    restore: async (id, call = {}) => void (await setTrashed(catalog, id, false, call)),
    /** A shared drive's trash belongs to all its members, so it is left alone. */
    async empty(call = {}) {
      await catalog.api.ask(call, (drive) => drive.files.emptyTrash({}));
    },
  };
}
