import * as vscode from 'vscode';
import { Shared } from '../../base/shared.ts';
import type { Drive } from '../../drive/drive.ts';
import { LockedError, NoAccountError } from '../../fsprovider/clouds.ts';
import { cryptProvider, type CryptKeys, cryptSeal, deriveKeys } from '../../providers/crypt/index.ts';
import { ServerEntryError } from '../../providers/service.ts';
import type { App } from '../app.ts';
import { withLockedStore } from './lockedStore.ts';
import { askPasswords, askToKeep, type Passwords } from './prompts.ts';
import { type EncryptedFolder, keysMatch, liesIn, nameOf } from './records.ts';

const { t } = vscode.l10n;

/** Which encrypted folders are unlocked in this window. The keys live in the open drive and nowhere else. */
export class Locks {
  private readonly app: App;
  private readonly opening = new Shared<Drive>();
  /**
   * Folders that the user has locked or declined to unlock. The editor's next access to one must not ask for the
   * password again.
   */
  private readonly staysLocked = new Set<string>();
  /** Unlocked with a password that is in SecretStorage. */
  private readonly withStoredPassword = new Map<string, EncryptedFolder>();
  private lastQuestion: Promise<unknown> = Promise.resolve();

  constructor(app: App) {
    this.app = app;
  }

  driveOf({ scheme, authority }: EncryptedFolder): Drive | undefined {
    return this.app.clouds.drives.get(scheme, authority);
  }

  /**
   * Opens the folder because its URI was accessed. However many accesses come at once, the password is asked for once.
   */
  open(folder: EncryptedFolder): Promise<Drive> {
    const key = this.keyOf(folder);
    return this.opening.run(key, async () => {
      await this.holderOf(folder);
      const drive = await this.openWithStoredPassword(folder);
      if (drive) return drive;
      try {
        if (!this.staysLocked.has(key)) return await this.inTurn(() => this.ask(folder));
      } catch (error) {
        if (!(error instanceof vscode.CancellationError)) throw error;
        this.staysLocked.add(key);
      }
      throw new LockedError(
        t('The encrypted folder "{0}" is locked. Run "CloudFS: Unlock Encrypted Folder" to open it.', nameOf(folder)),
      );
    });
  }

  /** At the user's request, so it asks even if they declined before. */
  async unlock(folder: EncryptedFolder): Promise<Drive> {
    this.staysLocked.delete(this.keyOf(folder));
    return this.open(folder).catch((error: unknown) => {
      throw error instanceof LockedError ? new vscode.CancellationError() : error;
    });
  }

  async openWithStoredPassword(folder: EncryptedFolder): Promise<Drive | undefined> {
    const open = this.driveOf(folder);
    const stored =
      !open && (await this.isReachable(folder)) && (await this.app.context.secrets.get(this.keyOf(folder)));
    const passwords = stored && parsed(stored);
    const keys = passwords && (await matchingKeys(folder, passwords));
    if (!keys) return open;
    this.withStoredPassword.set(this.keyOf(folder), folder);
    return this.start(folder, keys);
  }

  /** Opens the folder with keys that have been checked, and stores `toKeep` if it is given. */
  async unlockWith(folder: EncryptedFolder, keys: CryptKeys, toKeep: Passwords | undefined): Promise<Drive> {
    if (toKeep) {
      await this.app.context.secrets.store(this.keyOf(folder), JSON.stringify({ version: 1, ...toKeep }));
      this.withStoredPassword.set(this.keyOf(folder), folder);
    }
    return this.start(folder, keys);
  }

  /** Forgets the password. Unsent changes stay, encrypted. */
  async lock(folder: EncryptedFolder): Promise<void> {
    // The secret goes first, or the editor's next look at the folder would open it again.
    await this.app.context.secrets.delete(this.keyOf(folder));
    this.close(folder);
  }

  /** A folder whose kept password was removed has been locked in another window. */
  async followOtherWindows(): Promise<void> {
    for (const [key, folder] of [...this.withStoredPassword]) {
      if ((await this.app.context.secrets.get(key)) === undefined) this.close(folder);
    }
  }

  /** Its server's entry has changed. The folder opens again, over the new connection, when it is next used. */
  disconnect(folder: EncryptedFolder): void {
    const drive = this.driveOf(folder);
    if (drive) this.app.clouds.drives.close(drive);
  }

  async unsentCount(folder: EncryptedFolder): Promise<number> {
    const counts = await withLockedStore(this.app, folder, (store) => store.outbox.counts());
    return counts ? counts.waiting + counts.conflicts + counts.stopped : 0;
  }

  private close(folder: EncryptedFolder): void {
    this.withStoredPassword.delete(this.keyOf(folder));
    this.staysLocked.add(this.keyOf(folder));
    const drive = this.driveOf(folder);
    if (!drive) return;
    this.app.clouds.drives.close(drive);
    this.refreshExplorer(folder);
  }

  private async ask(folder: EncryptedFolder): Promise<Drive> {
    const title = t('Unlock "{0}"', nameOf(folder));
    for (let lastError = ''; ;) {
      const passwords = await askPasswords(title, folder.hasSalt, lastError);
      const keys = await matchingKeys(folder, passwords);
      if (keys) return this.unlockWith(folder, keys, (await askToKeep(title)) ? passwords : undefined);
      lastError = folder.hasSalt ? t('Wrong password or salt password. Try again.') : t('Wrong password. Try again.');
    }
  }

  /** One question would dismiss another, as when a workspace holds two locked folders. */
  private inTurn(ask: () => Promise<Drive>): Promise<Drive> {
    const turn = this.lastQuestion.then(ask, ask);
    this.lastQuestion = turn;
    return turn;
  }

  private async start(folder: EncryptedFolder, keys: CryptKeys): Promise<Drive> {
    const { clouds } = this.app;
    const { scheme, authority, folderId } = folder;
    const outer = await this.holderOf(folder);
    const provider = cryptProvider(outer.spec.provider, folderId, keys, folder);
    const drive = await clouds.drives.open({ scheme, authority, provider, seal: cryptSeal(keys) });
    this.staysLocked.delete(this.keyOf(folder));
    this.refreshExplorer(folder);
    return drive;
  }

  private refreshExplorer({ authority }: EncryptedFolder): void {
    if (vscode.workspace.workspaceFolders?.some(({ uri }) => uri.authority.toLowerCase() === authority))
      void vscode.commands.executeCommand('workbench.files.action.refreshFilesExplorer');
  }

  private isReachable(folder: EncryptedFolder): Promise<boolean> {
    return this.holderOf(folder).then(
      () => true,
      () => false,
    );
  }

  /** The drive of the account or server that holds the folder's encrypted files. */
  private async holderOf(folder: EncryptedFolder): Promise<Drive> {
    const { accounts, clouds } = this.app;
    const { scheme, account: id, server } = folder;
    if (!server && !accounts.list().some((one) => one.scheme === scheme && one.id === id))
      throw new NoAccountError(scheme, t('Sign in as {0} to open the encrypted folder "{1}".', id, nameOf(folder)));
    const drive = await clouds.driveOf({ scheme, id, label: id });
    if (liesIn(folder, drive.spec)) return drive;
    const address = accounts.servers.records.get(server ?? '')?.address ?? t('an earlier address');
    throw new ServerEntryError(
      t(
        'The encrypted folder "{0}" is at {1}. Point the server "{2}" there again to open it.',
        nameOf(folder),
        address,
        id,
      ),
    );
  }

  private keyOf({ scheme, authority }: EncryptedFolder): string {
    return `encrypted/${this.app.accounts.realm}/${scheme}/${authority}`;
  }
}

async function matchingKeys(folder: EncryptedFolder, { password, salt }: Passwords): Promise<CryptKeys | undefined> {
  const keys = await deriveKeys(password, salt);
  return keysMatch(folder, cryptSeal(keys)) ? keys : undefined;
}

/** The parser's own error would quote the secret. */
function parsed(secret: string): Passwords | undefined {
  try {
    const { password, salt } = JSON.parse(secret) as Partial<Passwords>;
    return password && typeof salt === 'string' ? { password, salt } : undefined;
  } catch {
    return undefined;
  }
}
