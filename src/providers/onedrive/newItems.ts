/**
 * For some seconds after an item is made, OneDrive answers 404 to its id, but finds it by its name. The requests that
 * follow a creation go through here.
 */
import { isCloudError } from '../errors.ts';
import type { Call, Destination, Item, PlacedItem } from '../provider.ts';
import { itemUnreachable } from './errors.ts';
import { type Graph, unlessGone } from './graph.ts';
import { itemPath } from './items.ts';

/** Twice the longest delay that has been reported. */
const LONGEST_WAIT_MS = 30_000;
const PAUSE_MS = 2000;

export interface ItemRef {
  readonly id: string;
  /** Where it was made, if that was just now. */
  readonly madeAt?: Destination;
}

/** The item as it is now. Throws `notFound` if neither its id nor its name leads to it. */
export async function lookUp(graph: Graph, { id, madeAt }: ItemRef, call?: Call): Promise<PlacedItem> {
  try {
    return await graph.get(id, call);
  } catch (error) {
    const named = madeAt && isCloudError(error, 'notFound') && (await graph.child(madeAt.parentId, madeAt.name, call));
    if (named && named.id === id) return named;
    throw error;
  }
}

/** An item that OneDrive says it has made. A `notFound` would tell the caller that nothing was made. */
export async function awaitNewItem(graph: Graph, made: Required<ItemRef>, call?: Call): Promise<Item> {
  for (let waited = 0; waited < LONGEST_WAIT_MS; waited += PAUSE_MS) {
    const item = await unlessGone(lookUp(graph, made, call));
    if (item) return item;
    await graph.clock.sleep(PAUSE_MS, call?.signal);
  }
  throw itemUnreachable(`OneDrive has made "${made.madeAt.name}", but does not show it yet. Look for it later.`);
}

/** Sends a request to the item's address. It must carry If-Match, since the name may lead to another item by now. */
export async function byIdOrName<T>({ id, madeAt }: ItemRef, send: (path: string) => Promise<T>): Promise<T> {
  try {
    return await send(itemPath(id));
  } catch (error) {
    if (!madeAt || !isCloudError(error, 'notFound')) throw error;
    return send(itemPath(madeAt.parentId, madeAt.name));
  }
}
