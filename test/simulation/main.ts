/** `npm run simulate`: see docs/safety.md. */
import { availableParallelism } from 'node:os';
import { parseArgs } from 'node:util';
import { messageOf } from '../../src/providers/errors.ts';
import { SCHEMES } from '../support/index.ts';
import { killRepeatedly } from './kills.ts';
import type { Tally } from './play.ts';
import { createPlayers, type Player } from './players.ts';
import { isServer, SERVERS } from './simulatedServer.ts';
import { killCopyRepeatedly } from './workingCopy/kills.ts';

const CLOUDS = [...SCHEMES, ...SERVERS];
const USAGE =
  'Usage: npm run simulate -- [--working-copy] [--histories N] [--seed S] [--service NAME] [--jobs N] [--verbose] | --kills N';

function wholeNumber(flag: string, text: string, least: number): number {
  if (!/^\d{1,9}$/.test(text) || Number(text) < least)
    throw new Error(`--${flag} takes a whole number from ${least}, not "${text}".`);
  return Number(text);
}

function readArguments() {
  const text = { type: 'string' } as const;
  const options = {
    histories: text,
    seed: text,
    service: text,
    jobs: text,
    kills: text,
    verbose: { type: 'boolean' },
    'working-copy': { type: 'boolean' },
  } as const;
  const {
    histories = '1000',
    seed = '1',
    jobs = String(availableParallelism()),
    service,
    kills,
    verbose,
    'working-copy': hasCopy,
  } = parseArgs({ options }).values;
  const clouds = hasCopy ? SCHEMES : CLOUDS;
  const schemes = clouds.filter((scheme) => service === undefined || scheme === service);
  if (schemes.length === 0) throw new Error(`--service takes one of ${clouds.join(', ')}, not "${service}".`);
  if (kills !== undefined && schemes.every(isServer)) throw new Error(`--kills takes one of ${SCHEMES.join(', ')}.`);
  return {
    schemes,
    verbose,
    hasCopy,
    histories: wholeNumber('histories', histories, 1),
    jobs: wholeNumber('jobs', jobs, 1),
    seed: wholeNumber('seed', seed, 0),
    kills: kills === undefined ? undefined : wholeNumber('kills', kills, 1),
  };
}

type Settings = ReturnType<typeof readArguments>;

/** The services take turns, so that a run that is interrupted has figures for each. A single history is shrunk and told. */
async function playAll({ schemes, histories, seed: first, verbose, hasCopy, jobs }: Settings) {
  const scores = schemes.map((scheme) => ({ scheme, tally: {} as Tally, failed: 0 }));
  let [begun, played, processorMs, isInterrupted] = [0, 0, 0, false];
  for (const signal of ['SIGINT', 'SIGTERM']) process.on(signal, () => (isInterrupted = true));
  const playSeeds = async (player: Player) => {
    while (begun < histories && !isInterrupted) {
      const seed = first + begun++;
      for (const score of scores) {
        const outcome = await player.play({ scheme: score.scheme, seed, verbose, hasCopy, shrink: histories === 1 });
        const { problem, tally } = outcome;
        processorMs += outcome.processorMs;
        for (const [what, times] of Object.entries(tally)) score.tally[what] = (score.tally[what] ?? 0) + times;
        if (!problem) continue;
        score.failed++;
        process.exitCode = 1;
        console.log(
          `${hasCopy ? '--working-copy ' : ''}--service ${score.scheme} --seed ${seed} --histories 1: ${histories === 1 ? problem : problem.split('\n')[0]}`,
        );
      }
      if (++played % 500 === 0) console.error(`${played} of ${histories}`);
    }
    player.close();
  };
  await Promise.all(createPlayers(Math.min(jobs, histories)).map(playSeeds));
  for (const { scheme, tally, failed } of scores) {
    console.log(`${scheme}: ${played} histories from seed ${first}, ${failed} failed`);
    const counts = Object.entries(tally).map(([what, times]) => `${what} ${times}`);
    console.log(`  ${counts.sort().join(', ')}`);
  }
  console.log(`${Math.round(processorMs / played / schemes.length)} ms of processor time a history`);
}

let settings;
try {
  settings = readArguments();
} catch (error) {
  console.error(`${messageOf(error)}\n${USAGE}`);
  process.exit(2);
}
if (settings.kills === undefined) await playAll(settings);
else
  console.log(
    await (settings.hasCopy ? killCopyRepeatedly : killRepeatedly)(
      settings.kills,
      settings.schemes.filter((name) => !isServer(name)),
      settings.seed,
    ),
  );
