/** Sends the operations that give an item a name in a folder. */
import { isCloudError } from '../../providers/errors.ts';
import type { Item } from '../../providers/provider.ts';
import { isLocalId, type MkdirOp, type MoveOp } from '../../store/ops.ts';
import type { Attempt } from './attempt.ts';
import { flagUnseenBefore } from './unseen.ts';

export async function sendMkdir(attempt: Attempt<MkdirOp>): Promise<void> {
  const { store, provider, link, mirror, folders, feed, clock } = attempt.drive;
  const { to } = attempt.op;
  await attempt.into(to, async () => {
    await feed.start();
    const begun = store.meta.tick();
    try {
      const request = { parentId: to.parent, name: to.name, reservedId: await attempt.reserveId() };
      const made = await link.watch(provider.createFolder(request, attempt.call));
      return attempt.land(made, (op) => {
        mirror.wrote(made, { slot: to, localId: op.item });
        store.listings.finish(made.id, { begunTick: begun, now: clock.now(), outsideFeed: made.outsideFeed === true });
      });
    } catch (error) {
      if (!isCloudError(error, 'exists')) throw error;
    }
    const { item } = await attempt.rivalAt(to);
    const isFolder = item.kind === 'folder' && item.targetId === undefined;
    if (isFolder) await folders.relist(item.id);
    const isEmpty = isFolder && store.tree.childIds(item.id).length === 0;
    if (!isEmpty && item.id !== attempt.op.reservedId && attempt.sidestep(to)) return;
    if (!isFolder) return attempt.conflict({ kind: 'nameTaken' });
    merge(attempt, item);
  });
}

/** Two folders of one name are one folder. */
function merge(attempt: Attempt<MkdirOp>, theirs: Item): void {
  const { store, mirror, view, clock } = attempt.drive;
  attempt.land(theirs, (op) => {
    const row = store.tree.row(theirs.id);
    if (row) store.tree.put({ ...row, localId: op.item, newsTick: undefined, wroteAt: clock.now() });
    const children = store.tree.childIds(theirs.id);
    for (const id of children) mirror.flag(id);
    store.events.publish(children.flatMap((id) => view.places(id)).map(({ path }) => ({ type: 'created', path })));
  });
}

export async function sendMove(attempt: Attempt<MoveOp>): Promise<void> {
  const { provider, link, mirror, missing } = attempt.drive;
  const { item: id, from, to, isFolder } = attempt.op;
  if (isLocalId(id)) return attempt.finish();
  if (isFolder) await flagUnseenBefore(attempt);
  await attempt.into(to, async () => {
    try {
      const moved = await link.watch(provider.move(id, { parentId: to.parent, name: to.name }, attempt.call));
      attempt.land(moved, () => mirror.wrote(moved, { slot: to }));
    } catch (error) {
      if (isCloudError(error, 'exists')) {
        await attempt.rivalAt(to);
        if (!attempt.sidestep(to)) attempt.conflict({ kind: 'nameTaken' });
        return;
      }
      if (!isCloudError(error, 'notFound')) throw error;
      if (provider.putBack && from.parent !== to.parent && !isLocalId(from.parent)) {
        const back = { parentId: from.parent, name: from.name, kind: isFolder ? 'folder' : 'file' } as const;
        await link.watch(provider.putBack(id, to.parent, back, attempt.call));
      }
      await missing.confirmGone(id, error);
      // Someone has deleted it. An unsent edit of it raises its own conflict, under the new name.
      attempt.finish();
    }
  });
}
