import fs from 'node:fs';
import os from 'node:os';
import path from 'node:path';
import type { Clock } from '../../src/base/clock.ts';
import type { Drive } from '../../src/drive/drive.ts';
import { storeKey } from '../../src/drive/surroundings.ts';
import { Drives } from '../../src/drive/drives.ts';
import { BEAT_MS } from '../../src/drive/windows/heartbeat.ts';
import { View } from '../../src/drive/view/view.ts';
import { MY_DRIVE } from '../../src/providers/gdrive/ids.ts';
import type { Op } from '../../src/store/tables/ops.ts';
import { folderOf } from '../../src/store/store.ts';
import type { Fault } from '../emulator/faults.ts';
import { Random } from '../emulator/random.ts';
import { connect, createEmulator, DEFAULT_ACCOUNT, type Device, type Emulator, HOME } from '../support/index.ts';
import type { Scheme } from '../support/index.ts';
import type { History } from './history.ts';
import { Ledger } from './ledger.ts';
import { Limits } from './limits.ts';
import { Power } from './power.ts';
import { RaceWatch } from './raceWatch.ts';
import { VirtualTime } from './time.ts';
import { openNow } from '../support/drives.ts';

const QUIRKS: Record<Scheme, string[]> = {
  gdrive: ['lagListings', 'ignoreIfMatch', 'driftingEtags', 'noV2', 'goneCursors'],
  onedrive: ['childrenFirst', 'deleteEachChild', 'tagsDrift', 'falseAlarms', 'repeatedItems', 'newItemsNotFoundById'],
  dropbox: ['additionsFirst', 'deleteEachChild', 'compactFeed', 'freshSourceMissing', 'slowCommits', 'asyncBatches'],
};
const FAULTS: Fault[] = ['lostReply', 'lostReply', 'lostReply', 'drop', { status: 503 }, { status: 500 }];
FAULTS.push({ status: 429, retryAfterSeconds: 1 });

const RAM_DISK = '/dev/shm';
const never = new Promise<never>(() => undefined);

export interface Window {
  readonly name: string;
  readonly drives: Drives;
  readonly drive: Drive;
  readonly view: View;
  isAlive: boolean;
  /** Called just before each durable commit. What it returns is called just after. */
  beforeCommit?: () => void | (() => void);
}

export interface Options {
  /** Breaks a window's drive, to show that the checks notice. */
  readonly sabotage?: (drive: Drive) => void;
  /** Adds the windows' logs to the story. */
  readonly verbose?: boolean;
}

/** One machine with two windows on one store, a cloud, and the network between them. */
export class World {
  readonly time = new VirtualTime();
  readonly clock = this.time.clock();
  readonly scheme: Scheme;
  readonly emulator: Emulator;
  readonly device: Device;
  readonly random: Random;
  readonly ledger: Ledger;
  readonly limits: Limits;
  readonly story: string[] = [];
  /** What a window logged as an error, which no history should cause. */
  readonly errors: string[] = [];
  /** Whether the service takes an upload whatever its condition says. */
  readonly ignoresConditions: boolean;
  failingPercent: number;
  cursorsExpiredAt = 0;
  readonly #startedAt = this.time.now();
  readonly #root = fs.mkdtempSync(path.join(fs.existsSync(RAM_DISK) ? RAM_DISK : os.tmpdir(), 'cloudfs-simulation-'));
  readonly #homeId: string;
  readonly #power: Power;
  readonly #races: RaceWatch;
  readonly #options: Options;
  readonly #processes: Window[] = [];
  readonly #windows: Window[] = [];

  constructor(scheme: Scheme, { seed, lagMs, quirks, failingPercent, bytesPerSecond = 0 }: History, options: Options) {
    this.scheme = scheme;
    this.#options = options;
    this.failingPercent = failingPercent;
    this.random = new Random(seed);
    this.emulator = createEmulator({ seed, now: this.time.now, sleep: this.clock.sleep });
    this.device = this.emulator.device(scheme);
    this.limits = new Limits(this.time.now);
    this.#races = new RaceWatch({
      folderIdOf: (path) => this.foldersAbove(path)[0],
      limits: this.limits,
      service: this.emulator.service(scheme),
      device: this.device,
      now: this.time.now,
      lagMs,
      canTrashFileOnCondition: scheme !== 'gdrive',
    });
    this.#power = new Power(folderOf(this.#root, storeKey({ scheme, authority: DEFAULT_ACCOUNT })), this.random);
    Object.assign(this.emulator.lag, { feedMs: lagMs, listMs: lagMs });
    this.emulator.network.bytesPerSecond = bytesPerSecond;
    const chosen = QUIRKS[scheme].filter((_, bit) => quirks & (1 << bit));
    this.ignoresConditions = chosen.includes('ignoreIfMatch') || chosen.includes('noV2');
    for (const quirk of chosen) {
      this.emulator.setQuirk(scheme, quirk);
      this.tell(`quirk ${quirk}`);
    }
    this.emulator.intercept(({ method, url }) => {
      const fault = this.random.below(100) < this.failingPercent ? FAULTS[this.random.below(FAULTS.length)] : undefined;
      if (options.verbose) this.tell(`      ${method} ${url.pathname} ${fault ? JSON.stringify(fault) : ''}`);
      return fault;
    });
    const { traits } = this.window(0).drive.spec.provider;
    this.ledger = new Ledger(traits);
    this.#homeId = scheme === 'gdrive' ? MY_DRIVE : traits.rootId;
  }

  tell(line: string): void {
    this.story.push(`${String(this.time.now() - this.#startedAt).padStart(7)} ${line}`);
  }

  /** The drive's path for one of the device's. */
  at(relative: string): string[] {
    return `${HOME[this.scheme]}/${relative}`.split('/').filter(Boolean);
  }

  /** The provider's ids for the folders above one of the device's paths, nearest first. Undefined for a second twin. */
  foldersAbove(path: string): (string | undefined)[] {
    const names = path.split('/').slice(0, -1);
    const ids = names.map((_, depth) => this.device.stat(names.slice(0, depth + 1).join('/'))?.id);
    return [...ids.reverse(), this.#homeId];
  }

  /** Opens it again if it has crashed. */
  window(index: number): Window {
    if (!this.#windows[index]?.isAlive) this.#windows[index] = this.#open(`window ${index}`);
    return this.#windows[index];
  }

  living(): Window[] {
    return this.#windows.filter(({ isAlive }) => isAlive);
  }

  /** It runs no further line, though its requests under way still arrive. */
  crash(window: Window | undefined): void {
    if (!window?.isAlive) return;
    window.isAlive = false;
    window.drive.store.db.close();
  }

  cutPower(): void {
    this.living().forEach((window) => this.crash(window));
    this.#power.cut();
    // The record of a reply may be lost, which is as if the reply had been.
    for (const text of this.limits.moved) this.noteMove(text);
    this.window(0);
  }

  /** The upload of a text, if we are still to hear that it has landed. */
  uploadOf(text: string | null | undefined): Op | undefined {
    const { outbox } = (this.living()[0] ?? this.window(0)).drive.store;
    return outbox.all().find((op) => op.kind === 'write' && this.ledger.textOf(op) === text);
  }

  /** The device has moved this text. Only Google Drive gives a new file its id beforehand. */
  noteMove(text: string): void {
    this.limits.moved.add(text);
    if (this.scheme !== 'gdrive' && this.uploadOf(text)?.to) this.limits.movedInDoubt.add(text);
  }

  close(): void {
    this.living().forEach((window) => this.crash(window));
    this.#power.close();
    fs.rmSync(this.#root, { recursive: true, force: true });
  }

  #open(name: string): Window {
    const pid = this.#processes.length;
    const isAlive = (other = pid) => this.#processes[other]?.isAlive ?? true;
    const clock = this.time.clock(isAlive);
    const fetch = this.#fetch(clock, isAlive, () => onHandled());
    const { provider } = connect(this.emulator, this.scheme, { clock, fetch });
    const onHandled = this.#races.watch(provider);
    const note = (line: string) => this.#options.verbose && isAlive() && this.tell(`    ${name}: ${line}`);
    const drives = new Drives({
      root: this.#root,
      window: `process ${pid}`,
      host: { name: 'machine', pid, isAlive },
      disk: this.#power.disk(() => clock.sleep(this.random.below(6))),
      // Timers may always be late. Most of a history's cost would otherwise be idle heartbeats.
      clock: { ...clock, after: (ms, ring) => clock.after(ms === BEAT_MS ? ms + this.random.below(750) : ms, ring) },
      log: { debug: note, info: note, warn: note, error: (line) => isAlive() && this.errors.push(line) },
      secrets: { get: async () => undefined, store: async () => undefined, delete: async () => undefined },
      limits: { maxReadBytes: () => 2 ** 20, readAhead: () => 2, cacheBytes: () => 2 ** 20 },
    });
    drives.setFocused(true);
    drives.lateArrivals.on(({ arrival }) => {
      this.tell(`${name} announces what went with ${arrival.path.join('/')}: ${arrival.names.join(', ')}`);
      this.limits.told.push(arrival);
    });
    const drive = this.#power.watching(() =>
      openNow(drives, { scheme: this.scheme, authority: DEFAULT_ACCOUNT, provider }),
    );
    const { db } = drive.store;
    this.#options.sabotage?.(drive);
    const window: Window = {
      name,
      drives,
      drive,
      view: new View({ ...drive.store, traits: provider.traits }),
      isAlive: true,
    };
    const durably = db.durably.bind(db);
    db.durably = (work) => {
      const afterCommit = window.beforeCommit?.();
      const result = durably(work);
      if (afterCommit) afterCommit();
      return result;
    };
    this.#processes.push(window);
    return window;
  }

  /** Each way takes its own time, so that requests and replies overtake each other. */
  #fetch(clock: Clock, isAlive: () => boolean, onHandled: () => void): typeof fetch {
    const latency = () => 1 + this.random.below(this.random.below(20) === 0 ? 600 : 30);
    return async (input, init) => {
      if (!isAlive()) return never;
      await this.clock.sleep(latency(), init?.signal ?? undefined);
      // Nothing can stop an upload without a condition from landing on a later one.
      if (!isAlive() && this.ignoresConditions) return never;
      const reply = this.emulator.fetch(input, init);
      await reply.catch(() => undefined);
      onHandled();
      await clock.sleep(latency(), init?.signal ?? undefined);
      return reply;
    };
  }
}
