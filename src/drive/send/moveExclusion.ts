import { idsUpFrom, isAtOrBelowId } from '../../providers/pathIds.ts';
import { deletesFolder, holdOf, isLocalId, isStarted, type Op } from '../../store/tables/ops.ts';
import type { Outbox } from '../../store/tables/outbox.ts';

/**
 * Where ids are paths, a move changes the id of all that it takes along, and until it has landed nobody knows which of
 * the two ids is right. So from its start to its landing, a move has that part of the tree to itself.
 */
export class MoveExclusion {
  private readonly outbox: Outbox;

  constructor(outbox: Outbox) {
    this.outbox = outbox;
  }

  /** Whether the two must not be under way together. */
  clash(a: Op, b: Op): boolean {
    return disturbs(a, b) || disturbs(b, a);
  }

  /** Whether an operation must not start because of one that has started, even if that is pausing after a failure. */
  keepsOut(op: Op): boolean {
    if (isStarted(op)) return false;
    const { outbox } = this;
    const above = [...new Set(idsUsedBy(op).flatMap(idsUpFrom))].flatMap((id) => outbox.of(id));
    const below = 'isFolder' in op && op.isFolder && !isLocalId(op.item) ? outbox.around(op.item) : [];
    return [...above, ...below].some((other) => isStarted(other) && !holdOf(other) && this.clash(op, other));
  }
}

function disturbs(move: Op, other: Op): boolean {
  if (move.kind !== 'move' || isLocalId(move.item)) return false;
  if (deletesFolder(other) && idsUsedBy(move).some((id) => isAtOrBelowId(id, other.item))) return true;
  return idsUsedBy(other).some((id) => isAtOrBelowId(id, move.item));
}

function idsUsedBy({ item, to }: Op): string[] {
  return [item, ...(to ? [to.parent] : [])].filter((id) => !isLocalId(id));
}
