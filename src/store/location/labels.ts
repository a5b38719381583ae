import fs from 'node:fs';
import path from 'node:path';
import { isInUse, retrySync } from '../../base/retry.ts';

const LABEL = 'drive.json';

/** What a store's folder says of itself, which can be read without opening the store. */
interface Label {
  readonly format: number;
  readonly key: string;
}

/** The keys of the drives that have a store. */
export function storedDrives(root: string): string[] {
  const names = fs.existsSync(root) ? fs.readdirSync(root) : [];
  return names.flatMap((name) => labelIn(path.join(root, name))?.key ?? []);
}

export function labelIn(folder: string): Label | undefined {
  try {
    return JSON.parse(fs.readFileSync(path.join(folder, LABEL), 'utf8')) as Label;
  } catch {
    return undefined;
  }
}

export function writeLabel(folder: string, label: Label): void {
  // A label that a crash tore would hide the drive, with its unsent work, from the next start.
  const staged = path.join(folder, `${LABEL}.${process.pid}`);
  fs.writeFileSync(staged, JSON.stringify(label), { flush: labelIn(folder) !== undefined });
  retrySync(isInUse, () => fs.renameSync(staged, path.join(folder, LABEL)));
}
