/**
 * A save is guarded three times: the head is compared with the base, the write is conditional on that head where
 * Drive allows it, and the history is read afterwards for a revision that slipped in all the same.
 */
import PQueue from 'p-queue';
import { CloudError, isCloudError } from '../errors.ts';
import { HashedSource } from '../http/source.ts';
import { isInteractive } from '../priority.ts';
import type { Call, Upload, Uploaded, UploadTarget, Version } from '../provider.ts';
import { sameContent } from '../version.ts';
import { ALL_DRIVES, COST, type DriveFile, requestFor } from './api.ts';
import { claimsOurBytes, grewAlike, holdsOurBytes, type Job } from './arrival.ts';
import type { Catalog } from './catalog.ts';
import { ConditionalWrites, type Head } from './conditional.ts';
import { setTrashed } from './edits.ts';
import { changedElsewhere, inTrash, unless } from './errors.ts';
import { FOLDER, SHORTCUT } from './formats.ts';
import { findBuried } from './history.ts';
import { fileIdOf, idOf } from './ids.ts';
import { FILE_FIELDS, timeOf, versionOf } from './items.ts';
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

type NewFile = Extract<UploadTarget, { kind: 'new' }>;
type Outcome = 'intact' | 'rewritten' | 'damaged';

export class Uploads {
  private readonly catalog: Catalog;
  private readonly vacancies: Vacancies;
  private readonly conditional: ConditionalWrites;
  /** Apart, so that a save never waits behind a long transfer or a pasted folder. */
  private readonly queues = { interactive: heavyQueues(), other: heavyQueues() };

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
      target.kind === 'replace' ? this.replace(job, target.id, target.base) : this.createIfFree(job, target);
    const { whole, chunked } = this.queues[isInteractive(upload) ? 'interactive' : 'other'];
    const queue = source.size > MOST_IN_ONE_REQUEST ? chunked : whole;
    const uploaded = await (source.size > LIGHT_BYTES ? queue.add(run, { signal }) : run());
    upload.onProgress?.(source.size);
    return uploaded;
  }

  private async createIfFree(job: Job, target: NewFile): Promise<Uploaded> {
    let rewritten: boolean | undefined;
    const item = await this.vacancies.fill(target, job.call, async () => {
      const uploaded = await this.create(job, target);
      ({ rewritten } = uploaded);
      return uploaded.item;
    });
    return { item, ...(rewritten && { rewritten }) };
  }

  private async create(job: Job, target: NewFile): Promise<Uploaded> {
    const { parentId, name, reservedId } = target;
    const parcel = parcelOf(job, UNKNOWN_TYPE, { id: reservedId, name, parents: [fileIdOf(parentId)] });
    const first = await this.send(parcel, () => this.vacancies.check(target, job.call));
    const id = idOf(first.id, first.resourceKey);
    return afterWriting(async () => {
      const { file, outcome } = await this.verify(job, id, first);
      if (outcome === 'damaged') await setTrashed(this.catalog, id, true, job.call);
      return this.arrived(file, outcome, job);
    });
  }

  private async replace(job: Job, id: string, base: Version): Promise<Uploaded> {
    const first = await this.overwrite(job, id, base);
    return afterWriting(async () => {
      const { file, outcome } = await this.verify(job, id, first);
      const uploaded = await this.arrived(file, outcome, job);
      const ours = [...new Set([first, file])].map(versionOf);
      return { ...uploaded, buried: await unless(findBuried(this.catalog, id, base, ours, job.call), 'forbidden') };
    });
  }

  /** Sends the file once more if Drive holds other bytes than ours, and gives the file as it is in the end. */
  private async verify(job: Job, id: string, first: DriveFile): Promise<{ file: DriveFile; outcome: Outcome }> {
    if (await holdsOurBytes(this.catalog, first, job)) return { file: first, outcome: 'intact' };
    const file = await this.overwrite(job, id, versionOf(first));
    if (await holdsOurBytes(this.catalog, file, job)) return { file, outcome: 'intact' };
    return { file, outcome: grewAlike(first, file, job) ? 'rewritten' : 'damaged' };
  }

  private async overwrite(job: Job, id: string, base: Version): Promise<DriveFile> {
    for (let tries = 0; tries < MOST_CONDITIONAL_TRIES; tries++) {
      const { file, etag } = await this.writableHead(id, job.call);
      if (!sameContent(versionOf(file), base)) {
        // Our own bytes are there when the reply to an earlier attempt was lost. They then bear our time as well.
        const mayBeOurs = timeOf(file.modifiedTime) === job.upload.mtime;
        const isOurs = mayBeOurs ? holdsOurBytes(this.catalog, file, job) : claimsOurBytes(file, job);
        if (!(await isOurs) || !file.md5Checksum) throw changedElsewhere(file.name);
        await job.upload.resumeState?.save(undefined);
        return file;
      }
      const parcel = parcelOf(job, file.mimeType ?? UNKNOWN_TYPE);
      const checkBase = async (): Promise<void> => {
        if (!sameContent(versionOf(await this.catalog.living(id, job.call)), base)) throw changedElsewhere(file.name);
      };
      // A refusal means only "look again": the etag also moves when the content does not, and what changed the
      // content may be a session of ours that failed after it had taken the last chunk.
      const written = await (etag === undefined || job.upload.source.size > MOST_IN_ONE_REQUEST
        ? unless(this.send(parcel, checkBase, id), 'conflict')
        : this.conditional.write(id, etag, parcel));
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

  private async arrived(file: DriveFile, outcome: Outcome, { call }: Job): Promise<Uploaded> {
    if (outcome === 'damaged') {
      throw new CloudError(
        'damaged',
        `"${file.name}" was damaged twice on its way to Google Drive. Check your network.`,
      );
    }
    if (file.trashed) throw inTrash(file.name);
    return { item: await this.catalog.item(file, call), ...(outcome === 'rewritten' && { rewritten: true }) };
  }
}

/** Runs the steps that follow a write. From these, `throttled` would tell the caller that nothing was written. */
async function afterWriting(steps: () => Promise<Uploaded>): Promise<Uploaded> {
  try {
    return await steps();
  } catch (error) {
    if (!isCloudError(error, 'throttled')) throw error;
    throw new CloudError('unreachable', error.message, { retryAfterMs: error.retryAfterMs, scope: error.scope });
  }
}

function heavyQueues(): Record<'whole' | 'chunked', PQueue> {
  return { whole: new PQueue({ concurrency: HEAVY_UPLOADS }), chunked: new PQueue({ concurrency: HEAVY_UPLOADS }) };
}

function parcelOf({ upload, bytes }: Job, mimeType: string, metadata: object = {}): Parcel {
  return { upload, bytes, mimeType, metadata: { ...metadata, modifiedTime: new Date(upload.mtime).toISOString() } };
}
