import { CloudError, isCloudError } from '../providers/errors.ts';
import type { Call, DownloadOptions, Item } from '../providers/provider.ts';
import type { Seen } from '../store/bases.ts';
import type { Digest } from '../store/content.ts';
import { keyOf } from '../store/versions.ts';
import { notCached, PathError } from './errors.ts';
import type { Folders } from './folders.ts';
import type { Mirror } from './mirror.ts';
import type { MissingItems } from './missingItems.ts';
import { type Path, showPath } from './names.ts';
import type { Parts } from './parts.ts';
import { SharedCalls } from './sharedCalls.ts';
import type { Entry } from './view.ts';

const TRIES = 3;
const MB = 1024 * 1024;

export interface ReadOptions extends Call {
  /** Saves the look-up for a caller that has just listed the file. */
  readonly entry?: Entry;
}

export interface Read {
  readonly bytes: Uint8Array;
  readonly seen: Seen;
}

/** A file as the cloud has it now, with its bytes in the store. */
export interface Fetched {
  readonly item: Item;
  readonly digest: Digest;
}

/** Gives a file's bytes: unsent ones, cached ones, or else the cloud's. */
export class Reader {
  private readonly parts: Parts;
  private readonly mirror: Mirror;
  private readonly folders: Folders;
  private readonly missing: MissingItems;
  private readonly downloads: SharedCalls<Fetched>;

  constructor(parts: Parts, mirror: Mirror, folders: Folders, missing: MissingItems) {
    this.parts = parts;
    this.mirror = mirror;
    this.folders = folders;
    this.missing = missing;
    this.downloads = new SharedCalls(parts.clock, parts.closing);
  }

  async read(path: Path, options: ReadOptions = {}): Promise<Read> {
    const { store, view } = this.parts;
    for (let tries = 0; tries < TRIES; tries++) {
      const entry = (tries === 0 && options.entry) || (await this.folders.entryAt(path));
      if (entry.kind === 'folder') throw new PathError('isFolder', path);
      this.checkSize(path, entry.size);
      let digest = view.digestOf(entry);
      let bytes = digest && (await store.content.read(digest.sha));
      if (!bytes && !entry.write) {
        digest = await this.cache(entry, options).catch((error: unknown) => {
          throw notCached(path, error);
        });
        this.checkSize(path, digest.size);
        bytes = await store.content.read(digest.sha);
      }
      if (digest && bytes) return { bytes, seen: { id: entry.contentId, sha: digest.sha, size: digest.size } };
    }
    throw new CloudError('damaged', `The local copy of ${showPath(path)} cannot be read. Check the disk.`);
  }

  isCached(entry: Entry): boolean {
    const digest = this.parts.view.digestOf(entry);
    return digest !== undefined && this.parts.store.content.has(digest.sha);
  }

  async cache(entry: Entry, call: Call): Promise<Digest> {
    const expected = entry.row?.item;
    const key = `${entry.contentId} ${expected && keyOf(expected)}`;
    const fetched = await this.downloads.run(key, call, (shared, onAnswer) =>
      this.download(entry.contentId, { ...shared, expected }, false, onAnswer),
    );
    return fetched.digest;
  }

  /** The file as it is at this moment, kept as safely as an unsent edit. */
  current(id: string, call: Call): Promise<Fetched> {
    return this.download(id, call, true);
  }

  private download(id: string, options: DownloadOptions, durable: boolean, onAnswer?: () => void): Promise<Fetched> {
    const { store, provider, link } = this.parts;
    const fetchIt = async (): Promise<Fetched> => {
      const begun = store.meta.tick();
      const { item, body } = await provider.download(id, options);
      onAnswer?.();
      return store.content.put(body, durable, (digest) => {
        store.versions.record(item, digest);
        this.mirror.sawContent(id, item, begun);
        return { item, digest };
      });
    };
    // A file that changes during its download fails the hash too.
    const fetchWhole = (): Promise<Fetched> =>
      link.watch(
        fetchIt().catch((error: unknown) => (isCloudError(error, 'damaged') ? fetchIt() : Promise.reject(error))),
      );
    return this.missing.repeatWhileInDoubt(id, fetchWhole, options.signal);
  }

  private checkSize(path: Path, size: number): void {
    const limit = this.parts.limits.maxReadBytes();
    if (size <= limit) return;
    const sizes = `${Math.ceil(size / MB)} MB, over the limit of ${Math.floor(limit / MB)} MB`;
    const advice = 'Raise cloudfs.maxFileSize, or download it with the Copy folder tool.';
    throw new CloudError('tooLarge', `${showPath(path)} is ${sizes} for opening a file. ${advice}`);
  }
}
