import type { ServerEntry } from '../server.ts';
import { elementAt } from '../xml.ts';
import type { Resource } from './multistatus.ts';
import { madeUpTag, tagOf } from './tags.ts';
import type { Vendor } from './vendor.ts';

/** What a PROPFIND asks for, so that `toEntry` can read it. */
export const ENTRY_PROPERTIES =
  '<resourcetype/><getcontentlength/><getlastmodified/><getetag/><permissions xmlns="http://owncloud.org/ns"/>';

export function textOf({ properties }: Resource, name: string): string | undefined {
  return properties.get(name)?.text.trim() || undefined;
}

/** Undefined for anything but a count, such as the negative numbers with which Nextcloud says "unlimited". */
export function countOf(resource: Resource, name: string): number | undefined {
  const text = textOf(resource, name) ?? '';
  return /^\d+$/.test(text) ? Number(text) : undefined;
}

/** Undefined for a name that is only locked, which Apache lists though nothing is stored under it. */
export function toEntry(resource: Resource, name: string, vendor: Vendor): ServerEntry | undefined {
  const modified = Date.parse(textOf(resource, 'getlastmodified') ?? '') || 0;
  const isCollection = elementAt(resource.properties.get('resourcetype'), 'collection') !== undefined;
  if (isCollection) return { kind: 'folder', name, modified };

  const size = countOf(resource, 'getcontentlength');
  const etag = tagOf(textOf(resource, 'getetag'));
  if (size === undefined && etag === undefined && modified === 0) return undefined;
  // Nextcloud's letter for a file that this user may write.
  const readOnly = textOf(resource, 'permissions')?.includes('W') === false;
  return {
    kind: 'file',
    name,
    size: size ?? 0,
    tag: etag ?? madeUpTag(modified, size ?? 0),
    modified,
    ...(vendor.keepsMtime && { mtime: modified }),
    ...(readOnly && { readOnly }),
  };
}

export function hasWeakEtag(resource: Resource): boolean {
  return textOf(resource, 'getetag')?.startsWith('W/') === true;
}
