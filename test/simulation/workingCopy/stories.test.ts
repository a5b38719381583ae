/** Histories that once went wrong, step by step. Each ends with all the checks of the simulation. */
import { describe, expect, test } from 'vitest';
import { SCHEMES } from '../../support/index.ts';
import type { Conditions } from './history.ts';
import type { Machine } from './machine.ts';
import { play } from './play.ts';

const CALM: Conditions = {
  seed: 1,
  writers: 'both',
  failingPercent: 0,
  lagMs: 0,
  quirks: 0,
  tickMs: 1,
  hasBirthTimes: true,
  watching: 'prompt',
};

describe.each(SCHEMES)('on %s', { timeout: 60_000 }, (scheme) => {
  const story = (steps: (machine: Machine) => Promise<void>, conditions: Partial<Conditions> = {}) =>
    play({ ...CALM, ...conditions }, { scheme, seed: 1 }, steps);

  test.each(['a.txt', 'new.txt'])(
    'a power cut does not take back %s, which was sent but never synced by its program',
    (path) =>
      story(async (machine) => {
        const { program, world, disk } = machine;
        const text = program.write(path, false);
        await world.time.pass(3000);
        expect(world.device.snapshot()[path]).toBe(text);
        machine.cutPower(true);
        expect(disk.snapshot()[path]).toBe(text);
      }),
  );
});
