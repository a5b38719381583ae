import * as vscode from 'vscode';
import type { Emitter } from '../base/emitter.ts';
import type { Drive } from '../drive/drive.ts';
import type { Drives } from '../drive/drives.ts';
import type { Place } from '../drive/place.ts';
import type { DriveSpec } from '../drive/surroundings.ts';
import type { Path } from '../drive/view/names.ts';
import { CloudError, isCloudError } from '../providers/errors.ts';
import { markOf } from '../providers/sameFile.ts';
import { nameInKey } from '../providers/serverKey.ts';
import type { ServerConnection } from '../providers/service.ts';
import { SERVER_SCHEME } from '../providers/services.ts';
import { isAtOrBelow } from './isAtOrBelow.ts';

export interface ServerList {
  readonly changed: Pick<Emitter<string>, 'on'>;
  /** Throws a `ServerEntryError` if the name has no entry, or one that cannot be used. */
  connection(name: string): Promise<ServerConnection>;
  isFromOtherExtension(name: string): boolean;
  /** The error for a name that has no entry. */
  unknown(name: string): Error;
}

/** Keeps the rule that a server's open drive is the one for its present entry. */
export class ServerDrives {
  private readonly drives: Drives;
  private readonly servers: ServerList;

  constructor(drives: Drives, servers: ServerList) {
    this.drives = drives;
    this.servers = servers;
    // This listener is the first, so no other finds a drive of the old entry.
    servers.changed.on((name) => this.close(({ storeKey = '' }) => nameInKey(storeKey) === name));
  }

  async open(name: string): Promise<Drive> {
    const open = this.drives.get(SERVER_SCHEME, name);
    if (open) return open;
    for (;;) {
      const { provider, key, isCurrent } = await this.servers.connection(name);
      if (!isCurrent()) continue;
      this.close(({ storeKey, authority }) => storeKey === key && authority !== name);
      const drive = await this.drives.open({ scheme: SERVER_SCHEME, authority: name, provider, storeKey: key });
      // The entry may have changed during either wait. Whichever drive then belongs to the old one is closed.
      const isOurs = drive.spec.provider === provider;
      if (isOurs && isCurrent()) return this.tryAgain(drive);
      if (isOurs || isCurrent()) this.drives.close(drive);
    }
  }

  /** Opens a store to which its name no longer leads. Undefined if the name has come back to it meanwhile. */
  async openFormer(
    key: string,
    spec: Pick<DriveSpec, 'authority' | 'provider' | 'parked'>,
  ): Promise<Drive | undefined> {
    const isInUse = (): boolean => this.drives.get(SERVER_SCHEME, nameInKey(key) ?? '')?.spec.storeKey === key;
    if (isInUse()) return undefined;
    const drive = await this.drives.open({ ...spec, scheme: SERVER_SCHEME, storeKey: key });
    return isInUse() ? void this.drives.close(drive) : drive;
  }

  /**
   * Throws if two names lead to the same files, as a bucket and the list of all buckets can. A move between them would
   * take each file for its own copy, and delete it.
   */
  async checkApart(source: Place, target: Place, { byAddressOnly = false } = {}): Promise<void> {
    if (source.drive === target.drive) return;
    const [from, to] = await Promise.all([this.locationOf(source), this.locationOf(target)]);
    const isNested = from && to && (isAtOrBelow(from, to) || isAtOrBelow(to, from));
    if (!isNested && (byAddressOnly || !(await shareFirstFile(source, target)))) return;
    const message = vscode.l10n.t(
      'The servers "{0}" and "{1}" lead to the same files here. Use one name for both source and target.',
      source.drive.spec.authority,
      target.drive.spec.authority,
    );
    throw new CloudError('forbidden', message);
  }

  private async locationOf({ drive: { spec }, path }: Place): Promise<string | undefined> {
    if (spec.storeKey === undefined) return undefined;
    const { location } = await this.servers.connection(spec.authority);
    return [location, ...path.map((name) => spec.provider.traits.nameKey(name))].join('/');
  }

  /** The store remembers a failed sign-in, which says nothing about a new connection. */
  private tryAgain(drive: Drive): Drive {
    if (drive.connectivity.get().state === 'signedOut') {
      drive.connectivity.set({ state: 'online' });
      drive.heartbeat.resume();
    }
    return drive;
  }

  private close(isMeant: (spec: DriveSpec) => boolean): void {
    for (const drive of this.drives.all()) if (isMeant(drive.spec)) this.drives.close(drive);
  }
}

/** Catches what the addresses do not show, such as two host names or two users for one folder. It writes nothing. */
async function shareFirstFile(source: Place, target: Place): Promise<boolean> {
  if (![source, target].every(({ drive }) => drive.spec.provider.traits.idsArePaths)) return false;
  const below = (await target.drive.find(target.path)) && (await firstFileIn(source));
  if (!below) return false;
  const marks = await Promise.all(
    [source, target].map(async ({ drive, path }) => {
      const entry = await drive.find([...path, ...below]);
      if (!entry?.row) return undefined;
      // The two listings may be of different ages.
      return drive.spec.provider.get(entry.contentId).then(markOf, (error: unknown) => {
        if (!isCloudError(error, 'notFound')) throw error;
      });
    }),
  );
  return marks[0] !== undefined && marks[0] === marks[1];
}

/** The way from the place to a file in it that the server has. It is empty if the place is that file. */
async function firstFileIn({ drive, path }: Place): Promise<Path | undefined> {
  if ((await drive.stat(path)).kind === 'file') return [];
  for await (const visit of drive.walk(path)) {
    const file = 'entries' in visit && visit.entries.find(({ kind, row }) => kind === 'file' && row);
    if (file) return [...visit.path.slice(path.length), file.name];
  }
  return undefined;
}
