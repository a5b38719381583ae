import type { Drive } from '../../../drive/drive.ts';
import { type Path, showPath } from '../../../drive/view/names.ts';
import type { AgreedPaths } from '../../../store/tables/agreed.ts';
import { readSmallFile } from '../disk/bytes.ts';
import type { ControlFolder } from '../disk/controlFolder.ts';
import type { CopyDisk } from '../disk/copyDisk.ts';
import { checkIgnoreFileSize, IGNORE_FILE, ignoreFileText, IgnoreRules } from '../ignoreRules.ts';
import { ROOT } from '../paths.ts';
import type { Places } from '../places.ts';
import type { CopyRecord } from '../registry.ts';
import type { CopyState, Halt } from '../state.ts';

interface Needs {
  readonly record: CopyRecord;
  readonly disk: CopyDisk;
  readonly drive: Drive;
  readonly agreed: AgreedPaths;
  readonly state: CopyState;
  readonly places: Places;
  readonly control: ControlFolder;
}

/** Checks what all else rests on: that the local and the cloud folder are the copy's own, and what is ignored. */
export class Roots {
  /** As they were last read. */
  rules = new IgnoreRules('');
  private readonly needs: Needs;

  constructor(needs: Needs) {
    this.needs = needs;
    needs.places.cloudRoot = needs.state.get('cloudRoot') ?? needs.record.folderPath;
  }

  async check(): Promise<Halt | undefined> {
    const { record, disk, drive, state, control, places } = this.needs;
    if (disk.stat(record.root)?.kind !== 'folder')
      return { reason: 'rootMissing', message: `${record.root} is missing. It may be on a disk that is not mounted.` };
    if (!control.isMarked()) {
      const message = `${record.root} has lost its .cloudfs folder, so it may not be the folder that was synced.`;
      return { reason: 'markerMissing', message };
    }
    const path = state.get('hasLostCloudFolder') ? undefined : await this.findCloudFolder();
    if (!path) {
      // There, a folder that is made in its place has the same id, and what that lacks would look deleted.
      if (drive.spec.provider.traits.idsArePaths) state.set('hasLostCloudFolder', true);
      const message = `The cloud folder ${showPath(places.cloudRoot)} has been deleted, or is no longer shared with you.`;
      return { reason: 'cloudFolderMissing', message };
    }
    if (showPath(path) !== showPath(places.cloudRoot)) this.follow(path);
    return undefined;
  }

  /** Throws if the ignore file cannot be read, since all that it names would be sent otherwise. */
  async readRules(): Promise<IgnoreRules> {
    return (this.rules = new IgnoreRules(await this.ignoreText()));
  }

  private async ignoreText(): Promise<string> {
    const { disk, places } = this.needs;
    const file = places.onDisk(IGNORE_FILE);
    const stat = disk.stat(file);
    if (!stat) return '';
    if (stat.kind !== 'file') throw new Error(`${IGNORE_FILE} must be a plain file.`);
    checkIgnoreFileSize(stat.size);
    return ignoreFileText(await readSmallFile(disk, file, stat.size));
  }

  private async findCloudFolder(): Promise<Path | undefined> {
    const { drive, agreed, places } = this.needs;
    const isIt = (id: string | undefined): boolean => id !== undefined && id === agreed.at(ROOT)?.item;
    if (isIt(drive.peek(places.cloudRoot)?.contentId)) return places.cloudRoot;
    const [moved] = drive.copies.pathsOf(agreed.at(ROOT)?.item ?? '');
    // The stored tree has no way to the folder after a sign-out.
    return moved ?? (isIt((await drive.find(places.cloudRoot))?.contentId) ? places.cloudRoot : undefined);
  }

  private follow(path: Path): void {
    const { drive, state, places } = this.needs;
    drive.copies.transaction(() => {
      state.set('cloudRoot', path);
      // The events that are still to be read may name either path.
      state.set('eventPosition', undefined);
    });
    places.cloudRoot = path;
  }
}
