import { Random } from '../emulator/random.ts';
import type { History } from '../simulation/history.ts';
import { loadSdk } from '../simulation/play.ts';
import { type Cloud, World } from '../simulation/world.ts';
import { verbsOf } from './rig.ts';

const LONGEST_STORY_MS = 1_800_000;

export type Stage = ReturnType<typeof stageIn>;

function stageIn(world: World) {
  const at = (relative: string) => world.at(relative);
  const window = (index: number) => ({
    ...verbsOf(() => world.window(index).drive, at, world.story),
    get drive() {
      return world.window(index).drive;
    },
    get drives() {
      return world.window(index).drives;
    },
  });
  const { emulator, device } = world;
  const sleep = (ms: number) => world.clock.sleep(ms);
  /** Resolves to the time that it took. */
  const until = async (isOver: () => unknown, withinMs: number) => {
    const start = world.time.now();
    while (!(await isOver())) {
      if (world.time.now() - start > withinMs) throw new Error(`Not within ${withinMs} ms: ${isOver}`);
      await sleep(100);
    }
    return world.time.now() - start;
  };
  return { world, emulator, device, at, window: window(0), otherWindow: window(1), sleep, until };
}

/** Plays explicit steps in the simulation's world. Its time is virtual, so minutes of back-off cost nothing. */
export async function story(
  scheme: Cloud,
  steps: (stage: Stage) => Promise<unknown>,
  conditions: Partial<History> = {},
): Promise<void> {
  await loadSdk(scheme);
  const { random } = Math;
  const jitter = new Random(1);
  Math.random = () => jitter.next();
  const calm = { seed: 1, isLone: false, failingPercent: 0, lagMs: 0, quirks: 0, steps: [] };
  const world = new World(scheme, { ...calm, ...conditions }, { verbose: true });
  try {
    let isOver = false;
    const playing = steps(stageIn(world));
    playing.catch(() => undefined).finally(() => (isOver = true));
    const { time } = world;
    const start = time.now();
    while (!(await time.pass(LONGEST_STORY_MS, () => isOver))) {
      if (time.now() - time.slept - start > LONGEST_STORY_MS) throw new Error('The story does not end.');
    }
    await playing;
  } catch (error) {
    console.error(world.story.slice(-60).join('\n'));
    throw error;
  } finally {
    world.close();
    Math.random = random;
  }
}
