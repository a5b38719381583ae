import { createHash } from 'node:crypto';
import type { Content } from '../content.ts';
import { type Account, type Entry, entryOf, type Folder, lineage, namesTo, type Node } from './account.ts';
import { Fault } from './errors.ts';
import { checkNames, lower, lowerPath } from './names.ts';

const BLOCK_BYTES = 4 * 1024 * 1024;

export function contentHash(content: Content): string {
  return content.digest('dropbox', () => {
    const blocks = createHash('sha256');
    for (let start = 0; start < content.size; start += BLOCK_BYTES) {
      blocks.update(content.slice(start, start + BLOCK_BYTES).digest('sha256'), 'hex');
    }
    return blocks.digest('hex');
  });
}

export function timeOf(ms: number): string {
  return `${new Date(ms).toISOString().slice(0, 19)}Z`;
}

/** An account as one request sees it: from the user's own folder, or from the team's root. */
export class View {
  readonly account: Account;
  readonly root: Folder;
  readonly #rootNames: readonly string[];

  constructor(account: Account, root: Folder) {
    this.account = account;
    this.root = root;
    this.#rootNames = namesTo(root);
  }

  /** The id of something deleted stands for the path that it had, so writing through it revives that path. */
  namesAt(path: string, stage: Fault['stage']): string[] {
    // rclone lists a folder at the top as `//name`, and Dropbox answers it.
    const [head = '', ...names] = (stage === 'lookup' ? path.replace(/^\/\//, '/') : path).split('/');
    if (names.includes('')) throw new Fault(stage, 'malformed_path');
    const start = this.#startOf(head);
    if (!start) throw new Fault(stage, stage === 'lookup' ? 'not_found' : 'malformed_path');
    // Only a write composes its names, so a decomposed one is not found again as it was sent.
    return [...namesTo(start), ...names.map((name) => (stage === 'write' ? name.normalize('NFC') : name))];
  }

  lookUp(path: string): Node {
    const node = this.account.find(this.namesAt(path, 'lookup'));
    if (!node || this.account.nodes.get(path.split('/')[0]!)?.deleted) throw new Fault('lookup', 'not_found');
    return node;
  }

  /** Also takes `rev:`. */
  read(path: string): Entry {
    if (!path.startsWith('rev:')) return entryOf(this.lookUp(path));
    const found = this.account.revisions.get(path.slice('rev:'.length));
    if (!found) throw new Fault('lookup', 'not_found');
    return { names: namesTo(found.file), node: found.file, revision: found.revision };
  }

  /** Where a write to this path would go, if it is allowed. */
  destination(path: string, kind: Node['kind']): string[] {
    const names = this.namesAt(path, 'write');
    checkNames(names, kind);
    let nearest: Node = this.account.top;
    for (const name of names) {
      if (nearest.kind === 'file') throw new Fault('write', 'conflict', 'file_ancestor');
      const next: Node | undefined = nearest.children.get(lower(name));
      if (!next) break;
      nearest = next;
    }
    this.checkWritable(nearest);
    if (nearest.kind === 'folder' && nearest.isFresh && this.account.quirk('freshFolderDenied')) {
      nearest.isFresh = false;
      throw new Fault('write', 'no_write_permission');
    }
    return names;
  }

  checkWritable(node: Node): void {
    const isLocked = node.kind === 'file' && node.lockedByOther;
    if (isLocked || lineage(node).some((step) => step.readOnly)) throw new Fault('write', 'no_write_permission');
  }

  checkSpace(moreBytes: number): void {
    const { usedBytes, quotaBytes } = this.account;
    if (moreBytes > 0 && usedBytes + moreBytes > quotaBytes) throw new Fault('write', 'insufficient_space');
  }

  /** Where the result can be of one type only, it carries no tag. */
  untagged({ names, node, revision }: Entry): Record<string, unknown> {
    const common = { name: names.at(-1), ...this.paths(names) };
    if (!node) return common;
    const located = { ...common, id: node.id, sharing_info: sharingOf(node) };
    if (node.kind === 'folder' || !revision) return located;
    return {
      ...located,
      client_modified: timeOf(revision.clientModified),
      server_modified: timeOf(revision.serverModified),
      rev: revision.rev,
      size: revision.content.size,
      is_downloadable: node.exportAs === undefined,
      content_hash: contentHash(revision.content),
      export_info: node.exportAs && { export_as: node.exportAs, export_options: [node.exportAs] },
      symlink_info: node.symlinkTarget && { target: node.symlinkTarget },
      file_lock_info: node.lockedByOther && { is_lockholder: false, lockholder_name: 'Sample account' },
    };
  }

  tagged(entry: Entry): Record<string, unknown> {
    return { '.tag': entry.node?.kind ?? 'deleted', ...this.untagged(entry) };
  }

  /** What lies outside the root has none. */
  paths(names: readonly string[]): { path_lower?: string; path_display?: string } {
    const depth = this.#rootNames.length;
    if (lowerPath(names.slice(0, depth)) !== lowerPath(this.#rootNames)) return {};
    const below = names.slice(depth);
    const parents = below.slice(0, -1).map((name) => (this.account.quirk('lowerCaseParents') ? lower(name) : name));
    return { path_lower: lowerPath(below), path_display: `/${[...parents, below.at(-1)].join('/')}` };
  }

  #startOf(head: string): Node | undefined {
    const { account } = this;
    if (head === '') return this.root;
    if (head === `ns:${account.homeNamespace}`) return account.home;
    return head === `ns:${account.rootNamespace}` ? account.top : account.nodes.get(head);
  }
}

function sharingOf(node: Node): object | undefined {
  const line = lineage(node);
  const shareIds = line.map((step) => (step.kind === 'folder' ? step.sharedFolderId : undefined));
  const read_only = line.some((step) => step.readOnly);
  const above = shareIds.slice(1).find((id) => id !== undefined);
  if (!read_only && above === undefined && shareIds[0] === undefined) return undefined;
  if (node.kind === 'file') return { read_only, parent_shared_folder_id: above ?? '1' };
  const access = { read_only, traverse_only: false, no_access: false };
  return { ...access, parent_shared_folder_id: above, shared_folder_id: shareIds[0] };
}
