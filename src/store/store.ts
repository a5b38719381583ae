/**
 * All that is kept on disk for one drive, in one folder:
 *
 *   drive.json       the format, and which drive this is
 *   store-N.db       the database; the first N without a `store-N.damaged` beside it is in use
 *   unsent-N/        the recovery journal: an entry for each unsent write of that database
 *   content/         bytes, named by their hash
 *   recovered-N/     the unsent files of a damaged database
 *
 * A damaged database is marked and never moved, because other windows still have it open.
 */
import { createHash } from 'node:crypto';
import fs from 'node:fs';
import path from 'node:path';
import { Bases } from './tables/bases.ts';
import { Cache } from './blobs/cache.ts';
import { Content, type ContentOptions } from './blobs/content.ts';
import { Database } from './db/database.ts';
import { explained, StoreError } from './errors.ts';
import { Events } from './tables/events.ts';
import { labelIn, writeLabel } from './location/labels.ts';
import { Listings } from './tables/listings.ts';
import { LocalTrash } from './tables/localTrash.ts';
import { Meta } from './tables/meta.ts';
import { Outbox } from './tables/outbox.ts';
import { Pins } from './tables/pins.ts';
import { recover, type Recovered } from './recovery/recovery.ts';
import { FORMAT } from './db/schema.ts';
import { RecoveryJournal } from './recovery/journal.ts';
import { Tree } from './tables/tree.ts';
import { Versions } from './tables/versions.ts';

export interface StoreOptions extends ContentOptions {
  /** Holds one folder for each drive. */
  readonly root: string;
  /** Names the drive, such as `dropbox://me@example.com`. */
  readonly key: string;
  /** Tells this window from the others. */
  readonly window: string;
  nameKey(name: string): string;
}

export class Store {
  readonly db: Database;
  readonly meta: Meta;
  readonly tree: Tree;
  readonly listings: Listings;
  readonly outbox: Outbox;
  readonly content: Content;
  readonly versions: Versions;
  readonly bases: Bases;
  readonly pins: Pins;
  readonly localTrash: LocalTrash;
  readonly events: Events;
  readonly cache: Cache;
  /** Set if opening had to replace a damaged database. */
  readonly recovered: Recovered | undefined;
  private readonly damageMark: string;

  constructor(options: StoreOptions) {
    const folder = folderOf(options.root, options.key);
    const contentFolder = path.join(folder, 'content');
    const { db, journal, damageMark, recovered } = openIn(folder, contentFolder, options);
    this.db = db;
    this.recovered = recovered;
    this.damageMark = damageMark;
    db.onDamaged = () => fs.writeFileSync(damageMark, '');
    this.meta = new Meta(db);
    this.tree = new Tree(db, options.nameKey);
    this.listings = new Listings(db, this.meta);
    this.outbox = new Outbox(db, journal, options.nameKey);
    this.content = new Content(db, contentFolder, options);
    this.versions = new Versions(db);
    this.bases = new Bases(db);
    this.pins = new Pins(db);
    this.localTrash = new LocalTrash(db);
    this.events = new Events(db, options.window);
    this.cache = new Cache(db, this.content, this.meta);
  }

  /** Found so by this or another window. Nothing written from then on is safe, so the store must be opened again. */
  isDamaged(): boolean {
    return fs.existsSync(this.damageMark);
  }
}

export function folderOf(root: string, key: string): string {
  return path.join(root, createHash('sha256').update(key).digest('hex').slice(0, 16));
}

function openIn(
  folder: string,
  contentFolder: string,
  { key, seal }: StoreOptions,
): { db: Database; journal: RecoveryJournal; damageMark: string; recovered: Recovered | undefined } {
  const label = labelIn(folder);
  if (label && label.format > FORMAT) throw new StoreError('newer');
  try {
    fs.mkdirSync(contentFolder, { recursive: true, mode: 0o700 });
    if (label?.format !== FORMAT) writeLabel(folder, { format: FORMAT, key });
    let recovered: Recovered | undefined;
    for (let n = 1; ; n++) {
      const damageMark = path.join(folder, `store-${n}.damaged`);
      const journal = new RecoveryJournal(path.join(folder, `unsent-${n}`));
      const db = fs.existsSync(damageMark) ? undefined : openSound(path.join(folder, `store-${n}.db`), journal);
      if (db) return { db, journal, damageMark, recovered };
      fs.writeFileSync(damageMark, '');
      if (!fs.existsSync(journal.folder)) continue;
      recovered = recover(journal, contentFolder, path.join(folder, `recovered-${n}`), seal ? '.bin' : '');
    }
  } catch (error) {
    throw explained(error);
  }
}

/** Undefined if the database is damaged. Checking all of it would take too long, so this reads what cannot be refetched. */
function openSound(file: string, journal: RecoveryJournal): Database | undefined {
  let db: Database | undefined;
  try {
    const newestJournalled = journal.seqs().reduce((a, b) => Math.max(a, b), 0);
    fs.mkdirSync(journal.folder, { recursive: true, mode: 0o700 });
    db = new Database(file);
    const checks = ['ops', 'meta'].map((table) => db?.value(`PRAGMA quick_check(${table})`));
    // A database that lost its end, or was deleted, is sound but has forgotten writes.
    const lastSeq = db.value<number>("SELECT seq FROM sqlite_sequence WHERE name = 'ops'") ?? 0;
    const hasLostWrites = newestJournalled > lastSeq;
    if (!hasLostWrites && checks.every((check) => check === 'ok')) return db;
  } catch (error) {
    if (!(error instanceof StoreError && error.kind === 'damaged')) {
      db?.close();
      throw error;
    }
  }
  db?.close();
  return undefined;
}
