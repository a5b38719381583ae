import { randomBytes } from 'node:crypto';
import fs from 'node:fs';
import { Emitter } from '../../base/emitter.ts';
import { ownTurn, ROWS_PER_TURN } from '../../base/yielding.ts';
import type { Drive } from '../../drive/drive.ts';
import type { Drives } from '../../drive/drives.ts';
import type { Place } from '../../drive/place.ts';
import { storeKey } from '../../drive/surroundings.ts';
import { PathError } from '../../drive/errors.ts';
import { messageOf } from '../../providers/errors.ts';
import { onDisk } from '../folders/localRules.ts';
import { ControlFolder } from './disk/controlFolder.ts';
import type { CopyDisk } from './disk/copyDisk.ts';
import { realDisk } from './disk/realDisk.ts';
import { inspectRoot, type RootReport } from './newCopy/inspectRoot.ts';
import { type CopyRecord, Registry } from './registry.ts';
import { forgetCopy, WorkingCopy } from './workingCopy.ts';

const BEAT_MS = 1000;
/** A change in a drive brings the next beat forward, but to no sooner than this after the last. */
const SOONEST_BEAT_MS = 50;

/** The working copies of one profile, as one window sees them. */
export class WorkingCopies {
  /** Which copies there are, or the status of one. */
  readonly changed = new Emitter();
  private readonly drives: Drives;
  private readonly disk: CopyDisk;
  private readonly registry: Registry;
  private readonly copies = new Map<string, WorkingCopy>();
  private readonly subscription: { dispose(): void };
  private tidied = new WeakSet<Drive>();
  private alarm: { readonly isSoon: boolean; readonly cancel: () => void } | undefined;
  private beatAt = -Infinity;
  private lastFailure: string | undefined;
  private isDisposed = false;

  constructor(drives: Drives, disk = realDisk) {
    this.drives = drives;
    this.disk = disk;
    this.registry = new Registry(drives.root);
    this.subscription = drives.changed.on(() => {
      for (const copy of this.copies.values()) copy.dropClosedDrive();
      this.beatSoon();
    });
    this.refresh();
  }

  all(): WorkingCopy[] {
    return [...this.copies.values()].sort((a, b) => a.record.root.localeCompare(b.record.root));
  }

  /** The copy that holds a local file or folder. */
  containing(file: string): WorkingCopy | undefined {
    return [...this.copies.values()].find((copy) => copy.pathOf(file) !== undefined);
  }

  /** The copies of just this cloud folder. */
  of(place: Place): WorkingCopy[] {
    return this.all().filter((copy) => copy.fileOf(place) === copy.record.root);
  }

  /** Throws if there can be no copy of the cloud folder in that local folder, and otherwise says what is there. */
  inspect(place: Place, folder: string, signal?: AbortSignal): Promise<RootReport> {
    this.refresh();
    const ownRoots = this.of(place).map(({ record }) => record.root);
    const allRoots = this.all().map(({ record }) => record.root);
    return inspectRoot({ folder, ownRoots, allRoots, storage: this.drives.root, signal });
  }

  /**
   * Makes a copy in a folder that `inspect` has accepted, or resumes the one that is there. It resolves before the first
   * download, for which `whenSettled` waits.
   */
  async create(place: Place, { root }: Pick<RootReport, 'root'>): Promise<WorkingCopy> {
    const { drive, path: folderPath } = place;
    const existing = this.of(place).find(({ record }) => record.root === root);
    if (existing) {
      existing.resume();
      return existing;
    }
    if ((await drive.stat(folderPath)).kind !== 'folder') throw new PathError('notFolder', folderPath);
    const { scheme, authority } = drive.spec;
    const folderId = await drive.cloudId(folderPath);
    const id = randomBytes(8).toString('hex');
    const record = { id, root, scheme, authority, storeKey: storeKey(drive.spec), folderId, folderPath };
    await onDisk(async () => {
      if (!this.disk.stat(root)) fs.mkdirSync(root, { recursive: true });
      await new ControlFolder(this.disk, root, id).mark();
    });
    this.registry.put(record);
    const copy = this.add(record);
    this.refresh();
    return copy;
  }

  /** Finds the copies that other windows have made or stopped, and lets each copy do its periodic work. */
  refresh(): void {
    const { clock, log } = this.drives.surroundings;
    if (this.isDisposed) return;
    this.alarm?.cancel();
    this.beatAt = clock.now();
    try {
      this.readRegistry();
      for (const copy of this.copies.values()) copy.beat();
      for (const drive of this.drives.all()) if (!this.tidied.has(drive)) this.forgetStopped(drive);
      this.lastFailure = undefined;
    } catch (error) {
      if (messageOf(error) !== this.lastFailure) log.error(`Working copies cannot be synced. ${messageOf(error)}`);
      this.lastFailure = messageOf(error);
    }
    this.alarm?.cancel();
    this.alarm =
      this.copies.size > 0 ? { isSoon: false, cancel: clock.after(BEAT_MS, () => this.refresh()) } : undefined;
  }

  dispose(): void {
    this.isDisposed = true;
    this.subscription.dispose();
    this.alarm?.cancel();
    for (const copy of this.copies.values()) copy.close();
  }

  private beatSoon(): void {
    const { clock } = this.drives.surroundings;
    if (this.alarm?.isSoon || this.isDisposed) return;
    this.alarm?.cancel();
    const inMs = Math.min(Math.max(0, this.beatAt + SOONEST_BEAT_MS - clock.now()), SOONEST_BEAT_MS);
    this.alarm = { isSoon: true, cancel: clock.after(inMs, () => this.refresh()) };
  }

  private readRegistry(): void {
    const ids = new Set(this.registry.ids());
    for (const [id, copy] of this.copies) {
      if (ids.has(id)) continue;
      this.copies.delete(id);
      this.tidied = new WeakSet();
      copy.close();
      this.changed.fire();
    }
    for (const id of ids) {
      const record = this.copies.has(id) ? undefined : this.registry.get(id);
      if (record) this.add(record);
    }
  }

  private add(record: CopyRecord): WorkingCopy {
    const copy = new WorkingCopy({ record, registry: this.registry, drives: this.drives, disk: this.disk });
    this.copies.set(record.id, copy);
    copy.changed.on(() => {
      if (copy.status().state === 'unavailable') this.beatSoon();
      this.changed.fire();
    });
    return copy;
  }

  /** Removes the rows of copies that have been stopped, which may have been while the drive was signed out. */
  private forgetStopped(drive: Drive): void {
    const { log } = this.drives.surroundings;
    this.tidied.add(drive);
    for (const id of drive.copies.copyIds()) {
      if (!this.registry.get(id)) drive.copies.transaction(() => forgetCopy(drive, id));
    }
    const prune = async (): Promise<void> => {
      while (this.drives.all().includes(drive) && drive.copies.prune(ROWS_PER_TURN)) await ownTurn();
    };
    prune().catch((error: unknown) => log.warn(`A stopped working copy could not be tidied. ${messageOf(error)}`));
  }
}
