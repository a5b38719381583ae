/**
 * The ids of a provider whose `idsArePaths`: `/docs/` for a folder, `/docs/a.txt` for a file, and `/` for the root.
 * In a name, `%` is written `%25`, and an empty name is `%00`. Stores keep these ids, so the form is permanent.
 */
import type { Item } from './provider.ts';

export const ROOT_ID = '/';

export function idOf(path: readonly string[], kind: Item['kind']): string {
  const joined = path.map((name) => `/${name.replaceAll('%', '%25') || '%00'}`).join('');
  return kind === 'folder' ? `${joined}/` : joined;
}

export function pathOf(id: string): string[] {
  const segments = id.split('/').filter((segment) => segment !== '');
  return segments.map((segment) => (segment === '%00' ? '' : segment.replaceAll('%25', '%')));
}

export function kindOfId(id: string): Item['kind'] {
  return id.endsWith('/') ? 'folder' : 'file';
}

export function isAtOrBelowId(id: string, topId: string): boolean {
  return id === topId || (kindOfId(topId) === 'folder' && id.startsWith(topId));
}

/** The id itself, and those of all the folders above it. */
export function idsUpFrom(id: string): string[] {
  const above = [...id.slice(0, -1).matchAll(/\//g)].map(({ index }) => id.slice(0, index + 1));
  return [id, ...above.reverse()];
}

/** The id that an item at or below `fromId` has once that has moved to `toId`. */
export function movedId(id: string, fromId: string, toId: string): string {
  return toId + id.slice(fromId.length);
}
