/**
 * Moves and copies. Where the server cannot move, each file is copied, the copy is checked, and only then is the source
 * deleted, if it is still the version that was copied. Whatever fails one of those checks stays where it was. So at any
 * moment each file is in one place or in both, and a repeat goes on from there.
 */
import { forEachInParallel } from '../../base/parallel.ts';
import { CloudError, isCloudError } from '../errors.ts';
import { idOf, isAtOrBelowId } from '../pathIds.ts';
import type { MoveOptions } from '../provider.ts';
import { type GuardedServer, Unsupported } from './guard.ts';
import { changed, ignoring, missing, serverCall, taken, versionOf } from './items.ts';
import type { Reads } from './reads.ts';
import { PARALLEL_FILES, type Removals } from './removals.ts';
import type { Path, ServerCall, ServerEntry, ServerFile } from './server.ts';
import type { Writes } from './writes.ts';

export class Moves {
  readonly #server: GuardedServer;
  readonly #reads: Reads;
  readonly #writes: Writes;
  readonly #removals: Removals;

  constructor(server: GuardedServer, reads: Reads, writes: Writes, removals: Removals) {
    this.#server = server;
    this.#reads = reads;
    this.#writes = writes;
    this.#removals = removals;
  }

  async move(from: Path, to: Path, kind: ServerEntry['kind'], options: MoveOptions): Promise<ServerEntry> {
    const server = this.#server;
    const call = serverCall(options);
    const [fromId, toId] = [idOf(from, kind), idOf(to, kind)];
    if (fromId !== toId && isAtOrBelowId(toId, fromId))
      throw new CloudError('forbidden', `"${from.at(-1)}" cannot be moved into itself.`);
    const isSameFile = server.traits.ignoresCase === true && fromId.toLowerCase() === toId.toLowerCase();
    const isRepeat = options.movingTo === toId;
    const [source, isTaken] = await Promise.all([
      this.#reads.find(from, kind, call),
      !isRepeat && !isSameFile && this.#reads.isTaken(to, call),
    ]);
    if (source && fromId === toId) return source;
    if (!source && !isRepeat) throw missing(from);
    if (isTaken) throw taken(to);
    if (isSameFile && !server.move)
      throw new CloudError('forbidden', 'This server cannot change only the case of a name. Use another name first.');

    if (source) {
      // Not every server refuses to move over an item.
      if (isRepeat && server.move && !isSameFile && (await this.#reads.isTaken(to, call))) throw taken(to);
      if (!isRepeat) options.onBegin?.(toId);
      const work = async (): Promise<void> => {
        if (server.move) await server.move(from, to, kind, call);
        else if (source.kind === 'file') await this.#moveFile(from, to, call);
        else await this.#moveTree(from, to, options);
      };
      const isRename = idOf(from.slice(0, -1), 'folder') === idOf(to.slice(0, -1), 'folder');
      await (isRename ? work() : this.#removals.keepingFolder(from, fromId, call, work)).catch(
        async (error: unknown) => {
          // A request that was sent again after a lost reply is refused because of its own first try.
          if (!isCloudError(error, 'notFound', 'exists') || (await this.#reads.find(from, kind, call))) throw error;
        },
      );
    }
    const moved = await this.#reads.find(to, kind, call);
    if (!moved) throw missing(from);
    return moved;
  }

  /** Copies the version `file` to a path that was just seen free, and returns what is there afterwards. */
  async copy(from: Path, to: Path, file: ServerFile, call: ServerCall): Promise<ServerFile> {
    try {
      if (!this.#server.copy) return await this.#copyThroughUs(from, to, file, call);
      await this.#server.copy(from, to, { ...call, file });
    } catch (error) {
      if (!this.#server.copy || !(error instanceof Unsupported)) throw error;
      return this.#copyThroughUs(from, to, file, call);
    }
    return this.#reads.file(to, call);
  }

  /** Throws `exists` if another file has the new path, and `conflict` if the source changed before it was copied. */
  async #moveFile(from: Path, to: Path, call: ServerCall): Promise<void> {
    const file = await this.#reads.file(from, call);
    const earlier = await this.#reads.findFile(to, call);
    const copy = earlier ?? (await this.copy(from, to, file, call).catch(ignoring('exists')));
    const isCopy = copy && (await this.#isCopy(from, file, to, copy, { isFresh: !earlier }, call));
    if (!isCopy && !(await this.#isCopyOfLater(from, to, call))) throw taken(to);
    // If someone has saved to the old path since, that is as if they had done so after the move: their file stays.
    await this.#removals.removeFile(from, versionOf(file), call).catch(ignoring('conflict', 'notFound'));
  }

  /** The copy was made by a request that was sent twice, or of a version that came just after our look. */
  async #isCopyOfLater(from: Path, to: Path, call: ServerCall): Promise<boolean> {
    const [file, copy] = await Promise.all([this.#reads.file(from, call), this.#reads.findFile(to, call)]);
    if (!copy || !(await this.#isCopy(from, file, to, copy, { isFresh: false }, call))) return false;
    await this.#removals.removeFile(from, versionOf(file), call).catch(ignoring('conflict', 'notFound'));
    return true;
  }

  /** Without an MD5 on both sides, the size must do for a copy that the server has just confirmed. Others are read. */
  async #isCopy(
    from: Path,
    file: ServerFile,
    to: Path,
    copy: ServerFile,
    { isFresh }: { isFresh: boolean },
    call: ServerCall,
  ): Promise<boolean> {
    if (file.size !== copy.size) return false;
    if (file.md5 !== undefined && copy.md5 !== undefined) return file.md5 === copy.md5;
    if (isFresh) return true;
    const [source, target] = await Promise.all([this.#reads.digest(from, call), this.#reads.digest(to, call)]);
    return source.file.tag === file.tag && source.md5 === target.md5;
  }

  async #moveTree(from: Path, to: Path, options: MoveOptions): Promise<void> {
    const server = this.#server;
    const call = serverCall(options);
    const target = (path: Path): Path => [...to, ...path.slice(from.length)];
    const listings = await this.#reads.tree(from, call);
    const files: Path[][] = [];
    for (const { path, entries } of listings) {
      const paths = entries.flatMap(({ kind, name }) => (kind === 'file' ? [[...path, name]] : []));
      const moving = paths.filter((file) => options.takes?.(idOf(file, 'file')) !== false);
      files.push(moving);
      const isImplied = server.traits.folders === 'implied' && (moving.length > 0 || paths.length < entries.length);
      if (!isImplied) await server.makeFolder?.(target(path), call).catch(ignoring('exists'));
    }
    let hasClash = false;
    await forEachInParallel(files.flat(), PARALLEL_FILES, (path) =>
      this.#moveFile(path, target(path), call).catch((error: unknown) => {
        hasClash ||= isCloudError(error, 'exists');
        ignoring('exists', 'notFound')(error);
      }),
    );
    // Other content has the new path of a file. If the move passed as done, that content would pass for the file.
    if (hasClash) throw taken(to);
    // If every file has gone or stayed behind, nothing implies the new folder.
    if (!(await this.#reads.find(to, 'folder', call))) await server.makeFolder?.(to, call).catch(ignoring('exists'));
    await this.#removals.removeEmptyFolders(listings, call);
  }

  async #copyThroughUs(from: Path, to: Path, file: ServerFile, call: ServerCall): Promise<ServerFile> {
    const reads = this.#reads;
    async function* read(start: number, end: number): AsyncIterable<Uint8Array> {
      const part = await reads.read(from, { ...call, range: { start, end } });
      for await (const chunk of part.body) {
        if (part.file.tag !== file.tag) throw changed(from);
        yield chunk;
      }
    }
    const content = { ...call, source: { size: file.size, read }, mtime: file.mtime ?? file.modified };
    return (await this.#writes.write(to, undefined, content)).file;
  }
}
