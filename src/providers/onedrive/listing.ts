import { createYielder } from '../../base/yielding.ts';
import { CloudError, isCloudError } from '../errors.ts';
import type { Call, Item, PlacedItem } from '../provider.ts';
import type { Downloads } from './download.ts';
import { BATCH_SIZE, type Graph, type Page, unlessGone } from './graph.ts';
import { FIELDS, FIELDS_AND_URL, type GraphItem, idOf, itemOf, itemPath, placedItemOf } from './items.ts';

export const PAGE_SIZE = '$top=1000';
const FOLDERS_AT_ONCE = 4 * BATCH_SIZE;

export interface Listing {
  readonly folderId: string;
  readonly items: readonly Item[];
}

export async function* list(
  graph: Graph,
  downloads: Downloads,
  folderId: string,
  call?: Call,
): AsyncGenerator<readonly Item[]> {
  const url = `${itemPath(folderId)}/children?${PAGE_SIZE}&${FIELDS_AND_URL}`;
  const [first, home] = await graph.withHome(graph.json<Page<GraphItem>>({ url }, call));
  for await (const { value } of graph.pages(first, call)) {
    yield value.map((raw) => {
      const item = itemOf(home, raw);
      downloads.remember(item, raw);
      return item;
    });
  }
}

/** Asks for every step of the path in one batch. A path does not lead through a shortcut. */
export async function trace(
  graph: Graph,
  downloads: Downloads,
  folderId: string,
  names: readonly string[],
  call?: Call,
): Promise<Item[]> {
  const unsafe = names.findIndex((name) => /^\.*$|[:/\\]/.test(name) || !name.isWellFormed());
  const steps = unsafe < 0 ? names : names.slice(0, unsafe);
  const urls = steps.map((_, index) => `${itemPath(folderId, ...steps.slice(0, index + 1))}?${FIELDS_AND_URL}`);
  const [answers, home] = await graph.withHome(graph.readAll<GraphItem>(urls, call));
  const items: Item[] = [];
  for (const raw of answers) {
    if (raw instanceof CloudError) break;
    const { parentId, ...item } = placedItemOf(home, raw);
    if (parentId !== (items.at(-1)?.id ?? folderId)) break;
    downloads.remember(item, raw);
    items.push(item);
  }
  return items;
}

/** Delta lists a whole tree a thousand items at a time. Where it is refused, folders are listed in batches. */
export async function* listTree(graph: Graph, folderId: string, call?: Call): AsyncGenerator<Listing> {
  const tree = await enumerate(graph, folderId, call);
  if (!tree) return yield* walk(graph, folderId, () => true, call);
  const queue = new Set([folderId]);
  for (const id of queue) {
    const items = [...(tree.get(id)?.values() ?? [])];
    for (const item of items) if (item.kind === 'folder' && !item.targetId) queue.add(item.id);
    yield { folderId: id, items };
  }
}

/**
 * Lists `topId` and the folders below it that `enters` lets in. One that vanishes on the way counts as empty, and one
 * that is closed to this account is left out.
 */
export async function* walk(
  graph: Graph,
  topId: string,
  enters: (folderId: string) => boolean,
  call?: Call,
): AsyncGenerator<Listing> {
  const home = await graph.home();
  const queue = [topId];
  /** For each folder met so far, the names that lead to it from the top. */
  const paths = new Map<string, readonly string[]>([[topId, []]]);
  while (queue.length > 0) {
    const folderIds = queue.splice(0, FOLDERS_AT_ONCE);
    const urls = folderIds.map((id) => `${itemPath(id)}/children?${PAGE_SIZE}&${FIELDS}`);
    const answers = await graph.readAll<Page<GraphItem>>(urls, call, 2);
    for (const [index, first] of answers.entries()) {
      const folderId = folderIds[index] ?? topId;
      if (folderId !== topId && isCloudError(first, 'forbidden')) continue;
      if (first instanceof CloudError && (folderId === topId || first.kind !== 'notFound')) throw first;
      const path = paths.get(folderId) ?? [];
      const raws =
        first instanceof CloudError
          ? await childrenByPath(graph, folderId, itemPath(topId, ...path), call)
          : await graph.all(first, call);
      const items = [...new Map(raws.map((raw) => [raw.id, itemOf(home, raw)])).values()];
      for (const { id, name, kind, targetId } of items) {
        if (kind !== 'folder' || targetId || paths.has(id) || !enters(id)) continue;
        paths.set(id, [...path, name]);
        queue.push(id);
      }
      yield { folderId, items };
    }
  }
}

/** A 404 for a folder's id may mean only that the folder is new. It is gone if its path does not lead to it either. */
async function childrenByPath(graph: Graph, folderId: string, path: string, call?: Call): Promise<GraphItem[]> {
  const folder = await unlessGone(graph.item({ url: `${path}?${FIELDS}` }, call));
  if (folder?.id !== folderId) return [];
  return (await unlessGone(graph.all<GraphItem>(`${path}/children?${PAGE_SIZE}&${FIELDS}`, call))) ?? [];
}

/** Each folder's children by name, or undefined if this folder has no delta. */
async function enumerate(
  graph: Graph,
  folderId: string,
  call?: Call,
): Promise<Map<string, Map<string, Item>> | undefined> {
  const latest = new Map<string, PlacedItem>();
  try {
    const url = `${itemPath(folderId)}/delta?${PAGE_SIZE}&${FIELDS}`;
    const [first, home] = await graph.withHome(graph.json<Page<GraphItem>>({ url, cost: 2 }, call));
    for await (const { value } of graph.pages(first, call)) {
      for (const raw of value) {
        const id = idOf(home, raw);
        latest.delete(id);
        if (!raw.deleted) latest.set(id, placedItemOf(home, raw));
      }
    }
  } catch (error) {
    if (isCloudError(error, 'forbidden', 'cursorExpired')) return undefined;
    throw error;
  }
  // An item that was deleted and made again may come twice, with no tombstone. The later one holds the name.
  const byName = new Map<string, Map<string, Item>>();
  const yieldIfDue = createYielder();
  for (const { parentId = '', ...item } of latest.values()) {
    const children = byName.get(parentId) ?? new Map<string, Item>();
    byName.set(parentId, children.set(item.name, item));
    await yieldIfDue(1);
  }
  return byName;
}
