/** What the windows tell each other about a working copy, through the drive's store. Every field is part of the format. */
import type { CopyValues } from '../../store/tables/copyValues.ts';

/** The most files and folders that a copy may have, without the ignored ones. */
export const MAX_ITEMS = 200_000;

/** Something that is left as it is on both sides, until its cause is gone. */
export interface Problem {
  readonly path: string;
  readonly message: string;
}

/** Why nothing at all is synced. The copy tries again by itself. */
export interface Halt {
  readonly reason: 'rootMissing' | 'markerMissing' | 'cloudFolderMissing' | 'failed';
  readonly message: string;
}

export interface LargeDeletion {
  /** Stands for exactly these paths. An answer holds for no others. */
  readonly key: string;
  /** Where the files have been deleted. The other side still has them. */
  readonly deletedOn: 'disk' | 'cloud';
  readonly files: number;
  readonly examples: readonly string[];
}

export type DeletionAnswer = 'delete' | 'restore';

/** What the window that works the copy says of it. */
export interface Report {
  readonly window: string;
  /** `waiting` is for the connection or the account. `settled` means that all is in the outbox, or is a problem. */
  readonly activity: 'syncing' | 'waiting' | 'settled';
  /** It is settled, apart from files that never stop changing. */
  readonly isCaughtUp: boolean;
  /** Of the transfers between the disk and the drive that are under way. A large job is taken on in pieces. */
  readonly filesLeft: number;
  readonly bytesLeft: number;
  /** Of those that this window has finished. */
  readonly filesDone: number;
  readonly bytesDone: number;
  readonly halt?: Halt;
  /** Some of them, sorted by path. */
  readonly problems: readonly Problem[];
  readonly problemCount: number;
  /** The last of `syncRequests` that has been carried out. */
  readonly syncsDone: number;
}

interface Values {
  isPaused: boolean;
  /** Counts the calls of Sync Now. */
  syncRequests: number;
  report: Report;
  largeDeletions: readonly LargeDeletion[];
  /** By the key of a large deletion. */
  answers: Record<string, DeletionAnswer>;
  /** By window: the files with unsaved changes, and the time until which that is believed. */
  dirtyFiles: Record<string, { readonly paths: readonly string[]; readonly until: number }>;
  /** Only the user's Reconnect ends this. */
  hasLostCloudFolder: boolean;
  /** Where the cloud folder last was. */
  cloudRoot: readonly string[];
  /** The ignore rules under which the folders got their signatures. */
  rulesKey: string;
  /** The file events up to this one have been applied to the signatures. */
  eventPosition: number;
  /** The drive's `staleTick` when the copy's listings were last found fresh. */
  staleTick: number;
}

export type CopyState = CopyValues<Values>;
