import assert from 'node:assert';
import { PathError } from '../../src/drive/errors.ts';
import type { PendingChange } from '../../src/drive/outbox/pendingChanges.ts';
import type { Entry } from '../../src/drive/view/view.ts';
import { isCloudError } from '../../src/providers/errors.ts';
import type { BaseContent } from '../../src/store/tables/bases.ts';
import type { Snapshot } from '../emulator/service.ts';
import { isAtOrBelow, join, pick, placeAmong, type Step, type UserAct } from './history.ts';
import type { Window, World } from './world.ts';

const PATIENCE_MS = 600_000;

/** The person at the two windows. What they let go of is what a window showed at the moment of their change. */
export class User {
  /** What a local disk would hold after the same steps. It means something only for a lone writer. */
  readonly disk: Snapshot;
  readonly conflicts: string[] = [];
  saves = 0;
  readonly #world: World;
  readonly #isLone: boolean;
  /** For each window, the base of each open file. */
  readonly #editors: Map<string, BaseContent>[];

  constructor(world: World, isLone: boolean) {
    this.#world = world;
    this.#isLone = isLone;
    this.disk = world.device.snapshot();
    const editors = new Map<string, BaseContent>();
    this.#editors = [editors, isLone ? editors : new Map()];
  }

  async act(act: UserAct, step: Step): Promise<void> {
    const window = this.#world.window(step.window);
    await this.attend(window, this.#perform(window, act, step)).catch((error: unknown) => {
      const isRefusal =
        error instanceof PathError || isCloudError(error, 'exists', 'notFound', 'forbidden', 'conflict');
      // A file that the device rewrites during each try at downloading it.
      const isRestless =
        !this.#isLone && isCloudError(error, 'damaged') && error.message.includes('while it was downloaded');
      if (!isRefusal && !isRestless && !isCloudError(error, 'unreachable', 'throttled', 'signedOut')) throw error;
      this.#world.tell(`${window.name}: ${act} fails: ${error.message}`);
    });
    window.beforeCommit = undefined;
  }

  /** Makes a new file, and returns its text. */
  async write(window: Window, path: string): Promise<string> {
    await this.attend(window, this.#save(window, path));
    window.beforeCommit = undefined;
    return this.disk[path]!;
  }

  /** Lets time pass until the work is done or its window has crashed. */
  async attend(window: Window, work: Promise<unknown>): Promise<void> {
    let isDone = false;
    work.catch(() => undefined).finally(() => (isDone = true));
    const { time } = this.#world;
    const awake = () => time.now() - time.slept;
    for (const deadline = awake() + PATIENCE_MS; !(await time.pass(PATIENCE_MS, () => isDone || !window.isAlive));)
      assert(awake() < deadline, 'A call never returned.');
    if (window.isAlive) await work;
  }

  /** All that the window can show below a folder without a request. */
  shown(window: Window, folder = '', entries = new Map<string, Entry>()): Map<string, Entry> {
    const top = window.view.at(this.#world.at(folder));
    for (const entry of top?.kind === 'folder' ? window.view.children(top.contentId) : []) {
      entries.set(join(folder, entry.name), entry);
      if (entry.kind === 'folder') this.shown(window, join(folder, entry.name), entries);
    }
    return entries;
  }

  textOf(entry: Entry | undefined): string | undefined {
    return this.#world.ledger.textOf(entry?.write ?? entry?.row?.item);
  }

  /** Both sides of a held change. */
  sidesOf({ content, hold }: PendingChange): (string | undefined)[] {
    const theirs = hold?.type === 'conflict' && 'theirs' in hold.conflict ? hold.conflict.theirs : undefined;
    return [this.#world.ledger.textOf(content), this.#world.ledger.textOf(theirs)];
  }

  async #perform(window: Window, act: UserAct, step: Step): Promise<unknown> {
    const { what, where } = step;
    const editors = this.#editors[step.window]!;
    const shown = this.shown(window);
    const paths = [...shown.keys()].sort();
    const files = paths.filter((path) => shown.get(path)?.kind === 'file');
    const folders = paths.filter((path) => !files.includes(path));
    const [file, item] = [pick(files, what), pick(paths, what)];
    switch (act) {
      case 'open':
        return file && this.#open(window, editors, file);
      case 'edit':
      case 'autoSave': {
        const path = (where % 3 > 0 && pick([...editors.keys()], what)) || file;
        if (!path) return;
        if (!editors.has(path)) await this.#open(window, editors, path);
        return editors.set(path, await this.#save(window, path, editors.get(path), act === 'autoSave'));
      }
      case 'write':
        return this.#save(window, placeAmong(folders, false, where));
      case 'atomicSave':
        if (!file) return;
        await this.#save(window, `${file}.tmp`);
        await window.drive.delivery.flush({ withinMs: where % 2 });
        return this.#move(window, editors, `${file}.tmp`, file, true);
      case 'mkdir': {
        const path = placeAmong(folders, true, where);
        await window.drive.mkdir(this.#world.at(path));
        this.#world.tell(`${window.name} makes ${path}`);
        return (this.disk[path] = null);
      }
      case 'move':
      case 'moveOver':
        if (!item) return;
        return this.#move(window, editors, item, placeAmong(folders, folders.includes(item), where), act !== 'move');
      case 'remove':
        if (!item) return;
        await this.#replacing(window, item, () => window.drive.remove(this.#world.at(item), true));
        this.#world.tell(`${window.name} deletes ${item}`);
        return this.#carry(editors, item, undefined);
      case 'browse':
        return window.drive.browse(this.#world.at(pick(['', ...folders], what)!));
      case 'resolve':
        return this.#resolve(window, pick(window.drive.pendingChanges.held(), what), where);
      case 'clearCache':
        this.#world.tell(`${window.name} clears the cache`);
        return window.drives.clearCache();
    }
  }

  async #open(window: Window, editors: Map<string, BaseContent>, path: string): Promise<void> {
    const { bytes, seen } = await window.drive.read(this.#world.at(path));
    const text = Buffer.from(bytes).toString();
    this.#world.tell(`${window.name} opens ${path}: ${text}`);
    assert.equal(text, this.#isLone ? this.disk[path] : this.#world.ledger.textOf(seen), `${path} reads wrongly.`);
    editors.set(path, seen);
  }

  async #save(window: Window, path: string, base?: BaseContent, isAutoSave = false): Promise<BaseContent> {
    const { ledger } = this.#world;
    const text = ledger.fresh('ours');
    let over = ledger.textOf(base);
    window.beforeCommit = () => {
      const shown = this.textOf(window.drive.peek(this.#world.at(path)));
      if (!base && shown !== text) over = shown;
    };
    const options = { create: true, overwrite: true, base, isAutoSave };
    const { seen } = await window.drive.save(this.#world.at(path), Buffer.from(text), options);
    const verb = isAutoSave ? 'auto-saves' : base ? 'saves' : 'writes';
    this.#world.tell(`${window.name} ${verb} ${text} to ${path}, having seen ${over ?? 'no file'}`);
    ledger.release(over);
    this.#world.limits.userSaved(text, over);
    ledger.owed.add(text);
    this.saves++;
    this.disk[path] = text;
    if (this.#isLone && !base) this.#editors[0]?.delete(path);
    return seen;
  }

  async #move(window: Window, editors: Map<string, BaseContent>, from: string, to: string, overwrite: boolean) {
    if (from === to) return;
    const { drive } = window;
    const source = drive.peek(this.#world.at(from));
    await this.#replacing(window, to, () => drive.move(this.#world.at(from), this.#world.at(to), overwrite));
    this.#world.tell(`${window.name} moves ${from} ${overwrite ? 'over' : 'to'} ${to}`);
    const save = this.#world.server && drive.peek(this.#world.at(to))?.write;
    if (save && save.item !== source?.id) this.#world.limits.savedByRenaming.add(this.#world.ledger.textOf(save)!);
    this.#carry(editors, to, undefined);
    this.#carry(editors, from, to);
  }

  /** Runs a change that does away with whatever the window shows at a path. */
  async #replacing(window: Window, top: string, change: () => Promise<void>): Promise<void> {
    const { ledger, limits, device } = this.#world;
    let texts: (string | null | undefined)[] = [];
    let unopened: string[] = [];
    const lastSeq = () => window.drive.store.db.value('SELECT seq FROM sqlite_sequence WHERE name = ?', 'ops');
    const seqBefore = lastSeq();
    const occupant = () => window.view.at(this.#world.at(top))?.id;
    let isMade = false;
    window.beforeCommit = () => {
      // The sender commits too, once the change is made. A change that cancels others adds no operation.
      if (isMade || lastSeq() !== seqBefore) return;
      const occupantBefore = occupant();
      const doomed = [...this.shown(window)].filter(([path]) => isAtOrBelow(path, top));
      const held = doomed
        .flatMap(([path]) => window.drive.pendingChanges.at(this.#world.at(path)))
        .filter(({ hold }) => hold);
      texts = [...doomed.map(([, entry]) => this.textOf(entry)), ...held.flatMap((it) => this.sidesOf(it))];
      // Who deletes a folder without opening it means whatever it holds at that moment.
      unopened = doomed.flatMap(([, { kind, id }]) => (kind === 'folder' && !window.view.isComplete(id) ? id : []));
      const inCloud = unopened.map((id) => this.#world.idInCloud(id));
      for (const path of unopened.length > 0 ? Object.keys(device.snapshot()) : []) {
        if (inCloud.includes(device.stat(path)?.id ?? '')) texts.push(...Object.values(device.snapshot(path)));
      }
      return () => void (isMade ||= occupant() !== occupantBefore);
    };
    await change();
    ledger.release(...texts);
    for (const id of unopened) limits.userDeletedUnopened(id);
  }

  #carry(editors: Map<string, BaseContent>, from: string, to: string | undefined): void {
    for (const [path, text] of Object.entries(this.disk).filter(([path]) => isAtOrBelow(path, from))) {
      delete this.disk[path];
      if (to !== undefined) this.disk[to + path.slice(from.length)] = text;
    }
    for (const [path, base] of [...editors].filter(([path]) => isAtOrBelow(path, from))) {
      editors.delete(path);
      if (to !== undefined) editors.set(to + path.slice(from.length), base);
    }
  }

  async #resolve({ name, drive }: Window, change: PendingChange | undefined, number: number): Promise<void> {
    if (!change) return;
    const { ledger } = this.#world;
    const { seq, hold, content, path } = change;
    // Each side may have moved one of two folders into the other.
    const op = drive.store.outbox.get(seq);
    if (hold?.type === 'refused' && op?.kind === 'move' && op.isFolder) {
      this.#world.tell(`${name} discards the move to ${path.join('/')}: ${hold.message}`);
      this.conflicts.push('folderLoop');
      return drive.pendingChanges.discard(seq);
    }
    assert(hold?.type === 'conflict', `${change.kind} ${path.join('/')} was refused: ${JSON.stringify(hold)}`);
    const [mine, theirs] = this.sidesOf(change);
    const choice = pick([...change.choices, ...(change.canMerge ? (['merge'] as const) : [])], number)!;
    const { kind } = hold.conflict;
    this.#world.tell(`${name} answers ${choice} to ${kind} at ${path.join('/')} (${mine} against ${theirs})`);
    this.conflicts.push(kind);
    if (choice === 'merge') {
      const text = ledger.fresh('ours');
      await drive.pendingChanges.merge(seq, content!.sha, Buffer.from(text));
      ledger.release(mine, theirs);
      this.#world.limits.userSaved(text, theirs);
      return void ledger.owed.add(text);
    }
    const { tree, outbox } = drive.store;
    const below = (id: string): (string | undefined)[] =>
      tree.children(id).flatMap(({ item }) => [ledger.textOf(item), ...below(item.id)]);
    const inFolder = kind === 'filledBeforeDelete' ? below(outbox.get(seq)!.item) : [];
    drive.pendingChanges.resolve(seq, choice);
    if (choice === 'mine') ledger.release(theirs, ...inFolder);
    if (choice === 'theirs') ledger.release(mine);
  }
}
