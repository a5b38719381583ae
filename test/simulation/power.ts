import fs from 'node:fs';
import path from 'node:path';
import { DatabaseSync } from 'node:sqlite';
import { pathToFileURL } from 'node:url';
import type { Disk } from '../../src/store/blobs/disk.ts';
import type { Random } from '../emulator/random.ts';

/**
 * Knows what of one store has been synced, and in a power cut loses any part of the rest. It goes by what SQLite and
 * the Disk are told, and not by what the store calls durable.
 */
export class Power {
  readonly #database: string;
  readonly #content: string;
  readonly #random: Random;
  /** Keeps SQLite from syncing its log when the last window goes, which a crashed process would not do. */
  #bystander: DatabaseSync | undefined;
  #syncedLogBytes = 0;
  #syncedNames = new Set<string>();
  readonly #unsyncedInodes = new Set<number>();

  constructor(storeFolder: string, random: Random) {
    this.#database = path.join(storeFolder, 'store-1.db');
    this.#content = path.join(storeFolder, 'content');
    this.#random = random;
  }

  /** `wait` passes the time that each operation takes. */
  disk(wait: () => Promise<void>): Disk {
    return {
      write: async (file, chunks, durable) => {
        const bytes = Buffer.concat(await Array.fromAsync(chunks));
        await wait();
        fs.writeFileSync(file, bytes, { flag: 'wx' });
        this.#unsyncedInodes[durable ? 'delete' : 'add'](fs.statSync(file).ino);
      },
      async *read(file, start, end) {
        await wait();
        yield fs.readFileSync(file).subarray(start, end);
      },
      readAll: (file) => wait().then(() => fs.readFileSync(file)),
      syncFolder: (folder) => void (this.#syncedNames = new Set(fs.readdirSync(folder))),
    };
  }

  /** Runs `open`, and follows the commits of the connection that it makes. */
  watching<T>(open: () => T): T {
    const { getBuiltinModule } = process;
    const connect = () => this.#connect();
    const DatabaseSync = function () {
      return connect();
    };
    process.getBuiltinModule = ((id: string) =>
      id === 'node:sqlite' ? { DatabaseSync } : getBuiltinModule(id)) as typeof getBuiltinModule;
    try {
      return open();
    } finally {
      process.getBuiltinModule = getBuiltinModule;
      this.#bystander ??= this.#connect();
      this.#bystander.exec('SELECT 1 FROM meta');
    }
  }

  /** Call it when every window has crashed. */
  cut(): void {
    const log = `${this.#database}-wal`;
    const [main, logged] = [fs.readFileSync(this.#database), fs.readFileSync(log)];
    this.close();
    const unsynced = logged.length - this.#syncedLogBytes;
    const kept = this.#syncedLogBytes + this.#random.below(2) * this.#random.below(unsynced + 1);
    fs.writeFileSync(this.#database, main);
    fs.writeFileSync(log, logged.subarray(0, kept));
    this.#syncedLogBytes = 0;
    const recovery = this.#connect();
    recovery.exec('SELECT 1 FROM meta');
    recovery.close();
    for (const name of fs.readdirSync(this.#content).sort()) {
      const file = path.join(this.#content, name);
      const { ino, size } = fs.statSync(file);
      if (name.includes('.')) continue;
      if (!this.#syncedNames.has(name) && this.#random.below(2)) fs.rmSync(file);
      else if (this.#unsyncedInodes.has(ino)) fs.writeFileSync(file, Buffer.alloc(size));
    }
    this.#unsyncedInodes.clear();
    this.#syncedNames = new Set(fs.readdirSync(this.#content));
  }

  close(): void {
    this.#bystander?.close();
    this.#bystander = undefined;
  }

  #connect(): DatabaseSync {
    // With all connections in one process, SQLite can keep its locks in memory, which is much faster.
    const connection = new DatabaseSync(
      `${pathToFileURL(this.#database)}${process.platform === 'win32' ? '' : '?vfs=unix-excl'}`,
    );
    const exec = connection.exec.bind(connection);
    exec('PRAGMA wal_autocheckpoint = 0');
    let syncs = false;
    connection.exec = (sql) => {
      if (sql.includes('PRAGMA synchronous')) syncs = sql.includes('synchronous = FULL');
      const before = syncs && sql === 'COMMIT' ? this.#logBytes() : Infinity;
      exec(sql);
      if (before < Infinity && this.#logBytes() > before) this.#syncedLogBytes = this.#logBytes();
    };
    return connection;
  }

  #logBytes(): number {
    return fs.statSync(`${this.#database}-wal`, { throwIfNoEntry: false })?.size ?? 0;
  }
}
