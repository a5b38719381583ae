/** The operations of the outbox. They are stored as JSON, so every field is part of the format; see storedOp.ts. */
import { randomUUID } from 'node:crypto';
import type { CloudErrorKind } from '../../providers/errors.ts';
import type { Version } from '../../providers/provider.ts';
import type { Digest } from '../blobs/content.ts';

const LOCAL_PREFIX = 'cloudfs-local:';

/** Stands for an item until the cloud has given it an id. */
export function newLocalId(): string {
  return LOCAL_PREFIX + randomUUID();
}

export function isLocalId(id: string): boolean {
  return id.startsWith(LOCAL_PREFIX);
}

/** A name in a folder. */
export interface Slot {
  readonly parent: string;
  readonly name: string;
}

/** The content that a change was made to. The cloud's file must still match one of the two. */
export interface Base {
  readonly sha?: string;
  readonly version?: Version;
}

/** The other side of a conflict over a file's content. */
export interface TheirSide {
  readonly theirs: Digest;
  /** What the cloud holds now. That is our upload, and not `theirs`, if it buried their revision. */
  readonly current: Base;
}

export type Conflict =
  /** Both edited the file, or both made it. */
  | ({ readonly kind: 'edited' | 'created'; readonly ancestor?: string } & TheirSide)
  /** We edited a file that they moved, and that is now `id`. */
  | ({ readonly kind: 'moved'; readonly id: string; readonly ancestor?: string } & TheirSide)
  /** We deleted a file that they edited. */
  | ({ readonly kind: 'editedBeforeDelete' } & TheirSide)
  /** We edited a file that they deleted. */
  | { readonly kind: 'deleted' }
  /** We deleted a folder in which they added or changed these. An answer does not cover what came after `asked`. */
  | {
      readonly kind: 'filledBeforeDelete';
      readonly names: readonly string[];
      readonly asked?: Pick<TrashOp, 'tick' | 'time'>;
    }
  /** Something of theirs has the name that our item was to get. */
  | { readonly kind: 'nameTaken' };

/** Why an operation waits for the user. */
export type Hold =
  | { readonly type: 'conflict'; readonly conflict: Conflict }
  | { readonly type: 'refused'; readonly kind: CloudErrorKind; readonly message: string }
  | { readonly type: 'cancelled'; readonly wasStarted: boolean };

/** docs/architecture.md draws the steps between these. An operation that has landed leaves the outbox. */
export type OpState =
  /** Nothing of it is in the cloud, so it can still be changed or dropped. */
  | { readonly type: 'queued' }
  /** A request for it may have reached the cloud. */
  | { readonly type: 'started' }
  /** Started, and to be tried again after a failure. `failures` leaves out those that are expected to pass. */
  | { readonly type: 'retrying'; readonly lastError: string; readonly failures: number }
  | Hold;

interface Common {
  /** Its place in the outbox. Never reused. */
  readonly seq: number;
  readonly item: string;
  /** Where the user last saw the item. Its folders are made again from this if they are deleted. */
  readonly path: readonly string[];
  readonly time: number;
  readonly state: OpState;
  /** It is not sent before this time. */
  readonly notBefore: number;
  /** The later operation with which the user deleted the item or a folder above it. */
  readonly deletedBy?: number;
}

export interface MkdirOp extends Common {
  readonly kind: 'mkdir';
  readonly from?: undefined;
  readonly to: Slot;
  /** The id that the service has set aside for the new item. */
  readonly reservedId?: string;
}

/** Makes the file if it has `to`, and otherwise replaces `base`. */
export interface WriteOp extends Common, Digest {
  readonly kind: 'write';
  readonly from?: undefined;
  readonly to?: Slot;
  readonly reservedId?: string;
  readonly reportedMtime: number;
  readonly base?: Base;
  /** The file that the writer had open, if that had been moved or deleted by the time of the save. */
  readonly originalId?: string;
  /** The version that the last attempt was conditional on. */
  readonly sentOver?: Version;
  /** The user saved it in an editor, so it is sent ahead of bulk changes. */
  readonly isFromEditor?: boolean;
}

export interface MoveOp extends Common {
  readonly kind: 'move';
  readonly from: Slot;
  readonly to: Slot;
  readonly isFolder: boolean;
  /** The user had not seen the items that we learned of after this tick. */
  readonly tick?: number;
  /** Where ids are paths: the item's new id, once some of the item may be there. */
  readonly movingTo?: string;
}

export interface TrashOp extends Common {
  readonly kind: 'trash';
  readonly from: Slot;
  readonly to?: undefined;
  readonly isFolder: boolean;
  readonly base?: Base;
  /** The user had not seen the changes that we learned of after this tick. */
  readonly tick: number;
}

export type Op = MkdirOp | WriteOp | MoveOp | TrashOp;

type WithoutSeq<T> = T extends Op ? Omit<T, 'seq'> : never;
export type NewOp = WithoutSeq<Op>;

/** What every operation starts with. */
export function newOp(item: string, path: readonly string[], time: number): Omit<Common, 'seq'> {
  return { item, path, time, state: { type: 'queued' }, notBefore: 0 };
}

export function isWrite(op: Op): op is WriteOp {
  return op.kind === 'write';
}

export function deletesFolder(op: Op): op is TrashOp {
  return op.kind === 'trash' && op.isFolder;
}

/** Whether the operation brings its item into being. */
export function creates(op: NewOp): boolean {
  return op.kind !== 'move' && op.to !== undefined;
}

export function holdOf({ state }: NewOp): Hold | undefined {
  return state.type === 'conflict' || state.type === 'refused' || state.type === 'cancelled' ? state : undefined;
}

export function conflictOf({ state }: Op): Conflict | undefined {
  return state.type === 'conflict' ? state.conflict : undefined;
}

/** Whether it may have reached the cloud without our knowing, so that it can no longer be changed. */
export function isStarted({ state }: NewOp): boolean {
  return state.type === 'started' || state.type === 'retrying' || (state.type === 'cancelled' && state.wasStarted);
}

/** The operation without its hold or its record of failures, ready to be sent. */
export function released<O extends Op>(op: O): O {
  return { ...op, state: { type: isStarted(op) ? 'started' : 'queued' } };
}
