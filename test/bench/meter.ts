import { setImmediate } from 'node:timers/promises';
import { type Cloud, now, type Reading } from './scenario.ts';

const TICK_MS = 4;

function cpuMs(): number {
  const { user, system } = process.threadCpuUsage();
  return (user + system) / 1000;
}

export async function timeOf(work: () => Promise<unknown>): Promise<number> {
  const start = now();
  await work();
  return now() - start;
}

/** The processor time of all this process's threads, which other programs on the machine hardly change. */
export async function processorTimeOf(work: () => Promise<unknown>): Promise<number> {
  const start = process.cpuUsage();
  await work();
  const { user, system } = process.cpuUsage(start);
  return (user + system) / 1000;
}

/** The most processor time that the main thread spent on one turn of the event loop during the work. */
export async function longestTurnOf(work: () => Promise<unknown>): Promise<number> {
  await setImmediate();
  let isOver = false;
  let longest = 0;
  const watch = async (): Promise<void> => {
    while (!isOver) {
      const start = cpuMs();
      await setImmediate();
      longest = Math.max(longest, cpuMs() - start);
    }
  };
  await Promise.all([watch(), work().finally(() => (isOver = true))]);
  return longest;
}

/** Each call gets a turn of the event loop to itself, as each call from the editor does. */
export async function timesOf<T>(items: Iterable<T>, work: (item: T) => Promise<unknown>): Promise<number[]> {
  const times: number[] = [];
  for (const item of items) {
    times.push(await timeOf(() => work(item)));
    await setImmediate();
  }
  return times;
}

/** The work's result, and the most by which this process's resident memory rose meanwhile. */
export async function withMemory<T>(work: () => Promise<T>, everyMs = TICK_MS): Promise<{ result: T; bytes: number }> {
  const idle = process.memoryUsage.rss();
  let peak = idle;
  const timer = setInterval(() => (peak = Math.max(peak, process.memoryUsage.rss())), everyMs);
  const result = await work().finally(() => clearInterval(timer));
  return { result, bytes: peak - idle };
}

/** Watches this process's requests and event loop during a piece of work. */
export class Meter {
  readonly #cloud: Cloud;

  constructor(cloud: Cloud) {
    this.#cloud = cloud;
  }

  /** The work's duration is the value. */
  time(work: () => Promise<unknown>): Promise<Reading> {
    return this.read(() => timeOf(work));
  }

  /** A stall is the time between two ticks of a timer, so it is never less than one tick. */
  async read(work: () => Promise<number>): Promise<Reading> {
    const before = await this.#cloud.requests();
    let last = { at: now(), cpu: cpuMs() };
    let longest = { stallMs: 0, stallCpuMs: 0 };
    const tick = (): void => {
      const next = { at: now(), cpu: cpuMs() };
      if (next.at - last.at > longest.stallMs)
        longest = { stallMs: next.at - last.at, stallCpuMs: next.cpu - last.cpu };
      last = next;
    };
    const timer = setInterval(tick, TICK_MS);
    const value = await work().finally(() => clearInterval(timer));
    tick();
    return { value, ...longest, requests: (await this.#cloud.requests()) - before };
  }
}
