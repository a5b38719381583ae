import * as vscode from 'vscode';
import type { Copied } from '../drive/content/copy.ts';
import type { Place } from '../drive/place.ts';
import type { Drive } from '../drive/drive.ts';
import { exists, notFound, readOnly } from '../drive/errors.ts';
import {
  checkCanLeave,
  type CopyRecord,
  type LeftBehind,
  refuseSymlink,
  removeCopied,
} from '../drive/content/moveOut.ts';
import type { Path } from '../drive/view/names.ts';
import type { Entry } from '../drive/view/view.ts';
import { isCloudError } from '../providers/errors.ts';
import type { FileEvent } from '../store/tables/events.ts';
import { UnlistedFolders } from './unlistedFolders.ts';
import type { Clouds } from './clouds.ts';
import type { Documents } from './documents.ts';
import { toFileSystemError } from './errors.ts';
import { keyOf } from './keys.ts';
import { Moves } from './moves.ts';
import { ReadOnlyDeletions } from './readOnlyDeletions.ts';
import { Roots } from './roots.ts';
import { Times } from './times.ts';
import { FailureGuards } from './failureGuards.ts';
import type { Undo } from './undo.ts';
import { Watches } from './watches.ts';

const EVENT_TYPES = {
  created: vscode.FileChangeType.Created,
  changed: vscode.FileChangeType.Changed,
  deleted: vscode.FileChangeType.Deleted,
};

/** A failure that the editor will keep from the user. */
export interface Trouble {
  readonly uri: vscode.Uri;
  readonly error: unknown;
}

/** What the file system may have to ask the user in the middle of a call. */
export interface Questions {
  /** Throws if the user, on learning that the drive has no trash, decides against a deletion. */
  confirmDeletion(drive: Drive): Promise<void>;
  /** True if the URI's server had no key or password, and the user has given it now. */
  askFirstSignIn(uri: vscode.Uri): Promise<boolean>;
}

/** A move or a copy has succeeded, but for these items. */
export class LeftBehindError extends Error {
  readonly operation: 'move' | 'copy';
  readonly source: Path;
  readonly items: readonly LeftBehind[];

  constructor(operation: 'move' | 'copy', source: Path, items: readonly LeftBehind[]) {
    super(`Items that the ${operation} left behind: ${items.length}.`);
    this.operation = operation;
    this.source = source;
    this.items = items;
  }
}

/** The file system of one scheme, for all its accounts. */
export class CloudFileSystem implements vscode.FileSystemProvider, vscode.Disposable {
  private readonly changes = new vscode.EventEmitter<vscode.FileChangeEvent[]>();
  readonly onDidChangeFile = this.changes.event;
  readonly unlistedFolders: UnlistedFolders;
  private readonly clouds: Clouds;
  private readonly documents: Documents;
  private readonly undo: Undo;
  private readonly report: (trouble: Trouble) => void;
  private readonly questions: Questions;
  private readonly watches: Watches;
  private readonly moves: Moves;
  private readonly roots: Roots;
  private readonly failureGuards = new FailureGuards();
  private readonly readOnlyDeletions = new ReadOnlyDeletions((events) => this.changes.fire(events));
  private readonly times = new Times();
  private readonly writes = new Map<string, Promise<unknown>>();

  constructor(
    clouds: Clouds,
    documents: Documents,
    undo: Undo,
    report: (trouble: Trouble) => void,
    questions: Questions,
  ) {
    this.clouds = clouds;
    this.documents = documents;
    this.undo = undo;
    this.report = report;
    this.questions = questions;
    this.watches = new Watches(clouds);
    this.unlistedFolders = new UnlistedFolders(clouds, (events) => this.changes.fire(events));
    this.moves = new Moves(clouds);
    this.roots = new Roots(clouds, (events) => this.changes.fire(events));
  }

  watch(
    uri: vscode.Uri,
    options: { readonly recursive: boolean; readonly excludes: readonly string[] },
  ): vscode.Disposable {
    return this.watches.add(uri, options);
  }

  async stat(uri: vscode.Uri): Promise<vscode.FileStat> {
    const key = keyOf(this.clouds, uri);
    await this.moves.checkSource(key).catch((error: unknown) => {
      throw toFileSystemError(error);
    });
    try {
      const entry = await this.lookUp(uri, ({ drive, path }) => drive.stat(path));
      this.failureGuards.found(key);
      if (entry.kind === 'file')
        this.clouds.filesShown.fire({ folder: vscode.Uri.joinPath(uri, '..'), entries: [entry] });
      return this.statOf(uri, key, entry);
    } catch (error) {
      this.failureGuards.notFound(key, !isCloudError(error, 'notFound'));
      if (this.roots.has(uri)) {
        this.unlistedFolders.add(uri);
        this.report({ uri, error });
      }
      throw toFileSystemError(error);
    }
  }

  async readDirectory(uri: vscode.Uri): Promise<[string, vscode.FileType][]> {
    try {
      const entries = await this.lookUp(uri, ({ drive, path }) => drive.browse(path));
      this.clouds.filesShown.fire({ folder: uri, entries });
      return this.moves.listed(keyOf(this.clouds, uri), entries).map((entry) => [entry.name, typeOf(entry)]);
    } catch (error) {
      const failure = toFileSystemError(error);
      // A folder that the service has only just made can be in sight and yet not be found.
      const place = this.clouds.known(uri);
      const isInSight = place?.drive.peek(place.path)?.kind === 'folder';
      if (isInSight || (failure.code !== 'FileNotFound' && failure.code !== 'FileNotADirectory')) {
        this.failureGuards.notListed(keyOf(this.clouds, uri));
        this.unlistedFolders.add(uri);
        this.report({ uri, error });
      }
      throw failure;
    }
  }

  readFile(uri: vscode.Uri): Promise<Uint8Array> {
    return this.at(uri, async ({ drive, path }) => {
      const entry = await this.lookUp(uri, () => drive.stat(path));
      const key = keyOf(this.clouds, uri);
      const { bytes, seen } = await this.readOnlyDeletions.reading(key, () => {
        refuseSymlink(entry, path);
        return drive.read(path, { entry });
      });
      this.moves.read(key, seen.sha);
      this.documents.read(uri, seen);
      return bytes;
    });
  }

  writeFile(
    uri: vscode.Uri,
    bytes: Uint8Array,
    options: { readonly create: boolean; readonly overwrite: boolean },
  ): Promise<void> {
    const key = keyOf(this.clouds, uri);
    return this.at(uri, async (place) => {
      const waits = vscode.workspace.getConfiguration('cloudfs', uri).get('saveMode') === 'wait';
      const seq = await this.inTurn(key, async () => {
        await this.undo.beforeChange(uri);
        const writer = await this.documents.writer(uri, bytes);
        const isNewFile = this.failureGuards.expectsNoFile(key, bytes.length === 0) && !writer.isEditor;
        const entry = await place.drive.find(place.path);
        if (isNewFile && entry && entry.size > 0) throw exists(place.path);
        const base = writer.expectsFile || entry ? writer.base : undefined;
        const saved = await place.drive.save(place.path, bytes, {
          ...options,
          base,
          isAutoSave: writer.isAutoSave && !waits,
          isFromEditor: writer.isEditor,
          ...(!entry && !writer.isEditor && this.undo.makingFile(uri, place)),
        });
        writer.wrote(saved.seen);
        return saved.seq;
      });
      // The editor reports an Undo only once this has returned, and the cloud has had the bytes of a substitute before.
      if (waits && seq !== undefined && !this.undo.mayBeSubstitute(uri)) await place.drive.delivery.of(seq);
    });
  }

  createDirectory(uri: vscode.Uri): Promise<void> {
    return this.at(uri, async (place) => {
      await this.undo.beforeChange(uri);
      await place.drive.mkdir(place.path, this.undo.makingFolder(uri, place));
    });
  }

  delete(uri: vscode.Uri, { recursive }: { readonly recursive: boolean }): Promise<void> {
    return this.at(uri, async (place) => {
      const key = keyOf(this.clouds, uri);
      // An unannounced move to another scheme ends like this, and would leave only an export of a native document.
      if (this.readOnlyDeletions.wasUnmarked(key) && !this.undo.isDeleting(uri) && !this.undo.mayRedo(uri))
        throw readOnly(place.path);
      await this.undo.beforeChange(uri);
      await this.moves.checkTarget(key);
      const copied = recursive ? await this.moves.endedBy(uri, place) : undefined;
      this.failureGuards.checkDeletion(key, place.path.at(-1) ?? uri.authority);
      if (!copied && (await place.drive.find(place.path))) await this.questions.confirmDeletion(place.drive);
      if (copied) await this.finishMove(uri, place, copied);
      else await place.drive.remove(place.path, recursive, this.undo.removing(uri, place));
      this.documents.removed(uri, place);
    });
  }

  rename(source: vscode.Uri, target: vscode.Uri, { overwrite }: { readonly overwrite: boolean }): Promise<void> {
    this.moves.forget(source);
    return this.at(source, async (from) => {
      await Promise.all([this.undo.beforeChange(source), this.undo.beforeChange(target)]);
      const to = await this.clouds.place(target);
      if (from.drive === to.drive) {
        await from.drive.move(from.path, to.path, overwrite);
      } else {
        await this.clouds.serverDrives.checkApart(from, to);
        if (!(await to.drive.find(to.path.slice(0, -1)))) throw notFound(to.path.slice(0, -1));
        await checkCanLeave(from);
        await this.finishMove(source, from, await copy(from, to, overwrite));
      }
      await this.documents.moved(source, target, from);
    });
  }

  copy(source: vscode.Uri, target: vscode.Uri, { overwrite }: { readonly overwrite: boolean }): Promise<void> {
    return this.at(source, async (from) => {
      await Promise.all([this.undo.beforeChange(source), this.undo.beforeChange(target)]);
      const { links } = await copy(from, await this.clouds.place(target), overwrite);
      const left = links.map((path) => ({ path, reason: 'symlink' }) as const);
      if (left.length > 0) this.report({ uri: source, error: new LeftBehindError('copy', from.path, left) });
      await this.documents.copied(source, target);
    });
  }

  announce(drive: Drive, events: readonly FileEvent[]): void {
    const changes = events.flatMap(({ type, path }) =>
      this.clouds.spellings(drive, path).map((uri) => ({ type: EVENT_TYPES[type], uri })),
    );
    for (const { uri } of changes) this.times.replaced(keyOf(this.clouds, uri));
    const wanted = changes.filter(({ uri }) => this.watches.wants(uri));
    if (wanted.length > 0) this.changes.fire(wanted);
    const created = changes.flatMap(({ type, uri }) => (type === vscode.FileChangeType.Created ? uri : []));
    this.roots.created(drive, created);
  }

  dispose(): void {
    this.moves.dispose();
    this.roots.dispose();
  }

  /** Deletes the source of a move to another drive, as far as its copy stands for it. */
  private async finishMove(uri: vscode.Uri, place: Place, copied: CopyRecord): Promise<void> {
    const left = await removeCopied(place, copied);
    if (left.length === 0) return;
    this.report({ uri, error: new LeftBehindError('move', place.path, left) });
    // The Explorer drops the source when the move ends, so it is told afterwards that the source is there.
    this.moves.afterwards(() => this.changes.fire([{ type: vscode.FileChangeType.Created, uri }]));
  }

  private async lookUp<T>(uri: vscode.Uri, look: (place: Place) => Promise<T>): Promise<T> {
    const place = await this.clouds.place(uri);
    try {
      return await look(place);
    } catch (error) {
      if (isCloudError(error, 'notFound') && (await this.roots.lookAgain(uri))) return look(place);
      if (isCloudError(error, 'signedOut') && (await this.questions.askFirstSignIn(uri)))
        return look(await this.clouds.place(uri));
      throw error;
    }
  }

  private statOf(uri: vscode.Uri, key: string, entry: Entry): vscode.FileStat {
    const isFile = entry.kind === 'file';
    return {
      type: typeOf(entry),
      ctime: entry.ctime,
      mtime: isFile ? this.times.mtime(key, entry.mtime) : entry.mtime,
      // A change of size would bring up the editor's own overwrite prompt, and ours would follow it whatever the answer.
      size: (isFile ? this.documents.dirtyBase(uri)?.size : undefined) ?? entry.size,
      permissions: this.readOnlyDeletions.isMarked(uri, key, entry, this.undo.isDeleting(uri))
        ? vscode.FilePermission.Readonly
        : undefined,
    };
  }

  private async at<T>(uri: vscode.Uri, work: (place: Place) => Promise<T>): Promise<T> {
    try {
      return await work(await this.clouds.place(uri));
    } catch (error) {
      throw toFileSystemError(error);
    }
  }

  /** Writes to one file take effect in the order of their calls, each based on the one before. */
  private inTurn<T>(key: string, write: () => Promise<T>): Promise<T> {
    const turn = (this.writes.get(key) ?? Promise.resolve()).then(write, write);
    const release = (): void => void (this.writes.get(key) === turn && this.writes.delete(key));
    this.writes.set(key, turn);
    turn.then(release, release);
    return turn;
  }
}

async function copy(from: Place, to: Place, overwrite: boolean): Promise<Copied> {
  return (await import('../drive/content/copy.ts')).copy(from, to, overwrite);
}

function typeOf({ kind, row }: Entry): vscode.FileType {
  if (row?.item.symlink) return vscode.FileType.File | vscode.FileType.SymbolicLink;
  return kind === 'file' ? vscode.FileType.File : vscode.FileType.Directory;
}
