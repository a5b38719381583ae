import assert from 'node:assert';
import type { CopyDisk } from '../../../src/tools/workingCopy/disk/copyDisk.ts';
import type { DeletionAnswer } from '../../../src/tools/workingCopy/state.ts';
import { WorkingCopies } from '../../../src/tools/workingCopy/workingCopies.ts';
import type { WorkingCopy } from '../../../src/tools/workingCopy/workingCopy.ts';
import { User } from '../user.ts';
import { type Cloud, type Options, type Window, World } from '../world.ts';
import { COPY_ROOT, DiskAccess } from './diskAccess.ts';
import type { Conditions } from './history.ts';
import { MemoryDisk } from './memoryDisk.ts';
import { Program } from './program.ts';

export interface MachineOptions extends Options {
  /** Breaks a window's way to the disk, to show that the checks notice. */
  readonly sabotageDisk?: (disk: CopyDisk) => CopyDisk;
}

/** The world with a disk, on which a program and the windows share a working copy of the whole drive. */
export class Machine {
  readonly world: World;
  readonly disk: MemoryDisk;
  readonly access: DiskAccess;
  readonly program: Program;
  readonly user: User;
  /** What the windows have changed in the copy. */
  readonly writesByWindows: string[] = [];
  deletionsAnswered = 0;
  readonly #options: MachineOptions;
  readonly #copies = new Map<Window, WorkingCopies>();

  constructor(scheme: Cloud, conditions: Conditions, options: MachineOptions) {
    const world = new World(scheme, { ...conditions, isLone: false, steps: [] }, options);
    const onWrite = (what: string) => {
      this.writesByWindows.push(what);
      world.tell(`  the copy ${what}`);
    };
    this.world = world;
    this.#options = options;
    this.disk = new MemoryDisk(world.time.now, conditions);
    this.access = new DiskAccess({ disk: this.disk, random: world.random, watching: conditions.watching, onWrite });
    this.program = new Program(world, this.disk);
    this.user = new User(world, false);
  }

  /** Makes the copy, and returns before its first download. */
  async createCopy(): Promise<void> {
    const { world, user } = this;
    const window = this.window(0);
    await user.attend(window, window.drive.catchUp());
    const place = { drive: window.drive, path: world.at('') };
    await user.attend(window, this.#copies.get(window)!.create(place, { root: COPY_ROOT }));
  }

  /** Opens it again if it has crashed. Without an index, any window will do. */
  window(index?: number): Window {
    const window = (index === undefined && this.world.living()[0]) || this.world.window(index ?? 0);
    this.followWindows();
    return window;
  }

  get copy(): WorkingCopy {
    const [copy] = this.#copies.get(this.window())!.all();
    assert(copy, 'The working copy is forgotten.');
    return copy;
  }

  /** Call it whenever the world may have opened or crashed a window. */
  followWindows(): void {
    const { sabotageDisk = (disk) => disk } = this.#options;
    for (const [window, copies] of this.#copies) {
      if (window.isAlive) continue;
      this.#copies.delete(window);
      copies.dispose();
    }
    for (const window of this.world.living().filter((window) => !this.#copies.has(window))) {
      const disk = this.access.forWindow(window.drives.surroundings.clock, () => window.isAlive);
      this.world.tell(`${window.name} opens`);
      this.#copies.set(window, new WorkingCopies(window.drives, sabotageDisk(disk)));
    }
  }

  crash(windows = this.world.living()): void {
    for (const window of windows) {
      this.world.tell(`${window.name} crashes`);
      this.world.crash(window);
    }
    this.followWindows();
  }

  /** With `losesAll`, nothing is left on the copy's disk that was not synced. */
  cutPower(losesAll = false): void {
    this.crash();
    this.program.throughPowerCut(() => this.disk.cutPower(losesAll ? { below: () => 0 } : this.world.random));
    this.world.tell(`the power fails, and leaves ${JSON.stringify(this.disk.snapshot(), withoutControl)}`);
    this.world.cutPower();
    this.followWindows();
  }

  /** False if the user has not been asked about a large deletion. */
  answerDeletion(answer: DeletionAnswer): boolean {
    const [question] = this.copy.status().largeDeletions;
    if (!question) return false;
    this.world.tell(
      `user answers ${answer} to the deletion on ${question.deletedOn} of ${question.examples.join(', ')}`,
    );
    this.deletionsAnswered++;
    this.copy.answer(question, answer);
    return true;
  }

  close(): void {
    this.world.close();
    this.followWindows();
  }
}

export const withoutControl = (path: string, value: unknown) => (path.startsWith('.cloudfs') ? undefined : value);
