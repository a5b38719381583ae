/**
 * A save is guarded three times: the head is compared with the base, the write is conditional on that head where
 * Drive allows it, and the history is read afterwards for a revision that slipped in all the same.
 */
import PQueue from 'p-queue';
import { CloudError, isCloudError } from '../errors.ts';
import { HashedSource } from '../http/source.ts';
import type { Call, Item, Revision, Upload, Uploaded, UploadTarget, Version } from '../provider.ts';
import { sameContent } from '../version.ts';
import { ALL_DRIVES, COST, type DriveFile, requestFor } from './api.ts';
import type { Catalog } from './catalog.ts';
import { ConditionalWrites, type Head } from './conditional.ts';
import { setTrashed } from './edits.ts';
import { changedElsewhere, inTrash, unless } from './errors.ts';
import { FOLDER, SHORTCUT } from './formats.ts';
import { findBuried } from './history.ts';
import { fileIdOf, idOf } from './ids.ts';
import { FILE_FIELDS, versionOf } from './items.ts';
import { type Parcel, withParcel } from './multipart.ts';
import { fileIn, sendResumably } from './resumable.ts';
import { md5, traits } from './traits.ts';
import type { Vacancies } from './vacancies.ts';

const MOST_IN_ONE_REQUEST = 5_000_000;
/** A request's body stays in memory until it is answered, so only a few uploads above this size run at once. */
const LIGHT_BYTES = 2 ** 20;
const HEAVY_UPLOADS = 4;
const MOST_CONDITIONAL_TRIES = 8;
/** Lets Drive tell the type from the name and content. */
const UNKNOWN_TYPE = 'application/octet-stream';

interface Job {
  readonly upload: Upload;
  readonly call: Call;
  readonly bytes: HashedSource;
}

export class Uploads {
  private readonly catalog: Catalog;
  private readonly vacancies: Vacancies;
  private readonly conditional: ConditionalWrites;
  /** Apart, so that a save never waits behind a long transfer. */
  private readonly whole = new PQueue({ concurrency: HEAVY_UPLOADS });
  private readonly chunked = new PQueue({ concurrency: HEAVY_UPLOADS });

  constructor(catalog: Catalog, vacancies: Vacancies) {
    this.catalog = catalog;
    this.vacancies = vacancies;
    this.conditional = new ConditionalWrites(catalog);
  }

  async upload(upload: Upload): Promise<Uploaded> {
    const { target, source, signal, priority } = upload;
    if (source.size > traits.maxFileSize) throw new CloudError('tooLarge', 'Google Drive takes files of up to 5 TiB.');
    const job = { upload, call: { signal, priority }, bytes: new HashedSource(source, md5()) };
    const run = async (): Promise<Uploaded> =>
      target.kind === 'replace'
        ? this.replace(job, target.id, target.base)
        : { item: await this.vacancies.fill(target, job.call, () => this.create(job, target)) };
    const queue = source.size > MOST_IN_ONE_REQUEST ? this.chunked : this.whole;
    const uploaded = await (source.size > LIGHT_BYTES ? queue.add(run, { signal }) : run());
    upload.onProgress?.(source.size);
    return uploaded;
  }

  private async create(job: Job, target: Extract<UploadTarget, { kind: 'new' }>): Promise<Item> {
    const { parentId, name, reservedId } = target;
    const parcel = parcelOf(job, UNKNOWN_TYPE, { id: reservedId, name, parents: [fileIdOf(parentId)] });
    let file = await this.send(parcel, () => this.vacancies.check(target, job.call));
    const id = idOf(file.id, file.resourceKey);
    if (!(await isIntact(file, job))) file = await this.overwrite(job, id, versionOf(file));
    if (!(await isIntact(file, job))) {
      await setTrashed(this.catalog, id, true, job.call);
      throw damaged(file);
    }
    return this.arrived(file, job);
  }

  private async replace(job: Job, id: string, base: Version): Promise<Uploaded> {
    let file = await this.overwrite(job, id, base);
    const ours = [versionOf(file)];
    if (!(await isIntact(file, job))) {
      file = await this.overwrite(job, id, versionOf(file));
      if (!(await isIntact(file, job))) throw damaged(file);
      ours.push(versionOf(file));
    }
    return { item: await this.arrived(file, job), buried: await this.buriedBy(ours, id, base, job.call) };
  }

  private async overwrite(job: Job, id: string, base: Version): Promise<DriveFile> {
    for (let tries = 0; tries < MOST_CONDITIONAL_TRIES; tries++) {
      const { file, etag } = await this.writableHead(id, job.call);
      if (!sameContent(versionOf(file), base)) {
        // Our own bytes are there when the reply to an earlier attempt was lost.
        if (!file.md5Checksum || !(await isIntact(file, job))) throw changedElsewhere(file.name);
        await job.upload.checkpoint?.save(undefined);
        return file;
      }
      const parcel = parcelOf(job, file.mimeType ?? UNKNOWN_TYPE);
      if (etag === undefined || job.upload.source.size > MOST_IN_ONE_REQUEST) {
        return this.send(
          parcel,
          async () => {
            if (!sameContent(versionOf(await this.catalog.living(id, job.call)), base))
              throw changedElsewhere(file.name);
          },
          id,
        );
      }
      // The etag also moves when the content does not, so a refusal means only "look again".
      const written = await this.conditional.write(id, etag, parcel);
      if (written) return written;
    }
    throw new CloudError('locked', 'The file keeps changing in Google Drive. Try again later.');
  }

  private async writableHead(id: string, call: Call): Promise<Head> {
    const head = await this.conditional.head(id, call);
    const { name, mimeType } = head.file;
    // Drive would convert the bytes, and replace the whole document with the result.
    if (this.catalog.formatOf(head.file)) {
      throw new CloudError('forbidden', `"${name}" is a Google document. Edit it on the web, or save a copy.`);
    }
    if (mimeType === FOLDER || mimeType === SHORTCUT) throw new CloudError('forbidden', `"${name}" is not a file.`);
    return head;
  }

  /** Through v3, and so without a condition. Without `id`, it makes a file. */
  private async send(parcel: Parcel, beforeCommit: () => Promise<void>, id?: string): Promise<DriveFile> {
    const { target, source, signal, priority } = parcel.upload;
    const isChunked = source.size > MOST_IN_ONE_REQUEST;
    const creation = id === undefined && target.kind === 'new' ? target : undefined;
    const ids = [creation?.parentId, id].filter((it) => it !== undefined);
    const asking = { signal, priority, ids, cost: COST.write, idempotent: creation?.reservedId !== undefined };
    const path = `/upload/drive/v3/files${id === undefined ? '' : `/${fileIdOf(id)}`}`;
    const parameters = { uploadType: isChunked ? 'resumable' : 'multipart', fields: FILE_FIELDS, ...ALL_DRIVES };
    const request = { ...requestFor(asking, path, parameters), method: creation ? 'POST' : 'PATCH' };
    if (isChunked) return sendResumably(this.catalog, request, parcel, beforeCommit);
    return fileIn(await this.catalog.api.http.send(await withParcel(request, parcel)));
  }

  private arrived(file: DriveFile, { call }: Job): Promise<Item> {
    if (file.trashed) throw inTrash(file.name);
    return this.catalog.item(file, call);
  }

  private async buriedBy(ours: Version[], id: string, base: Version, call: Call): Promise<Revision | undefined> {
    try {
      return await unless(findBuried(this.catalog, id, base, ours, call), 'forbidden');
    } catch (error) {
      // `throttled` would tell the caller that nothing was written.
      if (!isCloudError(error, 'throttled')) throw error;
      throw new CloudError('unreachable', error.message, { retryAfterMs: error.retryAfterMs });
    }
  }
}

function parcelOf({ upload, bytes }: Job, mimeType: string, metadata: object = {}): Parcel {
  return { upload, bytes, mimeType, metadata: { ...metadata, modifiedTime: new Date(upload.mtime).toISOString() } };
}

/** Drive cannot be asked to check a hash, so we compare afterwards. */
async function isIntact({ size, md5Checksum }: DriveFile, { upload, bytes }: Job): Promise<boolean> {
  return Number(size) === upload.source.size && (!md5Checksum || md5Checksum === (await bytes.digest()));
}

function damaged({ name }: DriveFile): CloudError {
  return new CloudError('damaged', `"${name}" was damaged twice on its way to Google Drive. Check your network.`);
}
