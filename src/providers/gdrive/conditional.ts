/** Drive v3 has no conditional write. The older v2 refuses an upload whose If-Match is out of date. */
import type { Call } from '../provider.ts';
import { ALL_DRIVES, COST, type DriveFile, requestFor } from './api.ts';
import type { Catalog } from './catalog.ts';
import { inTrash, unless } from './errors.ts';
import { fileIdOf } from './ids.ts';
import { CAPABILITIES } from './items.ts';
import { type Parcel, withParcel } from './multipart.ts';
import { fileIn } from './resumable.ts';

const FIELDS =
  'id,etag,title,mimeType,fileSize,modifiedDate,createdDate,md5Checksum,headRevisionId,resourceKey,driveId,labels(trashed),' +
  CAPABILITIES;
const PRECONDITION_FAILED = 412;
const RETRY_V2_AFTER_MS = 3_600_000;

interface FileV2 extends Pick<
  DriveFile,
  'id' | 'mimeType' | 'md5Checksum' | 'headRevisionId' | 'driveId' | 'capabilities'
> {
  readonly etag?: string;
  readonly title?: string;
  readonly fileSize?: string;
  readonly modifiedDate?: string;
  readonly createdDate?: string;
  readonly labels?: { readonly trashed?: boolean };
}

export interface Head {
  readonly file: DriveFile;
  /** Absent where v2 does not answer. */
  readonly etag?: string;
}

export class ConditionalWrites {
  private readonly catalog: Catalog;
  private withdrawnUntil = 0;

  constructor(catalog: Catalog) {
    this.catalog = catalog;
  }

  async head(id: string, call: Call): Promise<Head> {
    const { api, connection } = this.catalog;
    if (connection.clock.now() < this.withdrawnUntil) return { file: await this.catalog.living(id, call) };
    const asking = { ...call, ids: [id], cost: COST.get };
    const request = requestFor(asking, `/drive/v2/files/${fileIdOf(id)}`, { fields: FIELDS, ...ALL_DRIVES });
    const found = await unless(api.http.json<FileV2>(request), 'notFound', 'forbidden');
    if (found?.labels?.trashed) throw inTrash(found.title);
    if (found) return { file: fromV2(found), etag: found.etag };
    const file = await this.catalog.living(id, call);
    this.withdrawnUntil = connection.clock.now() + RETRY_V2_AFTER_MS;
    connection.log.warn(
      'Google Drive v2 does not answer. Saves are checked before and afterwards, but not on arrival.',
    );
    return { file };
  }

  /** Undefined if the file has changed in any way since `etag` was read. */
  async write(id: string, etag: string, parcel: Parcel): Promise<DriveFile | undefined> {
    const { signal, priority, mtime } = parcel.upload;
    const asking = { signal, priority, ids: [id], cost: COST.write };
    const parameters = { uploadType: 'multipart', setModifiedDate: true, fields: FIELDS, ...ALL_DRIVES };
    const request = requestFor(asking, `/upload/drive/v2/files/${fileIdOf(id)}`, parameters);
    const headers = { ...request.headers, 'if-match': etag };
    const metadata = { modifiedDate: new Date(mtime).toISOString() };
    // The condition makes a repeat harmless.
    const put = { ...request, method: 'PUT', headers, idempotent: true, accept: [PRECONDITION_FAILED] };
    const reply = await this.catalog.api.http.send(await withParcel(put, { ...parcel, metadata }));
    return reply.status === PRECONDITION_FAILED ? undefined : fromV2(fileIn<FileV2>(reply));
  }
}

function fromV2({ etag, title, fileSize, modifiedDate, createdDate, labels, ...same }: FileV2): DriveFile {
  const times = { modifiedTime: modifiedDate, createdTime: createdDate };
  return { ...same, ...times, name: title, size: fileSize, trashed: labels?.trashed };
}
