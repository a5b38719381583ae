/**
 * Finds out whether a server enforces conditions. Some ignore them and report success, some reject them, and some refuse
 * even the current tag, so only trying tells. The probe is a small hidden file in the folder that is about to be
 * written to, since a key may be good for that folder alone. It is removed with all its versions.
 */
import { randomBytes } from 'node:crypto';
import type { Clock } from '../../base/clock.ts';
import type { Log } from '../../base/log.ts';
import { isCloudError, messageOf } from '../errors.ts';
import { type GuardedServer, Unsupported } from './guard.ts';
import { ignoring, ignoringRefusal, missing, PROBE_PREFIX } from './items.ts';
import type { Condition, Path, ServerFile } from './server.ts';

/** A probe this old was left by a window that crashed or lost its connection. */
const ABANDONED_MS = 600_000;
/** The server's clock may be wrong, so we must also have seen the probe for this long ourselves. */
const WATCHED_MS = 60_000;

/** What a server makes of a condition. One that is `rejected` fails the write even though it holds. */
export type Enforcement = 'enforced' | 'ignored' | 'rejected' | 'unknown';

export interface Findings {
  /** The condition that there is no such file. */
  readonly absent: Enforcement;
  /** The condition that the file has a tag. */
  readonly tag: Enforcement;
  /** Undefined if the probe was refused. */
  readonly keepsVersions?: boolean;
}

const UNKNOWN: Findings = { absent: 'unknown', tag: 'unknown' };

export class Probes {
  readonly #server: GuardedServer;
  readonly #clock: Clock;
  readonly #log: Log;
  /** By bucket. */
  readonly #findings = new Map<string, Promise<Findings | undefined>>();
  /** Our probes that could not be removed, by their joined path. */
  readonly #leftBehind = new Map<string, Path>();
  /** When each probe was first seen in a listing. */
  readonly #seenAt = new Map<string, number>();
  readonly #swept = new Set<string>();

  constructor(server: GuardedServer, clock: Clock, log: Log) {
    this.#server = server;
    this.#clock = clock;
    this.#log = log;
  }

  /** Probes once for each bucket. Of a folder that refuses the probe, nothing is known. */
  async findingsFor(folder: Path): Promise<Findings> {
    const key = this.#keyOf(folder);
    for (let running; (running = this.#findings.get(key));) {
      // Another folder's refusal or failure says nothing about this one.
      const findings = await running.catch(() => undefined);
      if (findings) return findings;
    }
    const probing = this.#probe(folder).then(
      (findings) => (findings ?? this.forget(folder), findings),
      (error: unknown) => {
        this.forget(folder);
        throw error;
      },
    );
    this.#findings.set(key, probing);
    return (await probing) ?? UNKNOWN;
  }

  /** The server has contradicted the findings, as when a bucket's settings change. The next write probes again. */
  forget(folder: Path): void {
    this.#findings.delete(this.#keyOf(folder));
  }

  /** A listing has shown a probe. Removes it in the background unless its owner may still be at work. */
  sweep(path: Path, { modified }: ServerFile): void {
    const key = path.join('/');
    const now = this.#clock.now();
    const seenAt = this.#seenAt.get(key) ?? now;
    this.#seenAt.set(key, seenAt);
    const isAbandoned = this.#leftBehind.has(key) || (now - modified > ABANDONED_MS && now - seenAt > WATCHED_MS);
    if (!isAbandoned || this.#swept.has(key)) return;
    this.#swept.add(key);
    this.remove(path).catch((error: unknown) => {
      if (!isCloudError(error, 'forbidden')) this.#swept.delete(key);
    });
  }

  /** Resolves to whether the server had kept versions of it. */
  async remove(path: Path): Promise<boolean> {
    const server = this.#server;
    const key = path.join('/');
    this.#leftBehind.set(key, path);
    await server.remove(path, 'file', { isProbe: true }).catch(ignoring('notFound'));
    const versions = (await server.versions?.list(path, {}).catch(ignoringRefusal)) ?? [];
    // Oldest first, since removing the record of the deletion would bring the file back.
    for (const { id } of versions.toReversed()) {
      const isRemoved = await server.versions?.remove?.(path, id, {}).then(() => true, ignoringRefusal);
      if (!isRemoved) break;
    }
    this.#leftBehind.delete(key);
    return versions.some(({ file }) => file);
  }

  #keyOf(folder: Path): string {
    return this.#server.traits.buckets ? (folder[0] ?? '') : '';
  }

  async #probe(folder: Path): Promise<Findings | undefined> {
    for (const path of [...this.#leftBehind.values()]) await this.remove(path).catch(ignoringRefusal);
    const path = [...folder, PROBE_PREFIX + randomBytes(16).toString('hex')];
    // With a key that may write but not delete, the probe would stay for good.
    const mayDelete = await this.#server
      .remove(path, 'file', { isProbe: true })
      .catch(ignoring('notFound'))
      .then(() => true, ignoringRefusal);
    if (!mayDelete) return undefined;
    let conditions: Findings | undefined;
    let keepsVersions: boolean | undefined;
    try {
      conditions = await this.#tryConditions(path).catch(ignoringRefusal);
    } finally {
      keepsVersions = await this.remove(path).catch((error: unknown) => {
        this.#log.warn(`the probe /${path.join('/')} could not be removed yet. ${messageOf(error)}`);
        return undefined;
      });
    }
    if (conditions) this.#log.info(`the server was probed: ${JSON.stringify({ ...conditions, keepsVersions })}`);
    return conditions && { ...conditions, keepsVersions };
  }

  async #tryConditions(path: Path): Promise<Findings> {
    const server = this.#server;
    let size = 0;
    /** Each write has another size, so that even a tag made from the size and the time changes. */
    const write = async (condition?: Condition): Promise<'written' | 'refused' | 'unsupported'> => {
      const bytes = Buffer.alloc(++size, 'p');
      const read = async function* (start: number, end: number): AsyncIterable<Uint8Array> {
        yield bytes.subarray(start, end);
      };
      const hooks = { beforeCommit: async (): Promise<void> => undefined, onProgress: (): void => undefined };
      try {
        await server.write(path, {
          source: { size, read },
          condition,
          replaces: false,
          mtime: this.#clock.now(),
          ...hooks,
        });
        return 'written';
      } catch (error) {
        if (condition && error instanceof Unsupported) return 'unsupported';
        if (condition && isCloudError(error, 'conflict', 'exists')) return 'refused';
        throw error;
      }
    };
    /** A request that is sent again after a lost reply is refused because of its own first try. */
    const lands = async (condition: Condition): Promise<boolean> => {
      const outcome = await write(condition);
      return outcome === 'refused' ? (await current()).size === size : outcome === 'written';
    };
    const current = async (): Promise<ServerFile> => {
      const entry = await server.stat(path, 'file', {});
      // If someone has deleted the probe, its findings are worthless.
      if (entry?.kind !== 'file') throw missing(path);
      return entry;
    };

    /** The condition holds for the first write, and that write ends it. */
    const writeTwice = async (condition: Condition): Promise<Enforcement> => {
      if (!(await lands(condition))) return 'rejected';
      return (await write(condition)) === 'refused' ? 'enforced' : 'ignored';
    };

    const absent = await writeTwice('absent');
    if (absent === 'rejected') await write();
    return { absent, tag: await writeTwice({ tag: (await current()).tag }) };
  }
}
