/** A server addressed by path that lives in memory. It can behave like each kind of real one, and be worked on directly. */
import { createHash } from 'node:crypto';
import { buffer } from 'node:stream/consumers';
import type {
  Condition,
  Path,
  Server,
  ServerCall,
  ServerEntry,
  ServerErrorCode,
  ServerFile,
} from '../../src/providers/paths/server.ts';

export interface Behaviour {
  /** `rejected` is Swift's 501, and `broken` is a versioned Ceph bucket, which refuses the current tag too. */
  readonly conditions: 'enforced' | 'ignored' | 'rejected' | 'broken';
  /** `bucket` has implied folders, MD5 tags and no move. `disk` has real folders and moves them in one step. */
  readonly kind: 'bucket' | 'disk';
  readonly keepsVersions?: boolean;
  /** A write's reply does not name the version, as on Apache. */
  readonly hasSilentWrites?: boolean;
  /** Neither copies nor lists in bulk, and a disk does not move. */
  readonly isMinimal?: boolean;
  /** The tag is made from the size and the whole second. */
  readonly hasWeakTags?: boolean;
}

export interface ServerRequest {
  readonly method: string;
  /** A folder's ends in a slash. */
  readonly key: string;
  readonly to?: string;
  readonly signal?: AbortSignal;
}

/** Carries a request to the server and its reply back. `handle` is the moment at which the server deals with it. */
export type Transport = <T>(request: ServerRequest, handle: () => T) => Promise<T>;

interface Stored extends Omit<ServerFile, 'name' | 'kind'> {
  readonly bytes: Buffer;
}

const PAGE_SIZE = 3;

export const failure = (code: ServerErrorCode, message: string = code) => Object.assign(new Error(message), { code });

const keyOf = (path: Path, kind: ServerEntry['kind']) =>
  kind === 'file' ? path.join('/') : path.map((name) => `${name}/`).join('');
const parentOf = (key: string) => key.replace(/[^/]*\/?$/, '');

export class MemoryServer {
  readonly behaviour: Behaviour;
  /** A folder, or on a bucket its marker, has null. */
  readonly objects = new Map<string, Stored | null>();
  /** Oldest first. A deletion has no file. */
  readonly versions = new Map<string, { id: string; modified: number; file?: Stored }[]>();
  readonly requests: ServerRequest[] = [];
  readonly #now: () => number;
  #count = 0;

  constructor(behaviour: Behaviour, now: () => number = Date.now) {
    this.behaviour = behaviour;
    this.#now = now;
  }

  /** Makes missing folders. */
  put(key: string, content: string | Buffer, mtime = this.#now()): Stored {
    const { kind, hasWeakTags, keepsVersions } = this.behaviour;
    if (kind === 'disk') this.mkdir(parentOf(key));
    const bytes = Buffer.from(content);
    const modified = Math.floor(this.#now() / 1000) * 1000;
    const md5 = kind === 'bucket' ? createHash('md5').update(bytes).digest('hex') : undefined;
    const id = String(++this.#count);
    const tag = md5 ?? (hasWeakTags ? `${bytes.length}-${modified}` : id);
    const file = { bytes, size: bytes.length, tag, md5, modified, ...(kind === 'bucket' && { mtime }) };
    this.objects.set(key, file);
    if (keepsVersions) this.versions.set(key, [...(this.versions.get(key) ?? []), { id, modified, file }]);
    return file;
  }

  mkdir(key: string): void {
    if (key === '') return;
    if (this.behaviour.kind === 'disk') this.mkdir(parentOf(key));
    this.objects.set(key, null);
  }

  /** A file, or a folder with all that it holds. */
  delete(top: string): void {
    for (const key of this.keysAt(top)) this.#deleteOne(key);
  }

  /** Keeps tags and times, as on a disk. */
  rename(from: string, to: string): void {
    for (const key of this.keysAt(from)) {
      const [stored, target] = [this.objects.get(key), to + key.slice(from.length)];
      if (stored && this.behaviour.kind === 'bucket') this.put(target, stored.bytes, stored.mtime);
      else this.objects.set(target, stored ?? null);
      this.#deleteOne(key);
    }
  }

  keysAt(top: string): string[] {
    const isFolder = top === '' || top.endsWith('/');
    return [...this.objects.keys()].filter((key) => (isFolder ? key.startsWith(top) : key === top)).sort();
  }

  /** The text of each file, by key. */
  texts(): Record<string, string> {
    return Object.fromEntries([...this.objects].flatMap(([key, it]) => (it ? [[key, it.bytes.toString()]] : [])));
  }

  connect(transport: Transport = async (_, handle) => handle()): Server {
    const { kind, isMinimal, hasSilentWrites, hasWeakTags, keepsVersions } = this.behaviour;
    const isBucket = kind === 'bucket';
    const send = <T>(method: string, key: string, { signal }: ServerCall, handle: () => T, to?: string) => {
      const request = { method, key, to, signal };
      return transport(request, () => (this.requests.push(request), handle()));
    };
    /** Each page is a request of its own, which goes on after the last key of the one before. */
    async function* pages<E>(method: string, key: string, call: ServerCall, all: () => [string, E][]) {
      for (let after = '', isLast = false; !isLast;) {
        const rest = await send(method, key, call, () => all().filter(([at]) => at > after));
        const page = isBucket ? rest.slice(0, PAGE_SIZE) : rest;
        [after, isLast] = [page.at(-1)?.[0] ?? '', page.length === rest.length];
        yield page.map(([, entry]) => entry);
      }
    }
    const versions: Server['versions'] = {
      list: (path, call) =>
        send('versions', path.join('/'), call, () => {
          if (!keepsVersions) throw failure('unsupported');
          return this.versions.get(path.join('/'))?.toReversed() ?? [];
        }),
      read: (path, id, call) =>
        send('readVersion', path.join('/'), call, () =>
          streamOf(this.versions.get(path.join('/'))!.find((it) => it.id === id)!.file!.bytes),
        ),
      remove: (path, id, call) =>
        send('removeVersion', path.join('/'), call, () => {
          const rest = this.versions.get(path.join('/'))?.filter((it) => it.id !== id) ?? [];
          if (rest.length > 0) this.versions.set(path.join('/'), rest);
          else this.versions.delete(path.join('/'));
        }),
    };
    const copy: Server['copy'] = (from, to, call) => {
      const [source, target] = [from.join('/'), to.join('/')];
      const handle = () => {
        const { bytes, mtime } = this.#file(source);
        this.#requireFree(target);
        this.put(target, bytes, mtime);
      };
      return send('copy', source, call, handle, target);
    };
    const move: Server['move'] = (from, to, kind, call) => {
      const [source, target] = [keyOf(from, kind), keyOf(to, kind)];
      const handle = () => {
        if (!this.objects.has(source)) throw failure('notFound');
        this.#requireFree(target);
        this.delete(target);
        this.rename(source, target);
      };
      return send('move', source, call, handle, target);
    };
    const listAll: Server['listAll'] = (folder, call) => {
      const top = keyOf(folder, 'folder');
      return pages('listAll', top, call, () =>
        this.keysAt(top)
          .filter((key) => key !== top)
          .map((key) => [
            key,
            { ...this.#entry(key), parent: parentOf(key.slice(top.length)).split('/').slice(0, -1) },
          ]),
      );
    };
    return {
      traits: isBucket
        ? { folders: 'implied', md5: true, keepsMtime: 'unlisted' }
        : { tagPrecisionMs: hasWeakTags ? 1000 : undefined },
      list: (folder, call) => {
        const top = keyOf(folder, 'folder');
        return pages('list', top, call, () => {
          if (!isBucket && !this.#hasFolder(top)) throw failure('notFound');
          const children = this.keysAt(top).map((key) => top + /^[^/]*\/?/.exec(key.slice(top.length))![0]);
          return [...new Set(children)].filter((key) => key !== top).map((key) => [key, this.#entry(key)]);
        });
      },
      stat: (path, kind, call) =>
        send('stat', keyOf(path, kind), call, () => {
          const [file, folder] = [keyOf(path, 'file'), keyOf(path, 'folder')];
          if ((kind === 'file' || !isBucket) && this.objects.get(file)) return this.#described(file);
          return (kind === 'folder' || !isBucket) && this.#hasFolder(folder) ? this.#entry(folder) : undefined;
        }),
      read: (path, { range, ...call }) =>
        send('read', path.join('/'), call, () => ({
          file: this.#described(path.join('/')),
          body: streamOf(this.#file(path.join('/')).bytes.subarray(range?.start, range?.end)),
        })),
      write: async (path, { source, condition, mtime, onProgress, ...call }) => {
        const key = path.join('/');
        const bytes = await buffer(source.read(0, source.size));
        onProgress(Math.floor(bytes.length / 2));
        return send('write', key, call, () => {
          this.#check(key, condition);
          if (!isBucket && !this.#hasFolder(parentOf(key))) throw failure('notFound');
          this.put(key, bytes, mtime);
          return hasSilentWrites ? undefined : this.#described(key);
        });
      },
      remove: (path, kind, { tag, ...call }) => {
        const key = keyOf(path, kind);
        return send('remove', key, call, () => {
          if (!isBucket && !this.objects.has(key)) throw failure('notFound');
          if (tag !== undefined) this.#check(key, { tag });
          if (isBucket) this.#deleteOne(key);
          else this.delete(key);
        });
      },
      makeFolder: (path, call) => {
        const key = keyOf(path, 'folder');
        return send('makeFolder', key, call, () => {
          if (!isBucket && this.objects.has(key)) throw failure('exists');
          if (!isBucket && !this.#hasFolder(parentOf(key))) throw failure('notFound');
          this.mkdir(key);
        });
      },
      ...(isBucket && { versions }),
      ...(!isMinimal && (isBucket ? { copy, listAll } : { copy, move })),
    };
  }

  #deleteOne(key: string): void {
    this.objects.delete(key);
    if (!this.behaviour.keepsVersions || key.endsWith('/')) return;
    this.versions.set(key, [...(this.versions.get(key) ?? []), { id: String(++this.#count), modified: this.#now() }]);
  }

  #check(key: string, condition: Condition | undefined): void {
    const { conditions } = this.behaviour;
    if (!condition || conditions === 'ignored' || (conditions === 'broken' && condition === 'absent')) return;
    if (conditions === 'rejected') throw failure('unsupported');
    const holds = this.objects.get(key)?.tag === (condition === 'absent' ? undefined : condition.tag);
    if (!holds || conditions === 'broken') throw failure('conflict');
  }

  #requireFree(key: string): void {
    if (this.behaviour.kind === 'disk' && !this.#hasFolder(parentOf(key))) throw failure('notFound');
    if (this.behaviour.conditions === 'enforced' && this.objects.has(key)) throw failure('exists');
  }

  #hasFolder(key: string): boolean {
    return key === '' || this.keysAt(key).length > 0;
  }

  #file(key: string): Stored {
    const stored = this.objects.get(key);
    if (!stored) throw failure('notFound');
    return stored;
  }

  #described(key: string): ServerFile {
    const { bytes: _, ...file } = this.#file(key);
    return { ...file, kind: 'file', name: key.slice(parentOf(key).length) };
  }

  /** As a listing shows it. */
  #entry(key: string): ServerEntry {
    if (key.endsWith('/')) return { kind: 'folder', name: key.slice(parentOf(key).length, -1) };
    return { ...this.#described(key), mtime: undefined };
  }
}

async function* streamOf(bytes: Buffer): AsyncIterable<Uint8Array> {
  yield bytes;
}
