import fs from 'node:fs';
import os from 'node:os';
import path from 'node:path';
import type { Clock } from '../../src/base/clock.ts';
import type { Log } from '../../src/base/log.ts';
import type { Drive } from '../../src/drive/drive.ts';
import { storeKey } from '../../src/drive/surroundings.ts';
import { Drives } from '../../src/drive/drives.ts';
import { BEAT_MS } from '../../src/drive/windows/heartbeat.ts';
import { View } from '../../src/drive/view/view.ts';
import { MY_DRIVE } from '../../src/providers/gdrive/ids.ts';
import { idOf, isAtOrBelowId, movedId } from '../../src/providers/pathIds.ts';
import { adaptServer } from '../../src/providers/paths/adapter.ts';
import type { Provider } from '../../src/providers/provider.ts';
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
import { behaviourOf, isServer, type ServerName, SimulatedServer } from './simulatedServer.ts';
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

/** One of the three drives, or a server addressed by path. */
export type Cloud = Scheme | ServerName;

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
  readonly scheme: Cloud;
  /** With a server, only its `network.offline` is in use. */
  readonly emulator: Emulator;
  readonly server: SimulatedServer | undefined;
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
  readonly #races: RaceWatch | undefined;
  readonly #options: Options;
  readonly #processes: Window[] = [];
  readonly #windows: Window[] = [];

  constructor(scheme: Cloud, history: History, options: Options) {
    const { seed, lagMs, quirks, failingPercent, bytesPerSecond = 0 } = history;
    this.scheme = scheme;
    this.#options = options;
    this.failingPercent = failingPercent;
    this.random = new Random(seed);
    this.emulator = createEmulator({ seed, now: this.time.now, sleep: this.clock.sleep });
    this.server = isServer(scheme) ? new SimulatedServer(this, behaviourOf(scheme, history)) : undefined;
    this.device = this.server?.device ?? this.emulator.device(scheme as Scheme);
    if (this.server) this.tell(`server ${JSON.stringify(this.server.memory.behaviour)}`);
    this.limits = new Limits(this.time.now);
    this.#races = isServer(scheme)
      ? undefined
      : new RaceWatch({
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
    const chosen = (isServer(scheme) ? [] : QUIRKS[scheme]).filter((_, bit) => quirks & (1 << bit));
    this.ignoresConditions = chosen.includes('ignoreIfMatch') || chosen.includes('noV2') || scheme === 'unconditional';
    for (const quirk of chosen) {
      this.emulator.setQuirk(scheme as Scheme, quirk);
      this.tell(`quirk ${quirk}`);
    }
    this.emulator.intercept(({ method, url }) => {
      const fault = this.random.below(100) < this.failingPercent ? FAULTS[this.random.below(FAULTS.length)] : undefined;
      if (options.verbose) this.tell(`      ${method} ${url.pathname} ${fault ? JSON.stringify(fault) : ''}`);
      return fault;
    });
    const { traits } = this.window(0).drive.spec.provider;
    this.ledger = new Ledger(traits, this.server?.textOf.bind(this.server));
    this.#homeId = scheme === 'gdrive' ? MY_DRIVE : traits.rootId;
  }

  tell(line: string): void {
    this.story.push(`${String(this.time.now() - this.#startedAt).padStart(7)} ${line}`);
  }

  /** The drive's path for one of the device's. */
  at(relative: string): string[] {
    return `${isServer(this.scheme) ? '' : HOME[this.scheme]}/${relative}`.split('/').filter(Boolean);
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

  /** On a server, a folder has left its id behind once our move is done, though the windows are still to hear of that. */
  idInCloud(folderId: string): string {
    if (!this.server || this.server.memory.keysAt(folderId.slice(1)).length > 0) return folderId;
    const { outbox } = (this.living()[0] ?? this.window(0)).drive.store;
    for (const op of outbox.all()) {
      if (op.kind === 'move' && op.movingTo !== undefined && isAtOrBelowId(folderId, op.item))
        return movedId(folderId, op.item, op.movingTo);
    }
    return folderId;
  }

  /** The device has moved this text. Only Google Drive gives a new file its id beforehand. */
  noteMove(text: string): void {
    this.limits.moved.add(text);
    // On a server, a file that we were replacing is lost from sight in the same way.
    if (this.scheme !== 'gdrive' && (this.server ? this.uploadOf(text) : this.uploadOf(text)?.to))
      this.limits.movedInDoubt.add(text);
  }

  /** The device is about to change what is at these paths of a server. If we are copying that to move it, the move splits. */
  noteChange(...paths: string[]): void {
    if (!this.server) return;
    const { outbox } = (this.living()[0] ?? this.window(0)).drive.store;
    const changed = paths.flatMap((path) => [idOf(path.split('/'), 'file'), idOf(path.split('/'), 'folder')]);
    const isTouched = (id: string) => changed.some((other) => isAtOrBelowId(id, other) || isAtOrBelowId(other, id));
    for (const op of outbox.all()) {
      if (op.kind !== 'move' || op.movingTo === undefined || ![op.item, op.movingTo].some(isTouched)) continue;
      for (const [key, text] of Object.entries(this.server.memory.texts())) {
        const isMoving = [op.item, op.movingTo].some((id) => isAtOrBelowId(`/${key}`, id));
        if (isMoving || isTouched(`/${key}`)) this.limits.changedDuringMove.add(text);
      }
    }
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
    const note = (line: string) => this.#options.verbose && isAlive() && this.tell(`    ${name}: ${line}`);
    const log: Log = { debug: note, info: note, warn: note, error: (line) => isAlive() && this.errors.push(line) };
    const provider = this.#connect(clock, isAlive, log);
    const drives = new Drives({
      root: this.#root,
      window: `process ${pid}`,
      host: { name: 'machine', pid, isAlive },
      disk: this.#power.disk(() => clock.sleep(this.random.below(6))),
      // Timers may always be late. Most of a history's cost would otherwise be idle heartbeats.
      clock: { ...clock, after: (ms, ring) => clock.after(ms === BEAT_MS ? ms + this.random.below(750) : ms, ring) },
      log,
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

  #connect(clock: Clock, isAlive: () => boolean, log: Log): Provider {
    const server = this.server?.connect(clock, isAlive, this.#options.verbose ?? false);
    if (server) return adaptServer(server, { name: this.scheme, clock, log });
    const fetch = this.#fetch(clock, isAlive, () => onHandled());
    const { provider } = connect(this.emulator, this.scheme as Scheme, { clock, fetch });
    const onHandled = this.#races!.watch(provider);
    return provider;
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
