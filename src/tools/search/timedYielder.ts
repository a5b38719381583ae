import { setImmediate } from 'node:timers/promises';

const SLICE_MS = 8;

/** Returns a function to await between steps whose cost cannot be told beforehand. It gives way to other extensions. */
export function createTimedYielder(): () => Promise<void> | undefined {
  let since = performance.now();
  return () => {
    if (performance.now() - since < SLICE_MS) return undefined;
    return setImmediate().then(() => void (since = performance.now()));
  };
}
