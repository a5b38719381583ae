import type { Item, Provider } from '../../providers/provider.ts';

export interface LocalPlace {
  /** Absolute. A target that does not exist yet is made when the plan runs. */
  readonly path: string;
  /** Moves a file or a whole folder, given by its absolute path, to the system's trash. */
  trash(path: string): Promise<void>;
}

export interface CloudPlace {
  readonly provider: Provider;
  /** For a shortcut, its `targetId`. */
  readonly folderId: string;
  /** Equal for two places exactly when they lie in one account, encrypted or not. */
  readonly account: string;
  /** For a place seen through an encrypting provider, the id of the encrypted folder. */
  readonly encryption?: string;
  /** The names from below the provider's root down to this folder, if known, which saves asking for them. */
  readonly names?: readonly string[];
  /** For a target that does not exist yet: the folders that the plan makes below `folderId`, the target last. */
  readonly toMake?: readonly string[];
}

export type Place = LocalPlace | CloudPlace;

export interface Listed extends Item {
  /** Neither a plain file nor a folder: a symbolic link, a socket, a device, or a name that is not UTF-8. */
  readonly special?: boolean;
}

/** The part of the provider contract that the tools use. A local folder implements it too. */
export type Storage = Pick<
  Provider,
  'traits' | 'list' | 'listTree' | 'get' | 'download' | 'upload' | 'createFolder' | 'trash'
>;

export type CloudStorage = Storage & Pick<Provider, 'account' | 'move' | 'copy'>;

/** A cloud place whose provider is reached only through `storageFor`. */
export type CloudSide = Omit<CloudPlace, 'provider'> & { readonly storage: CloudStorage };

/** A place, opened for one job. */
export interface Side {
  readonly storage: Storage;
  readonly folderId: string;
  readonly cloud?: CloudSide;
  /** With every symbolic link resolved. */
  readonly localPath?: string;
}

/** A file or folder below a place, with its path from there. */
export interface ItemAtPath {
  /** For display and globs: `names` joined by `/`, with `／` for a slash inside a name. */
  readonly path: string;
  readonly names: readonly string[];
  readonly item: Listed;
}

/** Links are neither followed nor replaced, as they lead outside the folder that the user chose. */
export function isLink(item: Listed): boolean {
  return item.special === true || item.symlink === true || item.targetId !== undefined;
}

export function isDeletable(item: Item): boolean {
  return !item.fixed && !item.undeletable;
}

export function keyOf({ cloud, folderId, localPath }: Side): string {
  return JSON.stringify(cloud ? [cloud.account, cloud.encryption, folderId, cloud.toMake] : [localPath]);
}

/** The service that can copy and move from one side to the other without the bytes passing through us. */
export function sharedServer({ cloud: a }: Side, { cloud: b }: Side): CloudStorage | undefined {
  return a && b && a.account === b.account && a.encryption === b.encryption ? b.storage : undefined;
}
