/** Turns (local, agreed, cloud) into actions. It reads and changes nothing else. Moves are taken out before; see moves.ts. */
import type { AgreedFile } from '../../../store/tables/agreed.ts';
import { parentOf, ROOT } from '../paths.ts';
import { cloudHolds, type CloudSide, type Difference, type LocalSide } from './difference.ts';

export type Step =
  /** Makes the folder on each side that lacks it, and records it as agreed. */
  | 'makeFolder'
  /** Queues the local file on the agreed base. The drive finds out whether that is a conflict. */
  | 'upload'
  | 'download'
  /** Both sides have a file that was never agreed. If they differ, that is a conflict. */
  | 'compare'
  /** Both sides have the same bytes, and only the row is out of date. */
  | 'agree'
  /** Neither side has it any longer. */
  | 'forget'
  | 'deleteInCloud'
  | 'deleteOnDisk'
  /** Both sides stay as they are. */
  | 'hold';

export interface Action {
  readonly step: Step;
  readonly at: Difference;
  /** How many files a deletion takes. */
  readonly files: number;
  /** Why the path is held, if the user should know. */
  readonly message?: string;
}

export const KINDS_CLASH = 'It is a file on one side and a folder on the other. Rename one of the two.';
export const EXPORT_EDITED =
  'It is a read-only export, so changes to it are not sent. Keep them under another name, and delete this file.';

/** What a side must have before an action can put something into it. */
const FILLS_DISK: readonly Step[] = ['download', 'makeFolder'];
const FILLS_CLOUD: readonly Step[] = ['upload', 'makeFolder'];

/** A folder's `makeFolder` comes before the actions in it, and its `deleteOnDisk` after them. */
export function plan(differences: readonly Difference[]): Action[] {
  const paths = new Set(differences.map(({ path }) => path));
  const byParent = Map.groupBy(differences, ({ path }) => parentOf(path));
  const planAt = (at: Difference): Action[] => {
    if (at.hold) return [hold(at, at.hold.message)];
    const { local, agreed, cloud } = at;
    if (!agreed && local && cloud && local.kind !== cloud.kind) return [hold(at, KINDS_CLASH)];
    if ((agreed ?? local ?? cloud)?.kind === 'file') return [planFile(at)];
    return planFolder(at, (byParent.get(at.path) ?? []).flatMap(planAt));
  };
  return differences.filter(({ path }) => parentOf(path) === ROOT || !paths.has(parentOf(path))).flatMap(planAt);
}

function planFile(at: Difference): Action {
  const [local, cloud] = [ofKind('file', at.local), ofKind('file', at.cloud)];
  const agreed = at.agreed?.kind === 'file' ? at.agreed : undefined;
  const step = agreed ? stepForAgreed(local, agreed, cloud) : !cloud ? 'upload' : !local ? 'download' : 'compare';
  if (step === 'upload' && (agreed?.isExport || cloud?.isExport)) return hold(at, EXPORT_EDITED);
  const isNameTaken = (step === 'upload' && at.cloud !== cloud) || (step === 'download' && at.local !== local);
  return isNameTaken ? hold(at, KINDS_CLASH) : { step, at, files: 1 };
}

function stepForAgreed(local: LocalSide | undefined, agreed: AgreedFile, cloud: CloudSide | undefined): Step {
  if (!cloud) return !local ? 'forget' : local.sha === agreed.sha ? 'deleteOnDisk' : 'upload';
  if (!local) {
    // An edit that we know of outweighs the deletion. Where we cannot tell, the drive checks the base and may ask.
    const isEdited = cloud.sha !== undefined && cloud.sha !== agreed.sha;
    return isEdited || cloud.isExport ? 'download' : 'deleteInCloud';
  }
  if (local.sha === agreed.sha) return cloudHolds(cloud, agreed) ? 'agree' : 'download';
  return local.sha !== undefined && local.sha === cloud.sha ? 'agree' : 'upload';
}

/** `inside` has the actions for all that is below the folder. */
function planFolder(at: Difference, inside: Action[]): Action[] {
  const [local, cloud] = [ofKind('folder', at.local), ofKind('folder', at.cloud)];
  const made: Action[] = [{ step: 'makeFolder', at, files: 0 }, ...inside];
  if (!at.agreed || (local && cloud)) return made;
  if (!local && !cloud) return [{ step: 'forget', at, files: 0 }];

  // One side has deleted the folder. It comes back there if the other side has new work in it.
  if (inside.some(({ step }) => (local ? FILLS_CLOUD : FILLS_DISK).includes(step))) {
    return at.local && at.cloud ? [hold(at, KINDS_CLASH)] : made;
  }
  const deletion = local ? 'deleteOnDisk' : 'deleteInCloud';
  const goesWhole =
    !at.hasIgnored && inside.every((action) => action.step === 'forget' || takesAgreed(action, deletion));
  // Otherwise the folder stays where it is, with its row, so that it is not copied back to the side that deleted it.
  if (!goesWhole) return [...inside, hold(at, at.local && at.cloud ? KINDS_CLASH : undefined)];
  if (local) return [...inside, { step: deletion, at, files: 0 }];
  const files = inside.reduce((sum, action) => sum + (action.step === deletion ? action.files : 0), 0);
  return [{ step: deletion, at, files }];
}

/** Whether the action is that deletion, and is known to take just what was agreed. */
function takesAgreed({ step, at: { agreed, cloud } }: Action, deletion: Step): boolean {
  return step === deletion && (agreed?.kind !== 'file' || cloud?.kind !== 'file' || cloudHolds(cloud, agreed));
}

function hold(at: Difference, message: string | undefined): Action {
  return { step: 'hold', at, files: 0, message };
}

function ofKind<Side extends LocalSide | CloudSide>(kind: Side['kind'], side: Side | undefined): Side | undefined {
  return side?.kind === kind ? side : undefined;
}
