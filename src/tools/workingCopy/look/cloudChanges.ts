/**
 * Follows the drive's file events for one copy. An event takes the signature of its folder, in the transaction that
 * stores how far the events have been read. So what happened while no window ran is still known at the next start.
 */
import { ownTurn } from '../../../base/yielding.ts';
import type { Drive } from '../../../drive/drive.ts';
import { isWithin } from '../../../drive/view/names.ts';
import type { AgreedPaths } from '../../../store/tables/agreed.ts';
import type { EventCursor, FileEvent } from '../../../store/tables/events.ts';
import { ancestorsOf, ROOT } from '../paths.ts';
import type { Places } from '../places.ts';
import type { CopyState } from '../state.ts';

const BATCHES_PER_TURN = 100;

interface Needs {
  readonly drive: Drive;
  readonly agreed: AgreedPaths;
  readonly state: CopyState;
  readonly places: Places;
}

export class CloudChanges {
  private readonly needs: Needs;
  /** Reads the events after those that `take` has returned. */
  private later: EventCursor | undefined;
  private readonly changedLater = new Set<string>();
  private readonly aboveChangedLater = new Set<string>();

  constructor(needs: Needs) {
    this.needs = needs;
  }

  /** Whether any of these events could be about the copy. */
  concern(events: readonly FileEvent[]): boolean {
    const { cloudRoot } = this.needs.places;
    return events.some(({ path }) => isWithin(path, cloudRoot) || isWithin(cloudRoot, path));
  }

  /** The folders in which something has changed since the last call, in this run or an earlier one. */
  async take(): Promise<Set<string>> {
    const { drive, state } = this.needs;
    const folders = new Set<string>();
    while (drive.copies.transaction(() => this.takeSome(folders))) await ownTurn();
    this.later = drive.copies.events(state.get('eventPosition'));
    this.changedLater.clear();
    this.aboveChangedLater.clear();
    return folders;
  }

  /** Whether anything at, above or below the path has changed since `take`. */
  hasChanged(path: string): boolean {
    if (!this.later || this.later.hasMissedSome()) return true;
    for (const event of this.later.next().flatMap(({ events }) => events)) {
      const changed = this.pathOf(event);
      if (changed === undefined) continue;
      this.changedLater.add(changed);
      for (const folder of ancestorsOf(changed)) this.aboveChangedLater.add(folder);
    }
    return (
      this.aboveChangedLater.has(path) || [path, ...ancestorsOf(path), ROOT].some((at) => this.changedLater.has(at))
    );
  }

  /** True if more events are waiting. */
  private takeSome(folders: Set<string>): boolean {
    const { drive, agreed, state } = this.needs;
    const position = state.get('eventPosition');
    const cursor = drive.copies.events(position);
    if (position === undefined || cursor.hasMissedSome()) {
      for (const folder of agreed.clearSignaturesFrom(ROOT)) folders.add(folder);
      state.set('eventPosition', drive.copies.events().position);
      return false;
    }
    const batches = cursor.next(BATCHES_PER_TURN);
    for (const event of batches.flatMap(({ events }) => events)) this.apply(event, folders);
    state.set('eventPosition', cursor.position);
    return batches.length === BATCHES_PER_TURN;
  }

  private apply(event: FileEvent, folders: Set<string>): void {
    const { agreed } = this.needs;
    const path = this.pathOf(event);
    if (path === undefined) return;
    // One event stands for all that a folder holds.
    for (const folder of agreed.clearSignaturesFrom(path)) folders.add(folder);
    for (const folder of [...ancestorsOf(path), ROOT]) {
      const row = agreed.at(folder);
      if (row?.kind !== 'folder') continue;
      agreed.setSignature(row.key, null);
      return void folders.add(folder);
    }
  }

  /** An event about a folder above the copy counts as one about its root. */
  private pathOf({ path }: FileEvent): string | undefined {
    const { places } = this.needs;
    return isWithin(places.cloudRoot, path) ? ROOT : places.fromCloud(path);
  }
}
