/**
 * The races that no client can close, each of which docs/safety.md states. A history may break a check only inside one
 * of them, and each time that it does is counted. This file decides; raceWatch.ts and the actors tell it what happened.
 */
import type { LateArrival } from '../../src/store/tables/meta.ts';
import { isAtOrBelow } from './history.ts';

export const LIMITS = [
  'buriedThenReplaced',
  'trashedAndTold',
  'trashedWithoutTrace',
  'trashedUnlisted',
  'twinName',
  'movedBeforeReply',
] as const;
/** Those of a server addressed by path. */
export const SERVER_LIMITS = [
  'overwrittenInRace',
  'buriedThenReplaced',
  'deletedInRace',
  'deletedWithFolder',
  'deletedUnlisted',
  'movedBeforeReply',
  'movedBeforeDeletion',
  'changedDuringMove',
] as const;
export type Limit = (typeof LIMITS)[number] | (typeof SERVER_LIMITS)[number];

/** A request of ours that destroyed a text on a server. */
export interface Destruction {
  readonly method: string;
  /** The text had come to its path after the window's look, which was made just before this request. */
  readonly isRace: boolean;
  /** The request named a folder that held it. */
  readonly inFolder: boolean;
  /** The server's time for it. */
  readonly modified: number;
}

/** The services keep a file's time to the second, so a newer file may pass our look. It must then be announced. */
const TIME_PRECISION_MS = 1000;

/** A request of ours that put something into the trash. */
export interface Trashing {
  /** The file or folder that it named. */
  readonly id: string;
  /** The folder's path, if the device can name it. */
  readonly path?: string;
  /** What happened before this time, our last look had shown. */
  readonly lookedAt: number;
  readonly at: number;
  /** The texts that went, each with its path from the deleted item where the device can name that item. */
  readonly texts: ReadonlyMap<string, string | undefined>;
  /** The folders that went. */
  readonly folderIds: readonly string[];
}

/** The time in which we had found a name free and not yet taken it. */
export interface Naming {
  readonly folderId: string;
  readonly name: string;
  readonly from: number;
  to: number;
}

/** The device wrote or moved a text. The folders are all those above it, by id. */
interface Arrival {
  readonly text: string;
  readonly at: number;
  readonly from: readonly string[];
  readonly into: readonly string[];
}

export class Limits {
  readonly met = new Set<Limit>();
  readonly trashings: Trashing[] = [];
  readonly namings: Naming[] = [];
  /** What the windows have announced. */
  readonly told: LateArrival[] = [];
  readonly moved = new Set<string>();
  /** Texts that the device moved while we were still to learn that their creation had landed. */
  readonly movedInDoubt = new Set<string>();
  /** Texts under an upload of ours that the device replaced or deleted before we had read the history. */
  readonly buriedInDoubt = new Set<string>();
  /** Texts that were being moved by us when the device changed something at either end of that move. */
  readonly changedDuringMove = new Set<string>();
  /** On a server: texts that the user renamed over another file, which we send as a save of that one and a deletion. */
  readonly savedByRenaming = new Set<string>();
  readonly #destructions = new Map<string, Destruction>();
  readonly #now: () => number;
  readonly #arrivals: Arrival[] = [];
  readonly #namesTaken: { readonly folderId: string; readonly name: string; readonly at: number }[] = [];
  readonly #blindDeletions: { readonly folderId: string; readonly at: number }[] = [];
  readonly #writtenAt = new Map<string, number>();
  readonly #bases = new Map<string, string[]>();

  constructor(now: () => number) {
    this.#now = now;
  }

  deviceWrote(text: string, into: readonly string[]): void {
    this.#writtenAt.set(text, this.#now());
    this.deviceMoved(text, [], into);
  }

  deviceMoved(text: string, from: readonly string[], into: readonly string[]): void {
    this.#arrivals.push({ text, at: this.#now(), from, into });
  }

  deviceTookName(folderId: string, name: string): void {
    this.#namesTaken.push({ folderId, name, at: this.#now() });
  }

  userSaved(text: string, base: string | undefined): void {
    this.#writtenAt.set(text, this.#now());
    this.savedOver(text, base);
  }

  /** A save goes wherever the file that it was based on has gone. */
  savedOver(text: string, base: string | undefined): void {
    if (base) this.#bases.set(text, [...(this.#bases.get(text) ?? []), base]);
  }

  userDeletedUnopened(folderId: string): void {
    this.#blindDeletions.push({ folderId, at: this.#now() });
  }

  serverDestroyed(text: string, destruction: Destruction): void {
    this.#destructions.set(text, destruction);
  }

  /** Whether no look could have saved a text that is gone from a server. */
  excusesDestroyed(text: string, server: { hasConditions: boolean; hasVersions: boolean }): boolean {
    const destruction = this.#destructions.get(text);
    if (!destruction) return false;
    const { method, isRace, inFolder, modified } = destruction;
    if (method === 'remove' && !isRace) {
      const cameIn = (at: number) => this.#arrivals.some((it) => it.text === text && it.at >= at);
      const looksOld = (at: number) => modified + TIME_PRECISION_MS <= at;
      return this.#blindDeletions.some(({ at }) => looksOld(at) && cameIn(at)) && this.#meet('deletedUnlisted');
    }
    if (!isRace) return false;
    if (method === 'remove' && inFolder) return this.#meet('deletedWithFolder');
    if (server.hasConditions) return false;
    if (method === 'remove') return this.#meet('deletedInRace');
    // What a save has buried must be found in the versions.
    return (method !== 'write' || !server.hasVersions) && this.#meet('overwrittenInRace');
  }

  isWrittenSince(text: string, time: number): boolean {
    return (this.#writtenAt.get(text) ?? 0) >= time;
  }

  /** Whether no look could have kept the text out of the trash. `excusesTrashed` has the last word. */
  isTrashedInRace(text: string): boolean {
    const trashing = this.#trashingOf(text);
    if (!trashing) return false;
    return this.#cameAfterLook(text, trashing) || this.#cameUnnoticed(text, trashing, TIME_PRECISION_MS);
  }

  /** Ask once the windows have had time to check their deletions. `hasTrace` says whether the service still shows it. */
  excusesTrashed(text: string, hasTrace: (trashing: Trashing) => boolean): boolean {
    const trashing = this.#trashingOf(text);
    if (!trashing || !this.isTrashedInRace(text)) return false;
    if (this.told.some((arrival) => covers(arrival, trashing, text))) return this.#meet('trashedAndTold');
    if (this.#cameUnnoticed(text, trashing, 0)) return this.#meet('trashedUnlisted');
    return this.#cameAfterLook(text, trashing) && !hasTrace(trashing) && this.#meet('trashedWithoutTrace');
  }

  /** `history` holds the text of every revision that the user could still get back. */
  excusesBuried(text: string, history: readonly string[]): boolean {
    return this.buriedInDoubt.has(text) && history.includes(text) && this.#meet('buriedThenReplaced');
  }

  /** `folderId` is undefined for a folder that is itself a twin, since the device cannot name that. */
  excusesTwin(folderId: string | undefined, name: string): boolean {
    const isRace = this.#namesTaken
      .filter((taken) => taken.name === name && taken.folderId === (folderId ?? taken.folderId))
      .some(({ folderId, at }) =>
        this.namings.some((ours) => ours.name === name && ours.folderId === folderId && isWithin(at, ours)),
      );
    return isRace && this.#meet('twinName');
  }

  excusesCopy(text: string): boolean {
    if (this.savedByRenaming.has(text) && this.moved.has(text)) return this.#meet('movedBeforeDeletion');
    if (this.changedDuringMove.has(text)) return this.#meet('changedDuringMove');
    return this.movedInDoubt.has(text) && this.#meet('movedBeforeReply');
  }

  #trashingOf(text: string): Trashing | undefined {
    return this.trashings.findLast(({ texts }) => texts.has(text));
  }

  /** The text, or one that it was saved over, came into the deleted item between our last look and the deletion. */
  #cameAfterLook(text: string, trashing: Trashing): boolean {
    const span = { from: trashing.lookedAt, to: trashing.at };
    const texts = new Set([text]);
    for (const one of texts) for (const base of this.#bases.get(one) ?? []) texts.add(base);
    return this.#arrivals.some((it) => texts.has(it.text) && !it.from.includes(trashing.id) && isWithin(it.at, span));
  }

  /** In a folder that was never listed, a file is known to be new only by its time, which a move leaves alone. */
  #cameUnnoticed(text: string, trashing: Trashing, marginMs: number): boolean {
    return this.#blindDeletions.some(({ folderId, at }) => {
      const looksOld = (this.#writtenAt.get(text) ?? 0) <= at + marginMs;
      const cameIn = (it: Arrival) =>
        it.text === text && it.into.includes(folderId) && isWithin(it.at, { from: at, to: trashing.at });
      return looksOld && trashing.folderIds.includes(folderId) && this.#arrivals.some(cameIn);
    });
  }

  #meet(limit: Limit): true {
    this.met.add(limit);
    return true;
  }
}

/** The announcement is of that deletion, and names the file or a folder above it, or says that it cannot name all. */
function covers({ id, isFolder, names, unnamed }: LateArrival, trashing: Trashing, text: string): boolean {
  if (id !== trashing.id) return false;
  const path = trashing.texts.get(text);
  return !isFolder || unnamed > 0 || names.some((name) => path === undefined || isAtOrBelow(path, name));
}

function isWithin(time: number, { from, to }: { readonly from: number; readonly to: number }): boolean {
  return from <= time && time <= to;
}
