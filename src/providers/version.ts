import type { Version } from './provider.ts';

/** Equal for two versions of one file exactly when they hold the same content, as far as the service can tell us. */
export function contentKey(version: Version): string {
  // S3 gives its tag as the hash in some replies and no hash in others, for one and the same version.
  const isTag = version.hash === undefined || version.hash === version.tag;
  return isTag ? `tag:${version.tag}` : `hash:${version.hash}:${version.stamp ?? ''}`;
}

export function sameContent(a: Version | undefined, b: Version | undefined): boolean {
  if (!a || !b) return false;
  return a.hash !== undefined && b.hash !== undefined ? contentKey(a) === contentKey(b) : a.tag === b.tag;
}

/** The base of a write that was to make a file. */
export const NO_FILE: Version = { tag: '' };
