import os from 'node:os';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { bundle } from '../../scripts/lib/bundle.ts';
import { temporaryFolder } from '../../scripts/lib/temporary.ts';
import { S3Venue } from './s3Venue.ts';
import {
  type Contender,
  now,
  type Readings,
  runsOn,
  type Scenario,
  type ServiceName,
  type Trial,
  type Company,
} from './scenario.ts';
import { range } from './trees.ts';
import { nameOf } from './trial.ts';
import { Venue } from './venue.ts';

export interface Choice {
  readonly scenarios: readonly Scenario[];
  readonly schemes: readonly ServiceName[];
  readonly contenders: readonly Contender[];
  readonly runs: number;
  readonly largeRuns: number;
  readonly profiles?: string;
}

export interface Outcome {
  readonly scheme: ServiceName | 'all';
  readonly contender: Contender;
  readonly readings: Readings;
}

interface Entry {
  readonly scenario: Scenario;
  readonly trial: Trial;
  readonly venue: string;
}

async function buildContestant(): Promise<string> {
  const outdir = temporaryFolder('contestant');
  await bundle(outdir, { main: 'test/bench/contestant.ts' });
  return join(outdir, 'contestant.cjs');
}

/** The contenders take turns, so that a slow minute of the machine falls on all of them. */
function entriesOf(scenario: Scenario, choice: Choice): Entry[] {
  const runs = scenario.heavy ? choice.largeRuns : choice.runs;
  return choice.schemes
    .filter((scheme) => runsOn(scenario.name, scheme))
    .flatMap((scheme) =>
      range(runs).flatMap((run) =>
        choice.contenders
          .filter((contender) => contender === 'ours' || !scenario.isOursOnly)
          .filter((contender) => !scenario.without?.includes(contender))
          .filter((contender) => run === 0 || !scenario.once?.includes(contender))
          .map((contender) => ({
            scenario,
            trial: { scenario: scenario.name, scheme, contender, run: run + 1 },
            venue: `${scenario.name} ${scheme} ${scenario.heavy ? run : ''} ${scenario.countsLongPolls ? contender : ''}`,
          })),
      ),
    );
}

/** An S3 server needs the processor, and rclone has no pacer there to wait in, so those trials run alone. */
function companyOf({ scenario, trial }: Entry): Company | undefined {
  return trial.scheme === 's3' ? undefined : scenario.company?.(trial);
}

function processorTimes(): { busy: number; all: number } {
  const times = os.cpus().map(({ times }) => times);
  const all = times.flatMap(Object.values).reduce((sum, time) => sum + time, 0);
  return { busy: times.reduce((rest, { idle }) => rest - idle, all), all };
}

/** Plays every trial, and tells of each on standard error. One that fails is named in `failures`. */
export async function runTrials(choice: Choice): Promise<{ outcomes: Outcome[]; failures: string[] }> {
  const setup = { program: await buildContestant(), profiles: choice.profiles };
  const entries = choice.scenarios.flatMap((scenario) => entriesOf(scenario, choice));
  const batches = Map.groupBy(entries, (entry) => companyOf(entry)?.name ?? nameOf(entry.trial));
  const pending = new Set(entries);
  const venues = new Map<string, Venue | S3Venue>();
  const locals = new Map<Scenario, string>();
  const outcomes: Outcome[] = [];
  const failures: string[] = [];

  const prepare = ({ scenario, trial, venue }: Entry): Promise<() => Promise<Readings>> => {
    if (!locals.has(scenario)) {
      locals.set(scenario, temporaryFolder('local'));
      scenario.localFiles?.(locals.get(scenario)!);
    }
    const Kind = trial.scheme === 's3' ? S3Venue : Venue;
    if (!venues.has(venue)) venues.set(venue, new Kind(scenario, setup, locals.get(scenario)!));
    return venues.get(venue)!.prepare(trial);
  };

  const play = async (entry: Entry, start: () => Promise<Readings>, place: number): Promise<void> => {
    const { trial } = entry;
    await sleep(place * (companyOf(entry)?.apartMs ?? 0));
    try {
      const readings = await start();
      outcomes.push({ ...trial, readings });
      console.error(`${nameOf(trial)}: ${describe(readings, trial.contender)}`);
    } catch (error) {
      failures.push(nameOf(trial));
      console.error(`${nameOf(trial)} FAILED: ${(error as Error).message}`);
    }
  };

  for (const batch of batches.values()) {
    const starts: (() => Promise<Readings>)[] = [];
    for (const entry of batch) starts.push(await prepare(entry));
    const [before, began] = [processorTimes(), now()];
    await Promise.all(batch.map((entry, place) => play(entry, starts[place]!, place)));
    const after = processorTimes();
    const busy = Math.round((100 * (after.busy - before.busy)) / (after.all - before.all));
    const seconds = Math.round((now() - began) / 1000);
    if (batch.length > 1) console.error(`(${batch.length} trials at once, ${seconds} s, processors ${busy}% busy)`);

    for (const entry of batch) pending.delete(entry);
    for (const [name, venue] of venues) {
      if (pending.values().some((entry) => entry.venue === name)) continue;
      venues.delete(name);
      await venue.close().catch((error: Error) => {
        failures.push(`the emulator of ${name.trim()}`);
        console.error(error);
      });
    }
  }
  return { outcomes, failures };
}

function describe(readings: Readings, contender: Contender): string {
  const parts = Object.entries(readings).map(([name, { value, requests, stallMs, stallCpuMs }]) => {
    const stall =
      contender === 'ours' && stallMs ? `, stall ${stallMs.toFixed()} ms (${stallCpuMs?.toFixed()} computing)` : '';
    return `${name} ${Number(value.toPrecision(4))}${requests === undefined ? '' : `, ${requests} requests`}${stall}`;
  });
  return parts.join('; ');
}
