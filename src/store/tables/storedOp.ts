/** Converts between an operation and its JSON, whose field names are fixed by the store's format. */
import { type Hold, holdOf, isStarted, type NewOp, type Op, type OpState } from './ops.ts';

/** The fields that are stored under another name or in another shape. */
interface StoredFields {
  /** `reportedMtime`. */
  readonly shown?: number;
  /** `originalId`. */
  readonly origin?: string;
  /** These four hold `state`. */
  readonly attempted?: boolean;
  readonly failures?: number;
  readonly lastError?: string;
  readonly hold?: Exclude<Hold, { type: 'cancelled' }> | { readonly type: 'cancelled' };
}

export function serializeOp(op: NewOp): string {
  const hold = holdOf(op);
  const stored: StoredFields = {
    ...(op.kind === 'write' && { shown: op.reportedMtime, origin: op.originalId }),
    ...(op.state.type === 'retrying' && { failures: op.state.failures, lastError: op.state.lastError }),
    attempted: isStarted(op),
    hold: hold?.type === 'cancelled' ? { type: 'cancelled' } : hold,
  };
  return JSON.stringify({ ...op, state: undefined, reportedMtime: undefined, originalId: undefined, ...stored });
}

export function parseOp(json: string): Op {
  const { shown, origin, attempted, failures, lastError, hold, ...rest } = JSON.parse(json) as Op & StoredFields;
  const state = stateOf({ attempted, failures, lastError, hold });
  return rest.kind === 'write' ? { ...rest, state, reportedMtime: shown ?? 0, originalId: origin } : { ...rest, state };
}

function stateOf({ attempted = false, failures = 0, lastError, hold }: StoredFields): OpState {
  if (hold) return hold.type === 'cancelled' ? { type: 'cancelled', wasStarted: attempted } : hold;
  if (!attempted) return { type: 'queued' };
  return lastError === undefined ? { type: 'started' } : { type: 'retrying', lastError, failures };
}
