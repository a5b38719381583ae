/** Histories that once went wrong, step by step. Each ends with all the checks of the simulation. */
import { describe, expect, test } from 'vitest';
import type { CopyDisk } from '../../../src/tools/workingCopy/disk/copyDisk.ts';
import { KINDS_CLASH } from '../../../src/tools/workingCopy/plan/plan.ts';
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

  test('a move into a folder that is a file on the other side waits, and the user is told why', () =>
    story(async (machine) => {
      const { program, world, user } = machine;
      machine.copy.pause();
      Array.from(program.delete('d'));
      program.write('d');
      world.device.move('b.txt', 'd/b.txt');
      await user.attend(machine.window(), machine.window().drive.catchUp());
      machine.copy.resume();
      await world.time.pass(20_000);
      expect(machine.copy.status().problems).toEqual([
        { path: 'b.txt', message: 'It was moved to d/b.txt, which is not synced.' },
        { path: 'd', message: KINDS_CLASH },
      ]);
    }));

  test('a file that another device deleted is not sent again because a look at the disk missed it', () => {
    let isToBeMissed = false;
    // As when a download puts the file in place just after its folder was read.
    const sabotageDisk = (disk: CopyDisk): CopyDisk => ({
      ...disk,
      async list(folder) {
        const listing = new Map(await disk.list(folder));
        if (isToBeMissed && listing.has('b.txt')) isToBeMissed = !listing.delete('b.txt');
        return listing;
      },
    });
    return play(CALM, { scheme, seed: 1, sabotageDisk }, async (machine) => {
      const { world, user, disk } = machine;
      await world.time.pass(20_000);
      machine.copy.pause();
      world.ledger.release(disk.snapshot()['b.txt']);
      world.device.remove('b.txt');
      await user.attend(machine.window(), machine.window().drive.catchUp());
      isToBeMissed = true;
      machine.copy.resume();
      await world.time.pass(20_000);
      expect(isToBeMissed).toBe(false);
      expect([disk.snapshot()['b.txt'], world.device.snapshot()['b.txt']]).toEqual([undefined, undefined]);
    });
  });

  test("another device's folder arrives, though it was hidden by a file of ours that was renamed while being sent", () =>
    story(async (machine) => {
      const { program, world, user, disk } = machine;
      await world.time.pass(20_000);
      const fault = world.emulator.fail(
        (request) => request.method !== 'GET' && /upload|content/i.test(request.url),
        'drop',
        Infinity,
      );
      program.write('new');
      await world.time.pass(3000);
      program.rename('new', 'renamed');
      await world.time.pass(5000);
      world.device.mkdir('new');
      await user.attend(machine.window(), machine.window().drive.catchUp());
      await world.time.pass(20_000);
      expect(fault.hits).toBeGreaterThan(0);
      fault.cancel();
      await world.time.pass(300_000);
      expect(disk.snapshot()).toHaveProperty('new', null);
    }));

  test('a folder that had the mark of a twin for a while leaves the disk, though its file has come down elsewhere', () =>
    story(async (machine) => {
      const { program, world, user, disk } = machine;
      const { drive } = machine.window();
      await world.time.pass(20_000);
      const fault = world.emulator.fail(
        (request) => request.method === 'PATCH' || /files\/move/.test(request.url),
        'drop',
        Infinity,
      );
      program.rename('d', 'x');
      await world.time.pass(3000);
      world.device.write('x/a.txt', 'theirs');
      await user.attend(machine.window(), drive.catchUp());
      await world.time.pass(20_000);
      expect(Object.keys(disk.snapshot())).toContainEqual(expect.stringMatching(/^x \[~\w+\]\/a.txt$/));
      fault.cancel();
      await world.time.pass(300_000);
      drive.pendingChanges.resolve(drive.pendingChanges.held()[0]!.seq, 'theirs');
      await world.time.pass(60_000);
      expect(Object.keys(disk.snapshot()).filter((path) => path.includes('[~'))).toEqual([]);
    }));
});
