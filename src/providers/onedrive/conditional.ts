import { CloudError, isCloudError } from '../errors.ts';
import type { Call, PlacedItem, Version } from '../provider.ts';
import { sameContent } from '../version.ts';
import { changedElsewhere } from './errors.ts';
import type { Graph } from './graph.ts';
import { type ItemRef, lookUp } from './newItems.ts';

const MOST_TRIES = 4;
const PAUSE_MS = 250;

export interface FileRef extends ItemRef {
  readonly base: Version;
}

/** The file as it is now. Throws `conflict` if its content is no longer `base`. */
export async function unchanged(graph: Graph, file: FileRef, call?: Call): Promise<PlacedItem> {
  const item = await lookUp(graph, file, call);
  if (!sameContent(item.version, file.base)) throw changedElsewhere();
  return item;
}

/**
 * Runs a write with If-Match. Tags move on their own and the service raises false alarms, so a refusal counts as a
 * conflict only if the content differs from `base`. When every try is refused without cause, `lastResort` decides.
 */
export async function ifUnchanged<T>(
  graph: Graph,
  file: FileRef,
  call: Call | undefined,
  write: (headers: Record<string, string>) => Promise<T>,
  lastResort: () => Promise<T> = keepsChanging,
): Promise<T> {
  // An empty If-Match might be ignored.
  let tag = file.base.tag || (await unchanged(graph, file, call)).version?.tag;
  for (let tries = 0; tag && tries < MOST_TRIES; tries++) {
    try {
      return await write({ 'if-match': tag });
    } catch (error) {
      if (!isCloudError(error, 'conflict')) throw error;
    }
    if (tries > 0) await graph.clock.sleep(PAUSE_MS * tries, call?.signal);
    tag = (await unchanged(graph, file, call)).version?.tag;
  }
  return lastResort();
}

export function keepsChanging(): Promise<never> {
  return Promise.reject(new CloudError('locked', 'OneDrive is still working on this item. Try again shortly.'));
}
