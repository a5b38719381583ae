import type { Clock } from '../../../base/clock.ts';

/** A pass waits until hints have paused for this long, so that it sees a save or a rename as a whole. */
const QUIET_MS = 100;
/** A program that never pauses holds up a pass no longer than this. */
const LONGEST_WAIT_MS = 400;

interface Needs {
  readonly clock: Clock;
  readonly onDue: () => void;
}

/** Knows which folders to look at, and when. */
export class Schedule {
  private readonly needs: Needs;
  private readonly hinted = new Set<string>();
  private readonly revisits = new Map<string, { readonly at: number; readonly isWork: boolean }>();
  /** While hints are waiting: when the first came, and when the pass is due. */
  private hints: { readonly firstAt: number; readonly dueAt: number } | undefined;
  private nextRevisitAt = Infinity;
  private restUntil = 0;
  private alarm: { readonly at: number; readonly cancel: () => void } | undefined;

  constructor(needs: Needs) {
    this.needs = needs;
  }

  /** Whether a change may still be waiting to be synced. */
  get hasWork(): boolean {
    return this.hasHints || [...this.revisits.values()].some(({ isWork }) => isWork);
  }

  get hasHints(): boolean {
    return this.hints !== undefined;
  }

  isHinted(folder: string): boolean {
    return this.hinted.has(folder);
  }

  /** A program has changed something in the folder, and may not have finished. */
  hint(folder: string): void {
    const now = this.needs.clock.now();
    const firstAt = this.hints?.firstAt ?? now;
    this.hinted.add(folder);
    this.hints = { firstAt, dueAt: Math.min(now + QUIET_MS, firstAt + LONGEST_WAIT_MS) };
    this.setAlarm();
  }

  /** Asks for a pass at once, or with the hints that are waiting. */
  wake(folders: Iterable<string> = []): void {
    const now = this.needs.clock.now();
    for (const folder of folders) this.hinted.add(folder);
    this.hints ??= { firstAt: now, dueAt: now };
    this.setAlarm();
  }

  /** Without `isWork`, the copy counts as settled meanwhile. */
  revisit(folder: string, inMs: number, isWork: boolean): void {
    const earlier = this.revisits.get(folder);
    const at = Math.min(this.needs.clock.now() + inMs, earlier?.at ?? Infinity);
    this.revisits.set(folder, { at, isWork: isWork || (earlier?.isWork ?? false) });
    this.nextRevisitAt = Math.min(this.nextRevisitAt, at);
    this.setAlarm();
  }

  /** No pass is due for this long. */
  rest(ms: number): void {
    this.restUntil = this.needs.clock.now() + ms;
  }

  /** Brings all revisits forward to now. */
  hurry(): void {
    const folders = [...this.revisits.keys()];
    this.revisits.clear();
    this.nextRevisitAt = Infinity;
    this.wake(folders);
  }

  /** The folders for a pass, or undefined if none is due. */
  take(): Set<string> | undefined {
    const now = this.needs.clock.now();
    // A wait that seems longer than any can be means that the clock was set back.
    if (now < this.dueAt() && now >= (this.hints?.firstAt ?? now)) return void this.setAlarm();
    const folders = new Set(this.hinted);
    this.hinted.clear();
    this.hints = undefined;
    this.nextRevisitAt = Infinity;
    for (const [folder, { at }] of this.revisits) {
      if (at <= now) folders.add(folder);
      if (folders.has(folder)) this.revisits.delete(folder);
      else this.nextRevisitAt = Math.min(this.nextRevisitAt, at);
    }
    return folders;
  }

  close(): void {
    this.alarm?.cancel();
    this.alarm = { at: -Infinity, cancel: () => undefined };
  }

  private dueAt(): number {
    return Math.max(this.hints?.dueAt ?? this.nextRevisitAt, this.restUntil);
  }

  private setAlarm(): void {
    const { clock, onDue } = this.needs;
    const at = this.dueAt();
    if (at >= (this.alarm?.at ?? Infinity)) return;
    this.alarm?.cancel();
    const cancel = clock.after(Math.max(0, at - clock.now()), () => {
      this.alarm = undefined;
      onDue();
    });
    this.alarm = { at, cancel };
  }
}
