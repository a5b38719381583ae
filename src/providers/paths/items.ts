/** Between what a server says and what a `Provider` says. */
import { createHash } from 'node:crypto';
import { CloudError } from '../errors.ts';
import { idOf, ROOT_ID } from '../pathIds.ts';
import type { Call, Hasher, Item, Traits, Version } from '../provider.ts';
import type { GuardedServer } from './guard.ts';
import type { Path, ServerCall, ServerEntry, ServerFile, ServerTraits } from './server.ts';

const MAX_FILE_SIZE = 5 * 1024 ** 4;

export function traitsOf({ traits, move }: GuardedServer): Traits {
  const impliedFolders = traits.folders === 'implied';
  return {
    rootId: ROOT_ID,
    duplicateNames: impliedFolders,
    nameKey: (name) => (traits.ignoresCase ? name.toLowerCase() : name),
    nameProblem: (path, kind) => nameProblem(traits, path, kind),
    hash: traits.md5 ? { kind: 'md5', create: createMd5 } : undefined,
    maxFileSize: traits.maxFileSize ?? MAX_FILE_SIZE,
    timePrecisionMs: traits.timePrecisionMs ?? 1000,
    parallelUploads: Math.floor(traits.parallelUploads ?? 4),
    idsArePaths: true,
    noFeed: true,
    noTrash: true,
    noEmail: true,
    movesByCopying: !move,
    get weakVersions() {
      return traits.tagPrecisionMs !== undefined;
    },
    impliedFolders,
    mtimes: traits.keepsMtime === 'yes' ? undefined : traits.keepsMtime === 'unlisted' ? 'notListed' : 'notKept',
  };
}

export function createMd5(): Hasher {
  const hash = createHash('md5');
  return { update: (bytes) => void hash.update(bytes), digest: () => hash.digest('hex') };
}

export function itemOf(traits: ServerTraits, path: Path, entry: ServerEntry): Item {
  const common = { id: idOf(path, entry.kind), name: path.at(-1) ?? '', kind: entry.kind };
  if (entry.kind === 'folder') {
    const fixed = path.length <= (traits.buckets ? 1 : 0);
    return { ...common, size: 0, mtime: entry.modified ?? 0, outsideFeed: true, ...(fixed && { fixed }) };
  }
  const { size, modified, mtime = modified, readOnly } = entry;
  return { ...common, size, mtime, receivedAt: modified, version: versionOf(entry), ...(readOnly && { readOnly }) };
}

export function versionOf({ tag, md5 }: ServerFile): Version {
  return md5 === undefined ? { tag } : { tag, hash: md5 };
}

/** Leaves out whatever else the caller's options hold, which is none of a server's business. */
export function serverCall({ signal, priority }: Call = {}): ServerCall {
  return { signal, priority };
}

export function checkName(traits: ServerTraits, path: Path, kind: Item['kind']): void {
  const problem = nameProblem(traits, path, kind);
  if (problem) throw new CloudError('badName', `"${path.at(-1)}" cannot be used here. ${problem}`);
}

function nameProblem(traits: ServerTraits, path: Path, kind: Item['kind']): string | undefined {
  const name = path.at(-1) ?? '';
  if (name.includes('/')) return 'A name cannot contain a slash.';
  if (/^\.{0,2}$/.test(name)) return 'A name cannot be empty, one dot or two dots.';
  if (isProbeName(name)) return 'CloudFS keeps this name for testing a server.';
  if (traits.buckets && path.length === 1) return 'The top folder holds only buckets, which CloudFS cannot make.';
  return traits.nameProblem?.(path, kind);
}

export const PROBE_PREFIX = '.cloudfs-probe-';

export function isProbeName(name: string): boolean {
  return name.startsWith(PROBE_PREFIX) && /^[0-9a-f]{32}$/.test(name.slice(PROBE_PREFIX.length));
}

export function missing(path: Path): CloudError {
  return new CloudError('notFound', `/${path.join('/')} is not on the server.`);
}

export function taken(path: Path): CloudError {
  return new CloudError('exists', `"${path.at(-1)}" exists already. Choose another name.`);
}

export function changed(path: Path): CloudError {
  return new CloudError('conflict', `"${path.at(-1)}" has been changed on the server.`);
}

/** For `catch`: passes over a failure of these kinds. */
export function ignoring(...kinds: CloudError['kind'][]): (error: unknown) => undefined {
  return (error) => {
    if (error instanceof CloudError && kinds.includes(error.kind)) return undefined;
    throw error;
  };
}

/** For `catch`: passes over a refusal, but not over a failure that another try may mend. */
export const ignoringRefusal = ignoring('notFound', 'exists', 'conflict', 'forbidden', 'locked', 'badName', 'full');
