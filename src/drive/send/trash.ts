import { CloudError, isCloudError } from '../../providers/errors.ts';
import type { Version } from '../../providers/provider.ts';
import { isLocalId, type TrashOp } from '../../store/ops.ts';
import type { Attempt } from './attempt.ts';
import { unseenIn } from './unseen.ts';
import { rivalOf } from './write.ts';

const NAMES_SHOWN = 10;

type Trash = Attempt<TrashOp>;

export async function sendTrash(attempt: Trash): Promise<void> {
  const { item, isFolder, base } = attempt.op;
  if (isLocalId(item)) return attempt.finish();
  try {
    if (isFolder) await trashFolder(attempt);
    else if (base) await trashFile(attempt);
    else await trash(attempt);
  } catch (error) {
    if (!isCloudError(error, 'notFound')) throw error;
    await attempt.drive.missing.confirmGone(item, error);
    removed(attempt);
  }
}

function removed(attempt: Trash): void {
  const { store, mirror } = attempt.drive;
  attempt.settle((op) => {
    mirror.removed(op.item);
    store.outbox.remove(op);
  });
}

/** False if the file is no longer that version. */
async function trash(attempt: Trash, version?: Version): Promise<boolean> {
  const { provider, link } = attempt.drive;
  try {
    await link.watch(provider.trash(attempt.op.item, version, attempt.call));
  } catch (error) {
    if (isCloudError(error, 'conflict')) return false;
    throw error;
  }
  removed(attempt);
  return true;
}

async function trashFile(attempt: Trash): Promise<void> {
  const { store, reader } = attempt.drive;
  const known = store.tree.row(attempt.op.item)?.item;
  if (known && attempt.judge(known) === 'unchanged' && (await trash(attempt, known.version))) return;
  const theirs = await reader.current(attempt.op.item, attempt.call);
  if (attempt.judge(theirs.item) === 'conflict')
    return attempt.conflict({ kind: 'editedBeforeDelete', ...rivalOf(theirs) });
  if (!(await trash(attempt, theirs.item.version)))
    throw new CloudError('conflict', 'The file keeps changing in the cloud.');
}

/** No service can trash a folder on a condition, so it is looked through just before. */
async function trashFolder(attempt: Trash): Promise<void> {
  const { store, clock } = attempt.drive;
  const unseen = await unseenIn(attempt, attempt.op.item, attempt.op);
  if (unseen.length === 0) return void (await trash(attempt));
  const names = unseen.slice(0, NAMES_SHOWN).map(({ path }) => path);
  attempt.conflict({ kind: 'filledBeforeDelete', names, asked: { tick: store.meta.tick(), time: clock.now() } });
}
