import PQueue from 'p-queue';
import type { Clock } from '../../base/clock.ts';
import { rankOf } from '../priority.ts';
import type { Call } from '../provider.ts';
import { isRefusal } from './errors.ts';

const MOST_IN_BATCH = 1000;
const CONTENTION_WAITS_MS = [200, 500, 1500, 4000];

/** Commits the entries, and answers each in order with its result or its error. `call` ends once nobody waits for any. */
export type Batch<Entry, Result> = (entries: readonly Entry[], call: Call) => Promise<readonly (Result | Error)[]>;

/** Dropbox refuses a change while another is being committed, so an account's changes take turns. */
export class NamespaceLock {
  private readonly clock: Clock;
  private readonly turns = new PQueue({ concurrency: 1 });

  constructor(clock: Clock) {
    this.clock = clock;
  }

  get isFree(): boolean {
    return this.turns.size + this.turns.pending === 0;
  }

  /** `work` must heed the call's signal itself: it keeps the lock until it ends. */
  hold<T>(call: Call | undefined, work: () => Promise<T>): Promise<T> {
    return unlessAborted(call, () =>
      this.turns.add(
        () => {
          call?.signal?.throwIfAborted();
          return work();
        },
        { priority: -rankOf(call) },
      ),
    );
  }

  /** Gives a function whose calls, when they find the lock taken, share the next turn. */
  batched<Entry, Result>(commit: Batch<Entry, Result>): (entry: Entry, call?: Call) => Promise<Result> {
    const waiting: { entry: Entry; call: Call | undefined; settle(outcome: Result | Error): void }[] = [];

    async function flush(): Promise<void> {
      const batch = waiting.splice(0, MOST_IN_BATCH).filter(({ call }) => !call?.signal?.aborted);
      if (batch.length === 0) return;
      const entries = batch.map(({ entry }) => entry);
      const outcomes = await whileWanted(batch, (call) => commit(entries, call)).catch((error: Error) =>
        batch.map(() => error),
      );
      batch.forEach((waiter, index) => waiter.settle(outcomes[index] ?? new Error('Dropbox left out a result.')));
    }

    const join = (entry: Entry, call?: Call): Promise<Result> =>
      new Promise((resolve, reject) => {
        waiting.push({
          entry,
          call,
          settle: (outcome) => (outcome instanceof Error ? reject(outcome) : resolve(outcome)),
        });
        void this.hold({ priority: call?.priority }, flush);
      });

    return async (entry, call) => {
      for (const wait of CONTENTION_WAITS_MS) {
        try {
          return await unlessAborted(call, () => join(entry, call));
        } catch (error) {
          // Another device held the lock. One entry can lose to it while the rest of its batch goes through.
          if (!isRefusal(error, 'too_many_write_operations')) throw error;
        }
        await this.clock.sleep(wait, call?.signal);
      }
      return unlessAborted(call, () => join(entry, call));
    };
  }
}

/** A repeat that outlived all its callers could undo what another window has done since taking over from them. */
async function whileWanted<T>(callers: readonly { call?: Call }[], work: (call: Call) => Promise<T>): Promise<T> {
  const stop = new AbortController();
  const signals = new Set(callers.map(({ call }) => call?.signal));
  const check = (): void => {
    if ([...signals].every((signal) => signal?.aborted)) stop.abort();
  };
  for (const signal of signals) signal?.addEventListener('abort', check);
  try {
    return await work({ signal: stop.signal });
  } finally {
    for (const signal of signals) signal?.removeEventListener('abort', check);
  }
}

/** Stops waiting for work that others share, without stopping the work. */
export async function unlessAborted<T>(call: Call | undefined, work: () => Promise<T>): Promise<T> {
  const signal = call?.signal;
  signal?.throwIfAborted();
  const aborted = Promise.withResolvers<never>();
  const abort = (): void => aborted.reject(signal?.reason);
  signal?.addEventListener('abort', abort);
  try {
    return await Promise.race([work(), aborted.promise]);
  } finally {
    signal?.removeEventListener('abort', abort);
  }
}
