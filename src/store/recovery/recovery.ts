import fs from 'node:fs';
import path from 'node:path';
import type { RecoveryJournal } from './journal.ts';

export interface Recovered {
  /** Holds the unsent files under their paths. It exists only if there were any. */
  readonly folder: string;
  readonly files: number;
}

/** Copies the unsent files of a lost database into `folder`. Safe to repeat after a crash. */
export function recover(journal: RecoveryJournal, contentFolder: string, folder: string, suffix: string): Recovered {
  const taken = new Set<string>();
  for (const entry of journal.all()) {
    const source = path.join(contentFolder, entry.sha);
    if (!fs.existsSync(source)) continue;
    const wanted = path.join(folder, ...entry.path.map(portable)) + suffix;
    const { dir, name, ext } = path.parse(wanted);
    let file = wanted;
    for (let n = 2; taken.has(folded(file)); n++) file = path.join(dir, `${name} (${n})${ext}`);
    taken.add(folded(file));
    try {
      fs.mkdirSync(dir, { recursive: true, mode: 0o700 });
      fs.copyFileSync(source, file);
    } catch {
      // The path is too long for this system, or runs through a file of the same name.
      fs.mkdirSync(folder, { recursive: true, mode: 0o700 });
      fs.copyFileSync(source, path.join(folder, `${taken.size} ${path.basename(wanted).slice(-60)}`));
    }
  }
  fs.rmSync(journal.folder, { recursive: true, force: true, maxRetries: 5 });
  return { folder, files: taken.size };
}

/** Equal for the paths that Windows or macOS takes for one. */
function folded(file: string): string {
  return file.normalize().toUpperCase();
}

/** A name that every system takes, and that cannot lead out of its folder. */
function portable(name: string): string {
  const safe = name.replace(/[<>:"/\\|?*\p{Cc}]|[. ]$/gu, '_');
  return /^(con|prn|aux|nul|com\d|lpt\d)(\.|$)|^$/i.test(safe) ? `_${safe}` : safe;
}
