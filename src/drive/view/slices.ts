/**
 * Reads a folder of any size without blocking the event loop.
 *
 * 1. Each turn of the event loop reads one range of names. Twins share a name, so they are always read together.
 * 2. Between two turns, any window may rename an item from a range that is still to come into one that is done, or the
 *    other way. Each such change publishes file events, so each turn also reads the names in the new events again.
 * 3. A turn is one read transaction. The result is therefore the folder as it was in the last turn.
 */
import { setImmediate } from 'node:timers/promises';
import type { Traits } from '../../providers/provider.ts';
import type { Database } from '../../store/db/database.ts';
import { EventCursor, type FileEvent } from '../../store/tables/events.ts';
import type { KeyRange, TreeReader } from '../../store/tables/tree.ts';
import { escapingCodec, unmarked } from './names.ts';

export const NAMES_PER_SLICE = 500;

interface Child {
  readonly slot: { readonly name: string };
}

/** What this needs of the `View`. */
interface Folders<C> {
  children(folderId: string, names?: string | KeyRange): C[];
  isComplete(folderId: string): boolean;
  places(id: string): readonly unknown[];
}

interface Needs {
  readonly db: Database;
  readonly tree: TreeReader;
  readonly traits: Traits;
}

/** Undefined if the folder went out of sight meanwhile, since no events tell what becomes of its items then. */
export async function readInSlices<C extends Child>(
  needs: Needs,
  view: Folders<C>,
  folderId: string,
): Promise<C[] | undefined> {
  const { db, tree, traits } = needs;
  const isInSight = (id: string): boolean => view.isComplete(id) && view.places(id).length > 0;
  const isLarge = tree.keyRangeFrom(folderId, '', NAMES_PER_SLICE).before !== undefined;
  if (!isLarge || !isInSight(folderId)) return view.children(folderId);

  const events = new EventCursor(db);
  const slices: C[][] = [];
  /** By name key. These overrule the slices. */
  const readAgain = new Map<string, C[]>();
  let from = '';
  const readNext = (): 'more' | 'done' | 'outOfSight' | 'startOver' => {
    // The folder's creation may have landed since the last turn.
    const id = tree.landedId(folderId);
    if (!isInSight(id)) return 'outOfSight';
    if (events.hasMissedSome()) return 'startOver';
    const changed = new Set(events.next().flatMap((batch) => batch.events.flatMap(namesIn)));
    for (const name of changed) readAgain.set(traits.nameKey(name), view.children(id, name));
    const range = tree.keyRangeFrom(id, from, NAMES_PER_SLICE);
    slices.push(view.children(id, range));
    if (range.before === undefined) return 'done';
    from = range.before;
    return 'more';
  };

  for (let outcome = 'more'; outcome !== 'done';) {
    await setImmediate();
    outcome = db.reading(readNext);
    if (outcome === 'outOfSight') return undefined;
    if (outcome === 'startOver') return readInSlices(needs, view, tree.landedId(folderId));
  }
  const children = ([] as C[]).concat(...slices);
  if (readAgain.size === 0) return children;
  const unchanged = children.filter(({ slot }) => !readAgain.has(traits.nameKey(slot.name)));
  return unchanged.concat([...readAgain.values()].flat());
}

/** Each name that the event may be about. One too many does no harm, and neither does an event of another folder. */
function namesIn({ path }: FileEvent): string[] {
  const segment = path.at(-1) ?? '';
  const names = [segment];
  for (let twin = unmarked(segment); twin; twin = unmarked(twin.segment)) names.push(twin.segment);
  return names.flatMap((name) => [name, escapingCodec.decode(name)]);
}
