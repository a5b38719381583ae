import type { Item } from './provider.ts';

/**
 * Where ids are paths, one file can be reached under two names or addresses, with two ids. This mark is the same under
 * both. A copy has another, because the server took it at another time. Undefined for a folder.
 */
export function markOf({ name, version, receivedAt }: Item): string | undefined {
  return version && JSON.stringify([name, version.tag, receivedAt]);
}
