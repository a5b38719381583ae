import { answerTo } from '../../base/secrets.ts';
import { CloudError, isCloudError } from '../../providers/errors.ts';
import type { Item, Revision, Uploaded, UploadTarget } from '../../providers/provider.ts';
import { isLocalId, isWrite, newLocalId, type Op, type Slot, type WriteOp } from '../../store/ops.ts';
import type { Row } from '../../store/tree.ts';
import type { Fetched } from '../reader.ts';
import type { Attempt } from './attempt.ts';

type Write = Attempt<WriteOp>;

export async function sendWrite(attempt: Write): Promise<void> {
  const { to, item } = attempt.op;
  if (to) return create(attempt, to);
  if (isLocalId(item)) return orphan(attempt);
  try {
    await replace(attempt);
  } catch (error) {
    if (!isCloudError(error, 'notFound')) throw error;
    await attempt.drive.missing.confirmGone(item, error);
    orphan(attempt);
  }
}

async function replace(attempt: Write): Promise<void> {
  const { mirror, provider, link } = attempt.drive;
  const { item: id, base, sentOver } = attempt.op;
  const known = mirror.holdersOf(id)[0]?.item;
  if (known && attempt.judge(known) === 'unchanged' && (await uploadOver(attempt, known))) return;

  const theirs = await fetchCurrent(attempt, id);
  const verdict = attempt.judge(theirs.item);
  if (verdict === 'conflict') return attempt.conflict({ kind: 'edited', ancestor: base?.sha, ...rivalOf(theirs) });
  if (verdict === 'unchanged') {
    if (await uploadOver(attempt, theirs.item)) return;
    throw new CloudError('conflict', 'The file keeps changing in the cloud.');
  }
  // If it was an earlier try of ours that put these bytes there, its reply could have told of a revision beneath them.
  const { version } = theirs.item;
  const asking = sentOver && version && provider.history?.buried?.(id, sentOver, version, attempt.call);
  await landed(attempt, { ...asUploaded(attempt, theirs), buried: asking && (await link.watch(asking)) });
}

/** False if the file is no longer that version. */
async function uploadOver(attempt: Write, { version }: Item): Promise<boolean> {
  if (!version) return false;
  if (attempt.drive.provider.history?.buried) attempt.prepare({ sentOver: version });
  try {
    await upload(attempt, { kind: 'replace', id: attempt.op.item, base: version });
    return true;
  } catch (error) {
    if (isCloudError(error, 'conflict')) return false;
    throw error;
  }
}

async function create(attempt: Write, to: Slot): Promise<void> {
  if (await dropIfDeleted(attempt, to)) return;
  if (attempt.op.origin !== undefined) return afterOrigin(attempt, to, attempt.op.origin);
  await attempt.into(to, async () => {
    const known = occupantOf(attempt, to);
    // Without a reserved id, an empty file may be the placeholder of an earlier try. Only the provider can tell.
    const mayBePlaceholder = known?.item.kind === 'file' && known.item.size === 0 && !attempt.drive.provider.reserveId;
    if (known && !mayBePlaceholder && attempt.op.reservedId === undefined) return clash(attempt, to, known);
    try {
      await upload(attempt, { kind: 'new', parentId: to.parent, name: to.name, reservedId: await attempt.reserveId() });
    } catch (error) {
      if (!isCloudError(error, 'exists')) throw error;
      await clash(attempt, to, await attempt.rivalAt(to));
    }
  });
}

/** A new file that the user has deleted since its first try is not uploaded, unless that try landed. */
async function dropIfDeleted(attempt: Write, to: Slot): Promise<boolean> {
  const { store, queue } = attempt.drive;
  const opsOfFile = (): Op[] => store.outbox.of(attempt.op.item);
  const isDeleted = (): boolean => opsOfFile().every((op) => !isWrite(op) || attempt.isDeleted(op));
  if (!isDeleted() || (await mayHaveLanded(attempt, to))) return false;
  attempt.settle(() => {
    if (isDeleted()) for (const op of opsOfFile().reverse()) queue.drop(op);
  });
  return true;
}

async function mayHaveLanded(
  { drive: { store, mirror, provider, link }, op, call }: Write,
  to: Slot,
): Promise<boolean> {
  if (isLocalId(to.parent)) return false;
  if (!provider.reserveId) {
    return !provider.trace || (await link.watch(provider.trace(to.parent, [to.name], call))).length > 0;
  }
  if (op.reservedId === undefined) return false;
  await mirror.verify([op.reservedId]);
  return !store.tree.row(op.reservedId)?.gone;
}

function occupantOf({ drive: { store } }: Write, to: Slot): Row | undefined {
  const leaving = store.outbox.leaving(to).map((op) => op.item);
  return store.tree.named(to.parent, to.name).find(({ item }) => !leaving.includes(item.id));
}

/** The name is taken: by an earlier try of ours, by the same file from someone else, or by another. */
async function clash(attempt: Write, to: Slot, rival: Row): Promise<void> {
  const { store, mirror } = attempt.drive;
  const { id, kind, targetId, readOnly } = rival.item;
  const isOwn = id === attempt.op.reservedId;
  const isWritable = kind === 'file' && targetId === undefined && !readOnly;
  if (!isOwn) await mirror.verify([id]);
  if (!isOwn && !store.tree.named(to.parent, to.name).some(({ item }) => item.id === id)) return;
  const theirs = isWritable ? await fetchIfThere(attempt, id) : undefined;
  if (isWritable && !theirs) return;
  const verdict = theirs && attempt.judge(theirs.item);
  if (verdict !== 'same' && !isOwn && attempt.sidestep(to)) return;
  if (!theirs) return attempt.conflict({ kind: 'nameTaken' });

  store.db.transaction(() => {
    attempt.settle(
      (op) => {
        store.outbox.rename(op.item, id);
        store.outbox.update({ ...op, item: id, to: undefined, origin: undefined, reservedId: undefined });
        const row = store.tree.row(id);
        const isOurs = verdict === 'same' && row?.parent === to.parent;
        if (row) store.tree.put({ ...row, localId: op.item, newsTick: isOurs ? undefined : row.newsTick });
      },
      [id],
    );
    attempt.op = { ...attempt.op, item: id, to: undefined };
    const { base } = attempt.op;
    if (verdict === 'same') record(attempt, asUploaded(attempt, theirs));
    if (verdict === 'conflict')
      attempt.conflict({ kind: base ? 'edited' : 'created', ancestor: base?.sha, ...rivalOf(theirs) });
  });
}

/** The file that was edited is no longer at its path. */
async function afterOrigin(attempt: Write, to: Slot, origin: string): Promise<void> {
  const { store, folders, view } = attempt.drive;
  if (view.isInCloud(to.parent)) {
    await folders.relist(to.parent).catch((error: unknown) => {
      if (!isCloudError(error, 'notFound')) throw error;
    });
  }
  const replacement = occupantOf(attempt, to);
  if (replacement) return clash(attempt, to, replacement);
  const id = store.tree.landedId(origin);
  const theirs = isLocalId(id) ? undefined : await fetchIfThere(attempt, id);
  if (!theirs) return attempt.conflict({ kind: 'deleted' });
  if (attempt.judge(theirs.item) === 'same') return attempt.finish();
  attempt.conflict({ kind: 'moved', id, ancestor: attempt.op.base?.sha, ...rivalOf(theirs) });
}

/** The file is gone from the cloud, so the write becomes one that would make it anew. */
function orphan(attempt: Write): void {
  const { store, view, queue } = attempt.drive;
  const id = newLocalId();
  attempt.settle(
    (op) => {
      if (attempt.isDeleted(op)) return queue.drop(op);
      const to = view.slotOf(op.item) ?? { parent: newLocalId(), name: view.codec.decode(op.path.at(-1) ?? '') };
      const path = view.pathOf(op);
      for (const other of store.outbox.of(op.item))
        if (!isWrite(other) || (other.seq !== op.seq && attempt.isDeleted(other))) store.outbox.remove(other);
      store.outbox.rename(op.item, id);
      store.outbox.update({ ...op, item: id, to, path, origin: op.item, sentOver: undefined });
    },
    [id],
  );
}

async function upload(attempt: Write, target: UploadTarget): Promise<void> {
  const { store, provider, link, secrets, key } = attempt.drive;
  const { seq, sha, time } = attempt.op;
  const source = await store.content.source(attempt.op);
  if (!source) {
    const message = 'Its local copy is damaged. Save it again from the editor or its local history.';
    return attempt.hold({ type: 'refused', kind: 'damaged', message });
  }
  const secret = `upload ${key} ${seq} ${sha}`;
  const checkpoint = {
    load: async () => answerTo(secrets.get(secret)),
    save: async (state: string | undefined) =>
      answerTo(state === undefined ? secrets.delete(secret) : secrets.store(secret, state)),
  };
  const { call, onProgress } = attempt;
  await landed(
    attempt,
    await link.watch(provider.upload({ ...call, target, source, mtime: time, checkpoint, onProgress })),
  );
}

async function landed(attempt: Write, uploaded: Uploaded): Promise<void> {
  const { store, mirror } = attempt.drive;
  const { item, buried } = uploaded;
  if (!buried) return record(attempt, uploaded);
  const body = await buriedContent(attempt, item.id, buried);
  await store.content.put(body, true, (theirs) => {
    const { sha, shown, base } = attempt.op;
    if (theirs.sha === sha || theirs.sha === base?.sha) return record(attempt, uploaded);
    store.versions.record(item, attempt.op);
    mirror.wrote(item, { shown });
    attempt.conflict({ kind: 'edited', theirs, current: { sha, version: item.version }, ancestor: base?.sha });
  });
}

function record(attempt: Write, { item, rewritten }: Uploaded): void {
  const { store, mirror, queue } = attempt.drive;
  attempt.land(item, (op) => {
    if (rewritten) store.versions.recordRewritten(item, op.sha);
    else store.versions.record(item, op);
    const localId = isLocalId(op.item) ? op.item : undefined;
    mirror.wrote(item, { slot: op.to, shown: op.shown + (rewritten ? 1 : 0), localId });
    // The user did not see these bytes in the folder when deleting it, so that deletion must ask.
    if (!attempt.isDeleted(op) && queue.deletionsOver(item.id).length > 0) mirror.flag(item.id);
  });
}

/** Takes a file that stems from our bytes for the reply to their upload. */
function asUploaded({ op }: Write, { item, digest }: Fetched): Uploaded {
  return { item, rewritten: digest.sha !== op.sha };
}

async function buriedContent(attempt: Write, id: string, revision: Revision): Promise<AsyncIterable<Uint8Array>> {
  const { history } = attempt.drive.provider;
  if (!history) throw new Error('A provider that reports a buried revision must give its history.');
  try {
    return await history.download(id, revision.id, attempt.call);
  } catch (error) {
    if (!isCloudError(error, 'locked') || !history.keep) throw error;
    // It takes some quota, but otherwise the service may drop the only copy of someone's edit.
    await history.keep(id, revision.id, attempt.call);
    return history.download(id, revision.id, attempt.call);
  }
}

/** The file as it is now. If the service altered an earlier try of ours whose reply was lost, that is recorded. */
async function fetchCurrent({ drive: { reader, provider, store }, op, call }: Write, id: string): Promise<Fetched> {
  const fetched = await reader.current(id, call);
  // Nobody else states the very millisecond of our save. A coarser time would prove nothing.
  const hasOurTime = provider.traits.timePrecisionMs === 1 && fetched.item.mtime === op.time;
  if (hasOurTime && fetched.digest.size > op.size) store.versions.recordRewritten(fetched.item, op.sha);
  return fetched;
}

async function fetchIfThere(attempt: Write, id: string): Promise<Fetched | undefined> {
  try {
    return await fetchCurrent(attempt, id);
  } catch (error) {
    if (isCloudError(error, 'notFound') && attempt.drive.store.tree.row(id)?.gone) return undefined;
    throw error;
  }
}

export function rivalOf({ item, digest }: Fetched): { theirs: Fetched['digest']; current: WriteOp['base'] & object } {
  return { theirs: digest, current: { sha: digest.sha, version: item.version } };
}
