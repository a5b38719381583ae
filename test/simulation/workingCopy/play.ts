import assert from 'node:assert';
import fc from 'fast-check';
import { messageOf } from '../../../src/providers/errors.ts';
import { Random } from '../../emulator/random.ts';
import { checkTold } from '../checks.ts';
import { actAsDevice } from '../device.ts';
import { DEVICE_ACTS, type DeviceAct, type Mishap, type Step } from '../history.ts';
import { LIMITS } from '../limits.ts';
import { letDeletionsBeChecked, loadSdk, type Run, strike } from '../play.ts';
import { checkIgnored, checkNothingLost, differenceOf } from './checks.ts';
import { isControl } from './diskAccess.ts';
import { type Conditions, type CopyStep, type Crash, histories, isCrash } from './history.ts';
import { PROGRAM_ACTS, type ProgramAct } from './history.ts';
import { Machine, type MachineOptions, withoutControl } from './machine.ts';

const FIRST_FILES = ['a.txt', 'b.txt', 'd/a.txt', 'd/e/c.txt'];
const IGNORED_IN_CLOUD = 'd/e/b.swp';
const AMBUSH_MS = 1500;
/** How long after the last change or answer the two sides may differ. Nobody asks for Sync Now. */
const CONVERGE_MS = 900_000;
const MOST_ANSWERS = 60;

export type CopyRun = Run & MachineOptions;

/** Plays the history of one seed. Returns what went wrong, with its story. */
export async function simulateCopy(run: CopyRun): Promise<string | undefined> {
  const property = fc.asyncProperty(histories, ({ steps, ...conditions }) =>
    play(conditions, run, (machine) => takeAll(machine, conditions, steps)),
  );
  const result = await fc.check(property, { seed: run.seed, numRuns: 1, unbiased: true, endOnFailure: !run.shrink });
  return result.failed ? messageOf(result.errorInstance) : undefined;
}

/** Makes a copy, runs `steps`, lets all come to rest, and throws if a check fails. */
export async function play(
  conditions: Conditions,
  run: CopyRun,
  steps: (machine: Machine) => Promise<void>,
): Promise<void> {
  await loadSdk(run.scheme);
  const { random } = Math;
  const jitter = new Random(conditions.seed + 1);
  Math.random = () => jitter.next();
  const machine = new Machine(run.scheme, conditions, run);
  const { world, program, user } = machine;
  const count = (what: string, times = 1) => run.tally && (run.tally[what] = (run.tally[what] ?? 0) + times);
  try {
    await begin(machine, conditions);
    await steps(machine);
    world.tell('all is calm');
    world.failingPercent = 0;
    world.emulator.network.offline = false;
    await comeToRest(machine, conditions);
    checkNothingLost(machine);
    checkIgnored(machine);
    if (world.ledger.owed.size > 0) await letDeletionsBeChecked(world, machine.window());
    checkTold(world, conditions.writers !== 'both');
    if (conditions.writers === 'program')
      assert.deepEqual(machine.writesByWindows, [], 'The copy of a lone program was changed.');
    assert.deepEqual([...world.errors, ...world.emulator.bugs], []);
    count('writes by the program', program.writes);
    count('changes on disk by the copy', machine.writesByWindows.length);
    count('requests', world.emulator.requests.length);
    count('large deletions', machine.deletionsAnswered);
    count('conflicts', user.conflicts.length);
    for (const limit of LIMITS) if (world.limits.met.has(limit)) count(`limit ${limit}`);
  } catch (error) {
    const problem =
      error instanceof assert.AssertionError || !(error instanceof Error) ? messageOf(error) : error.stack;
    const outbox = world.living()[0]?.drive.store.outbox.all() ?? [];
    const state = [{ disk: machine.disk.snapshot() }, { cloud: world.device.snapshot() }, ...outbox];
    const lines = [
      problem,
      JSON.stringify(conditions),
      ...world.story,
      ...state.map((it) => JSON.stringify(it, withoutControl)),
    ];
    throw new Error(lines.join('\n'), { cause: error });
  } finally {
    machine.close();
    Math.random = random;
  }
}

async function begin(machine: Machine, { seed, writers, lagMs, failingPercent }: Conditions): Promise<void> {
  const { world } = machine;
  for (const path of seed % 5 === 4 ? [...FIRST_FILES, IGNORED_IN_CLOUD] : FIRST_FILES) {
    const text = world.ledger.fresh('them');
    world.device.write(path, text);
    world.ledger.owed.add(text);
  }
  world.time.jump(lagMs + 5000);
  world.failingPercent = 0;
  await machine.createCopy();
  // The others begin in the middle of the first download.
  if (writers !== 'both' || seed % 8 < 7) {
    await machine.user.attend(machine.window(), machine.copy.whenSettled());
    machine.window().drive.copies.durably();
    machine.writesByWindows.length = 0;
  }
  world.failingPercent = failingPercent;
}

async function takeAll(machine: Machine, { writers }: Conditions, steps: readonly CopyStep[]): Promise<void> {
  const { world, user } = machine;
  let leftByDevice = world.device.snapshot();
  const checkCloud = () =>
    writers === 'device' &&
    assert.deepEqual(world.device.snapshot(), leftByDevice, 'The cloud of a lone device was changed.');
  let lastStrikeAt = 0;
  const later = (ms: number, happen: () => void) => {
    lastStrikeAt = Math.max(lastStrikeAt, world.time.now() + ms);
    world.clock.after(ms, () => (happen(), machine.followWindows()));
  };
  for (const step of steps) {
    const { act, ms, what } = step;
    if (act in DEVICE_ACTS) {
      later(ms, () => {
        checkCloud();
        actAsDevice(world, act as DeviceAct, step as Step);
        leftByDevice = world.device.snapshot();
      });
      // The window hears of it at once, as it does from a service that pushes its changes.
      if (what % 3 > 0)
        later(
          ms,
          () =>
            void world
              .living()[0]
              ?.drive.catchUp()
              .catch(() => undefined),
        );
      await world.time.pass(step.window * ms);
      continue;
    }
    if (act in PROGRAM_ACTS) await runProgram(machine, act as ProgramAct, step);
    else if (isCrash(act)) await crash(machine, act, step);
    else if (act === 'openWindow') machine.window(step.window);
    else if (act === 'answerDeletion') machine.answerDeletion(writers === 'both' && what % 2 ? 'restore' : 'delete');
    else if (act === 'resolve' || act === 'clearCache') await actAsUser(machine, act, step);
    else strike(world, act as Mishap, step as Step);
    await world.time.pass(ms);
    if (writers !== 'both') assert.deepEqual(user.conflicts, [], 'A lone writer is asked.');
  }
  await world.time.pass(Math.max(0, lastStrikeAt - world.time.now()));
}

async function actAsUser(
  machine: Machine,
  act: Step['act'] & ('resolve' | 'clearCache'),
  step: Omit<Step, 'act'>,
): Promise<void> {
  machine.window(step.window);
  await machine.user.act(act, { ...step, act });
}

/** Runs `happen` between two steps that a window takes on the disk, or after a while if there are none. */
async function ambush({ access, world }: Machine, { ambush: count }: CopyStep, happen: () => void): Promise<void> {
  let left = Math.abs(count);
  const spring = () => {
    access.beforeStep = undefined;
    happen();
  };
  access.beforeStep = (isChange) =>
    (isChange || count > 0) && --left === 0 && (world.tell('between two steps:'), spring());
  if (count === 0 || !(await world.time.pass(AMBUSH_MS, () => left === 0))) spring();
}

async function runProgram(machine: Machine, act: ProgramAct, step: CopyStep): Promise<void> {
  const calls = machine.program.act(act, step);
  let isDone = false as boolean | undefined;
  await ambush(machine, step, () => (isDone = calls.next().done));
  const pauseMs = [0, 0, 0, 5, 130, 900][step.where % 6]!;
  for (; !isDone; isDone = calls.next().done) if (pauseMs > 0) await machine.world.time.pass(pauseMs);
}

async function crash(machine: Machine, kind: Crash, step: CopyStep): Promise<void> {
  const doomed = machine.world.living().filter(({ name }) => kind !== 'crash' || name === `window ${step.window}`);
  await ambush(machine, step, () => machine.crash(doomed));
  if (kind === 'powerCut') machine.cutPower();
}

/** The two sides must become equal by themselves, up to the questions, which the user then answers. */
async function comeToRest(machine: Machine, { writers, lagMs }: Conditions): Promise<void> {
  const { world, disk } = machine;
  const { time, random } = world;
  const window = machine.window();
  const { outbox } = window.drive.store;
  const isIdle = () => !outbox.hasWork() && machine.copy.status().state === 'settled';
  const hasReplacedFiles = () =>
    [...disk.all()].some(([path, { children }]) => isControl(path) && !children && path.includes('/replaced/'));
  let [answers, pauseMs, deadline, isConfirmed] = [0, 1000, time.now() + CONVERGE_MS, false];
  for (;;) {
    // The first beats show what is due.
    await time.pass(300);
    for (let waits = 0; waits < 10 && !isIdle(); waits++) await time.pass(300);
    const [held] = window.drive.pendingChanges.held();
    assert(
      !held || writers === 'both',
      `A lone writer is asked: ${held?.kind} ${held?.path.join('/')} ${JSON.stringify(held?.hold)}`,
    );
    if (held)
      await actAsUser(machine, 'resolve', {
        window: Number(window.name.at(-1)),
        what: random.below(60),
        where: random.below(60),
        ms: 0,
      });
    if (held || machine.answerDeletion(writers === 'both' && random.below(2) ? 'restore' : 'delete')) {
      assert(++answers < MOST_ANSWERS, 'The questions do not end.');
      [pauseMs, deadline, isConfirmed] = [1000, time.now() + CONVERGE_MS, false];
      continue;
    }
    const trouble =
      differenceOf(machine) ??
      (!isIdle() ? 'The copy does not settle.' : hasReplacedFiles() ? 'A replaced file is never checked.' : undefined);
    if (trouble === undefined && isConfirmed) return;
    assert(time.now() < deadline, trouble);
    isConfirmed = trouble === undefined;
    // Waiting out a pause beat by beat would only cost time.
    time.jump(isConfirmed ? lagMs : (pauseMs = Math.min(4 * pauseMs, 64_000)));
    // What is still to come from the feed must not spoil two sides that are equal.
    if (isConfirmed)
      await machine.user.attend(
        window,
        window.drive.catchUp().catch(() => window.drive.catchUp()),
      );
  }
}
