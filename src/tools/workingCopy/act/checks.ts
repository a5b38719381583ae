import type { Clock } from '../../../base/clock.ts';
import type { Drive } from '../../../drive/drive.ts';
import type { AgreedPaths, AgreedRow } from '../../../store/tables/agreed.ts';
import type { ControlFolder } from '../disk/controlFolder.ts';
import type { CloudChanges } from '../look/cloudChanges.ts';
import { parentOf } from '../paths.ts';
import type { Places } from '../places.ts';
import type { Difference } from '../plan/difference.ts';
import type { CopyState } from '../state.ts';

/** A side has changed since the survey, so the action is dropped and its folder is looked at again. */
export class Outdated extends Error {
  override readonly name = 'Outdated';

  constructor() {
    super('It keeps changing.');
  }
}

export class UnsavedInEditor extends Error {
  override readonly name = 'UnsavedInEditor';

  constructor() {
    super('It has changed in the cloud, and an editor has unsaved changes to it. Save or revert them.');
  }
}

export function ensureUnchanged(condition: unknown): asserts condition {
  if (!condition) throw new Outdated();
}

interface Needs {
  readonly drive: Drive;
  readonly agreed: AgreedPaths;
  readonly state: CopyState;
  readonly places: Places;
  readonly control: ControlFolder;
  readonly cloudChanges: CloudChanges;
  readonly window: string;
  readonly clock: Clock;
  readonly signal: AbortSignal;
}

/**
 * What an action makes sure of just before it changes a side. Call these in the transaction that makes the change, so
 * that no other window comes between. Each throws if the action must not go on.
 */
export class Checks {
  private readonly needs: Needs;

  constructor(needs: Needs) {
    this.needs = needs;
  }

  /** This window still works the copy, and the path's row is the one that the survey saw. */
  row({ path, agreed: seen }: Difference): void {
    const { drive, agreed, state, window, signal } = this.needs;
    signal.throwIfAborted();
    ensureUnchanged(drive.copies.leaseHolder() === window && !state.get('isPaused'));
    const row = agreed.at(path);
    ensureUnchanged(row?.key === seen?.key && shaOf(row) === shaOf(seen));
  }

  /** Returns the row of the path's folder, which both sides have. */
  parent({ path }: Difference): AgreedRow {
    const row = this.needs.places.folderInPlace(parentOf(path));
    ensureUnchanged(row);
    return row;
  }

  /** The disk has what the survey saw there. */
  disk({ path, local, twinInode }: Difference): void {
    const stat = this.needs.places.stat(path);
    if (!local && stat?.inode === twinInode) return;
    ensureUnchanged(stat?.kind === 'file' ? stat.stamp === local?.stamp : stat?.inode === local?.inode);
  }

  /** The drive has the item that the survey saw there, though its creation may have landed since. */
  cloud({ path, cloud }: Difference): void {
    const entry = this.needs.places.entry(path);
    ensureUnchanged(entry?.contentId === cloud?.id || (cloud && entry?.row?.localId === cloud.id));
  }

  /** For a deletion: both sides are just as the survey saw them, and neither is empty only because it cannot be read. */
  deletion(at: Difference): void {
    const { drive, places, control, cloudChanges } = this.needs;
    this.row(at);
    this.disk(at);
    this.cloud(at);
    ensureUnchanged(control.isMarked() && drive.copies.lookUp(places.inCloud(at.path)) !== 'unknown');
    ensureUnchanged(!cloudChanges.hasChanged(at.path));
  }

  /** No editor of any window has unsaved changes at or below the path. They would be saved over what it had not shown. */
  noUnsavedChanges({ path }: Difference): void {
    const { state, clock } = this.needs;
    const isAffected = (file: string): boolean => file === path || file.startsWith(`${path}/`);
    for (const { paths, until } of Object.values(state.get('dirtyFiles') ?? {})) {
      if (until > clock.now() && paths.some(isAffected)) throw new UnsavedInEditor();
    }
  }
}

function shaOf(row: AgreedRow | undefined): string | undefined {
  return row?.kind === 'file' ? row.sha : undefined;
}
