import type { Database } from '../../store/db/database.ts';
import type { Events, FileEvent } from '../../store/tables/events.ts';
import { isLocalId } from '../../store/tables/ops.ts';
import type { Path } from './names.ts';
import type { Entry, View } from './view.ts';

type Places = Map<string, { path: Path; entry: Entry }>;

interface Needs {
  readonly db: Database;
  readonly events: Events;
  readonly view: View;
}

/** Turns a change of the store into file events, by comparing what the user would see before and after. */
export class FileEvents {
  private readonly needs: Needs;

  constructor(needs: Needs) {
    this.needs = needs;
  }

  /** Runs a change that affects only these items, in a transaction, and publishes its events. */
  track<T>(ids: readonly string[], change: () => T): T {
    const { db, view } = this.needs;
    return db.transaction(() => {
      const affected = [...ids, ...ids.filter(isLocalId).flatMap((id) => view.hiddenBy(id))];
      const before = this.placesOf(affected);
      const result = change();
      const after = this.placesOf(affected);
      const events: FileEvent[] = [];
      for (const [key, { path, entry }] of before) {
        const now = after.get(key)?.entry;
        if (!now) events.push({ type: 'deleted', path });
        // A twin may have come into the name.
        if (!now && view.at(path)) events.push({ type: 'created', path });
        if (now && isAnotherKindOrFolder(entry, now)) events.push({ type: 'deleted', path }, { type: 'created', path });
        else if (now?.kind === 'file' && differs(entry, now)) events.push({ type: 'changed', path });
      }
      for (const [key, { path }] of after) if (!before.has(key)) events.push({ type: 'created', path });
      this.needs.events.publish(events);
      return result;
    });
  }

  /** For items that came into sight without a change of their own. */
  publishCreated(ids: readonly string[]): void {
    this.needs.events.publish([...this.placesOf(ids).values()].map(({ path }) => ({ type: 'created', path })));
  }

  private placesOf(ids: readonly string[]): Places {
    const places = [...new Set(ids)].flatMap((id) => this.needs.view.places(id));
    return new Map(places.map((place) => [place.path.join('/'), place]));
  }
}

function isAnotherKindOrFolder(before: Entry, now: Entry): boolean {
  return now.kind !== before.kind || (now.kind === 'folder' && isAnotherItem(before, now));
}

/** An item whose creation has landed has a new id too, but is the same item. */
function isAnotherItem(before: Entry, now: Entry): boolean {
  return before.contentId !== now.contentId && !isLocalId(before.contentId) && !isLocalId(now.contentId);
}

function differs(a: Entry, b: Entry): boolean {
  return isAnotherItem(a, b) || a.mtime !== b.mtime || a.size !== b.size || a.readOnly !== b.readOnly;
}
