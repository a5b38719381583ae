import { type Reply, serveContent } from '../http.ts';
import type { Call } from './call.ts';
import { invalid, refusal } from './errors.ts';
import { headOf, isBlob, type Node, type Revision } from './model.ts';
import { revisionResource } from './resources.ts';
import { SHAPES } from './shapes.ts';

const MOST_KEPT = 200;

function fileOf(call: Call, id: string): Node {
  const node = call.node(id, true);
  if (!headOf(node)) throw refusal(403, 'revisionsNotSupported', 'The file does not support revisions.');
  call.need(node, 'canReadRevisions');
  return node;
}

function revisionOf(node: Node, revisionId: string): Revision {
  const revision = revisionId === 'head' ? headOf(node) : node.revisions.find(({ id }) => id === revisionId);
  if (!revision) throw refusal(404, 'notFound', `Revision not found: ${revisionId}.`, 'revisionId');
  return revision;
}

/** One page of a short list, whose page token is an offset. */
export function pageOf<T>(call: Call, all: readonly T[], size: number): { page: T[]; nextPageToken?: string } {
  const start = Number(call.param('pageToken') || 0);
  if (!Number.isInteger(start)) throw invalid('pageToken');
  const end = start + (call.store.context.quirk('shortPages') ? Math.min(size, 3) : size);
  return { page: all.slice(start, end), nextPageToken: end < all.length ? String(end) : undefined };
}

export function listRevisions(call: Call, id: string): Reply {
  const node = fileOf(call, id);
  const listed = call.store.context.quirk('shortHistory') ? node.revisions.slice(-1) : node.revisions;
  const { page, nextPageToken } = pageOf(call, listed, call.count('pageSize', 200, 1000));
  const revisions = page.map((revision) => revisionResource(node, revision, call));
  return call.answerer(SHAPES.revisions)({ kind: 'drive#revisionList', nextPageToken, revisions });
}

export function getRevision(call: Call, id: string, revisionId: string): Reply {
  const node = fileOf(call, id);
  const revision = revisionOf(node, revisionId);
  if (call.param('alt') !== 'media') return call.answerer(SHAPES.revision)(revisionResource(node, revision, call));
  if (!isBlob(node)) throw refusal(403, 'fileNotDownloadable', 'Only files with binary content can be downloaded.');
  if (!revision.keepForever && revision !== headOf(node) && !call.store.context.quirk('openRevisions')) {
    throw refusal(403, 'download_restricted_for_revision', 'Only revisions that are kept forever can be downloaded.');
  }
  return serveContent(call.request, revision.content);
}

export function updateRevision(call: Call, id: string, revisionId: string): Reply {
  const answer = call.answerer(SHAPES.revision);
  const node = fileOf(call, id);
  const revision = revisionOf(node, revisionId);
  const { keepForever } = call.body();
  if (keepForever === false && revision.keepForever) {
    throw refusal(400, 'illegalKeepForeverModification', 'A revision that is kept forever cannot be released.');
  }
  if (keepForever === true && !revision.keepForever) {
    if (node.revisions.filter((other) => other.keepForever).length >= MOST_KEPT) {
      throw refusal(403, 'forbidden', `At most ${MOST_KEPT} revisions can be kept forever.`);
    }
    revision.keepForever = true;
  }
  return answer(revisionResource(node, revision, call));
}

export function deleteRevision(call: Call, id: string, revisionId: string): Reply {
  const node = fileOf(call, id);
  const revision = revisionOf(node, revisionId);
  if (revision === headOf(node)) throw refusal(400, 'badRequest', 'The head revision cannot be deleted.');
  node.revisions = node.revisions.filter((other) => other !== revision);
  return { status: 204 };
}
