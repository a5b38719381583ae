import * as vscode from 'vscode';
import type { Drive } from '../../drive/drive.ts';
import { messageOf, stopsAllWork } from '../../providers/errors.ts';
import type { History } from '../../providers/provider.ts';
import { LARGEST_COMBINED_BYTES } from '../../tools/merge/index.ts';
import type { App } from '../app.ts';
import { waitFor } from '../asking.ts';
import type { ShownChange } from './shownChange.ts';

/** How far back the history is searched. */
const MOST_REVISIONS = 10;

/**
 * The version that both sides of a conflict started from. A working copy keeps no second set of its files, so when
 * another program has changed one, only the service's history still has that version.
 */
export async function ancestorOf({ log }: App, pending: ShownChange): Promise<Uint8Array | undefined> {
  const { drive, conflict, change, name } = pending;
  const sha = conflict && 'ancestor' in conflict ? conflict.ancestor : undefined;
  if (sha === undefined) return undefined;
  const stored = await drive.storedBytes(sha);
  const { history } = drive.spec.provider;
  const id = conflict?.kind === 'moved' ? conflict.id : drive.peek(change.path)?.contentId;
  if (stored || !history || id === undefined) return stored;

  return waitFor(vscode.l10n.t('Looking for the earlier version of {0}', name), async (signal) => {
    const giveUp = (error: unknown): undefined => {
      signal.throwIfAborted();
      log.warn(`${name}: an earlier version could not be read for a merge. ${messageOf(error)}`);
    };
    const revisions = (await history.list(id, { signal }).catch(giveUp)) ?? [];
    for (const revision of revisions.slice(0, MOST_REVISIONS)) {
      if ((revision.size ?? 0) > LARGEST_COMBINED_BYTES) continue;
      try {
        const bytes = await bytesIfHashed(drive, sha, history.download(id, revision.id, { signal }));
        if (bytes) return bytes;
      } catch (error) {
        giveUp(error);
        if (stopsAllWork(error)) break;
      }
    }
    return undefined;
  });
}

async function bytesIfHashed(
  drive: Drive,
  sha: string,
  download: ReturnType<History['download']>,
): Promise<Uint8Array | undefined> {
  const hasher = drive.copies.hasher();
  const pieces: Uint8Array[] = [];
  let size = 0;
  for await (const piece of await download) {
    if ((size += piece.length) > LARGEST_COMBINED_BYTES) return undefined;
    hasher.update(piece);
    pieces.push(piece);
  }
  return hasher.digest() === sha ? Buffer.concat(pieces) : undefined;
}
