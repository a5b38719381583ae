import { PRIORITIES, priorityOf } from '../priority.ts';
import type { Call } from '../provider.ts';

export interface Waiter<T> {
  readonly wish: T;
  admit(): void;
  refuse(error: unknown): void;
}

/** Callers that wait for their turn. They are listed by priority, and within a priority in the order they came. */
export class WaitingRoom<T> {
  private readonly queues = new Map(PRIORITIES.map((priority) => [priority, new Set<Waiter<T>>()]));
  private readonly changed: () => void;

  /** `changed` is called when a caller comes or gives up, so that the owner can see who may go next. */
  constructor(changed: () => void) {
    this.changed = changed;
  }

  /** Resolves once the owner admits the caller. Rejects if it refuses, or the call is aborted. */
  wait(call: Call, wish: T): Promise<void> {
    const { signal } = call;
    const queue = this.queues.get(priorityOf(call));
    return new Promise((resolve, reject) => {
      signal?.throwIfAborted();
      const abort = (): void => {
        waiter.refuse(signal?.reason);
        this.changed();
      };
      const leave = (): void => {
        queue?.delete(waiter);
        signal?.removeEventListener('abort', abort);
      };
      const waiter: Waiter<T> = {
        wish,
        admit: () => {
          leave();
          resolve();
        },
        refuse: (error) => {
          leave();
          reject(error as Error);
        },
      };
      signal?.addEventListener('abort', abort);
      queue?.add(waiter);
      this.changed();
    });
  }

  first(): Waiter<T> | undefined {
    for (const waiter of this.all()) return waiter;
    return undefined;
  }

  *all(): Generator<Waiter<T>> {
    for (const queue of this.queues.values()) yield* queue;
  }
}
