import { Recent } from '../../base/recent.ts';
import { Shared } from '../../base/shared.ts';
import { CloudError } from '../errors.ts';
import type { Call, Item, PlacedItem } from '../provider.ts';
import type { Connection } from '../service.ts';
import { ALL_DRIVES, Api, type DriveFile, pathOf, sharingKey, waitFor } from './api.ts';
import { inTrash, unless } from './errors.ts';
import { FOLDER, type Format, formatOf } from './formats.ts';
import { fileIdOf, idOf, MY_DRIVE, MY_DRIVE_FOLDER, SECTIONS, sharedTargetOf, TOP_FOLDER } from './ids.ts';
import { DRIVE_FIELDS, driveItem, FILE_FIELDS, isShortcut, plainItem, sharedEntry, shortcutItem } from './items.ts';

const MOST_REMEMBERED = 50_000;
/** These travel in the change cursor, which must stay small. */
const MOST_KEYED_FOLDERS = 500;

export interface Sighting {
  /** With its resource key, which Drive leaves out wherever it names a parent or a removed item. */
  readonly id: string;
  readonly driveId: string | undefined;
}

/** Looks items up by id, and turns Drive's files into items. What it remembers only saves requests. */
export class Catalog {
  readonly connection: Connection;
  readonly api: Api;
  /** Folders, and files that have a resource key, by Drive's id. */
  readonly sightings = new Recent<string, Sighting>(MOST_REMEMBERED);
  /** The shared drives in which something has been listed, or reached by a shortcut. */
  readonly drivesInUse = new Set<string>();
  /** By Drive's id, the full ids of the folders with a resource key that were met last. */
  readonly keyedFolders = new Recent<string, string>(MOST_KEYED_FOLDERS);
  /** By Drive's id of a missing target, the shortcuts that wait for it to come back. */
  readonly dangling = new Recent<string, Set<string>>(MOST_REMEMBERED);
  private readonly lookUps = new Shared<DriveFile>();
  private myDriveFileId: string | undefined;

  constructor(connection: Connection) {
    this.connection = connection;
    this.api = new Api(connection);
  }

  /** As it is now, in the trash or not. */
  async file(id: string, call: Call, fields = FILE_FIELDS): Promise<DriveFile> {
    const file = await this.api.read<DriveFile>({ ...call, ids: [id] }, pathOf(id), { fields, ...ALL_DRIVES });
    if (fields === FILE_FIELDS) this.remember(file);
    if (id === MY_DRIVE) this.myDriveFileId ??= file.id ?? undefined;
    return file;
  }

  /** Drive goes on answering for what is in the trash, and even takes writes to it. */
  async living(id: string, call: Call): Promise<DriveFile> {
    const file = await this.file(id, call);
    if (file.trashed) throw inTrash(file.name);
    return file;
  }

  /** The file that holds the content: the item itself, or what it points at. */
  async content(id: string, call: Call): Promise<DriveFile> {
    const file = await this.living(sharedTargetOf(id) ?? id, call);
    const target = isShortcut(file) ? await this.targetOf(file, call) : file;
    if (target) return target;
    throw new CloudError('notFound', `"${file.name}" is a shortcut to something that is gone or not shared with you.`);
  }

  async get(id: string, call: Call): Promise<PlacedItem> {
    call.signal?.throwIfAborted();
    const constant = [TOP_FOLDER, ...SECTIONS].find((folder) => folder.id === id);
    if (constant) return constant;
    const sharedId = sharedTargetOf(id);
    const file = await this.living(sharedId ?? id, call);
    if (sharedId !== undefined) return sharedEntry(await this.item(file, call));
    if (file.id === file.driveId) {
      // As a file, every shared drive is called "Drive".
      return driveItem(await this.api.ask(call, (drive) => drive.drives.get({ driveId: id, fields: DRIVE_FIELDS })));
    }
    if (!file.parents?.length && file.id === (await this.realId(MY_DRIVE, call))) return MY_DRIVE_FOLDER;
    const [item, parentId] = await Promise.all([this.item(file, call), this.parentIdOf(file, call)]);
    return { ...item, parentId };
  }

  /** The id as it stands in a file's `parents`. */
  async realId(id: string, call: Call): Promise<string> {
    if (id !== MY_DRIVE) return fileIdOf(id);
    return this.myDriveFileId ?? (await this.lookUp(id, call)).id ?? id;
  }

  async parentIdOf({ parents }: DriveFile, call: Call): Promise<string | undefined> {
    const parent = parents?.[0];
    if (parent === undefined) return undefined;
    const keyed = this.keyedFolders.get(parent);
    if (keyed) return keyed;
    const [myDrive, sighting] = await Promise.all([this.realId(MY_DRIVE, call), this.sighting(parent, call)]);
    return parent === myDrive ? MY_DRIVE : (sighting?.id ?? parent);
  }

  /** Undefined for a folder that is out of reach. */
  async sighting(folderId: string, call: Call): Promise<Sighting | undefined> {
    const fileId = fileIdOf(folderId);
    if (!this.sightings.has(fileId)) await unless(this.lookUp(folderId, call), 'notFound', 'forbidden');
    return this.sightings.get(fileId);
  }

  formatOf(file: DriveFile | undefined): Format | undefined {
    return formatOf(file?.mimeType, () => this.connection.setting('exportFormats'));
  }

  async item(file: DriveFile, call: Call): Promise<Item> {
    this.remember(file);
    if (!isShortcut(file)) return plainItem(file, this.formatOf(file));
    const target = await this.targetOf(file, call);
    const format = this.formatOf(target);
    const isMyDrive = target?.mimeType === FOLDER && target.id === (await this.realId(MY_DRIVE, call));
    return shortcutItem(file, isMyDrive ? MY_DRIVE_FOLDER : target && plainItem(target, format), format);
  }

  items(files: readonly DriveFile[], call: Call): Promise<Item[]> {
    for (const { driveId } of files) if (driveId) this.drivesInUse.add(driveId);
    return Promise.all(files.map((file) => this.item(file, call)));
  }

  /** Undefined for a dangling shortcut. */
  async targetOf(shortcut: DriveFile, call: Call): Promise<DriveFile | undefined> {
    const { targetId, targetResourceKey } = shortcut.shortcutDetails ?? {};
    if (!targetId) return undefined;
    const target = await unless(this.living(idOf(targetId, targetResourceKey), call), 'notFound', 'forbidden');
    if (target?.driveId) this.drivesInUse.add(target.driveId);
    if (target && !isShortcut(target)) return target;
    const waiting = this.dangling.get(targetId) ?? new Set();
    this.dangling.set(targetId, waiting.add(idOf(shortcut.id, shortcut.resourceKey)));
    return undefined;
  }

  remember({ id, resourceKey, driveId, mimeType }: DriveFile): void {
    if (id && (resourceKey || mimeType === FOLDER)) {
      this.sightings.set(id, { id: idOf(id, resourceKey), driveId: driveId ?? undefined });
    }
    if (id && resourceKey && mimeType === FOLDER) this.keyedFolders.set(id, idOf(id, resourceKey));
  }

  /** Only for what never changes, since the answer may have been under way before the question. */
  private lookUp(id: string, call: Call): Promise<DriveFile> {
    return waitFor(
      this.lookUps.run(sharingKey(id, call), () => this.file(id, { priority: call.priority })),
      call,
    );
  }
}
