import type { Aftermath, Call, Casualty } from '../provider.ts';
import type { DriveFile } from './api.ts';
import type { Catalog } from './catalog.ts';
import { unless } from './errors.ts';
import { fileIdOf } from './ids.ts';
import { FILE_FIELDS, plainItem } from './items.ts';
import { childrenOf, findAll } from './search.ts';

const MOST_PARENTS = 50;
const FIELDS = `${FILE_FIELDS},explicitlyTrashed`;

/** A trashed folder keeps its children, and Drive says which of them were in the trash before it. */
export function aftermathOf(catalog: Catalog): Aftermath {
  return {
    async find(deletions, call = {}) {
      const folderIds = deletions.flatMap((deletion) => deletion.folderIds);
      const found: Casualty[][] = [];
      for (let at = 0; at < folderIds.length; at += MOST_PARENTS)
        found.push(await trashedIn(catalog, folderIds.slice(at, at + MOST_PARENTS), call));
      return found.flat();
    },
    async hashInTrash(fileId, call = {}) {
      const file = await unless(catalog.file(fileId, call), 'notFound', 'forbidden');
      return (file?.trashed && file.md5Checksum) || undefined;
    },
  };
}

/** A query over many parents can leave some of them out without a word, so one that got nothing is asked alone. */
async function trashedIn(catalog: Catalog, folderIds: readonly string[], call: Call): Promise<Casualty[]> {
  const filesIn = async (ids: readonly string[]): Promise<DriveFile[]> => {
    const search = { ...childrenOf(ids, { trashed: true }), fields: FIELDS };
    return (await unless(findAll(catalog, search, call), 'notFound', 'forbidden')) ?? [];
  };
  const byParent = Map.groupBy(folderIds.length > 1 ? await filesIn(folderIds) : [], (file) => file.parents?.[0]);
  const found: Casualty[] = [];
  for (const folderId of folderIds) {
    for (const file of byParent.get(fileIdOf(folderId)) ?? (await filesIn([folderId]))) {
      if (file.explicitlyTrashed) continue;
      const { id, kind, name, version } = plainItem(file, catalog.formatOf(file));
      found.push({ id, kind, folderId, names: [name], hash: version?.hash });
    }
  }
  return found;
}
