import type { Drive } from '../../../drive/drive.ts';
import type { AgreedPaths } from '../../../store/tables/agreed.ts';
import { type CopyDisk, isRecent } from '../disk/copyDisk.ts';
import { nameOf, parentOf } from '../paths.ts';
import type { Places } from '../places.ts';
import type { Difference } from '../plan/difference.ts';
import type { Move } from '../plan/moves.ts';
import { type Checks, ensureUnchanged } from './checks.ts';
import { explainTwin, twinOnDisk } from './twins.ts';

interface Needs {
  readonly disk: CopyDisk;
  readonly drive: Drive;
  readonly agreed: AgreedPaths;
  readonly places: Places;
  readonly checks: Checks;
}

/** The actions that carry no content: making folders, moving, and bringing rows up to date. */
export class Structure {
  private readonly needs: Needs;

  constructor(needs: Needs) {
    this.needs = needs;
  }

  async makeFolder(at: Difference): Promise<void> {
    const { disk, drive, places, checks } = this.needs;
    const cloudPath = places.inCloud(at.path);
    if (!at.cloud) {
      const around = (mkdir: () => void): void => {
        checks.disk(at);
        explainTwin(drive.peek(cloudPath)?.name, at.path);
        checks.cloud(at);
        mkdir();
        this.recordFolder(at);
      };
      checks.parent(at);
      return drive.mkdir(cloudPath, { around });
    }
    if (!at.local) {
      checks.row(at);
      checks.parent(at);
      checks.cloud(at);
      if (places.stat(at.path)) throw twinOnDisk();
      disk.makeFolder(places.onDisk(at.path));
      at.local = places.stat(at.path);
      await disk.syncFolder(places.onDisk(parentOf(at.path)));
    }
    drive.copies.transaction(() => {
      checks.disk(at);
      checks.cloud(at);
      this.recordFolder(at);
    });
  }

  /** `readAt` is a time before the file was read. */
  agree(at: Difference, readAt: number): void {
    const { drive, agreed, checks } = this.needs;
    const { path, local, agreed: row, cloud } = at;
    ensureUnchanged(local?.sha !== undefined && row?.kind === 'file' && cloud);
    const { inode, sha, size } = local;
    const stamp = local.stamp === row.stamp || !isRecent(local.ctimeMs, readAt) ? local.stamp : undefined;
    drive.copies.transaction(() => {
      checks.row(at);
      const [parent, current] = [agreed.at(parentOf(path)), agreed.at(path)];
      ensureUnchanged(parent && current?.kind === 'file');
      const item = drive.copies.landedId(cloud.id);
      const assumedKey = cloud.sha === undefined ? current.assumedKey : undefined;
      agreed.put(parent.key, nameOf(path), { ...current, item, inode, sha, size, stamp, assumedKey });
    });
  }

  forget(at: Difference): void {
    const { drive, agreed, checks } = this.needs;
    drive.copies.transaction(() => {
      checks.row(at);
      // A download may have put the file there since its folder was read. Without its row it would count as a new one.
      if (!at.local) checks.disk(at);
      if (at.agreed) agreed.forget(at.agreed);
    });
  }

  async move({ side, from, to }: Move): Promise<void> {
    const { disk, drive, agreed, places, checks } = this.needs;
    const row = from.agreed;
    ensureUnchanged(row);
    const checkRows = (): number => {
      checks.row(from);
      checks.row(to);
      return checks.parent(to).key;
    };
    if (side === 'cloud') {
      const cloudPath = places.inCloud(to.path);
      const around = (move: () => void): void => {
        const parent = checkRows();
        const occupant = drive.peek(cloudPath);
        if (occupant?.id !== places.entry(from.path)?.id) explainTwin(occupant?.name, to.path);
        checks.cloud(to);
        ensureUnchanged(places.stat(to.path)?.inode === to.local?.inode);
        move();
        agreed.move(row.key, parent, nameOf(to.path));
      };
      checks.cloud(from);
      checks.parent(to);
      const base = { id: drive.copies.landedId(from.cloud?.id ?? row.item) };
      return drive.move(places.inCloud(from.path), cloudPath, false, { base, around });
    }
    const parent = drive.copies.transaction(() => {
      const key = checkRows();
      checks.cloud(to);
      checks.noUnsavedChanges(from);
      const [source, occupant] = [places.stat(from.path), places.stat(to.path)];
      ensureUnchanged(source?.kind === row.kind);
      if (occupant && occupant.inode !== source.inode) throw twinOnDisk();
      disk.move(places.onDisk(from.path), places.onDisk(to.path));
      return key;
    });
    try {
      await Promise.all([from, to].map(({ path }) => disk.syncFolder(places.onDisk(parentOf(path)))));
    } finally {
      agreed.move(row.key, parent, nameOf(to.path));
    }
  }

  private recordFolder(at: Difference): void {
    const { agreed, places, checks } = this.needs;
    checks.row(at);
    const item = places.entry(at.path)?.contentId;
    ensureUnchanged(item !== undefined && at.local?.kind === 'folder');
    agreed.put(checks.parent(at).key, nameOf(at.path), { kind: 'folder', item, inode: at.local.inode });
  }
}
