import type { Clock } from '../../base/clock.ts';
import type { Call, Priority } from '../../providers/provider.ts';

const RANKS: Record<Priority, number> = { interactive: 2, bulk: 1, background: 0 };
/** How long a caller waits behind a request of a lower priority before that request is made again with the caller's. */
const PROMOTE_AFTER_MS = 500;

/** Makes the request. It calls `onAnswer` when the service begins to answer, after which it is not made again. */
type Start<T> = (call: Call, onAnswer: () => void) => Promise<T>;

interface Running<T> {
  readonly start: Start<T>;
  readonly result: PromiseWithResolvers<T>;
  stop: AbortController;
  priority: Priority;
  isAnswered: boolean;
  callers: number;
}

/** Lets callers share a request. It has the highest of their priorities, and stops when the last of them cancels. */
export class SharedCalls<T> {
  private readonly running = new Map<string, Running<T>>();
  private readonly clock: Clock;
  private readonly closing: AbortSignal;

  constructor(clock: Clock, closing: AbortSignal) {
    this.clock = clock;
    this.closing = closing;
  }

  async run(key: string, { signal, priority = 'interactive' }: Call, start: Start<T>): Promise<T> {
    signal?.throwIfAborted();
    const request = this.running.get(key) ?? this.add(key, priority, start);
    const cancelled = Promise.withResolvers<never>();
    const cancel = (): void => cancelled.reject(signal?.reason);
    const promote = (): void => {
      if (!request.isAnswered && RANKS[priority] > RANKS[request.priority]) this.launch(key, request, priority);
    };
    const cancelPromotion = priority === request.priority ? undefined : this.clock.after(PROMOTE_AFTER_MS, promote);
    signal?.addEventListener('abort', cancel);
    request.callers++;
    try {
      return await Promise.race([request.result.promise, cancelled.promise]);
    } finally {
      signal?.removeEventListener('abort', cancel);
      cancelPromotion?.();
      if (--request.callers === 0 && this.running.get(key) === request) {
        this.running.delete(key);
        request.stop.abort();
      }
    }
  }

  /** Resolves, however it ends, when the request that is under way is over. */
  async ended(key: string, call: Call): Promise<void> {
    const request = this.running.get(key);
    if (request) await this.run(key, call, request.start).catch(() => undefined);
  }

  private add(key: string, priority: Priority, start: Start<T>): Running<T> {
    const result = Promise.withResolvers<T>();
    const request = { start, result, stop: new AbortController(), priority, isAnswered: false, callers: 0 };
    this.running.set(key, request);
    this.launch(key, request, priority, request.stop);
    return request;
  }

  /** Starts the request, in place of an earlier try. */
  private launch(key: string, request: Running<T>, priority: Priority, stop = new AbortController()): void {
    if (request.stop !== stop) request.stop.abort();
    Object.assign(request, { stop, priority });
    const end = (settle: () => void): void => {
      if (stop.signal.aborted) return;
      this.running.delete(key);
      settle();
    };
    const signal = AbortSignal.any([stop.signal, this.closing]);
    request
      .start({ signal, priority }, () => (request.isAnswered = true))
      .then(
        (value) => end(() => request.result.resolve(value)),
        (error: unknown) => end(() => request.result.reject(error)),
      );
  }
}
