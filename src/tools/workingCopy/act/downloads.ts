import type { Clock } from '../../../base/clock.ts';
import { ownTurn } from '../../../base/yielding.ts';
import type { Drive } from '../../../drive/drive.ts';
import type { Entry } from '../../../drive/view/view.ts';
import type { Call } from '../../../providers/provider.ts';
import type { Digest } from '../../../store/blobs/content.ts';
import type { AgreedFile, AgreedPaths } from '../../../store/tables/agreed.ts';
import type { ControlFolder } from '../disk/controlFolder.ts';
import { type CopyDisk, isRecent, type Stat } from '../disk/copyDisk.ts';
import type { ReplacedFiles } from '../disk/replacedFiles.ts';
import { nameOf, parentOf } from '../paths.ts';
import type { Places } from '../places.ts';
import type { Difference } from '../plan/difference.ts';
import { type Checks, ensureUnchanged } from './checks.ts';
import type { Removals } from './removals.ts';
import { twinOnDisk } from './twins.ts';

const WRITABLE = 0o222;
const WRITABLE_BY_OWNER = 0o200;

interface Needs {
  readonly disk: CopyDisk;
  readonly drive: Drive;
  readonly agreed: AgreedPaths;
  readonly places: Places;
  readonly control: ControlFolder;
  readonly replacedFiles: ReplacedFiles;
  readonly checks: Checks;
  readonly removals: Removals;
  readonly clock: Clock;
}

/**
 * Brings the drive's version of a file to the disk:
 *
 * 1. The bytes are written into the control folder and synced.
 * 2. If the local file is still the agreed one, it is taken out, and the new one gets its name.
 * 3. That name is synced, and only then is the path agreed. A row without its file would look like a deletion.
 */
export class Downloads {
  private readonly needs: Needs;

  constructor(needs: Needs) {
    this.needs = needs;
  }

  async download(at: Difference, call: Call): Promise<void> {
    const { disk, drive, agreed, places, control, removals, clock } = this.needs;
    const { entry } = this.checkAll(at);
    const incoming = control.newIncomingFile();
    // A file that replaces another gets the present time, so that build tools and editors see that it has changed.
    const mtimeMs = at.agreed || entry.mtime <= 0 ? undefined : entry.mtime;
    let isIncomingThere = false;
    const take = async (chunks: AsyncIterable<Uint8Array>): Promise<void> => {
      if (isIncomingThere) disk.removeFile(incoming);
      isIncomingThere = true;
      await disk.write(incoming, chunks, mtimeMs);
      await drive.copies.roomFor(1);
      // The disk ends many writes together.
      await ownTurn();
    };
    try {
      const digest = await drive.stream(entry, take, call);
      // Only the version's details had changed, which the next look finds.
      if (at.local?.sha === digest.sha) return;
      await removals.keepIfOnlyHere(at, call);
      const { parent, file } = drive.copies.transaction(() => this.putInPlace(at, incoming, digest));
      isIncomingThere = false;
      await disk.syncFolder(places.onDisk(parentOf(at.path)));
      await drive.copies.roomFor(1);
      drive.copies.transaction(() => {
        const row = agreed.child(parent, nameOf(at.path));
        ensureUnchanged(row?.key === at.agreed?.key);
        agreed.put(parent, nameOf(at.path), {
          ...file,
          item: drive.copies.landedId(file.item),
          downloadedAt: clock.now(),
        });
      });
    } finally {
      if (isIncomingThere) disk.removeFile(incoming);
    }
  }

  private checkAll(at: Difference): { parent: number; entry: Entry } {
    const { places, checks } = this.needs;
    checks.row(at);
    const parent = checks.parent(at).key;
    checks.cloud(at);
    // If a program has made the file just now, the next look finds that, and this message is never shown.
    if (!at.local && places.stat(at.path)) throw twinOnDisk();
    checks.disk(at);
    if (at.local) checks.noUnsavedChanges(at);
    const entry = places.entry(at.path);
    ensureUnchanged(entry);
    return { parent, entry };
  }

  private putInPlace(at: Difference, incoming: string, digest: Digest): { parent: number; file: AgreedFile } {
    const { disk, drive, places, replacedFiles, clock } = this.needs;
    const { parent, entry } = this.checkAll(at);
    ensureUnchanged(drive.digestOf(entry)?.sha === digest.sha);
    const written = disk.stat(incoming);
    ensureUnchanged(written);
    const mode = modeFor(at, entry, written);
    if (mode !== written.mode) disk.setMode(incoming, mode);

    const target = places.onDisk(at.path);
    const putBack = at.local?.sha === undefined ? undefined : replacedFiles.takeOut(target, at.local.sha);
    try {
      disk.place(incoming, target);
    } catch (error) {
      if (!disk.stat(target)) putBack?.();
      throw error;
    }
    // Any write sets the mtime to the present, so an older one shows that there has been none.
    const placed = disk.stat(target);
    const isUntouched = placed?.inode === written.inode && placed.mtimeMs === written.mtimeMs;
    const stamp = isUntouched && !isRecent(placed.mtimeMs, clock.now()) ? placed.stamp : undefined;
    const isExport = entry.row?.item.exported || undefined;
    return { parent, file: { kind: 'file', item: entry.id, inode: written.inode, ...digest, stamp, isExport } };
  }
}

/** A file keeps its local mode, such as the executable bit, which no service stores. */
function modeFor({ local, agreed }: Difference, entry: Entry, written: Stat): number {
  const mode = (local ?? written).mode;
  if (entry.readOnly) return mode & ~WRITABLE;
  return agreed?.kind === 'file' && agreed.isExport ? mode | WRITABLE_BY_OWNER : mode;
}
