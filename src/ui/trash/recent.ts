import type { Drive, VanishedItem } from '../../drive/drive.ts';
import { isCloudError } from '../../providers/errors.ts';
import type { TrashedItem } from '../../providers/provider.ts';

/** Each costs a request. */
const MOST_RECENT = 50;
const AT_ONCE = 10;

/** For a service that restores by id but cannot list its trash: the items that this computer saw disappear. */
export async function* recentlyDeleted(drive: Drive, signal: AbortSignal): AsyncIterable<TrashedItem[]> {
  // An item that left a listing may only have moved.
  const ifDeleted = async ({ item: { id, name, kind }, folder }: VanishedItem): Promise<TrashedItem[]> => {
    try {
      await drive.spec.provider.get(id, { signal });
      return [];
    } catch (error) {
      if (isCloudError(error, 'forbidden')) return [];
      if (!isCloudError(error, 'notFound')) throw error;
      return [{ id, name, kind, folder }];
    }
  };
  await drive.catchUp();
  const rows = drive.vanishedItems(MOST_RECENT);
  for (let at = 0; at < rows.length; at += AT_ONCE) {
    yield (await Promise.all(rows.slice(at, at + AT_ONCE).map(ifDeleted))).flat();
  }
}
