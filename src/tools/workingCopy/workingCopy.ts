import path from 'node:path';
import { Emitter } from '../../base/emitter.ts';
import type { Drive } from '../../drive/drive.ts';
import type { Drives } from '../../drive/drives.ts';
import type { Place } from '../../drive/place.ts';
import { storeKey } from '../../drive/surroundings.ts';
import { isWithin, type Path } from '../../drive/view/names.ts';
import { CloudError } from '../../providers/errors.ts';
import { ControlFolder } from './disk/controlFolder.ts';
import type { CopyDisk } from './disk/copyDisk.ts';
import { ReplacedFiles } from './disk/replacedFiles.ts';
import { Editors } from './editors.ts';
import { namesOf, pathInside, ROOT } from './paths.ts';
import type { CopyRecord, Registry } from './registry.ts';
import type { Engine } from './run/engine.ts';
import { startEngine } from './run/wiring.ts';
import type { CopyState, DeletionAnswer, LargeDeletion, Report } from './state.ts';

export interface CopyStatus extends Omit<Report, 'window' | 'activity'> {
  /** `unavailable` means that its drive is not open in this window: signed out, locked or removed. */
  readonly state: Report['activity'] | 'halted' | 'paused' | 'unavailable';
  readonly largeDeletions: readonly LargeDeletion[];
}

const NO_REPORT = {
  isCaughtUp: false,
  filesLeft: 0,
  bytesLeft: 0,
  filesDone: 0,
  bytesDone: 0,
  problems: [],
  problemCount: 0,
  syncsDone: 0,
};

interface Needs {
  readonly record: CopyRecord;
  readonly registry: Registry;
  readonly drives: Drives;
  readonly disk: CopyDisk;
}

/** One working copy as any window sees it. The window with its drive's lease also runs its engine. */
export class WorkingCopy {
  readonly record: CopyRecord;
  /** Its `status` is another. */
  readonly changed = new Emitter();
  private readonly needs: Needs;
  private running: { readonly drive: Drive; readonly rootKey: number; readonly engine: Engine } | undefined;
  private dirtyFiles: readonly string[] = [];
  private lastStatus = '';
  private isClosed = false;

  constructor(needs: Needs) {
    this.needs = needs;
    this.record = needs.record;
  }

  /** Look it up for each use, since a drive can be closed or replaced. */
  get drive(): Drive | undefined {
    const drive = this.needs.drives.get(this.record.scheme, this.record.authority);
    return drive && !this.isClosed && storeKey(drive.spec) === this.record.storeKey ? drive : undefined;
  }

  /** The cloud folder's path in the drive. */
  get cloudPath(): Path {
    return this.state?.get('cloudRoot') ?? this.record.folderPath;
  }

  /** Undefined while the copy is unavailable. */
  get editors(): Editors | undefined {
    const { drive, state } = this;
    if (!drive || !state) return undefined;
    const { window, clock } = this.needs.drives.surroundings;
    const agreed = drive.copies.agreedPaths(this.record.id);
    const onDisk = (inside: string): string => path.join(this.record.root, inside);
    return new Editors({ disk: this.needs.disk, drive, agreed, state, onDisk, window, clock });
  }

  status(): CopyStatus {
    const { drive, state } = this;
    if (!drive || !state) return { ...NO_REPORT, state: 'unavailable', largeDeletions: [] };
    const answers = state.get('answers') ?? {};
    const largeDeletions = state.get('largeDeletions')?.filter(({ key }) => !(key in answers)) ?? [];
    if (state.get('isPaused')) return { ...NO_REPORT, state: 'paused', largeDeletions };
    const stored = state.get('report');
    // A report of a window that has since closed says nothing about what happened after it.
    if (!stored || stored.window !== drive.copies.leaseHolder())
      return { ...NO_REPORT, state: 'syncing', largeDeletions };
    const { window: _window, activity, ...report } = stored;
    return { ...report, state: report.halt ? 'halted' : activity, largeDeletions };
  }

  /** The path of a local file inside the copy, or undefined if it lies outside. */
  pathOf(file: string): string | undefined {
    return pathInside(this.record.root, file);
  }

  /** Where a local file of the copy is in the drive. Undefined if it has never been synced, as an ignored one has not. */
  placeOf(file: string): Place | undefined {
    const [drive, inside] = [this.drive, this.pathOf(file)];
    if (!drive || inside === undefined || !drive.copies.agreedPaths(this.record.id).at(inside)) return undefined;
    return { drive, path: [...this.cloudPath, ...namesOf(inside)] };
  }

  /** The local file for a place in the drive, or undefined if that lies outside the copy. */
  fileOf({ drive, path: cloudPath }: Place): string | undefined {
    const root = this.cloudPath;
    if (drive !== this.drive || !isWithin(cloudPath, root)) return undefined;
    return path.join(this.record.root, ...cloudPath.slice(root.length));
  }

  /** The paths inside the copy that have unsaved changes in this window. */
  setDirtyFiles(paths: readonly string[]): void {
    this.dirtyFiles = paths;
    this.editors?.setDirtyFiles(paths);
  }

  /** What is in the outbox already is still sent. */
  pause(): void {
    this.change((state) => state.set('isPaused', true));
  }

  resume(): void {
    if (this.status().state !== 'paused') return;
    this.change((state) => {
      state.set('isPaused', undefined);
      state.set('report', undefined);
    });
  }

  answer({ key }: LargeDeletion, answer: DeletionAnswer): void {
    this.change((state) => {
      const isOpen = state.get('largeDeletions')?.some((asked) => asked.key === key);
      if (!isOpen)
        throw new CloudError('conflict', 'The deleted files are no longer the ones that you were asked about.');
      state.set('answers', { ...state.get('answers'), [key]: answer });
    });
  }

  /** Compares both sides in full. Resolves once each local change is in the outbox and each remote one on disk. */
  syncNow(signal?: AbortSignal): Promise<CopyStatus> {
    let request = 0;
    this.change((state) => state.set('syncRequests', (request = (state.get('syncRequests') ?? 0) + 1)));
    return this.until(({ syncsDone }) => syncsDone >= request, signal);
  }

  /** Waits through an outage. It also resolves if the copy halts, so look at the state. */
  whenSettled(signal?: AbortSignal): Promise<CopyStatus> {
    return this.until(({ state, isCaughtUp }) => isCaughtUp || state === 'halted', signal);
  }

  /**
   * Forgets what was agreed, and takes the two folders as they are now. Nothing is deleted then, and files that differ
   * are conflicts. It is the way on after the marker was lost or the cloud folder was deleted, which is then made anew.
   */
  async reconnect(): Promise<void> {
    const drive = this.requireDrive();
    for (let depth = 1; depth <= this.cloudPath.length; depth++) {
      const folder = this.cloudPath.slice(0, depth);
      if (!(await drive.findAfresh(folder))) await drive.mkdir(folder);
    }
    const folderId = await drive.cloudId(this.cloudPath);
    if ((await drive.stat(this.cloudPath)).kind !== 'folder')
      throw new CloudError('notFound', 'A file has taken the place of the cloud folder.');
    const record = { ...this.record, folderId, folderPath: this.cloudPath };
    this.change((state) => {
      const requests = state.get('syncRequests');
      this.needs.registry.put(record);
      forgetCopy(drive, record.id);
      state.set('syncRequests', requests);
    });
    await this.control.mark();
    // The copy may have looked for the marker a moment too early.
    this.change((state) => {
      state.set('report', undefined);
      state.set('syncRequests', (state.get('syncRequests') ?? 0) + 1);
    });
  }

  /** Ends syncing for good. The local files stay, and so does what is in the outbox. */
  async stopSyncing(): Promise<void> {
    const { registry, disk, drives } = this.needs;
    const { drive, control } = this;
    const { id, root } = this.record;
    registry.remove(id);
    this.close();
    drive?.copies.durably(() => forgetCopy(drive, id));
    if (drive && control.isMarked()) {
      const { clock, log } = drives.surroundings;
      const createHasher = drive.copies.hasher.bind(drive.copies);
      await new ReplacedFiles({ disk, root, control, createHasher, clock, log }).check();
    }
    await control.remove();
  }

  /** Starts or stops the engine, as the lease and the copy's state say, and lets it do its periodic work. */
  beat(): void {
    const { record, disk, drives } = this.needs;
    const { drive } = this;
    const rootKey = drive && this.ensureRoot(drive);
    const mayRun = drive?.heartbeat.hasLease() && !this.state?.get('isPaused');
    if (!mayRun || this.running?.drive !== drive || this.running?.rootKey !== rootKey) this.stopEngine();
    if (mayRun && drive && rootKey !== undefined && !this.running) {
      const { surroundings } = drives;
      const engine = startEngine({ record, drive, disk, surroundings, onReport: () => this.fireIfChanged() });
      this.running = { drive, rootKey, engine };
    }
    if (this.dirtyFiles.length > 0) this.editors?.setDirtyFiles(this.dirtyFiles);
    this.running?.engine.beat();
    this.fireIfChanged();
  }

  /** Call it as soon as a drive may have been closed. */
  dropClosedDrive(): void {
    if (this.running?.drive !== this.drive) this.stopEngine();
  }

  /** This window has no more to do with the copy. */
  close(): void {
    this.isClosed = true;
    this.stopEngine();
    this.fireIfChanged();
  }

  private get state(): CopyState | undefined {
    return this.drive?.copies.values(this.record.id);
  }

  private get control(): ControlFolder {
    return new ControlFolder(this.needs.disk, this.record.root, this.record.id);
  }

  /** A new copy has no rows, nor has one whose database was damaged. It begins by adopting what is there. */
  private ensureRoot(drive: Drive): number | undefined {
    const agreed = drive.copies.agreedPaths(this.record.id);
    if (agreed.at(ROOT)) return agreed.at(ROOT)?.key;
    return drive.copies.transaction(() => {
      const record = this.needs.registry.get(this.record.id);
      if (record && !agreed.at(ROOT)) {
        agreed.putRoot({ kind: 'folder', item: record.folderId, inode: '' });
        this.state?.set('cloudRoot', record.folderPath);
      }
      return agreed.at(ROOT)?.key;
    });
  }

  private stopEngine(): void {
    this.running?.engine.stop();
    this.running = undefined;
  }

  private requireDrive(): Drive {
    const { drive } = this;
    if (drive) return drive;
    const why = this.isClosed ? 'is no longer synced' : 'cannot be synced, since its account is signed out or locked';
    throw new CloudError('signedOut', `The working copy in ${this.record.root} ${why}.`);
  }

  private change(work: (state: CopyState) => void): void {
    const drive = this.requireDrive();
    drive.copies.durably(() => work(drive.copies.values(this.record.id)));
    this.beat();
  }

  private fireIfChanged(): void {
    const status = JSON.stringify(this.status());
    if (status === this.lastStatus) return;
    this.lastStatus = status;
    this.changed.fire();
  }

  private async until(isOver: (status: CopyStatus) => boolean, signal: AbortSignal | undefined): Promise<CopyStatus> {
    for (;;) {
      signal?.throwIfAborted();
      this.requireDrive();
      const status = this.status();
      if (status.state === 'paused') throw new CloudError('forbidden', 'The working copy is paused. Resume it first.');
      if (isOver(status)) return status;
      await new Promise<void>((resolve) => {
        const wake = (): void => {
          subscription.dispose();
          signal?.removeEventListener('abort', wake);
          resolve();
        };
        const subscription = this.changed.on(wake);
        signal?.addEventListener('abort', wake);
      });
    }
  }
}

/** Call it in a transaction. */
export function forgetCopy(drive: Drive, id: string): void {
  const agreed = drive.copies.agreedPaths(id);
  const root = agreed.at(ROOT);
  if (root) agreed.forget(root);
  drive.copies.values(id).clear();
}
