/**
 * Stands between the adapter and a server's code, which may be another extension's. Whatever that code throws becomes a
 * `CloudError`, a reply of the wrong shape is an error, and no call outlasts its signal or our patience.
 */
import type { Clock } from '../../base/clock.ts';
import { CloudError, type CloudErrorKind } from '../errors.ts';
import type { Server, ServerCall, ServerEntry, ServerFile, ServerTraits, ServerVersion } from './server.ts';

const KINDS: readonly CloudErrorKind[] = [
  ...(['notFound', 'exists', 'conflict', 'forbidden', 'locked', 'badName', 'full', 'tooLarge', 'damaged'] as const),
  ...(['signedOut', 'throttled', 'unreachable'] as const),
];

/** The server rejects this kind of request or condition. To anyone but the adapter, that is a refusal like any other. */
export class Unsupported extends CloudError {
  constructor(message: string, cause?: unknown) {
    super('forbidden', message, { cause });
  }
}

export type GuardedServer = Server & { readonly traits: ServerTraits };

export interface GuardOptions {
  /** The server's name in `cloudfs.servers`. */
  readonly name: string;
  readonly clock: Clock;
  /** Ends a call that shows no progress for this long. For code of other extensions; ours has time-outs in `Http`. */
  readonly patienceMs?: number;
}

export function guardServer(server: Server, options: GuardOptions): GuardedServer {
  const once = <C extends ServerCall, T>(call: C, work: (call: C) => Promise<T>): Promise<T> => {
    const watch = new Watch(options, call);
    return watch.run(() => work({ ...call, signal: watch.signal }));
  };
  const pages = <C extends ServerCall, E extends ServerEntry>(
    call: C,
    start: (call: C) => AsyncIterable<readonly E[]>,
  ): AsyncIterable<readonly E[]> => {
    const watch = new Watch(options, call);
    return watch.stream(
      () => start({ ...call, signal: watch.signal }),
      (page) => page.map(checkedEntry),
    );
  };
  const { versions } = server;
  const guarded: GuardedServer = {
    traits: guardTraits(server.traits),
    list: (folder, call) => pages(call, (inner) => server.list(folder, inner)),
    stat: (path, kind, call) =>
      once(call, async (inner) => {
        const entry = await server.stat(path, kind, inner);
        return entry ? checkedEntry({ ...entry, name: path.at(-1) ?? '' }) : undefined;
      }),
    read(path, read) {
      const watch = new Watch(options, read);
      return watch.run(async () => {
        const { file, body } = await server.read(path, { ...read, signal: watch.signal });
        return { file: checkedFile(file, path), body: watch.stream(() => body, checkedBytes) };
      });
    },
    write(path, write) {
      const watch = new Watch(options, write);
      const onProgress = (sentBytes: number): void => {
        watch.extend();
        write.onProgress(sentBytes);
      };
      async function* read(start: number, end: number): AsyncIterable<Uint8Array> {
        for await (const chunk of write.source.read(start, end)) {
          watch.extend();
          yield chunk;
        }
      }
      const source = { size: write.source.size, read };
      return watch.run(async () => {
        const file = await server.write(path, { ...write, source, onProgress, signal: watch.signal });
        return file ? checkedFile(file, path) : undefined;
      });
    },
    remove: (path, kind, call) => once(call, (inner) => server.remove(path, kind, inner)),
  };
  if (server.makeFolder) guarded.makeFolder = (path, call) => once(call, (inner) => server.makeFolder!(path, inner));
  if (server.copy) guarded.copy = (from, to, call) => once(call, (inner) => server.copy!(from, to, inner));
  if (server.move) guarded.move = (from, to, kind, call) => once(call, (inner) => server.move!(from, to, kind, inner));
  if (server.listAll) guarded.listAll = (folder, call) => pages(call, (inner) => server.listAll!(folder, inner));
  if (server.link)
    guarded.link = (path, seconds, call) =>
      once(call, async (inner) => String(await server.link!(path, seconds, inner)));
  if (server.quota) guarded.quota = (call) => once(call, async (inner) => ({ ...(await server.quota!(inner)) }));
  if (!versions) return guarded;
  return {
    ...guarded,
    versions: {
      list: (path, call) => once(call, async (inner) => (await versions.list(path, inner)).map(checkedVersion)),
      read(path, versionId, call) {
        const watch = new Watch(options, call);
        return watch.run(async () => {
          const body = await versions.read(path, versionId, { ...call, signal: watch.signal });
          return watch.stream(() => body, checkedBytes);
        });
      },
      remove: async (path, versionId, call) => once(call, async (inner) => versions.remove?.(path, versionId, inner)),
    },
  };
}

/** Watches over one call, with the stream that it returns. */
class Watch {
  readonly signal: AbortSignal | undefined;
  readonly #options: GuardOptions;
  readonly #timeOut = new AbortController();
  #cancelTimer: (() => void) | undefined;

  constructor(options: GuardOptions, { signal }: ServerCall) {
    this.#options = options;
    const signals = [this.#timeOut.signal, ...(signal ? [signal] : [])];
    this.signal = options.patienceMs === undefined ? signal : AbortSignal.any(signals);
  }

  /** The call has made progress, so the wait starts again. */
  extend(): void {
    if (this.#cancelTimer) this.#startTimer();
  }

  async run<T>(work: () => Promise<T>): Promise<T> {
    const { signal } = this;
    signal?.throwIfAborted();
    const aborted = Promise.withResolvers<never>();
    const abort = (): void => aborted.reject(signal?.reason);
    signal?.addEventListener('abort', abort);
    this.#startTimer();
    try {
      return await Promise.race([aborted.promise, (async (): Promise<T> => work())()]);
    } catch (error) {
      signal?.throwIfAborted();
      throw asCloudError(error, this.#options.name);
    } finally {
      signal?.removeEventListener('abort', abort);
      this.#cancelTimer?.();
      this.#cancelTimer = undefined;
    }
  }

  async *stream<T>(start: () => AsyncIterable<T>, check: (value: T) => T): AsyncIterable<T> {
    // Delegating accepts a plain array too, as a script may well return.
    const values = (async function* (): AsyncGenerator<T> {
      for await (const value of start()) yield check(value);
    })();
    try {
      for (let next; !(next = await this.run(() => values.next())).done;) yield next.value;
    } finally {
      // Not awaited, since a stream that hangs would never end.
      values.return(undefined).catch(() => undefined);
    }
  }

  #startTimer(): void {
    const { name, clock, patienceMs } = this.#options;
    if (patienceMs === undefined) return;
    this.#cancelTimer?.();
    this.#cancelTimer = clock.after(patienceMs, () => {
      const message = `The server "${name}" has not answered for ${Math.round(patienceMs / 1000)} seconds.`;
      this.#timeOut.abort(new CloudError('unreachable', message, { scope: 'item' }));
    });
  }
}

function asCloudError(error: unknown, name: string): CloudError {
  if (error instanceof CloudError) return error;
  const { code, message, retryAfterMs } = Object(error) as Record<string, unknown>;
  const cause = [message, error].find((text) => typeof text === 'string' && text !== '') as string | undefined;
  const failed = `The server "${name}" failed. ${cause ?? 'It gave no reason.'}`;
  if (code === 'unsupported') return new Unsupported(cause ?? failed, error);
  const kind = KINDS.find((known) => known === code);
  if (!kind) return new CloudError('unreachable', failed, { cause: error, scope: 'item' });
  return new CloudError(kind, cause ?? failed, {
    cause: error,
    retryAfterMs: isAmount(retryAfterMs) ? retryAfterMs : undefined,
  });
}

function guardTraits(traits: ServerTraits | undefined): ServerTraits {
  const positive = (value: unknown): number | undefined => (isAmount(value) && value >= 1 ? value : undefined);
  return {
    ...traits,
    maxFileSize: positive(traits?.maxFileSize),
    parallelUploads: positive(traits?.parallelUploads),
    timePrecisionMs: positive(traits?.timePrecisionMs),
    get tagPrecisionMs() {
      return positive(traits?.tagPrecisionMs);
    },
    nameProblem(path, kind) {
      try {
        const problem = traits?.nameProblem?.(path, kind);
        return typeof problem === 'string' ? problem : undefined;
      } catch {
        // The server itself still refuses a name that it cannot take.
        return undefined;
      }
    },
  };
}

function isAmount(value: unknown): value is number {
  return typeof value === 'number' && Number.isFinite(value) && value >= 0;
}

function isName(name: unknown): boolean {
  return typeof name === 'string' && !name.includes('/');
}

/** An entry that cannot be shown fails its listing, since a folder must never look emptier than it is. */
function checkedEntry<E extends ServerEntry>(entry: E): E {
  if (!isName(entry.name)) throw new Error('It gave an item whose name is missing or holds a slash.');
  if ('parent' in entry && !(Array.isArray(entry.parent) && entry.parent.every(isName)))
    throw new Error(`It gave "${entry.name}" a parent that is no list of names.`);
  if (entry.kind === 'folder') return entry;
  const isFile = entry.kind === 'file' && isAmount(entry.size) && Number.isFinite(entry.modified);
  if (isFile && typeof entry.tag === 'string' && entry.tag !== '') return entry;
  throw new Error(`It gave "${entry.name}" without a kind, a size, a tag or a time.`);
}

function checkedFile(file: ServerFile, path: readonly string[]): ServerFile {
  return checkedEntry({ ...file, kind: 'file', name: path.at(-1) ?? '' });
}

function checkedVersion(version: ServerVersion): ServerVersion {
  if (typeof version.id !== 'string') throw new Error('It gave a version without an id.');
  return version;
}

function checkedBytes(chunk: Uint8Array): Uint8Array {
  if (!ArrayBuffer.isView(chunk)) throw new Error('It gave content that is not bytes.');
  return chunk;
}
