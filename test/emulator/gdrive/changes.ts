import type { Reply } from '../http.ts';
import type { Call } from './call.ts';
import { invalid, refusal } from './errors.ts';
import { type Node, roleOf, sharedDriveOf } from './model.ts';
import { driveResource, fileResource, timeOf } from './resources.ts';
import { SHAPES } from './shapes.ts';
import type { ChangeLog } from './store.ts';

function logOf(call: Call): { log: ChangeLog; drive?: Node; prefix: string } {
  const driveId = call.param('driveId');
  if (driveId !== undefined && !call.flag('supportsAllDrives')) {
    throw refusal(403, 'supportsTeamDrivesRequired', 'The supportsAllDrives parameter was not set to true.');
  }
  const drive = driveId === undefined ? undefined : call.drive(driveId);
  const log = (drive && call.store.driveLogs.get(drive)) ?? call.account.log;
  return { log, drive, prefix: `${(drive ?? call.account.root).id.slice(-4)}.${call.account.era}.` };
}

export function startPageToken(call: Call): Reply {
  const { log, prefix } = logOf(call);
  const token = prefix + log.entries.length;
  return call.answerer(SHAPES.startPageToken)({ kind: 'drive#startPageToken', startPageToken: token });
}

export function listChanges(call: Call): Reply {
  const { context } = call.store;
  const { log, drive, prefix } = logOf(call);
  if (drive && !call.flag('includeItemsFromAllDrives')) {
    const message = 'The includeItemsFromAllDrives parameter must be set to true.';
    throw refusal(403, 'includeItemsFromAllDrivesRequired', message);
  }
  const token = call.param('pageToken') ?? '';
  let position = token.startsWith(prefix) ? Number(token.slice(prefix.length).replace(/\+$/, '')) : NaN;
  if (!(position <= log.entries.length)) {
    throw context.quirk('goneCursors') ? refusal(410, 'gone', 'The page token has expired.') : invalid('pageToken');
  }
  const answer = call.answerer(SHAPES.changes);
  const kind = 'drive#changeList';
  if (context.quirk('emptyPages') && !token.endsWith('+'))
    return answer({ kind, changes: [], nextPageToken: `${token}+` });

  const size = Math.min(call.count('pageSize', 100, 1000), context.quirk('shortPages') ? 3 : Infinity);
  const publishedUpTo = context.lag.feedMs > 0 ? context.now() - context.lag.feedMs : Infinity;
  const changes: object[] = [];
  for (let entry; (entry = log.entries[position]) && entry.at <= publishedUpTo; position++) {
    if (changes.length === size) return answer({ kind, changes, nextPageToken: prefix + position });
    const change = log.newest.get(entry.id) === position ? describe(call, entry, drive) : undefined;
    if (change && (!change.removed || call.flag('includeRemoved', true))) {
      changes.push({ kind: 'drive#change', time: timeOf(entry.at), ...change });
    }
  }
  return answer({ kind, changes, newStartPageToken: prefix + position });
}

function describe(
  call: Call,
  { id, isDrive }: ChangeLog['entries'][number],
  drive: Node | undefined,
): (Record<string, unknown> & { removed: boolean }) | undefined {
  const { store, email } = call;
  const stored = store.nodes.get(id);
  const node = stored && roleOf(stored, email, true) ? stored : undefined;
  if (node && call.seesOwnFilesOnly && !call.sees(node)) return undefined;
  const isCovered = node !== undefined && (drive ? sharedDriveOf(node) === drive : store.isInUserLog(node, email));
  const allDrives = call.flag('includeItemsFromAllDrives');
  if (isDrive) {
    if (!allDrives) return undefined;
    return { changeType: 'drive', driveId: id, removed: !isCovered, drive: node && driveResource(node, email) };
  }
  if (isCovered && !allDrives && sharedDriveOf(node)) return undefined;
  if (isCovered && call.flag('restrictToMyDrive') && node.creator !== email) return undefined;
  const showsFile = node && (isCovered || call.flag('includeCorpusRemovals'));
  return {
    changeType: 'file',
    fileId: id,
    removed: !isCovered,
    file: showsFile ? fileResource(node, call) : undefined,
  };
}
