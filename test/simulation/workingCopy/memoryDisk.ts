import type { Stat } from '../../../src/tools/workingCopy/disk/copyDisk.ts';
import type { Random } from '../../emulator/random.ts';
import type { Snapshot } from '../../emulator/service.ts';
import { join, nameOf } from '../history.ts';

export interface DiskTraits {
  /** Times are kept in steps of this length. */
  readonly tickMs: number;
  /** Without them, nothing tells an inode from the one that had its number before. */
  readonly hasBirthTimes: boolean;
}

interface Data {
  readonly text: string;
  readonly mtimeMs: number;
}

export interface Inode {
  readonly number: number;
  readonly bornAt: number;
  /** Only a folder has them. */
  readonly children?: Map<string, Inode>;
  data: Data;
  /** What a power cut can set `data` back to. */
  synced: Data;
  ctimeMs: number;
  mode: number;
}

export const parentOf = (path: string) => path.slice(0, Math.max(0, path.lastIndexOf('/')));

export function diskError(code: string, path: string): Error {
  return Object.assign(new Error(`${code}: '${path}'`), { code, syscall: 'simulated' });
}

/**
 * A file system with a journal. Changes of names reach the disk in order, and syncing a folder commits all so far. A
 * file's bytes are synced by themselves. Paths have `/` between their names, and the root's is empty.
 */
export class MemoryDisk {
  /** Called with the path of each name or file that changes. */
  onChange: (path: string) => void = () => undefined;
  readonly #now: () => number;
  readonly #traits: DiskTraits;
  readonly #root: Inode;
  /** Each function takes back one change of names that is not committed yet. */
  #journal: (() => void)[] = [];

  constructor(now: () => number, traits: DiskTraits) {
    this.#now = now;
    this.#traits = traits;
    this.#root = this.#newInode('folder', 1);
  }

  at(path: string): Inode | undefined {
    let inode: Inode | undefined = this.#root;
    for (const name of path === '' ? [] : path.split('/')) inode = inode?.children?.get(name);
    return inode;
  }

  open(path: string, kind: 'file' | 'folder'): Inode {
    const inode = this.at(path);
    if (!inode) throw diskError('ENOENT', path);
    if (kind === 'file' ? inode.children : !inode.children)
      throw diskError(inode.children ? 'EISDIR' : 'ENOTDIR', path);
    return inode;
  }

  statOf({ number, bornAt, children, data: { text, mtimeMs }, ctimeMs, mode }: Inode): Stat {
    const [inode, stamp] = [`${number}:${bornAt}`, `${number}:${text.length}:${mtimeMs}:${ctimeMs}`];
    return { kind: children ? 'folder' : 'file', size: text.length, mode, mtimeMs, ctimeMs, inode, stamp };
  }

  /** All that is below the root, each folder before what it holds. */
  all(folder = this.#root, prefix = '', found = new Map<string, Inode>()): Map<string, Inode> {
    for (const [name, inode] of folder.children ?? [])
      this.all(inode, join(prefix, name), found.set(join(prefix, name), inode));
    return found;
  }

  snapshot(): Snapshot {
    return Object.fromEntries([...this.all()].map(([path, { children, data }]) => [path, children ? null : data.text]));
  }

  /** It gets the lowest number that is free. */
  create(path: string, kind: 'file' | 'folder'): Inode {
    if (this.at(path)) throw diskError('EEXIST', path);
    const taken = new Set([...this.all().values()].map(({ number }) => number));
    let number = 2;
    while (taken.has(number)) number++;
    const inode = this.#newInode(kind, number);
    this.#setNames([path, inode]);
    return inode;
  }

  /** Works through an open file, wherever that is by now. */
  write(inode: Inode, text: string, mtimeMs = this.#tick()): void {
    inode.data = { text, mtimeMs };
    inode.ctimeMs = this.#tick();
    for (const [path, other] of this.all()) if (other === inode) this.onChange(path);
  }

  /** Replaces a file that has the name. */
  rename(from: string, to: string): void {
    const [inode, occupant] = [this.at(from), this.at(to)];
    if (!inode) throw diskError('ENOENT', from);
    if (occupant === inode) return;
    if (to.startsWith(`${from}/`)) throw diskError('EINVAL', to);
    if (occupant && (occupant.children ?? inode.children)) throw diskError('EEXIST', to);
    this.#setNames([from, undefined], [to, inode]);
    inode.ctimeMs = this.#tick();
  }

  remove(path: string): void {
    const inode = this.at(path);
    if (!inode) throw diskError('ENOENT', path);
    if (inode.children?.size) throw diskError('ENOTEMPTY', path);
    this.#setNames([path, undefined]);
  }

  syncFile(inode: Inode): void {
    inode.synced = inode.data;
  }

  syncNames(): void {
    this.#journal = [];
  }

  /** Loses the last changes of names. A file that was not synced is empty, has its old bytes, or keeps its new ones. */
  cutPower(random: Pick<Random, 'below'>): void {
    for (const undo of this.#journal.splice(random.below(this.#journal.length + 1)).reverse()) undo();
    this.syncNames();
    for (const inode of this.all().values()) {
      if (inode.data === inode.synced) continue;
      inode.data = [{ ...inode.data, text: '' }, inode.synced, inode.data][random.below(3)]!;
      this.syncFile(inode);
    }
  }

  #setNames(...changes: [path: string, inode: Inode | undefined][]): void {
    const slots = changes.map(([path, inode]) => {
      const names = this.open(parentOf(path), 'folder').children!;
      const set = (to: Inode | undefined) => (to ? names.set(nameOf(path), to) : names.delete(nameOf(path)));
      return { set, before: names.get(nameOf(path)), after: inode };
    });
    for (const { set, after } of slots) set(after);
    this.#journal.push(() => slots.forEach(({ set, before }) => set(before)));
    for (const [path] of changes) this.onChange(path);
  }

  #newInode(kind: 'file' | 'folder', number: number): Inode {
    const now = this.#tick();
    const data = { text: '', mtimeMs: now };
    const [bornAt, children] = [this.#traits.hasBirthTimes ? now : 0, kind === 'folder' ? new Map() : undefined];
    return { number, bornAt, children, data, synced: data, ctimeMs: now, mode: 0o644 };
  }

  #tick(): number {
    return this.#now() - (this.#now() % this.#traits.tickMs);
  }
}
