import type { files } from 'dropbox';
import { randomBytes } from 'node:crypto';
import { CloudError, isCloudError } from '../errors.ts';
import type { Call, Destination, Item, Version } from '../provider.ts';
import { sameContent } from '../version.ts';
import type { Api } from './api.ts';
import { changedElsewhere, isRefusal } from './errors.ts';
import { createFolders } from './folders.ts';
import { addressOf, isFile, itemOf, type Metadata, parentPath, pathOf, versionOf } from './items.ts';
import type { NamespaceLock } from './lock.ts';
import { blameLock, fileAt, folderWithId, metadataAt } from './lookup.ts';
import { acceptedName, nameKey, ROOT_ID } from './traits.ts';
import type { YoungFolders } from './youngFolders.ts';

const FRESH_FILE_WAITS_MS = [250, 1000, 2000];

/** The changes that send no bytes. */
export class Edits {
  private readonly api: Api;
  private readonly lock: NamespaceLock;
  private readonly young: YoungFolders;
  private readonly makeFolder: (to: Destination, call?: Call) => Promise<files.FolderMetadata>;

  constructor(api: Api, lock: NamespaceLock, young: YoungFolders) {
    this.api = api;
    this.lock = lock;
    this.young = young;
    this.makeFolder = lock.batched((places, call) => createFolders(api, places, call));
  }

  async createFolder({ parentId, name }: Destination, call?: Call): Promise<Item> {
    const place = { parentId, name: acceptedName(name, 'folder') };
    const folder = await this.young.writeInto(parentId, call, () => this.makeFolder(place, call));
    this.young.add(folder.id);
    return itemOf(folder);
  }

  async copy(id: string, to: Destination, call?: Call): Promise<Item> {
    refuseRoot(id);
    const paths = { from_path: addressOf(id), to_path: addressOf(to.parentId, acceptedName(to.name, 'file')) };
    await folderWithId(this.api, to.parentId, call);
    const { metadata } = await this.young.writeInto(to.parentId, call, () =>
      this.lock.hold(call, () => this.api.write((sdk) => sdk.filesCopyV2(paths), call)),
    );
    return itemOf(metadata as Metadata);
  }

  async move(id: string, to: Destination, call?: Call): Promise<Item> {
    refuseRoot(id);
    acceptedName(to.name, 'folder');
    const look = (): Promise<[Metadata, Metadata]> =>
      Promise.all([metadataAt(this.api, addressOf(id), call), folderWithId(this.api, to.parentId, call)]);
    const [item, parent] = await look();
    const name = acceptedName(to.name, isFile(item) ? 'file' : 'folder');
    const staysInPlace = parentPath(pathOf(item)) === pathOf(parent) && nameKey(item.name) === nameKey(name);
    if (staysInPlace && item.name.normalize('NFC') === name) return itemOf(item);
    const place = { parentId: to.parentId, name };
    const moving = this.young.writeInto(to.parentId, call, () =>
      this.lock.hold(call, () => (staysInPlace ? this.recase(id, place, call) : this.relocate(id, place, call))),
    );
    try {
      return itemOf(await moving);
    } catch (error) {
      if (!isRefusal(error, 'duplicated_or_nested_paths')) return blameLock(this.api, id, error, call);
      // An earlier try may have put the item there. Under the lock, no move of ours comes between the two paths.
      const [now, folder] = await this.lock.hold(call, look);
      if (parentPath(pathOf(now)) === pathOf(folder) && now.name.normalize('NFC') === name) return itemOf(now);
      throw error;
    }
  }

  async trash(id: string, base?: Version, call?: Call): Promise<void> {
    refuseRoot(id);
    const path = addressOf(id);
    for (let parent_rev = base?.tag; ;) {
      try {
        await this.lock.hold(call, () => this.api.write((sdk) => sdk.filesDeleteV2({ path, parent_rev }), call));
        return;
      } catch (error) {
        if (!base || !isCloudError(error, 'exists')) return blameLock(this.api, id, error, call);
      }
      // A move gives a file a new rev without changing its content.
      const file = await fileAt(this.api, path, call);
      if (file.rev === parent_rev || !sameContent(versionOf(file), base)) throw changedElsewhere(file.name);
      parent_rev = file.rev;
    }
  }

  /**
   * Dropbox may refuse a change of case, or report success and do nothing; then the item goes by way of another name.
   * Both steps address it by id, so repeating the move after a crash between them completes it.
   */
  private async recase(id: string, to: Destination, call?: Call): Promise<Metadata> {
    try {
      const moved = await this.relocate(id, to, call);
      if (moved.name === to.name) return moved;
    } catch (error) {
      if (!isRefusal(error, 'conflict', 'duplicated_or_nested_paths')) throw error;
    }
    const passingName = `${[...to.name].slice(0, 100).join('')} (renaming ${randomBytes(4).toString('hex')})`;
    await this.relocate(id, { ...to, name: passingName }, call);
    // Cancelling now would leave the item under the passing name.
    return this.relocate(id, to);
  }

  private async relocate(id: string, to: Destination, call?: Call): Promise<Metadata> {
    const paths = { from_path: addressOf(id), to_path: addressOf(to.parentId, to.name) };
    for (let attempt = 0; ; attempt++) {
      try {
        return (await this.api.write((sdk) => sdk.filesMoveV2(paths), call)).metadata as Metadata;
      } catch (error) {
        // The item was there a moment ago, and Dropbox is known to miss a file that has only just been written.
        const wait = FRESH_FILE_WAITS_MS[attempt];
        if (wait === undefined || !isRefusal(error, 'from_lookup') || error.kind !== 'notFound') throw error;
        await this.api.clock.sleep(wait, call?.signal);
      }
    }
  }
}

function refuseRoot(id: string): void {
  if (id === ROOT_ID)
    throw new CloudError('forbidden', 'The top folder of a Dropbox cannot be moved, copied or deleted.');
}
