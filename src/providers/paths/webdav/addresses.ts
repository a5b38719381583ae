import { CloudError } from '../../errors.ts';
import type { Path, ServerEntry } from '../server.ts';

const LONGEST_NAME = 255;

/** The rule that this name breaks on every WebDAV server, if any. */
export function nameProblem(name: string): string | undefined {
  // A URL cannot name these: they would lead to another folder, even outside the top one.
  if (['', '.', '..'].includes(name)) return 'A name on a WebDAV server cannot be empty, "." or "..".';
  if (name.includes('/') || name.includes('\0') || !name.isWellFormed()) {
    return 'A name on a WebDAV server must be valid Unicode, without "/" or a null character.';
  }
  return name.length > LONGEST_NAME ? `A name on a WebDAV server has at most ${LONGEST_NAME} characters.` : undefined;
}

/** A folder's URL ends in a slash. */
export function urlOf(top: URL, path: Path, kind: ServerEntry['kind']): string {
  const problem = path.map(nameProblem).find((rule) => rule !== undefined);
  if (problem !== undefined) throw new CloudError('badName', problem);
  const url = [top.origin + top.pathname.replace(/\/$/, ''), ...path.map(encodeURIComponent)].join('/');
  return kind === 'folder' || path.length === 0 ? `${url}/` : url;
}

/**
 * The names in a URL or an `href`, from the host's root down. Servers spell an `href` as a URL, as a path, or relative
 * to the folder asked for, with or without a final slash, and some leave characters unescaped. So it is taken apart by
 * hand: a URL parser would cut a name at a bare `#` or `?`.
 */
export function namesIn(href: string, folderNames: Path = []): string[] {
  const path = href.replace(/^https?:\/\/[^/]*\/?/i, '/');
  const segments = path.split('/').filter((segment) => segment !== '' && segment !== '.');
  return [...(path.startsWith('/') ? [] : folderNames), ...segments.map(decodeSegment)];
}

function decodeSegment(segment: string): string {
  try {
    const name = decodeURIComponent(segment);
    return name.includes('/') ? segment : name;
  } catch {
    // Not escaped at all, as in `100%.txt`.
    return segment;
  }
}
