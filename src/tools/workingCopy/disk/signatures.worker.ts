/** Answers each list of folders with the signatures of their listings. */
import fs from 'node:fs';
import { parentPort } from 'node:worker_threads';
import type { Stat } from './copyDisk.ts';
import { addTo, signatureOf } from './listing.ts';

function signatureAt(folder: string): string | undefined {
  const listing = new Map<string, Stat>();
  try {
    addTo(listing, folder, fs.readdirSync(folder));
  } catch {
    // The folder then counts as changed, and the look that follows reports the failure.
    return undefined;
  }
  return signatureOf(listing);
}

parentPort?.on('message', (folders: string[]) => parentPort?.postMessage(folders.map(signatureAt)));
