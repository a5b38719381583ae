import fs from 'node:fs';
import path from 'node:path';
import { codeOf } from '../../../src/store/errors.ts';
import type { Random } from '../../emulator/random.ts';
import type { Device } from '../../support/index.ts';
import { isAtOrBelow, join, nameOf, pick } from '../history.ts';
import { contentOf } from '../victim.ts';

/** Only the program writes here, so that no deletion of its meets a race that no service can prevent. */
const BUILD = 'build';
const MOST_FILES = 30;

/**
 * A program on the real disk and another device, for the kills. Both edit the files named `shared`, and only the program
 * those named `own`. Each reads just what it replaces, in a way that a window cannot come between.
 */
export class Writers {
  /** The texts that nobody has replaced or deleted. */
  readonly owed = new Set<string>();
  writes = 0;
  readonly #root: string;
  readonly #device: Device;
  readonly #random: Random;
  #names = 0;

  constructor(root: string, device: Device, random: Random) {
    this.#root = root;
    this.#device = device;
    this.#random = random;
  }

  actAsProgram(): void {
    try {
      this.#program();
    } catch (error) {
      // A window has moved or deleted it just now.
      if (codeOf(error) !== 'ENOENT') throw error;
    }
  }

  actAsDevice(): void {
    const device = this.#device;
    const cloud = device.snapshot();
    const paths = Object.keys(cloud).filter((it) => !isAtOrBelow(it, BUILD) && !it.includes('#'));
    const folder = this.#any(paths.filter((it) => cloud[it] === null));
    const files = paths.filter((it) => nameOf(it).startsWith('shared'));
    const file = this.#any(files);
    const remove = (top: string) => {
      for (const [it, text] of Object.entries(cloud)) if (text && isAtOrBelow(it, top)) this.owed.delete(text);
      device.remove(top);
    };
    const dice = this.#random.below(20);
    if (!file || (dice < 6 && files.length < MOST_FILES)) {
      const home = dice === 0 ? this.#name('folder') : (folder ?? '');
      this.#write((text) => device.write(join(home, this.#name('shared')), text));
    } else if (dice < 13) {
      this.owed.delete(cloud[file]!);
      this.#write((text) => device.write(file, text));
    } else if (dice < 16) device.move(file, join(folder ?? '', this.#name('shared')));
    else if (dice < 18) remove(file);
    else if (folder && dice < 19) device.move(folder, this.#name('folder'));
    else if (folder) remove(folder);
  }

  #program(): void {
    const at = (inside: string) => path.join(this.#root, inside);
    const top = fs.readdirSync(this.#root).sort();
    const folders = top.filter((name) => name.startsWith('folder'));
    const files = [
      ...top,
      ...folders.flatMap((folder) => fs.readdirSync(at(folder)).map((name) => join(folder, name))),
    ];
    const named = (pattern: RegExp) => this.#any(files.filter((it) => pattern.test(nameOf(it))));
    const [file, own, folder] = [named(/^(own|shared)/), named(/^own/), this.#any(folders)];
    const dice = this.#random.below(20);
    if (!file || !own || (dice < 4 && files.length < MOST_FILES)) {
      const home = dice === 0 ? this.#name('folder') : (folder ?? '');
      if (dice === 0) fs.mkdirSync(at(home));
      this.#write((text) => fs.writeFileSync(at(join(home, this.#name('own'))), text));
    } else if (dice < 10) {
      const handle = fs.openSync(at(file), 'r+');
      this.owed.delete(fs.readFileSync(handle, 'utf8'));
      fs.ftruncateSync(handle);
      this.#write((text) => fs.writeSync(handle, text, 0));
      fs.closeSync(handle);
    } else if (dice < 12) {
      const [before, temporary] = [fs.readFileSync(at(own), 'utf8'), `${this.#root}.tmp`];
      this.#write((text) => (fs.writeFileSync(temporary, text), fs.renameSync(temporary, at(own))));
      this.owed.delete(before);
    } else if (dice < 15) {
      fs.renameSync(at(file), at(join(folder ?? '', this.#name(nameOf(file).startsWith('own') ? 'own' : 'shared'))));
    } else if (dice < 17) this.#remove(at(own));
    else if (folder && dice < 18) fs.renameSync(at(folder), at(this.#name('folder')));
    else {
      if (top.includes(BUILD)) this.#remove(at(BUILD));
      fs.mkdirSync(at(BUILD), { recursive: true });
      for (const name of ['a.js', `${this.#random.below(3)}.js`])
        this.#write((text) => fs.writeFileSync(at(join(BUILD, name)), text));
    }
  }

  /** Moves it out of the copy first, to see what has gone. */
  #remove(item: string): void {
    const bin = `${this.#root}.bin`;
    fs.renameSync(item, bin);
    const files = fs.statSync(bin).isFile() ? [bin] : fs.readdirSync(bin).map((name) => path.join(bin, name));
    for (const file of files) this.owed.delete(fs.readFileSync(file, 'utf8'));
    fs.rmSync(bin, { recursive: true });
  }

  #write(write: (text: string) => unknown): void {
    const text = contentOf(`text.${++this.writes}`).toString();
    write(text);
    this.owed.add(text);
  }

  #name(kind: 'own' | 'shared' | 'folder'): string {
    return `${kind}${++this.#names}`;
  }

  #any(options: readonly string[]): string | undefined {
    return pick(options, this.#random.below(1000));
  }
}
