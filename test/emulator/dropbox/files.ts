/** The routes that read one item, or make, move, copy, delete and restore it. */
import { extname } from 'node:path';
import { Content } from '../content.ts';
import { type Incoming, type Reply, serveContent } from '../http.ts';
import {
  type Account,
  entryOf,
  type File,
  latest,
  lineage,
  namesTo,
  type Node,
  type Revision,
  subtree,
} from './account.ts';
import { batchEntry, Fault, filedUnder, refuse, underPath } from './errors.ts';
import { lowerPath } from './names.ts';
import { route, type Routes } from './route.ts';
import {
  anyText,
  choice,
  flag,
  integer,
  list,
  optional,
  pathOrId,
  readPath,
  rev,
  struct,
  writePath,
} from './schema.ts';
import { contentHash, timeOf, type View } from './view.ts';

const MOST_ITEMS = 10_000;

const metadataArgument = struct({
  path: readPath,
  include_media_info: flag,
  include_deleted: flag,
  include_has_explicit_shared_members: flag,
});
const relocationArgument = struct({
  from_path: pathOrId,
  to_path: pathOrId,
  autorename: flag,
  allow_shared_folder: flag,
  allow_ownership_transfer: flag,
});
const revisionsArgument = struct({
  path: pathOrId,
  mode: optional(choice('path', 'id')),
  limit: optional(integer(1, 100)),
  include_restorable_info: flag,
});
const folderBatchArgument = struct({ paths: list(writePath, MOST_ITEMS), autorename: flag, force_async: flag });

type Relocation = ReturnType<typeof relocationArgument>;

export function fileRoutes(): Routes {
  const jobs = new Map<string, { result: object; polls: number }>();
  return {
    'files/get_metadata': route('read', metadataArgument, ({ path, include_deleted }, view) =>
      underPath(() => {
        const grave = include_deleted && view.account.graves.get(lowerPath(view.namesAt(path, 'lookup')));
        return view.tagged(grave ? { names: grave.names } : view.read(path));
      }),
    ),
    'files/download': route('download', struct({ path: readPath }), ({ path }, view, request) => {
      const { file, revision, metadata } = readable(view, path);
      if (file.exportAs) refuse('unsupported_file');
      return serve(request, file.symlinkTarget ? Content.empty : revision.content, metadata, revision);
    }),
    'files/export': route('download', struct({ path: readPath, export_format: optional(anyText) }), exportFile),
    'files/create_folder_v2': route('change', struct({ path: writePath, autorename: flag }), (argument, view) =>
      createFolder(view, argument.path, argument.autorename),
    ),
    'files/create_folder_batch': route('change', folderBatchArgument, ({ paths, autorename, force_async }, view) => {
      const entries = paths.map((path) => batchEntry(() => createFolder(view, path, autorename)));
      const result = { '.tag': 'complete', entries };
      if (!force_async && !view.account.quirk('asyncBatches')) return result;
      const async_job_id = `dbjid:${jobs.size}`;
      jobs.set(async_job_id, { result, polls: 0 });
      return { '.tag': 'async_job_id', async_job_id };
    }),
    'files/create_folder_batch/check': route('prepare', struct({ async_job_id: anyText }), ({ async_job_id }) => {
      const job = jobs.get(async_job_id) ?? refuse('invalid_async_job_id');
      return job.polls++ === 0 ? { '.tag': 'in_progress' } : job.result;
    }),
    'files/delete_v2': route('change', struct({ path: pathOrId, parent_rev: optional(rev) }), (argument, view) =>
      filedUnder('path_lookup', 'path_write', () => remove(view, argument.path, argument.parent_rev)),
    ),
    'files/move_v2': route('change', relocationArgument, move),
    'files/copy_v2': route('change', relocationArgument, copy),
    'files/list_revisions': route('read', revisionsArgument, (argument, view) =>
      underPath(() => listRevisions(view, argument)),
    ),
    'files/restore': route('change', struct({ path: writePath, rev }), (argument, view) =>
      filedUnder('path_lookup', 'path_write', () => restore(view, argument.path, argument.rev)),
    ),
  };
}

export function freeName(account: Account, names: readonly string[], label = ''): string[] {
  const name = names.at(-1)!;
  const extension = extname(name);
  for (let count = 1; ; count++) {
    const candidate = names.with(-1, `${name.slice(0, name.length - extension.length)} (${label}${count})${extension}`);
    if (!account.find(candidate)) return candidate;
  }
}

function vacant(view: View, names: string[], autorename: boolean | undefined): string[] {
  const present = view.account.find(names);
  if (!present) return names;
  if (!autorename) throw new Fault('write', 'conflict', present.kind);
  return freeName(view.account, names);
}

function readable(view: View, path: string): { file: File; revision: Revision; metadata: object } {
  const entry = underPath(() => view.read(path));
  if (entry.node?.kind !== 'file' || !entry.revision) refuse('path', 'not_file');
  if (entry.node.restricted) refuse('path', 'restricted_content');
  return { file: entry.node, revision: entry.revision, metadata: view.untagged(entry) };
}

function serve(request: Incoming, content: Content, result: object, revision: Revision): Reply {
  const escape = (unit: string): string => `\\u${unit.charCodeAt(0).toString(16).padStart(4, '0')}`;
  const header = JSON.stringify(result).replace(/[^ -~]/g, escape);
  return serveContent(request, content, { 'dropbox-api-result': header, etag: `W/"${revision.rev}"` });
}

function exportFile(argument: { path: string; export_format?: string }, view: View, request: Incoming): Reply {
  const { file, revision, metadata } = readable(view, argument.path);
  if (!file.exportAs) refuse('non_exportable');
  if ((argument.export_format ?? file.exportAs) !== file.exportAs) refuse('invalid_export_format');
  const { content } = revision;
  const export_metadata = { name: file.name, size: content.size, export_hash: contentHash(content) };
  return serve({ ...request, headers: {} }, content, { export_metadata, file_metadata: metadata }, revision);
}

function createFolder(view: View, path: string, autorename: boolean | undefined): object {
  const names = underPath(() => vacant(view, view.destination(path, 'folder'), autorename));
  const folder = view.account.makeFolders(names);
  folder.isFresh = true;
  return { metadata: view.untagged(entryOf(folder)) };
}

function checkCount(node: Node): void {
  if (subtree(node).length > MOST_ITEMS) refuse('too_many_files');
}

function remove(view: View, path: string, parentRev: string | undefined): object {
  const node = view.lookUp(path);
  view.checkWritable(node);
  if (parentRev !== undefined) {
    if (node.kind !== 'file') throw new Fault('lookup', 'not_file');
    if (latest(node).rev !== parentRev) throw new Fault('write', 'conflict', 'file');
  }
  checkCount(node);
  const metadata = view.tagged(entryOf(node));
  view.account.remove(node);
  return { metadata };
}

function endsOf(argument: Relocation, view: View): { node: Node; names: string[] } {
  const node = filedUnder('from_lookup', 'from_write', () => view.lookUp(argument.from_path));
  const names = filedUnder('to', 'to', () => view.destination(argument.to_path, node.kind));
  checkCount(node);
  if (lowerPath(names).startsWith(`${lowerPath(namesTo(node))}/`)) refuse('cant_move_folder_into_itself');
  return { node, names };
}

function move(argument: Relocation, view: View): object {
  const { account } = view;
  const { node, names } = endsOf(argument, view);
  filedUnder('from_lookup', 'from_write', () => view.checkWritable(node));
  if (node.kind === 'file' && node.wasJustUploaded && account.quirk('freshSourceMissing')) {
    node.wasJustUploaded = false;
    refuse('from_lookup', 'not_found');
  }
  const parent = account.find(names.slice(0, -1));
  const isShared = (each: Node): boolean => each.kind === 'folder' && each.sharedFolderId !== undefined;
  if (parent && lineage(parent).some(isShared) && subtree(node).some(isShared)) refuse('cant_nest_shared_folder');
  if (account.find(names) !== node) {
    account.move(
      node,
      filedUnder('to', 'to', () => vacant(view, names, argument.autorename)),
    );
  } else if (names.at(-1) === node.name) {
    refuse('duplicated_or_nested_paths');
  } else if (account.quirk('caseRenameRefused')) {
    refuse('to', 'conflict', node.kind);
  } else if (account.quirk('caseRenameWorks')) {
    account.move(node, names);
  }
  return { metadata: view.tagged(entryOf(node)) };
}

function copy(argument: Relocation, view: View): object {
  const { account } = view;
  const { node, names } = endsOf(argument, view);
  const originals = subtree(node);
  const target = filedUnder('to', 'to', () => {
    view.checkSpace(originals.reduce((sum, each) => sum + (each.kind === 'file' ? latest(each).content.size : 0), 0));
    return vacant(view, names, argument.autorename);
  });
  const depth = namesTo(node).length;
  for (const each of originals) {
    const place = [...target, ...namesTo(each).slice(depth)];
    if (each.kind === 'folder') account.makeFolders(place);
    else account.write(place, latest(each).content, latest(each).clientModified).exportAs = each.exportAs;
  }
  return { metadata: view.tagged(entryOf(account.find(target)!)) };
}

/** A path that a file has moved away from counts as deleted. */
function listRevisions(view: View, { path, limit = 10 }: ReturnType<typeof revisionsArgument>): object {
  const { account } = view;
  const names = view.namesAt(path, 'lookup');
  const alive = account.nodes.get(path)?.deleted ? undefined : account.find(names);
  const grave = alive ? undefined : (account.nodes.get(path)?.deleted ?? account.graves.get(lowerPath(names)));
  const node = alive ?? grave?.occupant;
  if (!node) throw new Fault('lookup', 'not_found');
  if (node.kind !== 'file') throw new Fault('lookup', 'not_file');
  const revisions = node.revisions.slice(-limit).reverse();
  return {
    is_deleted: grave !== undefined,
    server_deleted: grave && timeOf(grave.at),
    entries: revisions.map((revision) => view.untagged({ names: grave?.names ?? namesTo(node), node, revision })),
    has_more: node.revisions.length > limit,
  };
}

/** Writes over a file that is there. */
function restore(view: View, path: string, revisionId: string): object {
  const { account } = view;
  const { file, revision } = account.revisions.get(revisionId) ?? refuse('invalid_revision');
  const names = view.destination(path, 'file');
  view.checkSpace(revision.content.size);
  const isRevival = file.deleted !== undefined && !account.find(names);
  const restored = isRevival
    ? account.revive(file, names, revision)
    : account.write(names, revision.content, revision.clientModified);
  return view.untagged(entryOf(restored));
}
