import { Emitter } from '../base/emitter.ts';
import { messageOf } from '../providers/errors.ts';
import type { Usage } from '../store/blobs/cache.ts';
import type { FileEvent } from '../store/tables/events.ts';
import type { LateArrival } from '../store/tables/meta.ts';
import type { Recovered } from '../store/recovery/recovery.ts';
import type { Drive } from './drive.ts';
import type { DriveSpec, Surroundings } from './surroundings.ts';

const TRIM_EVERY_MS = 15_000;
/** Bytes used this recently may be about to be read, or be what an editor has just loaded. */
const IN_USE_MS = 10_000;

/** The drives that are open in one window, under one cache size. */
export class Drives {
  /** Which drives are open, or the status of one. It can fire many times a second. */
  readonly changed = new Emitter();
  readonly fileEvents = new Emitter<{ drive: Drive; events: readonly FileEvent[] }>();
  readonly recovered = new Emitter<{ drive: Drive; recovered: Recovered }>();
  readonly lateArrivals = new Emitter<{ drive: Drive; arrival: LateArrival }>();
  readonly surroundings: Surroundings;
  private readonly drives = new Map<string, Drive>();
  private isFocused = false;
  private cancelTrim: (() => void) | undefined;

  constructor(surroundings: Surroundings) {
    this.surroundings = surroundings;
    this.trimLater();
  }

  get root(): string {
    return this.surroundings.root;
  }

  all(): Drive[] {
    return [...this.drives.values()];
  }

  /** Look a drive up for each use: a damaged store replaces it. */
  get(scheme: string, authority: string): Drive | undefined {
    return this.drives.get(`${scheme}://${authority}`);
  }

  /** The code of a drive and its store loads with the first, so a window that uses no cloud never pays for it. */
  async open(spec: DriveSpec): Promise<Drive> {
    const { Drive } = await import('./drive.ts');
    return this.get(spec.scheme, spec.authority) ?? this.add(new Drive(spec, this.surroundings));
  }

  /** Takes charge of a drive that has just been made with these surroundings. */
  add(drive: Drive): Drive {
    this.drives.set(`${drive.spec.scheme}://${drive.spec.authority}`, drive);
    drive.heartbeat.isFocused = this.isFocused;
    drive.heartbeat.changed.on(() => this.changed.fire());
    drive.heartbeat.damaged.on(() => this.reopen(drive));
    drive.fileEvents.on((events) => this.fileEvents.fire({ drive, events }));
    drive.lateArrivals.found.on((arrival) => this.lateArrivals.fire({ drive, arrival }));
    if (drive.recovered) this.recovered.fire({ drive, recovered: drive.recovered });
    this.changed.fire();
    return drive;
  }

  close(drive: Drive): void {
    const { scheme, authority } = drive.spec;
    if (this.get(scheme, authority) === drive) this.drives.delete(`${scheme}://${authority}`);
    drive.close();
    this.changed.fire();
  }

  setFocused(isFocused: boolean): void {
    this.isFocused = isFocused;
    for (const drive of this.all()) drive.heartbeat.isFocused = isFocused;
  }

  usage(): Usage {
    const usages = this.all().map((drive) => drive.cache.usage());
    const sum = (key: keyof Usage): number => usages.reduce((total, usage) => total + usage[key], 0);
    return { totalBytes: sum('totalBytes'), evictableBytes: sum('evictableBytes') };
  }

  /** Drops all content that is neither unsent nor pinned. Returns the bytes freed. */
  clearCache(): Promise<number> {
    return this.evict(Infinity, Infinity);
  }

  /** Brings the cache down to its size, least recently used first. */
  async trim(): Promise<void> {
    const { limits, clock } = this.surroundings;
    const excess = this.all().reduce((total, drive) => total + drive.cache.totalBytes(), 0) - limits.cacheBytes();
    if (excess > 0) await this.evict(excess, clock.now() - IN_USE_MS);
  }

  /** Sends what it can in the time left, then closes every drive. */
  async shutDown(withinMs: number): Promise<void> {
    this.cancelTrim?.();
    // Without the lease it is enough to end the delays: the window that has it does the sending.
    const flush = (drive: Drive): Promise<boolean> =>
      drive.delivery.flush({
        withinMs: drive.heartbeat.hasLease() && drive.status().state === 'online' ? withinMs : 0,
      });
    await Promise.allSettled(this.all().map(async (drive) => flush(drive)));
    for (const drive of this.all()) this.close(drive);
  }

  private async evict(bytes: number, usedBefore: number): Promise<number> {
    const candidates = this.all()
      .flatMap((drive) => drive.cache.evictable().map((content) => ({ drive, ...content })))
      .filter(({ usedAt }) => usedAt < usedBefore)
      .sort((a, b) => a.usedAt - b.usedAt);
    let freed = 0;
    const chosen = candidates.filter(({ size }) => freed < bytes && (freed += size) >= 0);
    for (const [drive, contents] of Map.groupBy(chosen, ({ drive }) => drive)) {
      await drive.cache.evict(contents.map(({ sha }) => sha));
    }
    return freed;
  }

  private trimLater(): void {
    this.cancelTrim = this.surroundings.clock.after(TRIM_EVERY_MS, () => {
      this.trimLater();
      this.trim().catch((error: unknown) =>
        this.surroundings.log.warn(`The cache could not be trimmed. ${messageOf(error)}`),
      );
    });
  }

  private reopen(drive: Drive): void {
    this.close(drive);
    this.open(drive.spec).catch((error: unknown) =>
      this.surroundings.log.error(`A damaged store could not be replaced. ${messageOf(error)}`),
    );
  }
}
