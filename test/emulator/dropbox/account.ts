/** One account's tree and the journal of its changes. Paths here are lists of names below `top`. */
import type { Content } from '../content.ts';
import type { Context } from '../service.ts';
import { Fault } from './errors.ts';
import { lower, lowerPath } from './names.ts';
import type { Quirk } from './quirks.ts';

export interface Revision {
  readonly rev: string;
  readonly content: Content;
  readonly clientModified: number;
  readonly serverModified: number;
}

interface Common {
  readonly id: string;
  readonly createdAt: number;
  name: string;
  parent: Folder | undefined;
  /** Where it was last, once deleted. */
  deleted?: Grave;
  readOnly?: boolean;
}

export interface File extends Common {
  readonly kind: 'file';
  /** Oldest first. */
  readonly revisions: Revision[];
  exportAs?: string;
  symlinkTarget?: string;
  restricted?: boolean;
  lockedByOther?: boolean;
  wasJustUploaded?: boolean;
}

export interface Folder extends Common {
  readonly kind: 'folder';
  readonly children: Map<string, Node>;
  /** The spelling that the paths of its children keep after its case has changed. */
  spelling: string;
  sharedFolderId?: string;
  /** Made through the API, and no write into it has been tried yet. */
  isFresh?: boolean;
}

export type Node = File | Folder;

/** What a listing or the journal says of one path. Without `node`, it was deleted. */
export interface Entry {
  readonly names: readonly string[];
  readonly node?: Node;
  readonly revision?: Revision;
}

export interface Grave {
  readonly names: readonly string[];
  readonly occupant: Node;
  readonly at: number;
}

export function latest(file: File): Revision {
  return file.revisions.at(-1)!;
}

/** The node first, and each folder before what it holds. */
export function subtree(node: Node, found: Node[] = []): Node[] {
  found.push(node);
  if (node.kind === 'folder') for (const child of node.children.values()) subtree(child, found);
  return found;
}

/** The node first, the top last. */
export function lineage(node: Node): Node[] {
  return node.parent ? [node, ...lineage(node.parent)] : [node];
}

export function namesTo(node: Node): readonly string[] {
  if (node.deleted) return node.deleted.names;
  const names = lineage(node).map((step) => (step !== node && step.kind === 'folder' ? step.spelling : step.name));
  return names.reverse().slice(1);
}

export function entryOf(node: Node): Entry {
  return { names: namesTo(node), node, revision: node.kind === 'file' ? latest(node) : undefined };
}

export class Account {
  readonly email: string;
  readonly accountId: string;
  readonly nodes = new Map<string, Node>();
  readonly revisions = new Map<string, { readonly file: File; readonly revision: Revision }>();
  /** By lower-case path. A move leaves them too. */
  readonly graves = new Map<string, Grave>();
  readonly journal: (Entry & { readonly at: number })[] = [];
  readonly listeners = new Set<() => void>();
  readonly home: Folder;
  readonly homeNamespace: string;
  top: Folder;
  rootNamespace: string;
  /** A cursor from an earlier epoch is refused. */
  epoch = 0;
  usedBytes = 0;
  quotaBytes = 2 * 1024 ** 4;
  isLocked = false;
  readonly #context: Context;

  constructor(context: Context, email: string) {
    this.#context = context;
    this.email = email;
    this.accountId = `dbid:${context.random.id(35)}`;
    this.top = this.home = this.#newFolder('');
    this.rootNamespace = this.homeNamespace = this.newNamespace();
  }

  get isTeam(): boolean {
    return this.top !== this.home;
  }

  quirk(name: Quirk): boolean {
    return this.#context.quirk(name);
  }

  newNamespace(): string {
    return this.#context.random.id(10, '123456789');
  }

  find(names: readonly string[]): Node | undefined {
    let node: Node | undefined = this.top;
    for (const name of names) node = node?.kind === 'folder' ? node.children.get(lower(name)) : undefined;
    return node;
  }

  /** Makes whatever is missing along the path. */
  makeFolders(names: readonly string[]): Folder {
    let folder = this.top;
    for (const name of names) {
      const next = folder.children.get(lower(name)) ?? this.#add(this.#newFolder(name), folder);
      if (next.kind !== 'folder') throw new Fault('write', 'conflict', 'file_ancestor');
      folder = next;
    }
    return folder;
  }

  write(names: readonly string[], content: Content, clientModified = this.#context.now()): File {
    const present = this.find(names);
    if (present?.kind === 'folder') throw new Fault('write', 'conflict', 'folder');
    const parent = this.makeFolders(names.slice(0, -1));
    const file = present ?? { ...this.#common(names.at(-1)!), kind: 'file', revisions: [] };
    this.usedBytes += content.size - (present ? latest(present).content.size : 0);
    this.#revise(file, { content, clientModified });
    if (present) this.announce(file);
    else this.#add(file, parent);
    return file;
  }

  /** Every file that moves gets a new rev. */
  move(node: Node, names: readonly string[]): void {
    const parent = this.makeFolders(names.slice(0, -1));
    const name = names.at(-1)!;
    const isCaseOnly = parent.children.get(lower(name)) === node;
    const deletions = this.#detach(node);
    node.name = name;
    if (node.kind === 'folder' && lower(node.spelling) !== lower(name)) node.spelling = name;
    this.#attach(node, parent);
    const moved = subtree(node);
    for (const each of moved) if (each.kind === 'file') this.#revise(each, latest(each));
    const additions = moved.map(entryOf);
    for (const entry of additions) this.graves.delete(lowerPath(entry.names));
    if (isCaseOnly) this.#record(this.quirk('silentCaseChanges') ? [] : additions);
    else this.#record(this.quirk('additionsFirst') ? [...additions, ...deletions] : [...deletions, ...additions]);
  }

  remove(node: Node): void {
    const removed = subtree(node).map((each) => this.#graveOf(each));
    this.#record(this.#detach(node));
    for (const grave of removed) {
      const { occupant } = grave;
      occupant.deleted = grave;
      if (occupant.kind === 'file') this.usedBytes -= latest(occupant).content.size;
    }
  }

  /** Brings a deleted file back under its old id. */
  revive(file: File, names: readonly string[], revision: Revision): File {
    const parent = this.makeFolders(names.slice(0, -1));
    file.deleted = undefined;
    file.name = names.at(-1)!;
    this.usedBytes += revision.content.size;
    this.#revise(file, revision);
    return this.#add(file, parent);
  }

  /** What sharing a folder looks like in the feed: all of it is deleted and comes back. */
  share(folder: Folder): void {
    folder.sharedFolderId = this.newNamespace();
    this.#record([{ names: namesTo(folder) }, ...subtree(folder).map(entryOf)]);
  }

  /** Puts the user's own folder inside a team space, which shifts every path. */
  joinTeam(memberFolder: string): void {
    this.top = this.#newFolder('');
    this.home.name = this.home.spelling = memberFolder;
    this.#attach(this.home, this.top);
    this.rootNamespace = this.newNamespace();
    this.graves.clear();
    this.expireCursors();
  }

  expireCursors(): void {
    this.epoch++;
    this.#record([]);
  }

  announce(node: Node): void {
    this.#record([entryOf(node)]);
  }

  #record(entries: readonly Entry[]): void {
    const at = this.#context.now();
    for (const entry of entries) this.journal.push({ ...entry, at });
    for (const listener of this.listeners) listener();
  }

  #add<N extends Node>(node: N, parent: Folder): N {
    this.#attach(node, parent);
    this.nodes.set(node.id, node);
    if (this.graves.size > 0) this.graves.delete(lowerPath(namesTo(node)));
    this.announce(node);
    return node;
  }

  #attach(node: Node, parent: Folder): void {
    node.parent = parent;
    parent.children.set(lower(node.name), node);
  }

  /** Gives the journal's entries for the place that the node leaves. */
  #detach(node: Node): Entry[] {
    const graves = subtree(node).map((each) => this.#graveOf(each));
    for (const grave of graves) this.graves.set(lowerPath(grave.names), grave);
    node.parent?.children.delete(lower(node.name));
    return (this.quirk('deleteEachChild') ? graves : graves.slice(0, 1)).map(({ names }) => ({ names }));
  }

  #graveOf(occupant: Node): Grave {
    return { names: namesTo(occupant), occupant, at: this.#context.now() };
  }

  #revise(file: File, { content, clientModified }: Pick<Revision, 'content' | 'clientModified'>): void {
    const rev = `6${this.#context.random.id(20, '0123456789abcdef')}`;
    const revision = { rev, content, clientModified, serverModified: this.#context.now() };
    file.revisions.push(revision);
    this.revisions.set(rev, { file, revision });
  }

  #common(name: string): Common {
    return { id: `id:${this.#context.random.id(22)}`, createdAt: this.#context.now(), name, parent: undefined };
  }

  #newFolder(name: string): Folder {
    const folder: Folder = { ...this.#common(name), kind: 'folder', children: new Map(), spelling: name };
    this.nodes.set(folder.id, folder);
    return folder;
  }
}
