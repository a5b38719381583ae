/** Reads a folder of the real disk. The main thread and the scanning threads share this code. */
import { createHash } from 'node:crypto';
import fs from 'node:fs';
import path from 'node:path';
import type { Listing, Stat } from './copyDisk.ts';

const UNREADABLE: Stat = { kind: 'other', size: 0, mode: 0, mtimeMs: 0, ctimeMs: 0, inode: '', stamp: '' };
const OPTIONS = { bigint: true, throwIfNoEntry: false } as const;

export function statOf(file: string): Stat | undefined {
  let stats;
  try {
    stats = fs.lstatSync(file, OPTIONS);
  } catch (error) {
    // A file has taken the name of a folder above it.
    if ((error as NodeJS.ErrnoException).code === 'ENOTDIR') return undefined;
    throw error;
  }
  if (!stats) return undefined;
  const mode = Number(stats.mode);
  const type = mode & fs.constants.S_IFMT;
  return {
    kind: type === fs.constants.S_IFREG ? 'file' : type === fs.constants.S_IFDIR ? 'folder' : 'other',
    size: Number(stats.size),
    mode: mode & 0o777,
    mtimeMs: Number(stats.mtimeMs),
    ctimeMs: Number(stats.ctimeMs),
    inode: `${stats.ino}:${stats.birthtimeMs}`,
    stamp: `${stats.ino}:${stats.size}:${stats.mtimeNs}:${stats.ctimeNs}`,
  };
}

/** Adds some of a folder's names to its listing. */
export function addTo(listing: Map<string, Stat>, folder: string, names: readonly string[]): void {
  for (const name of names) {
    // A name that is not UTF-8 comes back with replacement characters, under which it cannot be found again.
    const stat = statOf(folder + path.sep + name) ?? (name.includes('\ufffd') ? UNREADABLE : undefined);
    if (stat) listing.set(name, stat);
  }
}

/** Equal for two listings if the same names lead to the same folders, and to files with the same stamps. */
export function signatureOf(listing: Listing): string {
  const hash = createHash('sha1');
  let text = '';
  for (const [name, { kind, inode, stamp }] of listing) {
    text += `${name}/${kind === 'file' ? stamp : inode}/`;
    if (text.length < 65_536) continue;
    hash.update(text);
    text = '';
  }
  return hash.update(text).digest('base64');
}
