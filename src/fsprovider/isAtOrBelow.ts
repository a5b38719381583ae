/** Compares two keys, as `keyOf` or `placeKey` make them. */
export function isAtOrBelow(key: string, folderKey: string): boolean {
  return key === folderKey || key.startsWith(`${folderKey}/`);
}
