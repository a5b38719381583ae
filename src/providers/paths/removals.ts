import { forEachInParallel } from '../../base/parallel.ts';
import { CloudError } from '../errors.ts';
import { idOf } from '../pathIds.ts';
import type { TrashOptions, Version } from '../provider.ts';
import { sameContent } from '../version.ts';
import { onCondition } from './conditions.ts';
import type { GuardedServer } from './guard.ts';
import { changed, ignoring, ignoringRefusal, isProbeName, itemOf, serverCall, versionOf } from './items.ts';
import type { Probes } from './probes.ts';
import type { Listing, Reads } from './reads.ts';
import type { Path, ServerCall, ServerFile } from './server.ts';

export const PARALLEL_FILES = 8;
/** Enough to show one item that stays, beside all that may be leaving a folder at once. */
const FEW_ENTRIES = 50;

/** Deletes files one by one, each only if it is still the version that was seen, and folders only once they are empty. */
export class Removals {
  readonly #server: GuardedServer;
  readonly #reads: Reads;
  readonly #probes: Probes;
  /** The items that are leaving their folders now. Each has the ids of all that have been leaving beside it. */
  readonly #leaving = new Set<{ readonly id: string; readonly alongside: Set<string> }>();

  constructor(server: GuardedServer, reads: Reads, probes: Probes) {
    this.#server = server;
    this.#reads = reads;
    this.#probes = probes;
  }

  /** Throws `conflict` if the file is not `base`. */
  async removeFile(path: Path, base: Version | undefined, call: ServerCall): Promise<void> {
    const compare = async (): Promise<ServerFile> => {
      const file = await this.#reads.file(path, call);
      if (base && !sameContent(versionOf(file), base)) throw changed(path);
      return file;
    };
    // Many servers ignore the condition of a deletion, so the comparison is never left out.
    await onCondition(await compare(), compare, (file, isConditional) =>
      this.#server.remove(path, 'file', { ...call, tag: isConditional ? file.tag : undefined }),
    );
  }

  async removeTree(top: Path, options: TrashOptions): Promise<void> {
    const call = serverCall(options);
    const listings = await this.#reads.tree(top, call);
    const items = listings.flatMap(({ path, entries }) =>
      entries.map((entry) => ({ path: [...path, entry.name], entry })),
    );
    const unseen = items.find(({ path, entry }) => options.takes?.(itemOf(this.#server.traits, path, entry)) === false);
    if (unseen) throw changed(unseen.path);
    await forEachInParallel(items, PARALLEL_FILES, async ({ path, entry }) => {
      if (entry.kind === 'file') await this.removeFile(path, versionOf(entry), call).catch(ignoring('notFound'));
    });
    if (!(await this.removeEmptyFolders(listings, call)))
      throw new CloudError('conflict', `Something new has arrived in "${top.at(-1)}", so that folder was kept.`);
  }

  /** Deepest first. Says whether the top one is gone. */
  async removeEmptyFolders(listings: readonly Listing[], call: ServerCall): Promise<boolean> {
    const levels = [...Map.groupBy(listings, ({ path }) => path.length)].sort(([a], [b]) => b - a);
    let isGone = true;
    for (const [, folders] of levels) {
      await forEachInParallel(folders, PARALLEL_FILES, async ({ path }) => {
        isGone = (await this.#removeIfEmpty(path, call).catch(ignoring('notFound'))) ?? true;
      });
    }
    return isGone;
  }

  /**
   * Runs `work`, which takes an item out of its folder. An implied folder would vanish with its last item, as no folder
   * on a disk does, so it gets a marker first.
   */
  async keepingFolder<T>(path: Path, id: string, call: ServerCall, work: () => Promise<T>): Promise<T> {
    const { traits } = this.#server;
    const folder = path.slice(0, -1);
    if (traits.folders !== 'implied' || folder.length <= (traits.buckets ? 1 : 0)) return work();
    const own = { id, alongside: new Set<string>() };
    this.#leaving.add(own);
    for (const other of this.#leaving) {
      other.alongside.add(id);
      own.alongside.add(other.id);
    }
    try {
      for await (const page of this.#reads.list(folder, { ...call, pageSize: FEW_ENTRIES })) {
        if (page.length === 0) continue;
        const isEmptied = page.every(({ name, kind }) => own.alongside.has(idOf([...folder, name], kind)));
        if (isEmptied) await this.#server.makeFolder?.(folder, call).catch(ignoringRefusal);
        break;
      }
      return await work();
    } finally {
      this.#leaving.delete(own);
    }
  }

  /** A server may delete a real folder with all that it holds, so that is looked into just before. */
  async #removeIfEmpty(path: Path, call: ServerCall): Promise<boolean> {
    const probes: string[] = [];
    for await (const page of this.#server.list(path, { ...call, pageSize: FEW_ENTRIES })) {
      if (page.some(({ kind, name }) => kind === 'folder' || !isProbeName(name))) return false;
      probes.push(...page.map(({ name }) => name));
    }
    for (const name of probes) await this.#probes.remove([...path, name]);
    return (await this.#server.remove(path, 'folder', call).then(() => true, ignoring('conflict'))) ?? false;
  }
}
