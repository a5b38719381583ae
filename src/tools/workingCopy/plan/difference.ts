import type { AgreedFile, AgreedRow } from '../../../store/tables/agreed.ts';
import type { Stat } from '../disk/copyDisk.ts';

export interface LocalSide extends Stat {
  /** Known if the file's stamp is the agreed one, or if the file had to be hashed. */
  readonly sha?: string;
}

export interface CloudSide {
  readonly kind: 'file' | 'folder';
  readonly id: string;
  readonly size: number;
  /** Known if this computer has ever held the bytes. */
  readonly sha?: string;
  /** Names the content of the cloud's version. Absent while an unsent write lies over it. */
  readonly key?: string;
  readonly isExport?: boolean;
}

/** A path at which the disk, the agreed row and the cloud may not all be the same. */
export interface Difference {
  readonly path: string;
  local?: LocalSide;
  readonly agreed?: AgreedRow;
  readonly cloud?: CloudSide;
  /** Nothing at or below the path is touched. With a message, the user is told why. */
  hold?: { readonly message?: string };
  /** Where the disk ignores case: the inode of the item that it finds at this path, though that has another name. */
  twinInode?: string;
  /** The folder has items that are ignored. */
  hasIgnored?: boolean;
}

export function cloudHolds(cloud: CloudSide, agreed: AgreedFile): boolean {
  return cloud.sha === undefined
    ? cloud.key !== undefined && cloud.key === agreed.assumedKey
    : cloud.sha === agreed.sha;
}
