import type * as vscode from 'vscode';
import type { Secrets } from '../../api/api.ts';
import { trackSecretCall } from '../../base/secrets.ts';

const VERSION = 1;

/** The keys and passwords of servers. Each is stored under its server's key, which is made from the address. */
export class ServerSecrets {
  private readonly storage: vscode.SecretStorage;
  private readonly prefix: string;
  /** Every request asks, and each answer of SecretStorage is a round trip to the window. */
  private readonly cache = new Map<string, Promise<Secrets | undefined>>();

  constructor(storage: vscode.SecretStorage, realm: string) {
    this.storage = storage;
    this.prefix = `server/${realm}/`;
  }

  get(key: string): Promise<Secrets | undefined> {
    let secrets = this.cache.get(key);
    if (!secrets) {
      secrets = trackSecretCall(this.storage.get(this.prefix + key)).then(parsed);
      this.cache.set(key, secrets);
      secrets.catch(() => this.cache.delete(key));
    }
    return secrets;
  }

  async store(key: string, secrets: Secrets): Promise<void> {
    await this.storage.store(this.prefix + key, JSON.stringify({ version: VERSION, secrets }));
    this.cache.delete(key);
  }

  async delete(key: string): Promise<void> {
    await this.storage.delete(this.prefix + key);
    this.cache.delete(key);
  }

  /** Reads those in use again, and resolves to the keys whose secrets another window has changed. */
  async reload(): Promise<string[]> {
    const changed: string[] = [];
    for (const [key, before] of [...this.cache]) {
      this.cache.delete(key);
      const [old, now] = await Promise.allSettled([before, this.get(key)]);
      if (JSON.stringify(old) !== JSON.stringify(now)) changed.push(key);
    }
    return changed;
  }
}

/** The parser's own error would quote the secret. */
function parsed(text: string | undefined): Secrets | undefined {
  try {
    const { version, secrets } = JSON.parse(text ?? '{}') as { version?: number; secrets?: Secrets };
    return version === VERSION ? secrets : undefined;
  } catch {
    return undefined;
  }
}
