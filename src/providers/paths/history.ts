import { pathOf } from '../pathIds.ts';
import type { History, Revision, Version } from '../provider.ts';
import { NO_FILE } from '../version.ts';
import { ignoring, serverCall } from './items.ts';
import type { Path, ServerCall, ServerFile, ServerVersion, ServerVersions } from './server.ts';

export function historyOf(versions: ServerVersions): History {
  return {
    list: async (id, call) => (await versions.list(pathOf(id), serverCall(call))).filter(hasFile).map(revisionOf),
    download: (id, revisionId, call) => versions.read(pathOf(id), revisionId, serverCall(call)),
    buried: (id, base, ours, call) => findBuried(versions, pathOf(id), base, ours, serverCall(call)),
  };
}

/** The newest version of someone else's that lies between `base` and ours. */
export async function findBuried(
  versions: ServerVersions,
  path: Path,
  base: Version,
  ours: Pick<ServerFile, 'tag' | 'versionId'>,
  call: ServerCall,
): Promise<Revision | undefined> {
  const all = (await versions.list(path, call).catch(ignoring('forbidden', 'notFound'))) ?? [];
  const at = all.findIndex(({ id, file }) => (ours.versionId ? id === ours.versionId : file?.tag === ours.tag));
  const older = at < 0 ? [] : all.slice(at + 1);
  const baseAt = older.findIndex(({ file }) => file?.tag === base.tag);
  // Without the base among them, versions are no longer kept, and those that are left date from before.
  const between = base.tag === NO_FILE.tag ? older : older.slice(0, Math.max(0, baseAt));
  // A request that was sent twice leaves our bytes twice. What lies under a deletion, its deleter had done away with.
  const under = between.find(({ file }) => file?.tag !== ours.tag);
  return under?.file && revisionOf(under);
}

function hasFile({ file }: ServerVersion): boolean {
  return file !== undefined;
}

function revisionOf({ id, modified, file }: ServerVersion): Revision {
  return { id, time: modified, size: file?.size };
}
