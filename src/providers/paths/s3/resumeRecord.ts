import type { ServerWrite } from '../server.ts';
import type { S3Object } from './addresses.ts';

/** The record is stored whole each time, so a long one is stored only when it has grown by this share. */
const GROWTH_BETWEEN_SAVES = 0.02;

interface Stored {
  readonly object: S3Object;
  readonly size: number;
  readonly mtime: number;
  readonly uploadId: string;
  /** By index. */
  readonly parts: Record<number, readonly [md5: string, etag: string]>;
}

/** What a multipart upload has sent so far, kept across restarts. Not every server can list an upload's parts. */
export class ResumeRecord {
  /** An unfinished upload that was stored for other content or another key. */
  readonly outdated: Pick<Stored, 'object' | 'uploadId'> | undefined;
  private readonly object: S3Object;
  private readonly write: ServerWrite;
  private stored: Stored | undefined;
  private unsavedParts = 0;
  private saving: Promise<void> = Promise.resolve();

  private constructor(object: S3Object, write: ServerWrite, found: Stored | undefined) {
    this.object = object;
    this.write = write;
    const isSameKey = found?.object.bucket === object.bucket && found.object.key === object.key;
    const fits = isSameKey && found.size === write.source.size && found.mtime === write.mtime;
    this.stored = fits ? found : undefined;
    this.outdated = fits ? undefined : found;
  }

  static async load(object: S3Object, write: ServerWrite): Promise<ResumeRecord> {
    return new ResumeRecord(object, write, parse(await write.resumeState?.load()));
  }

  get uploadId(): string | undefined {
    return this.stored?.uploadId;
  }

  has(index: number, md5: string): boolean {
    return this.stored?.parts[index]?.[0] === md5;
  }

  /** In the order of the parts. */
  etags(): string[] {
    return Object.values(this.stored?.parts ?? {}).map(([, etag]) => etag);
  }

  begun(uploadId: string): Promise<void> {
    const { source, mtime } = this.write;
    this.stored = { object: this.object, size: source.size, mtime, uploadId, parts: {} };
    return this.save();
  }

  async sent(index: number, md5: string, etag: string): Promise<void> {
    if (this.stored) this.stored.parts[index] = [md5, etag];
    if (++this.unsavedParts > index * GROWTH_BETWEEN_SAVES) await this.save();
  }

  clear(): Promise<void> {
    this.stored = undefined;
    return this.save();
  }

  /** One at a time, so that an older state never lands after a newer one. */
  private save(): Promise<void> {
    this.unsavedParts = 0;
    const save = async (): Promise<void> => this.write.resumeState?.save(this.stored && JSON.stringify(this.stored));
    return (this.saving = this.saving.then(save, save));
  }
}

function parse(text: string | undefined): Stored | undefined {
  try {
    const stored = JSON.parse(text ?? '') as Stored;
    const isWhole = [stored.uploadId, stored.object.bucket, stored.object.key].every((each) => each.length > 0);
    return isWhole && stored.parts ? stored : undefined;
  } catch {
    return undefined;
  }
}
