import type { Content } from '../content.ts';
import type { Context } from '../service.ts';
import { refuse } from './errors.ts';

export type DriveType = 'personal' | 'business' | 'documentLibrary';

export interface FileVersion {
  readonly content: Content;
  readonly at: number;
  readonly by: string;
}

export interface SharingLink {
  readonly id: string;
  readonly type: string;
  readonly scope: string;
  readonly url: string;
}

export interface Node {
  readonly id: string;
  readonly drive: Drive;
  readonly createdAt: number;
  name: string;
  /** Kept after deletion. */
  parent: Node | undefined;
  /** By lower-case name. Only a folder or a package has them. */
  readonly children: Map<string, Node> | undefined;
  /** Oldest first. Only a file has any. */
  readonly versions: FileVersion[];
  /** For a folder, of all below it. */
  size: number;
  mtime: number;
  changedAt: number;
  eTag: number;
  cTag: number;
  links: SharingLink[];
  /** What the API states in place of `size`, until the next write. */
  listedSize?: number;
  ownerPermissionDeleted?: boolean;
  remote?: Node;
  isPackage?: boolean;
  deleted?: boolean;
  locked?: boolean;
  readOnly?: boolean;
  /** The addresses that it is shared with. */
  guests?: Set<string>;
}

export function lineOf(node: Node): Node[] {
  const line = [];
  for (let at: Node | undefined = node; at; at = at.parent) line.push(at);
  return line;
}

export const isGone = (node: Node): boolean => lineOf(node).some((each) => each.deleted);
export const isWithin = (node: Node, folder: Node): boolean => lineOf(node).includes(folder);
export const childOf = (folder: Node, name: string): Node | undefined => folder.children?.get(name.toLowerCase());
export const contentOf = (node: Node): Content | undefined => node.versions.at(-1)?.content;

export function pathOf(node: Node): string[] {
  return lineOf(node)
    .reverse()
    .slice(1)
    .map((each) => each.name);
}

/** The node and all below it, parents first. */
export function treeOf(node: Node): Node[] {
  const tree = [node];
  for (const each of tree) for (const child of each.children?.values() ?? []) tree.push(child);
  return tree;
}

/** One drive's items and its log of changes. It checks no permissions. */
export class Drive {
  readonly id: string;
  readonly type: DriveType;
  readonly name: string;
  readonly owner: string;
  readonly root: Node;
  readonly nodes = new Map<string, Node>();
  readonly log: { readonly node: Node; readonly at: number; readonly from?: Node }[] = [];
  totalBytes = 2 ** 40;
  /** Delta tokens of an earlier epoch are refused. */
  epoch = 0;
  readonly #context: Context;

  constructor(context: Context, type: DriveType, owner: string, name = 'OneDrive') {
    this.#context = context;
    this.type = type;
    this.owner = owner;
    this.name = name;
    this.id = type === 'personal' ? `0a${context.random.id(14, '0123456789abcdef')}` : `b!${context.random.id(64)}`;
    this.root = this.#node('root', 'folder');
  }

  /** The host of its pages and signed URLs. */
  get host(): string {
    return this.type === 'personal' ? 'my.microsoftpersonalcontent.com' : 'example.sharepoint.com';
  }

  add(parent: Node, name: string, kind: 'file' | 'folder' | 'shortcut'): Node {
    this.#checkPlace(parent, name);
    const node = this.#node(name, kind);
    this.#attach(node, parent);
    this.touch(node);
    return node;
  }

  write(node: Node, content: Content, by: string, mtime: number = this.#context.now()): void {
    this.#grow(node, content.size - node.size);
    node.versions.push({ content, at: this.#context.now(), by });
    node.listedSize = undefined;
    node.mtime = mtime;
    node.cTag++;
    this.touch(node);
  }

  move(node: Node, parent: Node, name: string): void {
    if (isWithin(parent, node)) refuse(400, 'An item cannot be moved into itself.');
    this.#checkPlace(parent, name, node);
    const from = node.parent;
    this.#detach(node);
    node.name = name;
    this.#attach(node, parent);
    this.touch(node, from);
  }

  remove(node: Node): void {
    this.#detach(node);
    node.deleted = true;
    this.touch(node);
  }

  restore(node: Node, parent: Node, name: string): void {
    this.#checkPlace(parent, name);
    node.deleted = false;
    node.name = name;
    this.#attach(node, parent);
    for (const each of treeOf(node)) this.touch(each);
  }

  touch(node: Node, from?: Node): void {
    node.eTag++;
    node.changedAt = this.#context.now();
    this.log.push({ node, at: node.changedAt, from });
  }

  checkRoom(bytes: number): void {
    if (bytes > 0 && this.root.size + bytes > this.totalBytes) refuse(507);
  }

  #checkPlace(parent: Node, name: string, self?: Node): void {
    if (!parent.children) refuse(400, 'The parent is not a folder.');
    if ((childOf(parent, name) ?? self) !== self) refuse(409);
  }

  #node(name: string, kind: 'file' | 'folder' | 'shortcut'): Node {
    const now = this.#context.now();
    const id =
      this.type === 'personal'
        ? `${this.id.toUpperCase()}!${101 + this.nodes.size}`
        : `01${this.#context.random.id(32, 'ABCDEFGHIJKLMNOPQRSTUVWXYZ234567')}`;
    const node: Node = {
      id,
      drive: this,
      name,
      parent: undefined,
      children: kind === 'folder' ? new Map() : undefined,
      versions: [],
      size: 0,
      createdAt: now,
      changedAt: now,
      mtime: now,
      eTag: 0,
      cTag: 0,
      links: [],
    };
    this.nodes.set(id, node);
    return node;
  }

  #attach(node: Node, parent: Node): void {
    node.parent = parent;
    parent.children!.set(node.name.toLowerCase(), node);
    this.#grow(parent, node.size);
  }

  #detach(node: Node): void {
    if (!node.parent) refuse(403, 'The root cannot be moved or deleted.');
    node.parent.children!.delete(node.name.toLowerCase());
    this.#grow(node.parent, -node.size);
  }

  #grow(node: Node, bytes: number): void {
    for (const each of lineOf(node)) each.size += bytes;
  }
}
