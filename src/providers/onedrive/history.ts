import type { DriveItemVersion, Identity } from '@microsoft/microsoft-graph-types';
import { isCloudError } from '../errors.ts';
import { resumableBody } from '../http/download.ts';
import type { StreamedReply } from '../http/request.ts';
import type { Call, History, Revision } from '../provider.ts';
import type { Downloads } from './download.ts';
import { openContent } from './downloadAddress.ts';
import type { Graph } from './graph.ts';
import { itemPath, timeOf } from './items.ts';

/** Newest first. The order of the reply is not promised, and ids count up as `major.minor`. */
export async function revisionsOf(graph: Graph, id: string, call?: Call): Promise<Revision[]> {
  const versions = await graph.all<DriveItemVersion>(`${itemPath(id)}/versions`, call);
  const revisions = versions.map((version) => {
    const user: (Identity & { email?: string }) | null | undefined = version.lastModifiedBy?.user;
    return {
      id: version.id ?? '',
      time: timeOf(version.lastModifiedDateTime) ?? 0,
      size: typeof version.size === 'number' && version.size >= 0 ? version.size : undefined,
      author: user?.displayName ?? user?.email,
    };
  });
  const isNumbered = revisions.every((revision) => /^\d+\.\d+$/.test(revision.id));
  return revisions.sort((a, b) => (isNumbered ? b.id.localeCompare(a.id, 'en', { numeric: true }) : b.time - a.time));
}

export function historyOf(graph: Graph, downloads: Downloads): History {
  return {
    list: (id, call) => revisionsOf(graph, id, call),
    async download(id, revisionId, call) {
      const name = `Version ${revisionId}`;
      const freshUrl = (): Promise<string> => graph.contentUrl(id, `/versions/${encodeURIComponent(revisionId)}`, call);
      const reopen = (headers: Record<string, string>): Promise<StreamedReply> =>
        openContent(graph, { name, freshUrl }, headers, call);
      try {
        return resumableBody({ name, first: await reopen({}), reopen });
      } catch (error) {
        // The current version is refused there, and is served only as the file itself.
        if (!isCloudError(error, 'forbidden')) throw error;
        const [newest] = await revisionsOf(graph, id, call);
        if (newest?.id !== revisionId) throw error;
        return (await downloads.download(id, call)).body;
      }
    },
  };
}
