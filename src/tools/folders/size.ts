import { Job } from './job.ts';
import { openPlace } from './open.ts';
import type { ScanOptions } from './options.ts';
import { isLink, type Listed, type Place, type Side } from './place.ts';
import { below, readTree, isSelected } from './tree.ts';

export interface FolderSize {
  readonly files: number;
  readonly folders: number;
  readonly bytes: number;
  /** Among `files`, but not in `bytes`: they have no size until they are exported. */
  readonly nativeDocuments: number;
  /** Links and shortcuts, which are not followed. */
  readonly links: number;
}

export async function measureFolder(place: Place, options: ScanOptions = {}): Promise<FolderSize> {
  const job = new Job(options);
  const size = { files: 0, folders: 0, bytes: 0, nativeDocuments: 0, links: 0 };
  job.begin('listing');
  const side = await openPlace(place, job);
  for (const node of below(await readTree(side, options, job))) {
    const { item } = node;
    await job.yieldIfDue();
    if (!isSelected(node)) continue;
    if (isLink(item)) {
      size.links++;
    } else if (item.kind === 'folder') {
      size.folders++;
    } else {
      size.files++;
      size.bytes += item.sizeUnknown ? await downloadedSize(side, item, job) : item.size;
      if (item.exported) size.nativeDocuments++;
    }
  }
  return size;
}

async function downloadedSize({ storage }: Side, item: Listed, job: Job): Promise<number> {
  let size = 0;
  for await (const chunk of job.throttled((await storage.download(item.id, { expected: item })).body))
    size += chunk.length;
  return size;
}
