import { setTimeout as delay } from 'node:timers/promises';

/** How long any one step may take. Long, since only a failing test or an overloaded machine waits it out. */
export const PATIENCE_MS = Number(process.env.CLOUDFS_PATIENCE_MS) || 45_000;

/** A string matches a text that contains it. */
export type Text = string | RegExp;

export const matches = (text: string, wanted: Text): boolean =>
  typeof wanted === 'string' ? text.includes(wanted) : wanted.test(text);

export const tidy = (text: string): string => text.replace(/\s+/g, ' ').trim();

/** Reads until `find` picks something from what was read. The error on a time-out shows the last reading. */
export async function waitFor<Seen, Found>(
  what: string,
  read: () => Promise<Seen>,
  find: (seen: Seen) => Found | undefined | false,
): Promise<Found> {
  const deadline = Date.now() + PATIENCE_MS;
  for (;;) {
    const seen = await read();
    const found = find(seen);
    if (found !== undefined && found !== false) return found;
    if (Date.now() > deadline) throw new Error(`Waited in vain for ${what}. Saw: ${JSON.stringify(seen)}`);
    await delay(50);
  }
}

/** For a step that is simply tried again if it shows no effect within a few seconds. */
export async function happensSoon(hasHappened: () => Promise<boolean>, withinMs = 4000): Promise<boolean> {
  const deadline = Date.now() + withinMs;
  while (!(await hasHappened())) {
    if (Date.now() > deadline) return false;
    await delay(50);
  }
  return true;
}
