/** The cloud folder behind an encrypted folder. What is put there directly is not encrypted, so that is refused. */
import * as vscode from 'vscode';
import { plain } from '../../base/text.ts';
import type { Place } from '../../drive/place.ts';
import { CloudError } from '../../providers/errors.ts';
import { type App, showError } from '../app.ts';
import { unlockedNameOf } from './names.ts';
import { type EncryptedFolder, liesIn, recordsOf } from './records.ts';

const { t } = vscode.l10n;

export interface Ciphertext {
  readonly folder: EncryptedFolder;
  /** False for an item below the ciphertext folder. */
  readonly isTop: boolean;
}

/** The ciphertext folder that the place is or lies in. It goes by ids, so it follows a move; it makes no request. */
export function ciphertextAt({ drive, path }: Place, known: readonly EncryptedFolder[]): Ciphertext | undefined {
  const folders = known.filter((folder) => liesIn(folder, drive.spec));
  for (let depth = 0; folders.length > 0 && depth <= path.length; depth++) {
    const entry = drive.peek(path.slice(0, depth));
    if (!entry) break;
    // A shortcut can lead into the middle of one.
    const ids = new Set(entry.id === entry.contentId ? [entry.id] : drive.lineage(entry.contentId));
    const folder = folders.find(({ folderId }) => ids.has(folderId));
    if (folder) return { folder, isTop: depth === path.length && folder.folderId === entry.contentId };
  }
  return undefined;
}

/**
 * Throws `forbidden`, and offers the unlocked folder, if files put into `target` would land in a ciphertext folder.
 * A job also passes the paths that it will write, relative to `target`, since one of them may lead into such a folder.
 * Any URI may be passed, a local one too, and the target need not exist.
 */
export async function checkNotCiphertext(app: App, target: vscode.Uri, paths: readonly string[] = []): Promise<void> {
  const known = app.clouds.serviceOf(target.scheme) ? recordsOf(app).all() : [];
  if (known.length === 0) return;
  const { drive, path } = await app.clouds.place(target);
  if (!known.some((folder) => liesIn(folder, drive.spec))) return;
  for (const below of new Set(['', ...paths.map((one) => one.split('/').slice(0, -1).join('/'))])) {
    const place = { drive, path: [...path, ...below.split('/').filter(Boolean)] };
    await drive.find(place.path);
    const found = ciphertextAt(place, known);
    if (found) throw refusal(app, found.folder);
  }
}

function refusal(app: App, folder: EncryptedFolder): CloudError {
  const root = vscode.Uri.from({ scheme: folder.scheme, authority: folder.authority, path: '/' });
  const name = unlockedNameOf(app, root) ?? folder.authority;
  // The editor shows no error for a refused drop, so this message stands by itself. Equal ones replace each other.
  offerUnlocked(app, folder, name).catch((error: unknown) => showError(app, error));
  return new CloudError(
    'forbidden',
    t('"{0}" holds encrypted files, and this would not be encrypted. Put it in the unlocked folder instead.', name),
  );
}

async function offerUnlocked(app: App, folder: EncryptedFolder, name: string): Promise<void> {
  const message = plain(t('Nothing was added to "{0}". To have files encrypted, open its unlocked folder.', name));
  if (!(await vscode.window.showInformationMessage(message, t('Open Unlocked Folder')))) return;
  // Each password with which it was unlocked has an address of its own.
  const { scheme, authority } =
    recordsOf(app)
      .at(folder)
      .find((one) => app.clouds.drives.get(one.scheme, one.authority)) ?? folder;
  const root = vscode.Uri.from({ scheme, authority, path: '/' });
  if (!(await vscode.commands.executeCommand('cloudfs.unlockEncryptedFolder', root, { quiet: true }))) return;
  const isOpen = vscode.workspace.workspaceFolders?.some(({ uri }) => String(uri) === String(root));
  await vscode.commands.executeCommand(isOpen ? 'revealInExplorer' : 'cloudfs.openFolder', root);
}
