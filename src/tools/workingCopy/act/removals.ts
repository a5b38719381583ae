import type { Clock } from '../../../base/clock.ts';
import type { Drive } from '../../../drive/drive.ts';
import type { Call } from '../../../providers/provider.ts';
import type { AgreedPaths } from '../../../store/tables/agreed.ts';
import type { CopyDisk } from '../disk/copyDisk.ts';
import type { ReplacedFiles } from '../disk/replacedFiles.ts';
import { nameOf, parentOf } from '../paths.ts';
import type { Places } from '../places.ts';
import type { Difference } from '../plan/difference.ts';
import { type Checks, ensureUnchanged } from './checks.ts';
import type { Uploads } from './uploads.ts';

interface Needs {
  readonly disk: CopyDisk;
  readonly drive: Drive;
  readonly agreed: AgreedPaths;
  readonly places: Places;
  readonly replacedFiles: ReplacedFiles;
  readonly checks: Checks;
  readonly uploads: Uploads;
  readonly clock: Clock;
}

/** Repeats on one side a deletion that the other has made. */
export class Removals {
  private readonly needs: Needs;

  constructor(needs: Needs) {
    this.needs = needs;
  }

  async deleteInCloud(at: Difference): Promise<void> {
    const { drive, agreed, places, checks } = this.needs;
    const row = at.agreed;
    ensureUnchanged(row);
    await drive.remove(places.inCloud(at.path), true, {
      base: row.kind === 'file' ? { id: row.item, sha: row.sha, size: row.size } : undefined,
      around: (remove) => {
        checks.deletion(at);
        remove();
        agreed.forget(row);
      },
    });
  }

  /**
   * The drive's knowledge that the item is gone must be durable before this. Otherwise a power cut could leave a row
   * without its file, which would look like a deletion by the user.
   */
  async deleteOnDisk(at: Difference, call: Call): Promise<void> {
    const { disk, drive, agreed, places, replacedFiles, checks } = this.needs;
    const row = at.agreed;
    ensureUnchanged(row);
    const file = places.onDisk(at.path);
    checks.noUnsavedChanges(at);
    await this.keepIfOnlyHere(at, call);
    drive.copies.transaction(() => {
      checks.deletion(at);
      checks.noUnsavedChanges(at);
      if (row.kind === 'folder') disk.removeFolder(file);
      agreed.forget(row);
    });
    if (row.kind === 'folder') return;
    // The row goes first. After a crash here the file is sent again, which is the harmless one of the two mistakes.
    try {
      replacedFiles.takeOut(file, row.sha);
    } catch (error) {
      const parent = agreed.at(parentOf(at.path));
      if (parent) agreed.put(parent.key, nameOf(at.path), row);
      throw error;
    }
  }

  /**
   * Puts the local file into the drive's local trash if the cloud cannot give its bytes back: the user has discarded its
   * upload or taken the other side of a conflict, or it was deleted on a server that has no trash.
   */
  async keepIfOnlyHere({ path, local, agreed: row, cloud }: Difference, call: Call): Promise<void> {
    const { drive, places, uploads, clock } = this.needs;
    if (!local || row?.kind !== 'file' || row.isExport || row.size === 0) return;
    const isGoneForGood = !cloud && drive.spec.provider.traits.noTrash;
    if (!isGoneForGood && drive.copies.cloudHasHad(drive.copies.landedId(row.item), row.sha)) return;
    const snapshot = uploads.snapshotOf(path, local, call);
    await drive.deletedFiles.keep(places.inCloud(path), snapshot.read(0, snapshot.size), clock.now());
  }
}
