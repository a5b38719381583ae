/** Changes to the tree that send no content. */
import { CloudError, isCloudError } from '../errors.ts';
import type { Call, Destination, Item, Version } from '../provider.ts';
import { ifUnchanged, keepsChanging } from './conditional.ts';
import { describeFailure, explainFailedCopy, itemUnreachable, unreadable } from './errors.ts';
import { FAIL_ON_CLASH, FAIL_ON_CLASH_QUERY, type Graph, signed } from './graph.ts';
import { FIELDS, type Home, idBeside, itemPath, partsOf, placedItemOf, stamp } from './items.ts';
import { checkName, traits } from './names.ts';
import { awaitNewItem } from './newItems.ts';

const MOST_MOVE_TRIES = 3;
const LONGEST_COPY_MS = 60 * 60_000;
const LONGEST_COPY_PAUSE_MS = 5000;

export async function createFolder(graph: Graph, { parentId, name }: Destination, call?: Call): Promise<Item> {
  checkName(name, 'folder');
  const json = { name, folder: {}, ...FAIL_ON_CLASH };
  return graph.item({ method: 'POST', url: `${itemPath(parentId)}/children`, json }, call);
}

/** A move may reset the modified time, so the time is read first and sent along, on condition that it still holds. */
export async function move(graph: Graph, id: string, to: Destination, call?: Call): Promise<Item> {
  checkName(to.name, 'file');
  if (partsOf(id).driveId !== partsOf(to.parentId).driveId) {
    const message =
      'OneDrive cannot move an item into or out of a shared folder or library. Copy it there, then delete the original.';
    throw new CloudError('forbidden', message);
  }
  for (let tries = 0; tries < MOST_MOVE_TRIES; tries++) {
    const [raw, home] = await graph.withHome(graph.raw(id, FIELDS, call));
    const item = placedItemOf(home, raw);
    if (item.parentId === to.parentId && item.name === to.name) return item;
    checkName(to.name, item.kind);
    const json = {
      name: to.name,
      ...(item.parentId !== to.parentId && { parentReference: referenceTo(home, to.parentId) }),
      ...(!item.targetId && stamp(item.mtime)),
    };
    const headers = item.version?.tag ? { 'if-match': item.version.tag } : undefined;
    const url = `${itemPath(id)}?${FAIL_ON_CLASH_QUERY}`;
    try {
      return await graph.item({ method: 'PATCH', url, json, headers, idempotent: true }, call);
    } catch (error) {
      if (!isCloudError(error, 'conflict')) throw error;
    }
  }
  return keepsChanging();
}

export async function trash(graph: Graph, id: string, base: Version | undefined, call?: Call): Promise<void> {
  const remove = (headers?: Record<string, string>): Promise<unknown> =>
    graph.send({ method: 'DELETE', url: itemPath(id), headers, idempotent: true }, call);
  // Some drives refuse every conditional DELETE. By then the content has just been checked, and the bin keeps it.
  await (base ? ifUnchanged(graph, { id, base }, call, remove, remove) : remove());
}

export async function copy(graph: Graph, id: string, to: Destination, call?: Call): Promise<Item> {
  checkName(to.name, 'file');
  // A clash fails by default, and a personal drive does not take the parameter that says so.
  const json = { name: to.name, parentReference: referenceTo(await graph.home(), to.parentId) };
  const { headers } = await graph.send({ method: 'POST', url: `${itemPath(id)}/copy`, json }, call);
  const monitor = headers.get('location');
  if (monitor === null) throw unreadable();
  const deadline = graph.clock.now() + LONGEST_COPY_MS;
  for (let pause = 50; graph.clock.now() < deadline; pause = Math.min(pause * 2, LONGEST_COPY_PAUSE_MS)) {
    const reply = await graph.http.send({ ...signed(monitor, call), accept: [303, 403, 404] });
    // These concern the monitor's address. The copy itself may well have been made.
    if (reply.status >= 400 && !(reply.json as { status?: string } | undefined)?.status) break;
    const { status, resourceId } = (reply.json ?? {}) as { status?: string; resourceId?: string };
    if (status === 'failed') {
      graph.log.info(`OneDrive could not copy "${to.name}": ${describeFailure(reply)}`);
      throw explainFailedCopy(reply.json);
    }
    if (status === 'completed' || reply.status === 303) {
      if (resourceId) return awaitNewItem(graph, { id: idBeside(to.parentId, resourceId), madeAt: to }, call);
      return graph.item({ url: `${itemPath(to.parentId, to.name)}?${FIELDS}` }, call);
    }
    await graph.clock.sleep(pause, call?.signal);
  }
  throw itemUnreachable(`OneDrive has not said whether it finished copying "${to.name}". Look for it later.`);
}

/** A request body cannot use the alias `root`. */
export function referenceTo(home: Home, folderId: string): { driveId: string; id: string } {
  const { driveId = home.driveId, itemId } = partsOf(folderId);
  return { driveId, id: folderId === traits.rootId ? home.rootId : itemId };
}
