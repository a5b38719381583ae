import type { Item, PlacedItem, Version } from '../provider.ts';
import type { DriveFile, SharedDrive } from './api.ts';
import { FOLDER, type Format, SHORTCUT } from './formats.ts';
import { idOf, SHARED_DRIVES, SHARED_WITH_ME, sharedEntryId } from './ids.ts';

export const CAPABILITIES =
  'capabilities(canAddChildren,canListChildren,canModifyContent,canRename,canTrash,canMoveItemWithinDrive,canReadDrive)';
export const FILE_FIELDS =
  'id,name,mimeType,parents,size,modifiedTime,createdTime,md5Checksum,headRevisionId,trashed,driveId,resourceKey,' +
  `sharedWithMeTime,shortcutDetails,${CAPABILITIES}`;
export const DRIVE_FIELDS = 'id,name,createdTime,capabilities(canAddChildren)';
const MD5_OF_NOTHING = 'd41d8cd98f00b204e9800998ecf8427e';

export function timeOf(text: string | null | undefined): number | undefined {
  const time = Date.parse(text ?? '');
  return Number.isNaN(time) ? undefined : time;
}

/** Drive's `version` is of no use here: it moves when nothing visible has changed. */
export function versionOf(file: DriveFile): Version {
  return { tag: file.headRevisionId ?? file.modifiedTime ?? '', hash: file.md5Checksum ?? undefined };
}

function restrictionsOf({
  capabilities: can,
}: DriveFile): Pick<Item, 'fixed' | 'undeletable' | 'unrenamable' | 'unmovable'> {
  if (can?.canRename === false && !can.canTrash && !can.canMoveItemWithinDrive) return { fixed: true };
  return {
    ...(can?.canTrash === false && { undeletable: true }),
    ...(can?.canRename === false && { unrenamable: true }),
    ...(can?.canMoveItemWithinDrive === false && { unmovable: true }),
  };
}

export function isShortcut({ mimeType }: DriveFile): boolean {
  return mimeType === SHORTCUT;
}

/** In a shared drive that the user does not belong to, whose log and search are closed to them. */
export function isInForeignDrive({ driveId, capabilities }: DriveFile): boolean {
  return Boolean(driveId) && !capabilities?.canReadDrive;
}

/** A file must not pass for empty because Drive left its size out, or gave 0 beside the hash of some content. */
function sizeOf({ size, md5Checksum }: DriveFile): Pick<Item, 'size' | 'sizeUnknown'> {
  if (Number(size) > 0) return { size: Number(size) };
  const isEmpty = md5Checksum ? md5Checksum === MD5_OF_NOTHING : size === '0';
  return isEmpty ? { size: 0 } : { size: 0, sizeUnknown: true };
}

/** For anything but a shortcut. */
export function plainItem(file: DriveFile, format: Format | undefined): Item {
  const common = {
    id: idOf(file.id, file.resourceKey),
    name: (file.name ?? '') + (format?.extension ?? ''),
    size: 0,
    mtime: timeOf(file.modifiedTime) ?? 0,
    createdAt: timeOf(file.createdTime),
    ...restrictionsOf(file),
    ...(isInForeignDrive(file) && { outsideFeed: true }),
  };
  if (format) {
    const version = { tag: `${file.modifiedTime}${format.extension}` };
    return { ...common, kind: 'file', version, readOnly: true, exported: true };
  }
  const isFolder = file.mimeType === FOLDER;
  const isWritable = isFolder ? file.capabilities?.canAddChildren : file.capabilities?.canModifyContent;
  const access = isWritable === false && { readOnly: true };
  if (isFolder) return { ...common, ...access, kind: 'folder' };
  return { ...common, ...access, kind: 'file', ...sizeOf(file), version: versionOf(file) };
}

export function shortcutItem(shortcut: DriveFile, target: Item | undefined, format: Format | undefined): Item {
  const { id, name, mtime, fixed, undeletable, unrenamable, unmovable, outsideFeed } = plainItem(shortcut, format);
  const own = { id, name, fixed, undeletable, unrenamable, unmovable, outsideFeed: outsideFeed ?? target?.outsideFeed };
  if (target) return { ...target, ...own, targetId: target.id };
  return { ...own, mtime, kind: 'file', size: 0, readOnly: true, version: { tag: 'dangling' } };
}

/** An item can be shared with the user and also lie in a folder that they see, so the entry needs an id of its own. */
export function sharedEntry(item: Item): PlacedItem {
  const targetId = item.version?.tag === 'dangling' ? undefined : (item.targetId ?? item.id);
  return { ...item, id: sharedEntryId(item.id), targetId, fixed: true, parentId: SHARED_WITH_ME };
}

export function driveItem({ id, name, createdTime, capabilities }: SharedDrive): PlacedItem {
  return {
    id: id ?? '',
    name: name ?? '',
    kind: 'folder',
    size: 0,
    mtime: 0,
    createdAt: timeOf(createdTime),
    fixed: true,
    ...(capabilities?.canAddChildren === false && { readOnly: true }),
    parentId: SHARED_DRIVES,
  };
}
