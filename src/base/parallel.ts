import PQueue from 'p-queue';

/**
 * Runs `work` on each value, at most `concurrency` at once. Values are taken only as they are needed. After a failure
 * no more are started, and it is thrown once the running ones have ended.
 */
export async function forEachInParallel<T>(
  values: Iterable<T> | AsyncIterable<T>,
  concurrency: number,
  work: (value: T) => Promise<unknown>,
): Promise<void> {
  const queue = new PQueue({ concurrency });
  const failures: unknown[] = [];
  const run = async (value: T): Promise<void> => {
    try {
      if (failures.length === 0) await work(value);
    } catch (error) {
      failures.push(error);
    }
  };
  try {
    for await (const value of values) {
      if (failures.length > 0) break;
      // The queue's own `onSizeLessThan` makes an abort signal and an error for each call, which is slow.
      await new Promise<void>((onStarted) => {
        void queue.add(() => {
          onStarted();
          return run(value);
        });
      });
    }
  } finally {
    await queue.onIdle();
  }
  if (failures.length > 0) throw failures[0];
}
