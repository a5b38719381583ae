import fs from 'node:fs';
import path from 'node:path';
import { remove } from '../blobs/disk.ts';

export interface JournalEntry {
  readonly path: readonly string[];
  readonly sha: string;
}

/** A small file beside the database for each unsent write, so that its bytes keep their name if the database is lost. */
export class RecoveryJournal {
  readonly folder: string;

  constructor(folder: string) {
    this.folder = folder;
  }

  /** Call it after the commit: an entry that the database has never heard of means that the database is damaged. */
  write(seq: number, entry: JournalEntry): void {
    // Added as a line, so that a crash half way leaves the earlier one readable.
    const line = `\n${JSON.stringify(entry)}`;
    try {
      fs.appendFileSync(path.join(this.folder, String(seq)), line, { mode: 0o600 });
    } catch {
      // The save is safe in the database by now, so it must not be reported as failed.
    }
  }

  remove(seq: number): void {
    remove(path.join(this.folder, String(seq)));
  }

  seqs(): number[] {
    const names = fs.existsSync(this.folder) ? fs.readdirSync(this.folder) : [];
    return names.filter((name) => /^\d+$/.test(name)).map(Number);
  }

  /** Newest first. */
  all(): JournalEntry[] {
    return this.seqs()
      .sort((a, b) => b - a)
      .flatMap((seq) => {
        const lines = fs.readFileSync(path.join(this.folder, String(seq)), 'utf8').split('\n');
        return lines.map(parse).findLast((entry) => entry !== undefined) ?? [];
      });
  }
}

function parse(line: string): JournalEntry | undefined {
  try {
    const entry = JSON.parse(line) as JournalEntry;
    return Array.isArray(entry.path) && /^[0-9a-f]+$/.test(entry.sha) ? entry : undefined;
  } catch {
    return undefined;
  }
}
