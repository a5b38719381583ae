import path from 'node:path';
import { CloudError, isCloudError } from '../../providers/errors.ts';
import type { PlacedItem } from '../../providers/provider.ts';
import { Job } from './job.ts';
import { LocalFolder } from './local.ts';
import { localTraits, onDisk, resolved } from './localRules.ts';
import type { Controls } from './options.ts';
import type { CloudPlace, CloudSide, Place, Side } from './place.ts';
import { storageFor } from './storage.ts';

export async function openPlace(place: Place, job: Job): Promise<Side> {
  if ('provider' in place) {
    const { provider, ...where } = place;
    const storage = storageFor(provider, job);
    return { storage, folderId: place.folderId, cloud: { ...where, storage } };
  }
  if (!path.isAbsolute(place.path)) {
    throw new CloudError('badName', `"${place.path}" is not a full path. Name the folder from the top of its disk.`);
  }
  return onDisk(async () => {
    const root = await resolved(path.resolve(place.path));
    return { storage: new LocalFolder(root, await localTraits(root), place), folderId: '', localPath: root };
  });
}

/** A service's rules for a name can depend on where it stands, so a target must know its own path. */
export async function openTarget(place: Place, job: Job): Promise<Side> {
  const side = await openPlace(place, job);
  const { cloud } = side;
  if (!cloud) return side;
  const names = cloud.names
    ? [...cloud.names]
    : [...(await lineage(cloud)).values()].filter((name) => name !== undefined).reverse();
  for (const name of cloud.toMake ?? []) {
    names.push(name);
    const problem = cloud.storage.traits.nameProblem(names, 'folder');
    if (problem) throw new CloudError('badName', `The target folder "${name}" cannot be made. ${problem}`);
  }
  return { ...side, cloud: { ...cloud, names } };
}

/**
 * Moves the place down through those folders of `toMake` that the service already has. Otherwise they would be treated
 * as new, and their content would not be compared.
 */
export async function descend(place: CloudPlace, controls: Controls = {}): Promise<CloudPlace> {
  const [name, ...rest] = place.toMake ?? [];
  if (name === undefined) return { ...place, toMake: undefined };
  const storage = storageFor(place.provider, new Job(controls));
  const key = storage.traits.nameKey(name);
  for await (const page of storage.list(place.folderId)) {
    const item = page.find((one) => one.kind === 'folder' && storage.traits.nameKey(one.name) === key);
    if (item) return descend({ ...place, folderId: item.targetId ?? item.id, toMake: rest }, controls);
  }
  return place;
}

/** The folder and then its ancestors, as far as the account can see them: names by id. The root has no name. */
export async function lineage({ storage, folderId }: CloudSide): Promise<Map<string, string | undefined>> {
  const names = new Map<string, string | undefined>();
  let id: string | undefined = folderId;
  try {
    while (id !== undefined && !names.has(id)) {
      names.set(id, undefined);
      if (id === storage.traits.rootId) break;
      const item: PlacedItem = await storage.get(id);
      names.set(id, item.name);
      id = item.parentId;
    }
  } catch (error) {
    if (id === folderId || !isCloudError(error, 'notFound', 'forbidden')) throw error;
  }
  return names;
}
