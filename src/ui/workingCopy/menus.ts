/**
 * Sets the context keys for the menus of working copies. A local file's menu cannot tell which copy the file is in, so it
 * offers what any copy in this window's Explorer can do.
 */
import * as vscode from 'vscode';
import type { Drive } from '../../drive/drive.ts';
import type { Place } from '../../drive/place.ts';
import type { Entry } from '../../drive/view/view.ts';
import { messageOf } from '../../providers/errors.ts';
import { SERVER_SCHEME } from '../../providers/services.ts';
import type { WorkingCopy } from '../../tools/workingCopy/workingCopy.ts';
import type { App } from '../app.ts';
import { hasHistory, menusOf } from '../servers/menus.ts';
import { copiesOf } from './copies.ts';

export class CopyMenus {
  private readonly app: App;
  private readonly published = new Map<string, boolean>();
  /** The copies whose server has been asked whether it keeps versions, or is about to be. */
  private readonly asked = new WeakSet<WorkingCopy>();

  constructor(app: App) {
    this.app = app;
    app.context.subscriptions.push(menusOf(app).changed.on(() => this.update()));
  }

  update(): void {
    const copies = copiesOf(this.app);
    const all = copies.all();
    const open = all.filter((copy) => copies.isOpen(copy));
    const places = open.flatMap((copy) => placeOf(copy) ?? []);
    const providers = places.map(({ drive }) => drive.spec.provider);
    const keys = {
      'cloudfs.hasWorkingCopies': all.length > 0,
      'cloudfs.showsWorkingCopy': open.length > 0,
      'cloudfs.copiesHaveSharing': providers.some(({ links }) => links !== undefined),
      'cloudfs.copiesHaveLinks': providers.some((provider) => (provider.links ?? provider.temporaryLink) !== undefined),
      'cloudfs.copiesHaveHistory': places.some(hasHistory),
    };
    for (const [key, value] of Object.entries(keys)) {
      if (value !== (this.published.get(key) ?? false)) void vscode.commands.executeCommand('setContext', key, value);
      this.published.set(key, value);
    }
    for (const copy of open) {
      this.askForHistory(copy).catch((error: unknown) =>
        this.app.log.debug(`${copy.record.root}: it is not known whether it has versions. ${messageOf(error)}`),
      );
    }
  }

  private async askForHistory(copy: WorkingCopy): Promise<void> {
    const place = placeOf(copy);
    if (!place || copy.record.scheme !== SERVER_SCHEME || this.asked.has(copy) || !hasHistory(place)) return;
    const folder = place.drive.peek(place.path);
    if (!folder) return;
    this.asked.add(copy);
    const file = await anyFileBelow(place.drive, folder.contentId);
    if (file) menusOf(this.app).askForHistory(place, file);
    else this.asked.delete(copy);
  }
}

function placeOf({ drive, cloudPath }: WorkingCopy): Place | undefined {
  return drive && { drive, path: cloudPath };
}

/** One that the cloud is known to have. It makes no request. */
async function anyFileBelow(drive: Drive, folderId: string): Promise<Entry | undefined> {
  const folders = [folderId];
  for (const id of folders) {
    for (const entry of (await drive.copies.knownChildren(id)) ?? []) {
      if (entry.kind === 'file' && entry.row) return entry;
      // In a copy of all buckets, what one of them keeps says nothing of the others.
      if (entry.kind === 'folder' && !entry.row?.item.fixed) folders.push(entry.contentId);
    }
  }
  return undefined;
}
