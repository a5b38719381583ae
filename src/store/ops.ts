/** The operations of the outbox. They are stored as JSON, so every field here is part of the store's format. */
import { randomUUID } from 'node:crypto';
import type { CloudErrorKind } from '../providers/errors.ts';
import type { Version } from '../providers/provider.ts';
import type { Digest } from './content.ts';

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
interface Rival {
  readonly theirs: Digest;
  /** What the cloud holds. It is ours if their revision was found only after ours had gone over it. */
  readonly current: Base;
}

export type Conflict =
  /** Both edited the file, or both made it. */
  | ({ readonly kind: 'edited' | 'created'; readonly ancestor?: string } & Rival)
  /** We edited a file that they moved, and that is now `id`. */
  | ({ readonly kind: 'moved'; readonly id: string; readonly ancestor?: string } & Rival)
  /** We deleted a file that they edited. */
  | ({ readonly kind: 'editedBeforeDelete' } & Rival)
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
  | { readonly type: 'cancelled' };

interface Common {
  /** Its place in the outbox. Never reused. */
  readonly seq: number;
  readonly item: string;
  /** Where the user last saw the item, for when its folder is no more. */
  readonly path: readonly string[];
  readonly time: number;
  readonly notBefore: number;
  /** It may have reached the cloud, so it can no longer be changed. */
  readonly attempted?: boolean;
  readonly failures?: number;
  readonly lastError?: string;
  readonly hold?: Hold;
  /** The later operation with which the user deleted the item. */
  readonly deletedBy?: number;
  /** The slot that the item takes, and the one that it leaves. */
  readonly to?: Slot;
  readonly from?: Slot;
  readonly reservedId?: string;
}

export interface MkdirOp extends Common {
  readonly kind: 'mkdir';
  readonly to: Slot;
}

/** Makes the file if it has `to`, and otherwise replaces `base`. */
export interface WriteOp extends Common, Digest {
  readonly kind: 'write';
  /** The mtime that we report for it. */
  readonly shown: number;
  readonly base?: Base;
  /** The file that the writer had open, where that was no longer at this path. */
  readonly origin?: string;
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
}

export interface TrashOp extends Common {
  readonly kind: 'trash';
  readonly from: Slot;
  readonly isFolder: boolean;
  readonly base?: Base;
  /** Changes that we heard of after this tick were not seen by the user. */
  readonly tick: number;
}

export type Op = MkdirOp | WriteOp | MoveOp | TrashOp;

type WithoutSeq<T> = T extends Op ? Omit<T, 'seq'> : never;
export type NewOp = WithoutSeq<Op>;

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
