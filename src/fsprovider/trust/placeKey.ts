import type { Place } from '../../drive/place.ts';

/** Equal for all URIs of one item: with or without the account, and in any case that its service ignores. */
export function placeKey({ drive, path }: Place): string {
  const { scheme, authority, provider } = drive.spec;
  return [`${scheme}://${authority}`, ...path.map((name) => provider.traits.nameKey(name))].join('/');
}
