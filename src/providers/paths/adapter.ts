/** Makes a `Provider` of a server addressed by path. Its ids are paths; see pathIds.ts. */
import type { Log } from '../../base/log.ts';
import { CloudError } from '../errors.ts';
import { idOf, kindOfId, pathOf } from '../pathIds.ts';
import type { Abilities, Call, Destination, Item, Provider } from '../provider.ts';
import { type GuardOptions, guardServer } from './guard.ts';
import { historyOf } from './history.ts';
import { checkName, ignoring, itemOf, missing, serverCall, taken, traitsOf } from './items.ts';
import { Moves } from './moves.ts';
import { Probes } from './probes.ts';
import { Reads } from './reads.ts';
import { Removals } from './removals.ts';
import type { Path, Server, ServerEntry } from './server.ts';
import { Writes } from './writes.ts';

export interface AdapterOptions extends GuardOptions {
  readonly log: Log;
}

/** Costs no request. */
export function adaptServer(unguarded: Server, options: AdapterOptions): Provider {
  const { name, clock, log } = options;
  const server = guardServer(unguarded, options);
  const traits = traitsOf(server);
  const probes = new Probes(server, clock, log);
  const reads = new Reads(server, probes);
  const writes = new Writes(server, reads, probes, clock);
  const removals = new Removals(server, reads, probes);
  const moves = new Moves(server, reads, writes, removals);

  const itemAt = (path: Path, entry: ServerEntry): Item => itemOf(server.traits, path, entry);
  const itemsIn = (folder: Path, entries: readonly ServerEntry[]): Item[] =>
    entries.map((entry) => itemAt([...folder, entry.name], entry));

  function newPath({ parentId, name }: Destination, kind: Item['kind']): Path {
    const path = [...pathOf(parentId), name];
    checkName(server.traits, path, kind);
    return path;
  }

  async function freePath(to: Destination, kind: Item['kind'], call: Call | undefined): Promise<Path> {
    const path = newPath(to, kind);
    if (await reads.isTaken(path, serverCall(call))) throw taken(path);
    return path;
  }

  function removablePath(id: string): Path {
    const path = pathOf(id);
    if (path.length > (server.traits.buckets ? 1 : 0)) return path;
    throw new CloudError('forbidden', 'CloudFS cannot move or delete a bucket or the top folder of a server.');
  }

  const abilities: Abilities = {
    history: server.versions && historyOf(server.versions),
    async protection(folderId, call) {
      call?.signal?.throwIfAborted();
      const { absent, tag, keepsVersions } = await probes.findingsFor(pathOf(folderId));
      return absent === 'enforced' && tag === 'enforced' ? 'conditions' : keepsVersions ? 'versions' : 'comparison';
    },
    keepsVersions: async (folderId) => (await probes.findingsFor(pathOf(folderId))).keepsVersions,
  };
  if (server.link) abilities.temporaryLink = (id, seconds, call) => server.link!(pathOf(id), seconds, serverCall(call));
  if (server.copy) {
    abilities.copy = async (id, to, call) => {
      const file = await reads.file(pathOf(id), serverCall(call));
      const path = await freePath(to, 'file', call);
      return itemAt(path, await moves.copy(pathOf(id), path, file, serverCall(call)));
    };
  }
  // A look-up cannot tell in which case the server has a name, and so which id the item has.
  if (!server.traits.ignoresCase) {
    abilities.trace = async (folderId, names, call) =>
      (await reads.trace(pathOf(folderId), names, serverCall(call))).map(({ path, entry }) => itemAt(path, entry));
  }
  if (server.listAll) {
    abilities.listTree = async function* (folderId, call) {
      for await (const { path, entries } of reads.listTree(pathOf(folderId), serverCall(call)))
        yield { folderId: idOf(path, 'folder'), items: itemsIn(path, entries) };
    };
  }

  return {
    ...abilities,
    traits,
    async account(call) {
      const quota = await server.quota?.(serverCall(call)).catch(ignoring('forbidden', 'notFound'));
      // Callers ask for the account to learn whether the server can be reached, so it always costs a request.
      if (!quota) await reads.ping(serverCall(call));
      return { email: name, displayName: name, usedBytes: quota?.usedBytes, totalBytes: quota?.totalBytes };
    },
    async *list(folderId, call) {
      const folder = pathOf(folderId);
      for await (const page of reads.list(folder, serverCall(call))) yield itemsIn(folder, page);
    },
    async get(id, call) {
      const path = pathOf(id);
      const entry = await reads.find(path, kindOfId(id), serverCall(call));
      if (!entry) throw missing(path);
      return { ...itemAt(path, entry), parentId: path.length > 0 ? idOf(path.slice(0, -1), 'folder') : undefined };
    },
    async download(id, download) {
      const { file, body } = await reads.read(pathOf(id), { ...serverCall(download), range: download?.range });
      return { item: itemAt(pathOf(id), file), body };
    },
    async upload({ target, ...content }) {
      if (content.source.size > traits.maxFileSize)
        throw new CloudError('tooLarge', `The file is larger than the server's limit of ${traits.maxFileSize} bytes.`);
      const path = target.kind === 'new' ? newPath(target, 'file') : pathOf(target.id);
      const { file, buried } = await writes.write(path, target.kind === 'new' ? undefined : target.base, content);
      return { item: itemAt(path, file), buried };
    },
    async createFolder(to, call) {
      if (!server.makeFolder) throw new CloudError('forbidden', `The server "${name}" cannot make folders.`);
      const path = await freePath(to, 'folder', call);
      await server.makeFolder(path, serverCall(call));
      return itemAt(path, { kind: 'folder', name: to.name });
    },
    async move(id, to, move = {}) {
      const [from, path] = [removablePath(id), newPath(to, kindOfId(id))];
      return itemAt(path, await moves.move(from, path, kindOfId(id), move));
    },
    async trash(id, base, trash = {}) {
      const [path, call] = [removablePath(id), serverCall(trash)];
      await removals.keepingFolder(path, id, call, () =>
        kindOfId(id) === 'file' ? removals.removeFile(path, base, call) : removals.removeTree(path, trash),
      );
    },
    startCursor: async () => '',
    changes: async (cursor) => ({ changes: [], cursor }),
  };
}
