/** Whether an upload arrived as it was sent. Drive cannot be asked to check a hash, so we compare afterwards. */
import { resumableBody } from '../http/download.ts';
import type { StreamedReply } from '../http/request.ts';
import type { HashedSource } from '../http/source.ts';
import type { Call, Upload } from '../provider.ts';
import type { DriveFile } from './api.ts';
import type { Catalog } from './catalog.ts';
import { openMedia } from './content.ts';
import { unless } from './errors.ts';
import { idOf } from './ids.ts';
import { md5 } from './traits.ts';

/** One upload in progress. */
export interface Job {
  readonly upload: Upload;
  readonly call: Call;
  readonly bytes: HashedSource;
}

/** By what Drive says of the file. Costs no request. */
export async function claimsOurBytes({ size, md5Checksum }: DriveFile, { upload, bytes }: Job): Promise<boolean> {
  return Number(size) === upload.source.size && (!md5Checksum || md5Checksum === (await bytes.digest()));
}

/** Drive states a wrong hash for some photos, so a file that differs in its hash alone is read back. */
export async function holdsOurBytes(catalog: Catalog, file: DriveFile, job: Job): Promise<boolean> {
  if (await claimsOurBytes(file, job)) return true;
  if (Number(file.size) !== job.upload.source.size) return false;
  return (await unless(storedHash(catalog, file, job.call), 'forbidden', 'damaged')) === (await job.bytes.digest());
}

/**
 * Two uploads that grew to the same size show that the server adds something, as it may to a photo. A file that lost
 * bytes, or had some replaced, is never put down to the server: the caller would give up the only whole copy.
 */
export function grewAlike(first: DriveFile, second: DriveFile, { upload }: Job): boolean {
  return first.size === second.size && Number(second.size) > upload.source.size;
}

async function storedHash(catalog: Catalog, file: DriveFile, call: Call): Promise<string> {
  const reopen = (headers?: Record<string, string>): Promise<StreamedReply> =>
    openMedia(catalog, idOf(file.id, file.resourceKey), call, headers);
  const hasher = md5();
  for await (const part of resumableBody({ name: file.name ?? '', first: await reopen(), reopen })) hasher.update(part);
  return hasher.digest();
}
