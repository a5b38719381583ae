/**
 * Who has signed in, in a file that all windows share. It holds no secret, so accounts and their ids outlive a
 * SecretStorage that is locked or lost. An entry stays after a sign-out, so that its id never passes to someone else.
 */
import { open, readFile, rename } from 'node:fs/promises';
import path from 'node:path';
import { retryInUse } from '../base/retry.ts';
import type { Client, Identity } from './issuers/issuer.ts';
import { withLock } from './lock.ts';

const VERSION = 1;

export interface Account {
  readonly scheme: string;
  /** The URI authority: the lower-cased e-mail address, made unique where two accounts share one. It never changes. */
  readonly id: string;
  /** Unique within the scheme, because the editor tells accounts apart by it. */
  readonly label: string;
}

export interface StoredAccount extends Account, Identity {
  readonly settings: Client['settings'];
  /** New at each sign-in. Absent after a sign-out. */
  readonly signIn?: string;
}

export class AccountsFile {
  private readonly file: string;

  constructor(file: string) {
    this.file = file;
  }

  async read(): Promise<StoredAccount[]> {
    let stored: { version?: unknown; accounts?: unknown } | null;
    try {
      stored = JSON.parse(await retryInUse(() => readFile(this.file, 'utf8'))) as typeof stored;
    } catch (error) {
      if ((error as NodeJS.ErrnoException).code === 'ENOENT') return [];
      if (!(error instanceof SyntaxError)) throw error;
      stored = null;
    }
    if (typeof stored?.version === 'number' && stored.version > VERSION) {
      throw new Error('Your accounts were saved by a newer version of CloudFS. Update the extension.');
    }
    if (Array.isArray(stored?.accounts) && stored.accounts.every(isStoredAccount)) return stored.accounts;
    throw new Error(`The list of accounts is damaged. Delete ${this.file} and sign in again.`);
  }

  /** Under the file's lock, asks `make` for an account and stores it, in place of any that has the same id. */
  put(make: (entries: readonly StoredAccount[]) => StoredAccount): Promise<StoredAccount> {
    return withLock(path.dirname(this.file), this.file, async () => {
      const entries = await this.read();
      const entry = make(entries);
      await this.write([...entries.filter((other) => !isSameAccount(other, entry)), entry]);
      return entry;
    });
  }

  private async write(accounts: readonly StoredAccount[]): Promise<void> {
    const draft = `${this.file}.new`;
    const handle = await open(draft, 'w', 0o600);
    try {
      await handle.writeFile(JSON.stringify({ version: VERSION, accounts }, undefined, 2));
      await handle.sync();
    } finally {
      await handle.close();
    }
    await retryInUse(() => rename(draft, this.file));
  }
}

export function isSameAccount(a: Account, b: Account): boolean {
  return a.scheme === b.scheme && a.id === b.id;
}

/** The name that this user had before, or else a free one: `me@example.com`, then `me+2@example.com`. */
export function accountFor(entries: readonly StoredAccount[], scheme: string, { subject, email }: Identity): Account {
  const siblings = entries.filter((entry) => entry.scheme === scheme);
  const known = siblings.find((entry) => entry.subject === subject);
  if (known) return { scheme, id: known.id, label: known.label };
  const address = email.toLowerCase().replace(/[\s/\\:?#%[\]]/g, '-') || 'account';
  let id = address;
  for (let number = 2; siblings.some((entry) => entry.id === id); number++) id = address.replace(/@|$/, `+${number}$&`);
  return { scheme, id, label: id };
}

function isStoredAccount(value: unknown): value is StoredAccount {
  const entry = value as Partial<StoredAccount> | null;
  const texts = [entry?.scheme, entry?.id, entry?.label, entry?.subject, entry?.email];
  return texts.every((text) => typeof text === 'string') && entry?.settings instanceof Object;
}
