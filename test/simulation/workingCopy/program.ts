import { codeOf } from '../../../src/store/errors.ts';
import { isAtOrBelow, join, pick, placeAmong } from '../history.ts';
import type { World } from '../world.ts';
import { isControl } from './diskAccess.ts';
import type { CopyStep, ProgramAct } from './history.ts';
import { type Inode, type MemoryDisk, parentOf } from './memoryDisk.ts';

const IGNORED_FILES = ['.git/HEAD', 'node_modules/a.txt', 'c.swp'];
export const IGNORED_AUTHOR = 'skip';

export const isIgnored = (path: string) => /(^|\/)(\.git|node_modules)(\/|$)|(\.swp|~)$/.test(path);

/** A program that works in the copy. It lets go of just the texts that its own calls replace or delete on the disk. */
export class Program {
  writes = 0;
  /** The ignored files that it has written and not deleted. */
  readonly ignoredTexts = new Set<string>();
  /** Texts that it had not synced, and that a power cut took from the disk. */
  readonly lostUnsynced = new Set<string>();
  readonly #world: World;
  readonly #disk: MemoryDisk;
  readonly #unsynced = new Set<Inode>();
  /** The text that last left each path by a rename. */
  readonly #renamedAway = new Map<string, string>();

  constructor(world: World, disk: MemoryDisk) {
    this.#world = world;
    this.#disk = disk;
  }

  /** Time may pass at each `yield`. Like a script, it gives up when a call fails. */
  *act(act: ProgramAct, step: CopyStep): Generator<void> {
    try {
      yield* this.#calls(act, step);
    } catch (error) {
      if (codeOf(error) === undefined) throw error;
      this.#world.tell(`program gives up: ${(error as Error).message}`);
    }
  }

  /** Makes the file if it is missing, and replaces its bytes in place. Without `isDurable`, nothing is synced. */
  write(path: string, isDurable = true): string {
    return this.#fill(this.#open(path), path, isIgnored(path) ? IGNORED_AUTHOR : 'ours', isDurable);
  }

  makeFolder(path: string): void {
    this.#disk.create(path, 'folder');
    this.#world.tell(`program makes ${path}`);
  }

  rename(from: string, to: string): void {
    const replaced = from === to ? undefined : this.#disk.at(to);
    const { text } = this.#disk.at(from)?.data ?? {};
    this.#disk.rename(from, to);
    // A file that takes the path of another is sent as the next version of that one.
    if (text) this.#world.limits.savedOver(text, replaced?.data.text ?? this.#renamedAway.get(to));
    if (text) this.#renamedAway.set(from, text);
    this.#letGo(replaced);
    this.#world.tell(`program renames ${from} to ${to}`);
  }

  /** As `rm -r` does it, one name after another. */
  *delete(top: string): Generator<void> {
    for (const path of [...this.#disk.all().keys()].filter((path) => isAtOrBelow(path, top)).reverse()) {
      const inode = this.#disk.at(path);
      this.#disk.remove(path);
      this.#letGo(inode);
      this.#world.tell(`program deletes ${path}`);
      yield;
    }
  }

  /** Runs the cut. Nobody has promised to keep what the program did not sync. */
  throughPowerCut(cut: () => void): void {
    const onDisk = [...this.#disk.all().values()];
    const atRisk = onDisk.filter((inode) => this.#unsynced.has(inode)).map(({ data }) => data.text);
    cut();
    const left = Object.values(this.#disk.snapshot());
    for (const text of atRisk.filter((text) => !left.includes(text))) {
      this.lostUnsynced.add(text);
      this.ignoredTexts.delete(text);
    }
    this.#unsynced.clear();
  }

  *#calls(act: ProgramAct, { what, where }: CopyStep): Generator<void> {
    const all = this.#disk.snapshot();
    const paths = Object.keys(all)
      .filter((path) => !isControl(path) && !isIgnored(path))
      .sort();
    const folders = paths.filter((path) => all[path] === null);
    const files = paths.filter((path) => all[path] !== null);
    const [file = 'a.txt', item = 'a.txt'] = [pick(files, what), pick(paths, what)];
    const isDurable = (what + where) % 3 > 0;
    switch (act) {
      case 'overwrite':
        return void this.write(file, isDurable);
      case 'truncateAndWrite': {
        const inode = this.#open(file);
        this.#letGo(inode);
        this.#disk.write(inode, '');
        this.#world.tell(`program truncates ${file}`);
        yield;
        return void this.#fill(inode, file, 'ours', isDurable);
      }
      case 'append': {
        const inode = this.#open(file);
        this.#world.tell(`program opens ${file}`);
        yield;
        return void this.#fill(inode, file, `${inode.data.text}+ours`, isDurable);
      }
      case 'saveAtomically':
        this.write(`${file}.tmp`, isDurable);
        yield;
        return this.rename(`${file}.tmp`, file);
      case 'saveWithBackup':
        this.rename(file, `${file}~`);
        this.#letGo(this.#disk.at(`${file}~`));
        yield;
        this.write(file, isDurable);
        return yield* this.delete(`${file}~`);
      case 'deleteAndWrite':
        yield* this.delete(item);
        if (all[item] === null) this.makeFolder(item);
        return void this.write(all[item] === null ? join(item, 'a.txt') : item, isDurable);
      case 'create':
        // Now and then a file takes a name that folders have.
        return void this.write(placeAmong(folders, what % 8 === 7, where), isDurable);
      case 'makeFolder':
        return this.makeFolder(placeAmong(folders, true, where));
      case 'rename':
        return this.rename(item, placeAmong(folders, all[item] === null, where));
      case 'swap': {
        const other = pick(all[item] === null ? folders : files, where) ?? item;
        const aside = join(parentOf(item), all[item] === null ? 'aside' : 'aside.txt');
        this.rename(item, aside);
        this.rename(other, item);
        yield;
        return this.rename(aside, other);
      }
      case 'delete':
        return yield* this.delete(item);
      case 'deleteAll':
        for (const path of paths.filter((path) => !path.includes('/'))) yield* this.delete(path);
        return;
      case 'writeIgnored': {
        const path = join(pick(['', ...folders], where)!, pick(IGNORED_FILES, what)!);
        if (!this.#disk.at(parentOf(path))) this.makeFolder(parentOf(path));
        this.write(path, isDurable);
      }
    }
  }

  #open(path: string): Inode {
    return this.#disk.at(path) ? this.#disk.open(path, 'file') : this.#disk.create(path, 'file');
  }

  #fill(inode: Inode, path: string, beginning: string, isDurable: boolean): string {
    const { ledger, limits } = this.#world;
    const [before, text] = [inode.data.text, ledger.fresh(beginning)];
    this.#letGo(inode);
    this.#disk.write(inode, text);
    this.#unsynced[isDurable ? 'delete' : 'add'](inode);
    if (isDurable) this.#disk.syncFile(inode);
    if (isDurable) this.#disk.syncNames();
    (beginning === IGNORED_AUTHOR ? this.ignoredTexts : ledger.owed).add(text);
    limits.userSaved(text, before);
    this.writes++;
    this.#world.tell(`program writes ${text} to ${path} over ${before || 'nothing'}${isDurable ? '' : ', unsynced'}`);
    return text;
  }

  #letGo(inode: Inode | undefined): void {
    this.#world.ledger.release(inode?.data.text);
    this.ignoredTexts.delete(inode?.data.text ?? '');
  }
}
