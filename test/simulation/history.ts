/** What can happen in a history. A number picks among whatever exists when the step comes. */
import fc from 'fast-check';
import { Random } from '../emulator/random.ts';
import type { Behaviour } from '../support/memoryServer.ts';

export const USER_ACTS = {
  edit: 8,
  open: 2,
  autoSave: 3,
  write: 5,
  mkdir: 3,
  move: 6,
  moveOver: 2,
  atomicSave: 2,
  remove: 4,
  browse: 2,
  resolve: 5,
  clearCache: 1,
};
export const DEVICE_ACTS = { deviceEdit: 7, deviceWrite: 3, deviceMkdir: 1, deviceMove: 3, deviceRemove: 2 };
export const MISHAPS = { offline: 3, crash: 2, powerCut: 2, expireTokens: 1, expireCursors: 1, sleep: 1 };

export type UserAct = keyof typeof USER_ACTS;
export type DeviceAct = keyof typeof DEVICE_ACTS;
export type Mishap = keyof typeof MISHAPS;

export interface Step {
  readonly act: UserAct | DeviceAct | Mishap;
  readonly window: number;
  readonly what: number;
  readonly where: number;
  /** The time before the next step. The device and mishaps strike this late, in the middle of later steps. */
  readonly ms: number;
}

export interface History {
  /** Fixes ids, latencies and faults. */
  readonly seed: number;
  /** No other device, and one person who keeps track of both windows. */
  readonly isLone: boolean;
  readonly failingPercent: number;
  readonly lagMs: number;
  /** A bit for each of the service's quirks. */
  readonly quirks: number;
  /** Every request for one of the first files fails, until the rest of the work has drained. */
  readonly hasBrokenItem?: boolean;
  /** The width of a narrow line. */
  readonly bytesPerSecond?: number;
  /** For a server addressed by path: overrules the behaviour that the seed gives it. */
  readonly server?: Partial<Behaviour>;
  readonly steps: readonly Step[];
}

const WEIGHTS = Object.entries({ ...USER_ACTS, ...DEVICE_ACTS, ...MISHAPS }) as [Step['act'], number][];

const step = fc.record({
  act: fc.noShrink(fc.nat(9999)),
  window: fc.nat(1),
  what: fc.nat(59),
  where: fc.nat(59),
  ms: fc.constantFrom(0, 0, 0, 0, 10, 25, 50, 90, 150, 400, 2000),
});

export const histories: fc.Arbitrary<History> = fc
  .record({
    seed: fc.noShrink(fc.nat()),
    isLone: fc.noShrink(fc.constantFrom(false, false, true)),
    failingPercent: fc.constantFrom(0, 5, 20),
    lagMs: fc.constantFrom(0, 0, 500, 4000),
    quirks: fc.oneof(fc.constant(0), fc.nat(63)),
    steps: fc.array(step, { maxLength: 40, size: 'max' }),
  })
  .map((history) => {
    // Each history has its own mix, since a rare pattern needs much of a few acts and none of the rest.
    const random = new Random(history.seed + 2);
    const possible = WEIGHTS.filter(([act]) => !(history.isLone && act in DEVICE_ACTS));
    const acts = possible.flatMap(([act, weight]) => Array(weight * pick([0, 1, 1, 4], random.below(4))!).fill(act));
    const hardships = {
      hasBrokenItem: random.below(6) === 0,
      bytesPerSecond: pick([4000, 0, 0, 0, 0, 0], random.below(6)),
    };
    return {
      ...history,
      ...hardships,
      steps: history.steps.map((it) => ({ ...it, act: pick(acts, it.act) ?? 'edit' })),
    };
  });

export const FILE_NAMES = ['a.txt', 'b.txt', 'c.txt'];
export const FOLDER_NAMES = ['d', 'e'];

export function pick<T>(options: readonly T[], number: number): T | undefined {
  return options[number % options.length];
}

export const join = (folder: string, name: string) => (folder === '' ? name : `${folder}/${name}`);
export const nameOf = (path: string) => path.slice(path.lastIndexOf('/') + 1);
export const isAtOrBelow = (path: string, top: string) => path === top || path.startsWith(`${top}/`);

/** A path for a file or a folder in one of these folders. Names are few, so that they clash. */
export function placeAmong(folders: readonly string[], isFolder: boolean, number: number): string {
  const names = isFolder ? FOLDER_NAMES : FILE_NAMES;
  return join(pick(['', ...folders], Math.floor(number / names.length)) ?? '', pick(names, number) ?? '');
}
