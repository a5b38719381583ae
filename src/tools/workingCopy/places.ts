import path from 'node:path';
import type { Drive } from '../../drive/drive.ts';
import { isWithin, type Path } from '../../drive/view/names.ts';
import type { Entry } from '../../drive/view/view.ts';
import type { AgreedPaths, AgreedRow } from '../../store/tables/agreed.ts';
import type { CopyDisk, Stat } from './disk/copyDisk.ts';
import { ancestorsOf, nameOf, namesOf, ROOT } from './paths.ts';

interface Needs {
  readonly root: string;
  readonly disk: CopyDisk;
  readonly drive: Drive;
  readonly agreed: AgreedPaths;
}

/** Says where a path of the copy lies on the disk and in the drive, and what is there at this moment. */
export class Places {
  /** It changes when someone moves the cloud folder. */
  cloudRoot: Path = [];
  private readonly needs: Needs;

  constructor(needs: Needs) {
    this.needs = needs;
  }

  onDisk(inside: string): string {
    return path.join(this.needs.root, inside);
  }

  inCloud(inside: string): Path {
    return [...this.cloudRoot, ...namesOf(inside)];
  }

  /** Undefined for a path of the drive that lies outside the copy. */
  fromCloud(cloudPath: Path): string | undefined {
    return isWithin(cloudPath, this.cloudRoot) ? cloudPath.slice(this.cloudRoot.length).join('/') : undefined;
  }

  /** Undefined also if the way there leads through a symbolic link. */
  stat(inside: string): Stat | undefined {
    const { disk } = this.needs;
    const isReachable = ancestorsOf(inside).every((folder) => disk.stat(this.onDisk(folder))?.kind === 'folder');
    return isReachable ? disk.stat(this.onDisk(inside)) : undefined;
  }

  /**
   * The entry with exactly this path. The drive itself also follows a name that differs in case, or has the mark of a
   * twin that is none any more.
   */
  entry(inside: string): Entry | undefined {
    const withItsName = (at: string): Entry | undefined => {
      const entry = this.needs.drive.peek(this.inCloud(at));
      return at === ROOT || entry?.name === nameOf(at) ? entry : undefined;
    };
    const entry = withItsName(inside);
    return entry && ancestorsOf(inside).every(withItsName) ? entry : undefined;
  }

  /** The folder's row, if both sides still have the folder that it names at this path. */
  folderInPlace(inside: string): AgreedRow | undefined {
    const row = this.needs.agreed.at(inside);
    if (row?.kind !== 'folder' || this.entry(inside)?.contentId !== row.item) return undefined;
    const stat = this.stat(inside);
    // The root is known by its marker instead.
    return stat?.kind === 'folder' && (inside === ROOT || stat.inode === row.inode) ? row : undefined;
  }
}
