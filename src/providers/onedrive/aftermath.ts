import { isCloudError } from '../errors.ts';
import type { Aftermath, Call, Casualty } from '../provider.ts';
import { parseCursor } from './cursor.ts';
import type { Graph } from './graph.ts';
import { EMPTY_HASH, type GraphItem, partsOf, placedItemOf } from './items.ts';

/** Nothing in the recycle bin can be asked for. But delta reports an item that was changed and then went as a tombstone. */
export function aftermathOf(graph: Graph): Aftermath {
  return {
    async find(deletions, call) {
      // The oldest cursor that still works covers the later ones.
      for (const cursor of new Set(deletions.flatMap((deletion) => deletion.cursor ?? []))) {
        try {
          return await tombstonesSince(graph, cursor, call);
        } catch (error) {
          if (!isCloudError(error, 'cursorExpired', 'notFound', 'forbidden')) throw error;
        }
      }
      return [];
    },
  };
}

async function tombstonesSince(graph: Graph, cursor: string, call?: Call): Promise<Casualty[]> {
  const home = await graph.home();
  const found = new Map<string, Casualty>();
  for (const [topId, position] of parseCursor(cursor)) {
    if (!('link' in position) || !graph.owns(position.link)) continue;
    for (const raw of await graph.all<GraphItem>(position.link, call)) {
      // A tombstone may not name its drive.
      const parentReference = { driveId: partsOf(topId).driveId, ...raw.parentReference };
      const { id, kind, name, parentId, version } = placedItemOf(home, { ...raw, parentReference });
      // A tombstone may state a size of 0 or a hash of zeros, whatever the file held.
      const hash = version?.hash === EMPTY_HASH ? undefined : version?.hash;
      if (!raw.deleted || parentId === undefined) found.delete(id);
      else found.set(id, { id, kind, folderId: parentId, names: name ? [name] : [], hash });
    }
  }
  return [...found.values()];
}
