import { CloudError } from '../errors.ts';
import { resumableBody } from '../http/download.ts';
import type { StreamedReply } from '../http/request.ts';
import type { Call, History, Revision, Version } from '../provider.ts';
import { type DriveRevision, pathOf } from './api.ts';
import type { Catalog } from './catalog.ts';
import { openContent } from './content.ts';
import { hashCheck } from './download.ts';
import { openExportLink } from './export.ts';
import { fileIdOf } from './ids.ts';
import { timeOf } from './items.ts';

const FIELDS = 'id,modifiedTime,size,md5Checksum,keepForever,lastModifyingUser(displayName)';

export function historyOf(catalog: Catalog): History {
  const { api } = catalog;
  return {
    async list(id, call = {}) {
      const [revisions] = await Promise.all([revisionsOf(catalog, id, call), catalog.living(id, call)]);
      return revisions.map(toRevision).reverse();
    },

    async download(id, revisionId, call = {}) {
      const fileId = fileIdOf(id);
      const [file, revision] = await Promise.all([
        catalog.living(id, call),
        api.ask({ ...call, ids: [id] }, (drive) =>
          drive.revisions.get({ fileId, revisionId, fields: 'md5Checksum,exportLinks' }),
        ),
      ]);
      const name = file.name ?? '';
      const format = catalog.formatOf(file);
      if (format) {
        const link = revision.exportLinks?.[format.mimeType ?? ''];
        if (!link) throw new CloudError('forbidden', `Google Drive has no ${format.extension} of that version.`);
        return resumableBody({ name, first: await openExportLink(catalog, { id, name }, link, call) });
      }
      const path = `/drive/v3/files/${fileId}/revisions/${encodeURIComponent(revisionId)}?alt=media`;
      const reopen = (headers?: Record<string, string>): Promise<StreamedReply> =>
        openContent(catalog, id, path, call, headers);
      return resumableBody({ name, first: await reopen(), reopen, hash: hashCheck(revision.md5Checksum) });
    },

    async keep(id, revisionId, call) {
      await api.ask({ ...call, ids: [id], idempotent: true }, (drive) =>
        drive.revisions.update({ fileId: fileIdOf(id), revisionId, requestBody: { keepForever: true } }),
      );
    },

    buried: (id, base, ours, call = {}) => findBuried(catalog, id, base, [ours], call),
  };
}

/** `ours` is each version that one save wrote, oldest first. */
export async function findBuried(
  catalog: Catalog,
  id: string,
  base: Version,
  ours: readonly Version[],
  call: Call,
): Promise<Revision | undefined> {
  const all = await revisionsOf(catalog, id, call);
  const listedHashes = new Set(all.map(({ md5Checksum }) => md5Checksum));
  const holds = (revision: DriveRevision, version: Version): boolean => {
    const { tag, hash } = version;
    if (!hash || !revision.md5Checksum) return revision.id === tag;
    if (listedHashes.has(hash)) return revision.md5Checksum === hash;
    // The file's hash is wrong, or its revision's is. The id decides then, unless ours still lags at the base's.
    return revision.id === tag && (version === base || tag !== base.tag);
  };
  const isOurs = (revision: DriveRevision): boolean => ours.some((version) => holds(revision, version));
  // The head's id can lag behind a save, and the list can too.
  const exact = all.findLastIndex((revision) => revision.id === ours.at(-1)?.tag && isOurs(revision));
  const end = exact >= 0 ? exact : all.findLastIndex(isOurs);
  const earlier = end >= 0 ? all.slice(0, end) : all;
  const start = earlier.findLastIndex((revision) => holds(revision, base));
  if (start < 0)
    catalog.connection.log.info(`Could not verify a save of ${fileIdOf(id)}: its base has left the history.`);
  // Drive drops the oldest revisions first, so where the base is gone only those kept forever can be older.
  const buried = earlier.slice(start + 1).findLast((it) => !isOurs(it) && (start >= 0 || !it.keepForever));
  return buried && toRevision(buried);
}

/** Oldest first. */
async function revisionsOf({ api }: Catalog, id: string, call: Call): Promise<DriveRevision[]> {
  const fields = `nextPageToken,revisions(${FIELDS})`;
  const pages = api.pages<{ revisions?: DriveRevision[] }>({ ...call, ids: [id] }, `${pathOf(id)}/revisions`, {
    pageSize: 1000,
    fields,
  });
  const revisions: DriveRevision[] = [];
  for await (const page of pages) revisions.push(...(page.revisions ?? []));
  return revisions;
}

function toRevision({ id, modifiedTime, size, lastModifyingUser }: DriveRevision): Revision {
  return {
    id: id ?? '',
    time: timeOf(modifiedTime) ?? 0,
    size: size ? Number(size) : undefined,
    author: lastModifyingUser?.displayName ?? undefined,
  };
}
