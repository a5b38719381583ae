import { CloudError, isCloudError } from '../errors.ts';
import type { PlacedItem, Upload, UploadTarget } from '../provider.ts';
import { type FileRef, ifUnchanged } from './conditional.ts';
import { unreadable } from './errors.ts';
import { FAIL_ON_CLASH, type Graph } from './graph.ts';
import { isOnSharePoint, itemPath, stamp } from './items.ts';
import { byIdOrName, lookUp } from './newItems.ts';

/** An upload whose target may also be a file that this provider made just now. */
export interface OwnUpload extends Upload {
  readonly target: Extract<UploadTarget, { kind: 'new' }> | ({ readonly kind: 'replace' } & FileRef);
}

export interface OpenSession {
  /** A credential. */
  readonly url: string;
  /** Set when the session replaces whatever lies at this address, and so does not follow a file that moves. */
  readonly address?: string;
}

export function addressOf({ parentId, name }: PlacedItem): string | undefined {
  return parentId === undefined ? undefined : itemPath(parentId, name);
}

/**
 * Personal drives have been seen to refuse two things that the reference allows: a stated size, which finds a full
 * drive early, and a file named by its id. After a refusal the request is made without them.
 */
export async function openSession(graph: Graph, upload: OwnUpload): Promise<OpenSession> {
  const { target } = upload;
  const isPersonal = !isOnSharePoint(await graph.home(), target.kind === 'new' ? target.parentId : target.id);
  try {
    return await create(graph, upload, { fileSize: isPersonal ? upload.source.size : undefined }).catch(
      async (error: unknown) => {
        if (!isPersonal || !isCloudError(error, 'forbidden')) throw error;
        const address = target.kind === 'new' ? undefined : addressOf(await lookUp(graph, target, upload));
        return create(graph, upload, { address });
      },
    );
  } catch (error) {
    if (!isCloudError(error, 'exists')) throw error;
    if (target.kind === 'new' && (await graph.child(target.parentId, target.name, upload))) throw error;
    throw new CloudError('locked', 'An unfinished upload holds this file until OneDrive drops it. Try again later.');
  }
}

async function create(
  graph: Graph,
  upload: OwnUpload,
  { fileSize, address }: { readonly fileSize?: number; readonly address?: string },
): Promise<OpenSession> {
  const { target } = upload;
  const post = async (path: string, behavior: object, headers?: Record<string, string>): Promise<OpenSession> => {
    const json = { item: { ...behavior, ...stamp(upload.mtime), fileSize } };
    const request = { method: 'POST', url: `${path}/createUploadSession`, json, headers, idempotent: true };
    const { uploadUrl } = await graph.json<{ uploadUrl?: string }>(request, upload);
    if (!uploadUrl) throw unreadable();
    return { url: uploadUrl, address };
  };
  if (target.kind === 'new') return post(itemPath(target.parentId, target.name), FAIL_ON_CLASH);
  const replace = { '@microsoft.graph.conflictBehavior': 'replace' };
  return ifUnchanged(graph, target, upload, (headers) =>
    address === undefined
      ? byIdOrName(target, (path) => post(path, replace, headers))
      : post(address, replace, headers),
  );
}
