import type { ItemAtPath } from './place.ts';

export type Operation = 'copy' | 'move' | 'sync';

/** The id of a folder that the target has, or the index in `Plan.folders` of one still to be made. */
export type Parent = string | number;

export interface NewFolder {
  readonly path: string;
  readonly name: string;
  readonly parent: Parent;
}

/** A file of the source. */
export interface Transfer extends ItemAtPath {
  readonly parent: Parent;
  /** The target's file, which is overwritten only if it is still this version. */
  readonly replaces?: ItemAtPath;
  /** The service copies or moves it, so no byte passes through this computer. */
  readonly onServer: boolean;
}

/** From the target for a sync, from the source for a move. */
export interface Deletion extends ItemAtPath {
  /** All that a folder holds. It goes as a whole, and only if it has gained nothing since. */
  readonly contents: readonly ItemAtPath[];
}

export interface Problem {
  readonly path: string;
  readonly kind:
    'badName' | 'twins' | 'duplicates' | 'inTheWay' | 'readOnly' | 'tooLarge' | 'undeletable' | 'unreadable';
  readonly message: string;
}

export interface Skipped {
  readonly path: string;
  readonly reason: 'existing' | 'newer' | 'link' | 'nativeDocument' | 'undeletable';
}

/** Plain JSON data. Making it writes nothing. */
export interface Plan {
  readonly operation: Operation;
  /** Ties the plan to the two places that it was made for. */
  readonly places: string;
  /** A parent comes before its children. */
  readonly folders: readonly NewFolder[];
  readonly transfers: readonly Transfer[];
  /** The size of `transfers`. */
  readonly bytes: number;
  /** The target's files that equal the source's. */
  readonly unchanged: readonly ItemAtPath[];
  readonly deletions: readonly Deletion[];
  /** Left alone on purpose. What the filters leave out is not named. */
  readonly skipped: readonly Skipped[];
  /** What cannot be transferred. The rest of the plan can run, but a sync with problems deletes nothing. */
  readonly problems: readonly Problem[];
}

/** Whether the user must see the plan before it runs. */
export function needsConfirmation(plan: Plan): boolean {
  return plan.deletions.length > 0 || plan.problems.length > 0 || plan.transfers.some((file) => file.replaces);
}
