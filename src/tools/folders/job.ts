import { setMaxListeners } from 'node:events';
import { setImmediate as nextTurn } from 'node:timers/promises';
import { systemClock, type Clock } from '../../base/clock.ts';
import { forEachInParallel } from '../../base/parallel.ts';
import { checkOptions, type Controls, type Progress } from './options.ts';

const REPORT_EVERY_MS = 100;
const LONGEST_TURN_MS = 8;
const PIECES_PER_SECOND = 10;

/**
 * What all steps of one run of a tool share: the abort signal, progress reports, the bandwidth limit and yielding to
 * the event loop.
 */
export class Job {
  readonly signal: AbortSignal;
  readonly clock: Clock;
  readonly #controls: Controls;
  readonly #stop = new AbortController();
  #progress: { -readonly [K in keyof Progress]: Progress[K] } | undefined;
  #reportedAt = 0;
  #lineFreeAt = 0;
  #turnStartedAt = performance.now();

  constructor(controls: Controls) {
    checkOptions(controls);
    this.#controls = controls;
    this.signal = AbortSignal.any([this.#stop.signal, ...(controls.signal ? [controls.signal] : [])]);
    setMaxListeners(0, this.signal);
    this.clock = controls.clock ?? systemClock;
  }

  /** For a part of the work that should not show in the progress. */
  silent(): Job {
    return new Job({ signal: this.signal, clock: this.clock });
  }

  /** The user's number of files at once, if they set one. */
  concurrency(otherwise: number): number {
    return this.#controls.transfers || otherwise;
  }

  begin(phase: Progress['phase'], total = 0, totalBytes = 0): void {
    this.#progress = { phase, done: 0, total, bytes: 0, totalBytes, path: '' };
    this.#report(this.#progress);
  }

  advance(path: string, items: number, bytes = 0): void {
    const progress = this.#progress;
    if (!progress) return;
    progress.path = path;
    progress.done += items;
    progress.bytes += bytes;
    const finishes = items > 0 && progress.done === progress.total;
    if (finishes || this.clock.now() - this.#reportedAt >= REPORT_EVERY_MS) this.#report(progress);
  }

  /** To be awaited in each long loop: lets other extensions run, and notices a cancellation. */
  async yieldIfDue(): Promise<void> {
    if (performance.now() - this.#turnStartedAt > LONGEST_TURN_MS) {
      await nextTurn();
      this.#turnStartedAt = performance.now();
    }
    this.signal.throwIfAborted();
  }

  /** Awaits both. If one fails the job is aborted, so that the other stops too. */
  async both<T>(a: Promise<T> | T, b: Promise<T> | T): Promise<[T, T]> {
    try {
      return await Promise.all([a, b]);
    } catch (error) {
      this.#stop.abort(error);
      throw error;
    }
  }

  /** Starts nothing more after the first error, and throws it once all that had started has ended. */
  async each<T>(items: Iterable<T>, concurrency: number, work: (item: T) => Promise<void>): Promise<void> {
    try {
      await forEachInParallel(this.#yieldingBetween(items), concurrency, work);
    } finally {
      // A cancelled job reports that, not what the cancellation broke.
      this.signal.throwIfAborted();
    }
  }

  async *#yieldingBetween<T>(items: Iterable<T>): AsyncIterable<T> {
    for (const item of items) {
      await this.yieldIfDue();
      yield item;
    }
  }

  /** The same bytes, within the bandwidth limit. */
  throttled(bytes: AsyncIterable<Uint8Array>): AsyncIterable<Uint8Array> {
    const rate = this.#controls.bytesPerSecond;
    return rate ? this.#throttle(bytes, rate) : bytes;
  }

  async *#throttle(bytes: AsyncIterable<Uint8Array>, rate: number): AsyncIterable<Uint8Array> {
    const pieceSize = Math.ceil(rate / PIECES_PER_SECOND);
    for await (const chunk of bytes) {
      for (let start = 0; start < chunk.length; start += pieceSize) {
        const piece = chunk.subarray(start, start + pieceSize);
        const now = this.clock.now();
        // Starting one piece in the past makes up for timers that fire late.
        this.#lineFreeAt = Math.max(this.#lineFreeAt, now - 1000 / PIECES_PER_SECOND) + (piece.length / rate) * 1000;
        if (this.#lineFreeAt > now) await this.clock.sleep(this.#lineFreeAt - now, this.signal);
        yield piece;
      }
    }
  }

  #report(progress: Progress): void {
    this.#reportedAt = this.clock.now();
    this.#controls.onProgress?.({ ...progress });
  }
}
