import { Content } from '../content.ts';
import { type Reply, serveContent, text } from '../http.ts';
import type { Call } from './call.ts';
import { createItem, updateItem } from './edits.ts';
import { fileNotFound, invalid, refusal } from './errors.ts';
import { headOf, isBlob, type Node, ownerOf, sharedDriveOf } from './model.ts';
import { EXPORT_FORMATS, render } from './native.ts';
import { fileResource } from './resources.ts';
import { SHAPES } from './shapes.ts';

const MOST_EXPORT_BYTES = 10 * 2 ** 20;

export function getFile(call: Call, id: string): Reply {
  // A download from a shared drive needs no supportsAllDrives: rclone sends none.
  if (call.param('alt') === 'media') return download(call, call.node(id, true));
  return call.answerer(SHAPES.file)(fileResource(call.node(id), call));
}

export function getFileV2(call: Call, id: string): Reply {
  const node = call.node(id);
  const reply = call.answerer(SHAPES.fileV2)(fileResource(node, call, 2));
  if (call.store.context.quirk('driftingEtags') && call.store.context.random.below(3) === 0) call.store.change(node);
  return reply;
}

function download(call: Call, node: Node): Reply {
  const head = headOf(node);
  if (!head || !isBlob(node)) {
    throw refusal(403, 'fileNotDownloadable', 'Only files with binary content can be downloaded.', 'alt');
  }
  if (node.flagged && !(call.flag('acknowledgeAbuse') && ownerOf(node) === call.email)) {
    throw refusal(403, 'cannotDownloadAbusiveFile', 'This file has been identified as malware or spam.');
  }
  const content = call.store.context.quirk('corruptDownloads') ? corrupted(head.content) : head.content;
  return serveContent(call.request, content, { 'content-type': node.mimeType });
}

export function corrupted(content: Content): Content {
  if (content.size === 0) return content;
  const flipped = content.slice(0, 1).bytes().readUInt8() ^ 1;
  return Content.concat([Content.of(Uint8Array.of(flipped)), content.slice(1)]);
}

function exported(node: Node, mimeType: string, revisionId?: string): Reply & { body: Content } {
  const formats = EXPORT_FORMATS[node.mimeType];
  if (!formats) throw refusal(403, 'fileNotExportable', 'Export only supports Docs Editors files.');
  if (!formats.includes(mimeType)) throw refusal(400, 'badRequest', 'The requested conversion is not supported.');
  const revision = revisionId === undefined ? headOf(node) : node.revisions.find(({ id }) => id === revisionId);
  if (!revision) throw fileNotFound(node.id);
  return { status: 200, headers: { 'content-type': mimeType }, body: render(revision.content, mimeType) };
}

export function exportFile(call: Call, id: string): Reply {
  const node = call.node(id, true);
  const reply = exported(node, call.param('mimeType') ?? '');
  if (node.brokenExport || call.store.context.quirk('failingExports')) {
    throw refusal(500, 'internalError', 'Internal Error');
  }
  if (reply.body.size <= MOST_EXPORT_BYTES) return reply;
  throw refusal(403, 'exportSizeLimitExceeded', 'This file is too large to be exported.');
}

export function followExportLink(call: Call): Reply {
  const node = call.node(call.param('id') ?? '', true);
  if (node.brokenExport === 'callAndLinks') return text('Internal Server Error', 500);
  return exported(node, call.param('exportFormat') ?? '', call.param('revision'));
}

export function createFile(call: Call): Reply {
  const answer = call.answerer(SHAPES.file);
  return answer(fileResource(createItem(call, call.body()), call));
}

/** Ignores If-Match, as v3 does. */
export function updateFile(call: Call, id: string): Reply {
  const answer = call.answerer(SHAPES.file);
  const node = call.node(id);
  updateItem(call, node, call.body());
  return answer(fileResource(node, call));
}

export function copyFile(call: Call, id: string): Reply {
  const answer = call.answerer(SHAPES.file);
  const node = call.node(id);
  if (node.children) throw refusal(403, 'cannotCopyFile', 'This file cannot be copied by the user.');
  const inherited = { name: `Copy of ${node.name}`, parents: [node.parent?.id], shortcutDetails: node.shortcut };
  const copy = createItem(call, { ...inherited, ...call.body(), mimeType: node.mimeType }, headOf(node)?.content);
  return answer(fileResource(copy, call));
}

export function deleteFile(call: Call, id: string): Reply {
  const node = call.node(id);
  call.need(node, 'canDelete');
  call.store.destroy(node);
  return { status: 204 };
}

export function emptyTrash(call: Call): Reply {
  const driveId = call.param('driveId');
  const drive = driveId === undefined ? undefined : call.drive(driveId);
  for (const node of call.store.trash) {
    if (drive ? sharedDriveOf(node) !== drive : ownerOf(node) !== call.email) continue;
    if (drive) call.need(node, 'canDelete');
    call.store.destroy(node);
  }
  return { status: 204 };
}

export function generateIds(call: Call): Reply {
  if ((call.param('space') ?? 'drive') !== 'drive') throw invalid('space');
  const ids = Array.from({ length: call.count('count', 10, 1000) }, () => call.store.newId());
  for (const id of ids) call.store.reservedIds.set(id, false);
  return call.answerer(SHAPES.ids)({ kind: 'drive#generatedIds', space: 'drive', ids });
}
