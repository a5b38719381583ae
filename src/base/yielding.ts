import { setImmediate } from 'node:timers/promises';

/** How many rows are worked through before other extensions get the event loop. */
export const ROWS_PER_TURN = 400;

let lastTurn: Promise<void> = Promise.resolve();

/**
 * Resolves in a turn of the event loop that no other caller gets. Long steps that become due together then run in
 * separate turns, and do not add up to one long stall.
 */
export function ownTurn(): Promise<void> {
  return (lastTurn = lastTurn.then(() => setImmediate()));
}

/** Keeps a long job from blocking the event loop. Await the result after each piece, with the rows that it touched. */
export function createYielder(): (rows: number) => Promise<void> | undefined {
  let done = 0;
  return (rows) => {
    done += rows;
    if (done < ROWS_PER_TURN) return undefined;
    done = 0;
    return setImmediate();
  };
}
