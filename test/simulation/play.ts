import assert from 'node:assert';
import fc from 'fast-check';
import { LAG_MS } from '../../src/drive/remote/mirror.ts';
import { messageOf } from '../../src/providers/errors.ts';
import { SentDeletions } from '../../src/store/tables/sentDeletions.ts';
import { Random } from '../emulator/random.ts';
import { connect, createEmulator } from '../support/index.ts';
import { breakItem } from './brokenItem.ts';
import {
  checkCloudLikeLocalDisk,
  checkConverged,
  checkLikeLocalDisk,
  checkNoDuplicates,
  checkPromise,
  checkTold,
  checkWorkGoesOn,
} from './checks.ts';
import { actAsDevice } from './device.ts';
import { DEVICE_ACTS, type DeviceAct, histories, type History, type Mishap, type Step } from './history.ts';
import { USER_ACTS, type UserAct } from './history.ts';
import { LIMITS, SERVER_LIMITS } from './limits.ts';
import { isServer } from './simulatedServer.ts';
import { User } from './user.ts';
import { type Cloud, type Options, type Window, World } from './world.ts';

const FIRST_FILES = ['a.txt', 'b.txt', 'd/a.txt', 'd/e/c.txt'];
const DRAIN_MS = 600_000;
/** How long after the last change a window may differ from the cloud. */
const CONVERGE_MS = 180_000;
const MOST_ANSWERS = 60;

/** How often each thing happened. */
export type Tally = Record<string, number>;

export interface Run extends Options {
  readonly scheme: Cloud;
  readonly seed: number;
  readonly shrink?: boolean;
  readonly tally?: Tally;
}

/** Plays the history of one seed. Returns what went wrong, with its story. */
export async function simulate(run: Run): Promise<string | undefined> {
  await loadSdk(run.scheme);
  const property = fc.asyncProperty(histories, (history) => play(history, run));
  const result = await fc.check(property, { seed: run.seed, numRuns: 1, unbiased: true, endOnFailure: !run.shrink });
  return result.failed ? messageOf(result.errorInstance) : undefined;
}

const loaded = new Set<Cloud>();

/** Loading takes real time, which would make the first history differ from its replay. */
export async function loadSdk(scheme: Cloud): Promise<void> {
  if (!loaded.has(scheme) && !isServer(scheme)) await connect(createEmulator(), scheme).provider.account();
  loaded.add(scheme);
}

export async function play(history: History, run: Run): Promise<void> {
  const { random } = Math;
  const jitter = new Random(history.seed + 1);
  Math.random = () => jitter.next();
  const world = new World(run.scheme, history, run);
  try {
    const user = await begin(world, history);
    const brokenItem = history.hasBrokenItem
      ? breakItem(world, FIRST_FILES[history.seed % FIRST_FILES.length]!)
      : undefined;
    for (const step of history.steps) await take(world, user, history, step);
    await calmDown(world, history);
    if (brokenItem) await checkWorkGoesOn(world, user);
    brokenItem?.cancel();
    await end(world, user, history);
    const count = (what: string, times = 1) => run.tally && (run.tally[what] = (run.tally[what] ?? 0) + times);
    count('steps', history.steps.length);
    count('requests for a broken item', brokenItem?.hits ?? 0);
    if (!world.server) count('announcements', world.limits.told.length);
    count('saves', user.saves);
    count('requests', (world.server?.memory ?? world.emulator).requests.length);
    for (const kind of user.conflicts) count(`conflict ${kind}`);
    for (const limit of world.server ? SERVER_LIMITS : LIMITS)
      count(`limit ${limit}`, Number(world.limits.met.has(limit)));
    count('inside any limit', Number(world.limits.met.size > 0));
  } catch (error) {
    const { steps, ...conditions } = history;
    const problem =
      error instanceof assert.AssertionError || !(error instanceof Error) ? messageOf(error) : error.stack;
    const outbox = world.living()[0]?.drive.store.outbox.all() ?? [];
    const state = [world.device.snapshot(), ...outbox].map((it) => JSON.stringify(it));
    throw new Error([problem, JSON.stringify(conditions), ...world.story, ...state].join('\n'), { cause: error });
  } finally {
    world.close();
    Math.random = random;
  }
}

async function begin(world: World, { seed, isLone, lagMs, failingPercent }: History): Promise<User> {
  for (const path of FIRST_FILES) {
    const text = world.ledger.fresh('them');
    world.device.write(path, text);
    world.ledger.owed.add(text);
  }
  world.time.jump(lagMs + 2000);
  const user = new User(world, isLone);
  const window = world.window(0);
  world.failingPercent = 0;
  await user.attend(window, window.drive.catchUp());
  for (const folder of ['', 'd', 'd/e'].slice(0, 1 + (seed % 4)))
    await user.attend(window, window.drive.children(world.at(folder)));
  world.failingPercent = failingPercent;
  return user;
}

async function take(world: World, user: User, { isLone }: History, step: Step): Promise<void> {
  const { act, ms } = step;
  if (act in USER_ACTS) {
    await user.act(act as UserAct, step);
    await world.time.pass(ms);
    if (isLone) checkLikeLocalDisk(world, user, world.window(step.window));
  } else if (act in DEVICE_ACTS) {
    world.clock.after(ms, () => actAsDevice(world, act as DeviceAct, step));
  } else {
    world.clock.after(ms, () => strike(world, act as Mishap, step));
  }
}

export function strike(world: World, mishap: Mishap, { window, what }: Step): void {
  const { network } = world.emulator;
  world.tell(
    mishap === 'offline' && network.offline ? 'online' : mishap === 'crash' ? `window ${window} crashes` : mishap,
  );
  if (mishap === 'offline') network.offline = !network.offline;
  else if (mishap === 'crash') world.crash(world.living().find(({ name }) => name === `window ${window}`));
  else if (mishap === 'powerCut') world.cutPower();
  else if (mishap === 'sleep') world.time.jump(what % 2 ? 20_000 : 200_000);
  else world.device[mishap]();
  if (mishap === 'expireCursors') world.cursorsExpiredAt = world.time.now();
}

/** The trouble ends, apart from a broken item. */
async function calmDown(world: World, { steps }: History): Promise<void> {
  await world.time.pass(Math.max(0, ...steps.filter(({ act }) => !(act in USER_ACTS)).map(({ ms }) => ms)));
  world.tell('all is calm');
  world.failingPercent = 0;
  world.emulator.network.offline = false;
}

/** The outbox must drain by itself, up to the conflicts, which the user then answers. */
async function end(world: World, user: User, { isLone, lagMs }: History): Promise<void> {
  const { time } = world;
  const window = world.living()[0] ?? world.window(0);
  const { outbox } = window.drive.store;
  for (let answers = 0; ; answers++) {
    for (const deadline = time.now() + DRAIN_MS; !(await time.pass(1500, () => !outbox.hasWork()));) {
      assert(time.now() < deadline, 'The outbox does not drain.');
      // Waiting out a pause beat by beat would only cost time.
      if (outbox.due(time.now(), 1).length === 0) time.jump(5000);
    }
    await user.attend(window, checkPromise(world, window));
    if (isLone) checkLikeLocalDisk(world, user, window);
    if (outbox.all(1).length === 0) break;
    assert(answers < MOST_ANSWERS, 'The conflicts do not end.');
    const [what, where] = [world.random.below(60), world.random.below(60)];
    await user.act('resolve', { act: 'resolve', window: Number(window.name.at(-1)), what, where, ms: 0 });
  }
  checkNoDuplicates(world);
  if (isLone) checkCloudLikeLocalDisk(world, user);
  time.jump(lagMs);
  await converge(world, user);
  // What is still to come from the feed must not spoil a view that is right.
  await user.attend(window, window.drive.catchUp());
  await converge(world, user);
  await letDeletionsBeChecked(world, window);
  checkTold(world, isLone);
  assert.deepEqual([...world.errors, ...world.emulator.bugs], []);
}

export async function letDeletionsBeChecked({ time }: World, { drive }: Window): Promise<void> {
  const deletions = new SentDeletions(drive.store.db);
  const isDone = () => deletions.all().every(({ next }) => next === 'none');
  // A jump breaks off the requests that are under way, so a check on a narrow line needs longer between two.
  for (
    let awakeMs = 3000, deadline = time.now() + DRAIN_MS;
    !isDone();
    await time.pass(awakeMs, isDone), awakeMs *= 2
  ) {
    assert(time.now() < deadline, 'The deletions are never checked.');
    time.jump(LAG_MS);
  }
}

async function converge(world: World, user: User): Promise<void> {
  const deadline = world.time.now() + CONVERGE_MS;
  for (let pause = 3000; ; pause = Math.min(2 * pause, 20_000)) {
    try {
      for (const window of world.living()) await user.attend(window, checkConverged(world, window));
      return;
    } catch (error) {
      if (world.time.now() > deadline) throw error;
      world.time.jump(pause);
      await world.time.pass(1000);
    }
  }
}
