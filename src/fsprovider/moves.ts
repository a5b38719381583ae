/**
 * Tells the deletion that ends a move from an ordinary one.
 *
 * The editor moves between two schemes by itself: it looks at the source, lists and reads all of it, writes the target,
 * and deletes the source. We see only those calls. It announces a move or a deletion that the user makes, but not one
 * made by Undo or through `workspace.fs`. Such a move is known by the reads that came before its deletion.
 */
import * as vscode from 'vscode';
import { Recent } from '../base/recent.ts';
import type { Place } from '../drive/place.ts';
import { readOnly } from '../drive/errors.ts';
import { checkCanLeave, type CopyRecord, whyIrreplaceable } from '../drive/content/moveOut.ts';
import type { Path } from '../drive/view/names.ts';
import type { Entry } from '../drive/view/view.ts';
import type { Clouds } from './clouds.ts';
import { isAtOrBelow } from './isAtOrBelow.ts';
import { keyOf } from './keys.ts';

/** An unannounced deletion can count as the end of a move if it comes within this time after the reads. */
const READ_TO_DELETE_MS = 10 * 60_000;
/** How long the editor is given to finish a move whose end it does not announce. */
const FINISH_MS = 2000;
const MOST_READS = 50_000;
/** In place of a digest, for a folder that was listed. */
const LISTED = '';

interface Move {
  readonly source: vscode.Uri;
  readonly target: vscode.Uri;
  /** The digest of the first read of each item since the announcement, by key. An editor may read it again later. */
  readonly reads: Map<string, string>;
  isChecked: boolean;
}

export class Moves implements vscode.Disposable {
  private readonly clouds: Clouds;
  /**
   * The announced moves, by the key of the source. The editor does not say when a move fails, so a failed one stays
   * here until the user next moves, deletes or replaces that item.
   */
  private readonly announced = new Map<string, Move>();
  /** The keys of what the editor is about to delete or replace because the user said so. */
  private announcedRemovals = new Set<string>();
  private readonly reads = new Recent<string, { readonly sha: string; readonly at: number }>(MOST_READS);
  private readonly whenFinished: (() => void)[] = [];
  private readonly subscriptions: vscode.Disposable[];

  constructor(clouds: Clouds) {
    this.clouds = clouds;
    const events = vscode.workspace;
    this.subscriptions = [
      events.onWillRenameFiles(({ files }) => {
        this.willRemove(files.map(({ newUri }) => newUri));
        for (const { oldUri, newUri } of files) this.willMove(oldUri, newUri);
      }),
      events.onWillDeleteFiles(({ files }) => this.willRemove(files)),
      events.onWillCreateFiles(({ files }) => this.willRemove(files)),
      events.onDidRenameFiles(({ files }) => {
        this.announcedRemovals.clear();
        for (const { oldUri } of files) this.forget(oldUri);
        for (const callback of this.whenFinished.splice(0)) callback();
      }),
      events.onDidCreateFiles(() => this.announcedRemovals.clear()),
    ];
  }

  /**
   * Call it from `stat`, the editor's first step with the source of a move. Throws if the source may not be moved away.
   */
  async checkSource(key: string): Promise<void> {
    const move = this.announced.get(key);
    if (move && !move.isChecked && move.source.scheme !== move.target.scheme) await this.check(move);
  }

  /**
   * Call it from `delete`. The editor deletes what a move will replace before it looks at the source, so the source is
   * checked here too.
   */
  async checkTarget(key: string): Promise<void> {
    for (const move of this.announced.values()) {
      if (!move.isChecked && this.keyOf(move.target) === key) await this.check(move);
    }
  }

  read(key: string, sha: string): void {
    this.reads.set(key, { sha, at: Date.now() });
    for (const reads of this.movesYetToRead(key)) reads.set(key, sha);
  }

  /** Gives the entries to show. A move is not shown symbolic links, as it would fail on reading them. */
  listed(key: string, entries: Entry[]): Entry[] {
    const isForMove = this.movesYetToRead(key).length > 0;
    this.read(key, LISTED);
    return isForMove ? entries.filter(({ row }) => !row?.item.symlink) : entries;
  }

  /** What was copied, if deleting this item is the end of a move. */
  async endedBy(uri: vscode.Uri, place: Place): Promise<CopyRecord | undefined> {
    const key = this.keyOf(uri);
    const move = this.announced.get(key);
    this.announced.delete(key);
    if (this.announcedRemovals.delete(key) && !move) return undefined;
    const shaOf = (path: Path): string | undefined => {
      const below = this.keyOf(vscode.Uri.joinPath(uri, ...path.slice(place.path.length)));
      if (move) return move.reads.get(below);
      const read = this.reads.get(below);
      return read && Date.now() - read.at < READ_TO_DELETE_MS ? read.sha : undefined;
    };
    if (!move && !(await looksCopied(place, shaOf))) return undefined;
    const isCaseSensitive = move && this.isCaseSensitive(move.target);
    return {
      shaOf,
      entered: (path) => shaOf(path) === LISTED,
      nameKey: (name) => (isCaseSensitive ? name : name.normalize().toLowerCase()),
    };
  }

  /** Calls back once the editor has finished the move that is under way, and perhaps once before that too. */
  afterwards(callback: () => void): void {
    this.whenFinished.push(callback);
    setTimeout(callback, FINISH_MS).unref();
  }

  /** Call it when the item's move is over, or when our own `rename` performs it. */
  forget(source: vscode.Uri): void {
    this.announced.delete(this.keyOf(source));
  }

  dispose(): void {
    for (const subscription of this.subscriptions) subscription.dispose();
  }

  private willMove(source: vscode.Uri, target: vscode.Uri): void {
    const drive = this.clouds.known(source)?.drive;
    const staysInDrive = drive !== undefined && drive === this.clouds.known(target)?.drive;
    if (!this.clouds.serviceOf(source.scheme) || staysInDrive) return;
    this.announced.set(this.keyOf(source), { source, target, reads: new Map(), isChecked: false });
  }

  private willRemove(uris: readonly vscode.Uri[]): void {
    this.announcedRemovals = new Set(uris.map((uri) => this.keyOf(uri)));
    for (const key of this.announcedRemovals) this.announced.delete(key);
  }

  private async check(move: Move): Promise<void> {
    move.isChecked = true;
    try {
      const place = await this.clouds.place(move.source);
      if (this.clouds.serverNameIn(move.target) !== undefined)
        await this.clouds.serverDrives.checkApart(place, await this.clouds.place(move.target));
      await checkCanLeave(place);
      // The editor would copy a read-only file to another scheme, and only then refuse to delete it.
      const entry = await place.drive.stat(place.path);
      const isMovedByEditor = move.source.scheme !== move.target.scheme;
      if (isMovedByEditor && entry.kind === 'file' && entry.readOnly) throw readOnly(place.path);
    } catch (error) {
      this.forget(move.source);
      throw error;
    }
  }

  /** The reads of each move that is under way and has yet to read this item. */
  private movesYetToRead(key: string): Move['reads'][] {
    return [...this.announced].flatMap(([source, { reads }]) =>
      isAtOrBelow(key, source) && !reads.has(key) ? [reads] : [],
    );
  }

  private isCaseSensitive(folder: vscode.Uri): boolean {
    return this.keyOf(vscode.Uri.joinPath(folder, 'a')) !== this.keyOf(vscode.Uri.joinPath(folder, 'A'));
  }

  private keyOf(uri: vscode.Uri): string {
    return keyOf(this.clouds, uri);
  }
}

/**
 * Guesses whether the item has just been copied: something in it that a copy cannot replace, such as a native document,
 * was read a moment ago, and so were most of its other files.
 */
async function looksCopied({ drive, path }: Place, shaOf: CopyRecord['shaOf']): Promise<boolean> {
  if (shaOf(path) === undefined) return false;
  const top = await drive.stat(path);
  // The editor never deletes a read-only file, so only a shortcut can have been moved by itself.
  if (top.kind === 'file' || whyIrreplaceable(top)) return !top.readOnly && whyIrreplaceable(top) !== undefined;
  let [items, read, readIrreplaceable] = [0, 0, false];
  for await (const visit of drive.walk(path, { knownOnly: true })) {
    for (const entry of 'entries' in visit ? visit.entries : []) {
      const isIrreplaceable = whyIrreplaceable(entry) !== undefined;
      if (entry.kind === 'folder' && !isIrreplaceable) continue;
      items++;
      if (shaOf([...visit.path, entry.name]) === undefined) continue;
      read++;
      readIrreplaceable ||= isIrreplaceable;
    }
  }
  return readIrreplaceable && read > items / 2;
}
