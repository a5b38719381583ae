/** Repetitive texts, which are the hard case for a merge. */

/** A seeded source of whole numbers below a limit. */
export function dice(seed: number): (limit: number) => number {
  let state = seed * 7919 + 1;
  return (limit) => Math.floor(((state = (state * 48_271) % 2_147_483_647) / 2_147_483_647) * limit);
}

/** Elements of a JSON array, of at most `size` bytes together. Most of their lines are alike. */
export function records(size: number): string {
  const record = (id: number) => `  {\n    "id": ${1e6 + id},\n    "done": false,\n    "tags": [\n    ]\n  },\n`;
  return Array.from({ length: Math.floor(size / record(0).length) }, (_, id) => record(id)).join('');
}

/** Lines of `0` or `1`. Two such texts differ all over, and take very long to compare. */
export function coinFlips(lines: number, seed: number): string {
  const roll = dice(seed);
  return Array.from({ length: lines }, () => `${roll(2)}\n`).join('');
}
