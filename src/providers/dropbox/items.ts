import type { files } from 'dropbox';
import type { Item, Version } from '../provider.ts';
import { gone } from './errors.ts';
import { ROOT_ID } from './traits.ts';

export type Metadata = files.FileMetadata | files.FolderMetadata;
export type Entry = files.ListFolderResult['entries'][number];

export const ROOT: files.FolderMetadata = { id: ROOT_ID, name: '', path_lower: '', path_display: '' };

/** Metadata carries no tag where a route can give only one kind. */
export function isFile(metadata: Metadata): metadata is files.FileMetadata {
  return 'rev' in metadata;
}

export function isPresent(entry: Entry): entry is Exclude<Entry, files.DeletedMetadataReference> {
  return entry['.tag'] === 'file' || entry['.tag'] === 'folder';
}

export function itemOf(metadata: Metadata): Item {
  const { id, name } = metadata;
  if (!isFile(metadata)) {
    const { read_only, traverse_only, no_access } = metadata.sharing_info ?? {};
    const readOnly = read_only || traverse_only || no_access;
    return {
      id,
      name,
      kind: 'folder',
      size: 0,
      mtime: 0,
      ...(readOnly && { readOnly }),
      ...(id === ROOT_ID && { fixed: true }),
    };
  }
  const exported = metadata.is_downloadable === false;
  const readOnly = !hasOwnBytes(metadata) || metadata.sharing_info?.read_only;
  return {
    id,
    name,
    kind: 'file',
    size: hasOwnBytes(metadata) ? metadata.size : 0,
    mtime: Date.parse(metadata.client_modified),
    receivedAt: Date.parse(metadata.server_modified),
    version: versionOf(metadata),
    ...(readOnly && { readOnly }),
    ...(exported && { exported }),
    ...(metadata.symlink_info && { symlink: true }),
  };
}

export function versionOf(file: files.FileMetadata): Version {
  return hasOwnBytes(file) && file.content_hash ? { tag: file.rev, hash: file.content_hash } : { tag: file.rev };
}

/** A document is exported and a symlink downloads as nothing, whatever size and hash they state. */
function hasOwnBytes(file: files.FileMetadata): boolean {
  return file.is_downloadable !== false && !file.symlink_info;
}

/** What a route takes for an item, or for a path of names below it. */
export function addressOf(id: string, ...names: string[]): string {
  if (id !== ROOT_ID && !/^id:[^/]+$/.test(id)) throw gone();
  return [id === ROOT_ID ? '' : id, ...names].join('/');
}

/** An item has no path once it is in a shared folder that the user has taken out of their Dropbox. */
export function pathOf({ path_lower }: { path_lower?: string }): string {
  if (path_lower === undefined) throw gone();
  return path_lower;
}

export function parentPath(path: string): string {
  return path.slice(0, Math.max(0, path.lastIndexOf('/')));
}

/** From the parent up to the root, which is the empty path. */
export function* ancestorPaths(path: string): Generator<string> {
  for (let rest = path; rest !== '';) yield (rest = parentPath(rest));
}
