import type { Place } from '../../drive/place.ts';

/**
 * Equal for all URIs of one item: with or without the account, and in any case that its service ignores. A server's
 * name that is pointed at another address gives other keys, so trust does not pass to that address.
 */
export function placeKey({ drive, path }: Place): string {
  const { scheme, authority, provider, storeKey } = drive.spec;
  return [storeKey ?? `${scheme}://${authority}`, ...path.map((name) => provider.traits.nameKey(name))].join('/');
}
