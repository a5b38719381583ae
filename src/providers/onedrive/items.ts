/**
 * Graph's items as the contract's. An id is `root`, the bare id of an item in the account's own drive, or
 * `<drive id>/<item id>` for one in another drive. Ids are stored, so these forms are permanent.
 */
import type { DriveItem, RemoteItem } from '@microsoft/microsoft-graph-types';
import type { Item, PlacedItem } from '../provider.ts';
import { unreadable } from './errors.ts';
import { traits } from './names.ts';
import { QuickXorHash } from './quickXorHash.ts';

export type GraphItem = DriveItem & { readonly '@microsoft.graph.downloadUrl'?: string };

/** The account's own drive. */
export interface Home {
  readonly driveId: string;
  readonly rootId: string;
  readonly isPersonal: boolean;
}

export const FIELDS =
  '$select=id,name,size,eTag,createdDateTime,lastModifiedDateTime,fileSystemInfo,parentReference,' +
  'file,folder,package,remoteItem,root,deleted';
/** Selecting the annotation by its own name can yield nothing. */
export const FIELDS_AND_URL = `${FIELDS},content.downloadUrl`;

export const EMPTY_HASH = new QuickXorHash().digest();

/** `driveId` is undefined for the account's own drive. */
export function partsOf(id: string): { readonly driveId: string | undefined; readonly itemId: string } {
  const slash = id.indexOf('/');
  return { driveId: slash < 0 ? undefined : id.slice(0, slash), itemId: id.slice(slash + 1) };
}

/** Whether an item is in a business drive or a library, whose ids begin with `b!`. */
export function isOnSharePoint(home: Home, id: string): boolean {
  return partsOf(id).driveId?.startsWith('b!') ?? !home.isPersonal;
}

export function drivePath(id: string): string {
  const { driveId } = partsOf(id);
  return driveId === undefined ? '/me/drive' : `/drives/${encodeURIComponent(driveId)}`;
}

/** The address of an item, or of what lies at `names` below it. */
export function itemPath(id: string, ...names: string[]): string {
  const { itemId } = partsOf(id);
  const item = `${drivePath(id)}/${itemId === traits.rootId ? 'root' : `items/${encodeURIComponent(itemId)}`}`;
  return names.length === 0 ? item : `${item}:/${names.map(encodeURIComponent).join('/')}:`;
}

/** The id of an item in the same drive as `neighborId`. */
export function idBeside(neighborId: string, itemId: string): string {
  const { driveId } = partsOf(neighborId);
  return driveId === undefined ? itemId : `${driveId}/${itemId}`;
}

/** A personal drive's id arrives in either case, and at times without its leading zero. */
export function steadyDriveId(driveId: string): string {
  return /^[\da-f]{1,16}$/i.test(driveId) ? driveId.toLowerCase().padStart(16, '0') : driveId;
}

function idIn(home: Home, driveId: string | null | undefined, itemId: string | null | undefined): string {
  if (!itemId) throw unreadable();
  if (driveId && steadyDriveId(driveId) !== home.driveId) return `${steadyDriveId(driveId)}/${itemId}`;
  return itemId === home.rootId ? traits.rootId : itemId;
}

export function idOf(home: Home, raw: GraphItem | RemoteItem): string {
  return idIn(home, raw.parentReference?.driveId, raw.id);
}

export function itemOf(home: Home, raw: GraphItem): Item {
  const facts = raw.remoteItem ?? raw;
  const isFolder = Boolean(facts.folder ?? facts.package ?? raw.folder ?? raw.root);
  const name = raw.name ?? facts.name ?? '';
  const hash = facts.file?.hashes?.quickXorHash ?? (facts.size === 0 ? EMPTY_HASH : undefined);
  const size = isFolder ? 0 : believableSize(facts.size, hash);
  const targetId = raw.remoteItem ? idOf(home, raw.remoteItem) : undefined;
  const receivedAt = timeOf(facts.lastModifiedDateTime);
  const mtime = timeOf(facts.fileSystemInfo?.lastModifiedDateTime) ?? receivedAt ?? 0;
  return {
    id: idOf(home, raw),
    name,
    kind: isFolder ? 'folder' : 'file',
    size: size ?? 0,
    ...(size === undefined && { sizeUnknown: true }),
    mtime,
    createdAt: timeOf(facts.createdDateTime),
    // Delta on a business drive has no cTag, so only the eTag is the same wherever the item was seen.
    // Swapping two blocks of a file can keep its quickXorHash; the time tells such an edit from a drifting tag.
    ...(!isFolder && { receivedAt, version: { tag: raw.eTag ?? '', hash, stamp: `${size ?? '?'}@${mtime}` } }),
    // A notebook is changed through OneNote alone.
    ...((facts.package || (!isFolder && !hash && /\.(one|onetoc2)$/i.test(name))) && { readOnly: true }),
    ...(raw.root && { fixed: true }),
    ...(targetId !== undefined && { targetId }),
    ...(targetId !== undefined && !isFolder && feedCoverageOfLoneFile(targetId)),
  };
}

/** OneDrive has listed files with a negative size, and with a size of 0 beside the hash of their true content. */
function believableSize(size: number | null | undefined, hash: string | undefined): number | undefined {
  if (typeof size !== 'number' || size < 0) return undefined;
  return size === 0 && hash !== EMPTY_HASH ? undefined : size;
}

/** In another drive the feed follows whole folders, so it misses a file that a shortcut or a link leads straight to. */
export function feedCoverageOfLoneFile(id: string): Pick<Item, 'outsideFeed'> {
  return partsOf(id).driveId === undefined ? {} : { outsideFeed: true };
}

export function placedItemOf(home: Home, raw: GraphItem): PlacedItem {
  const { driveId, id } = raw.parentReference ?? {};
  return { ...itemOf(home, raw), parentId: id && !raw.root ? idIn(home, driveId, id) : undefined };
}

export function timeOf(text: string | null | undefined): number | undefined {
  const time = Date.parse(text ?? '');
  return Number.isNaN(time) ? undefined : time;
}

/** The body that states a modified time. The fraction is cut, so that the service cannot round it up. */
export function stamp(mtime: number): Pick<DriveItem, 'fileSystemInfo'> {
  return { fileSystemInfo: { lastModifiedDateTime: new Date(wholeSeconds(mtime)).toISOString() } };
}

export function wholeSeconds(ms: number): number {
  return Math.floor(ms / 1000) * 1000;
}
