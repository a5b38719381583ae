/** What can happen to a working copy. A number picks among whatever exists when the step comes. */
import fc from 'fast-check';
import { Random } from '../../emulator/random.ts';
import { DEVICE_ACTS, type History, pick, type Step } from '../history.ts';
import type { Watching } from './diskAccess.ts';
import type { DiskTraits } from './memoryDisk.ts';

export const PROGRAM_ACTS = {
  overwrite: 5,
  truncateAndWrite: 3,
  append: 2,
  saveAtomically: 3,
  saveWithBackup: 1,
  deleteAndWrite: 1,
  create: 4,
  makeFolder: 2,
  rename: 6,
  swap: 1,
  delete: 4,
  deleteAll: 1,
  writeIgnored: 1,
};
const USER_ACTS = { resolve: 4, answerDeletion: 1, openWindow: 3, clearCache: 1 };
const CRASHES = { crash: 2, closeEditor: 2, powerCut: 2 };
const MISHAPS = { offline: 2, expireTokens: 1, expireCursors: 1, sleep: 1 };

export type ProgramAct = keyof typeof PROGRAM_ACTS;
export type Crash = keyof typeof CRASHES;

export interface CopyStep extends Omit<Step, 'act'> {
  readonly act: ProgramAct | Crash | keyof (typeof USER_ACTS & typeof DEVICE_ACTS & typeof MISHAPS);
  /**
   * A program's act or a crash waits for a window's steps on the disk, and comes just before one of them: from 1 on, that
   * many steps later, and below 0, at that many changes later. With 0 it comes by the clock.
   */
  readonly ambush: number;
}

export interface Conditions extends DiskTraits, Pick<History, 'seed' | 'failingPercent' | 'lagMs' | 'quirks'> {
  readonly writers: 'program' | 'device' | 'both';
  readonly watching: Watching;
}

export interface CopyHistory extends Conditions {
  readonly steps: readonly CopyStep[];
}

export const isCrash = (act: string): act is Crash => act in CRASHES;

const ACTS_OF = {
  both: {
    ...PROGRAM_ACTS,
    ...DEVICE_ACTS,
    ...USER_ACTS,
    ...CRASHES,
    ...MISHAPS,
    deviceEdit: 9,
    deviceMove: 6,
    deviceRemove: 4,
  },
  program: { ...PROGRAM_ACTS, ...USER_ACTS, ...CRASHES, ...MISHAPS },
  // After a crash in the middle of a download, the file counts as the program's own work.
  device: { ...DEVICE_ACTS, ...MISHAPS, answerDeletion: 1, openWindow: 1 },
};

const step = fc.record({
  act: fc.noShrink(fc.nat(9999)),
  window: fc.nat(1),
  what: fc.nat(59),
  where: fc.nat(59),
  ms: fc.constantFrom(0, 0, 0, 10, 50, 110, 150, 250, 400, 900, 2000),
  ambush: fc.oneof(
    { weight: 4, arbitrary: fc.constant(0) },
    { weight: 1, arbitrary: fc.constantFrom(-1, -1, -2) },
    { weight: 1, arbitrary: fc.nat(40) },
  ),
});

export const histories: fc.Arbitrary<CopyHistory> = fc
  .record({
    seed: fc.noShrink(fc.nat()),
    writers: fc.noShrink(fc.constantFrom(...Array(7).fill('both'), 'program', 'program', 'device')),
    failingPercent: fc.constantFrom(0, 5, 20),
    lagMs: fc.constantFrom(0, 0, 500, 4000),
    quirks: fc.oneof(fc.constant(0), fc.nat(63)),
    tickMs: fc.constantFrom(1, 10, 2000),
    hasBirthTimes: fc.constantFrom(true, true, false),
    watching: fc.constantFrom<Watching>('prompt', 'prompt', 'prompt', 'deep', 'late', 'lossy', 'none'),
    steps: fc.array(step, { maxLength: 24, size: 'max' }),
  })
  .map((history) => {
    // Each history has its own mix, since a rare pattern needs much of a few acts and none of the rest.
    const random = new Random(history.seed + 2);
    const acts = Object.entries(ACTS_OF[history.writers as Conditions['writers']]).flatMap(([act, weight]) =>
      Array(weight * pick([0, 1, 1, 4], random.below(4))!).fill(act),
    );
    return { ...history, steps: history.steps.map((it) => ({ ...it, act: pick(acts, it.act) ?? 'openWindow' })) };
  });
