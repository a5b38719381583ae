import { Content, type ContentLike } from '../content.ts';
import type { Grants } from '../grants.ts';
import { type Device, namesOf, type Snapshot, snapshotOf, type Stat } from '../service.ts';
import { lookUp } from './call.ts';
import { childOf, contentOf, type Drive, isGone, type Node, pathOf } from './drive.ts';
import { webUrlOf } from './shapes.ts';

export class OneDriveDevice implements Device {
  readonly drive: Drive;
  readonly #grants: Grants;

  constructor(drive: Drive, grants: Grants) {
    this.drive = drive;
    this.#grants = grants;
  }

  write(path: string, content: ContentLike, options: { readonly mtime?: number } = {}): Stat {
    const { parent, name } = this.#place(path);
    const file = childOf(parent, name) ?? this.drive.add(parent, name, 'file');
    if (file.children || file.remote) throw new Error(`"${path}" is not a file.`);
    this.drive.write(file, Content.of(content), this.drive.owner, options.mtime);
    return statOf(file);
  }

  read(path: string): Content {
    const content = contentOf(this.#node(path));
    if (!content) throw new Error(`"${path}" is not a file.`);
    return content;
  }

  stat(path: string): Stat | undefined {
    const node = lookUp({ base: this.drive.root, path: namesOf(path) });
    return node && statOf(node);
  }

  exists(path: string): boolean {
    return this.stat(path) !== undefined;
  }

  list(path: string): string[] {
    const { children } = this.#node(path);
    if (!children) throw new Error(`"${path}" is not a folder.`);
    return [...children.values()].map(({ name }) => name).sort();
  }

  mkdir(path: string): Stat {
    return statOf(this.#folder(namesOf(path)));
  }

  move(from: string, to: string): void {
    const node = this.#node(from);
    const { parent, name } = this.#place(to);
    this.drive.move(node, parent, name);
  }

  remove(path: string): void {
    this.drive.remove(this.#node(path));
  }

  snapshot(path = ''): Snapshot {
    return snapshotOf(
      this.#node(path),
      (folder) => folder.children?.values() ?? [],
      (node) => ({ name: node.name, content: contentOf(node) }),
    );
  }

  revisions(path: string): Content[] {
    return this.#node(path).versions.map(({ content }) => content);
  }

  trashed(): { path: string; content: Content }[] {
    const files = [...this.drive.nodes.values()].filter((node) => contentOf(node) && isGone(node));
    return files.map((node) => ({ path: pathOf(node).join('/'), content: contentOf(node)! }));
  }

  recoverable(): Content[] {
    return [...this.drive.nodes.values()].flatMap((node) => node.versions.map(({ content }) => content));
  }

  setQuota(totalBytes: number): void {
    this.drive.totalBytes = totalBytes;
  }

  setReadOnly(path: string, readOnly: boolean): void {
    this.#node(path).readOnly = readOnly;
  }

  revokeTokens(): void {
    this.#grants.revoke(this.drive.owner);
  }

  expireTokens(): void {
    this.#grants.expire(this.drive.owner);
  }

  expireCursors(): void {
    this.drive.epoch++;
  }

  /** As when the file is open in Office. */
  setLocked(path: string, locked: boolean): void {
    this.#node(path).locked = locked;
  }

  /** Until its next write, the API states this size for the file, beside its true hash. */
  setListedSize(path: string, size: number): void {
    this.#node(path).listedSize = size;
  }

  /** Moves both tags and leaves the content alone. */
  driftTags(path: string): void {
    const node = this.#node(path);
    node.cTag++;
    this.drive.touch(node);
  }

  addNotebook(path: string): Stat {
    this.#folder(namesOf(path)).isPackage = true;
    this.write(`${path}/Open Notebook.onetoc2`, 'table of contents');
    this.write(`${path}/Quick Notes.one`, 'section');
    return statOf(this.#node(path));
  }

  /** Gives another account access. With `shortcut`, that account adds it to its own drive at this path. */
  share(path: string, guest: OneDriveDevice, shortcut?: string): void {
    const node = this.#node(path);
    (node.guests ??= new Set()).add(guest.drive.owner);
    if (shortcut === undefined) return;
    const { parent, name } = guest.#place(shortcut);
    guest.drive.add(parent, name, 'shortcut').remote = node;
  }

  unshare(path: string, guest: OneDriveDevice): void {
    this.#node(path).guests?.delete(guest.drive.owner);
  }

  webUrl(path: string): string {
    return webUrlOf(this.#node(path));
  }

  #node(path: string): Node {
    const node = lookUp({ base: this.drive.root, path: namesOf(path) });
    if (!node) throw new Error(`There is no "${path}".`);
    return node;
  }

  #folder(names: readonly string[]): Node {
    let folder = this.drive.root;
    for (const name of names) {
      folder = childOf(folder, name) ?? this.drive.add(folder, name, 'folder');
      if (!folder.children) throw new Error(`"${name}" is not a folder.`);
    }
    return folder;
  }

  #place(path: string): { parent: Node; name: string } {
    const names = namesOf(path);
    const name = names.pop();
    if (name === undefined) throw new Error('The root has no name.');
    return { parent: this.#folder(names), name };
  }
}

function statOf(node: Node): Stat {
  const { id, name } = node;
  const content = contentOf(node);
  return {
    id,
    name,
    kind: content ? 'file' : 'folder',
    size: content?.size ?? 0,
    mtime: Math.floor(node.mtime / 1000) * 1000,
  };
}
