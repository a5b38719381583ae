import { fork } from 'node:child_process';
import { once } from 'node:events';
import path from 'node:path';
import { onTestFinished } from 'vitest';
import { Scratch } from '../../conformance/scratch.ts';
import { textOf } from '../../support/bytes.ts';
import { providerOn } from '../connect.ts';
import type { TestServer } from '../launch/testServer.ts';

export const SAVES = 200;

export interface RacerOrders {
  readonly server: Pick<TestServer, 'settings' | 'secret'>;
  readonly folderId: string;
  readonly fileId: string;
  readonly lines: readonly string[];
}

export interface RacerReport {
  /** Tries that failed because of the other process, and were made again. */
  refusals: number;
  /** The revisions that this process was told it had overwritten. */
  readonly buriedIds: string[];
}

export interface Outcome {
  readonly refusals: number;
  /** Saves that were reported as done, and whose line is not in the file at the end. */
  readonly overwritten: number;
  /** Those of them that are in no revision of which a process was told. */
  readonly lost: number;
}

function startRacer(orders: RacerOrders) {
  const child = fork(path.join(import.meta.dirname, 'racer.ts'), {
    execArgv: [],
    stdio: ['ignore', 'ignore', 'inherit', 'ipc'],
  });
  onTestFinished(() => void child.kill());
  const crash = once(child, 'exit').then(() => Promise.reject(new Error('A racing process ended early.')));
  function ask<T>(message: object): Promise<T> {
    child.send(message);
    return Promise.race([once(child, 'message').then(([answer]) => answer), crash]);
  }
  return { ready: ask(orders), run: () => ask<RacerReport>({}) };
}

/** Two processes each add lines to one file, as fast as they can. Every save must keep all the lines before it. */
export async function race(server: TestServer): Promise<Outcome> {
  const provider = providerOn(server);
  const folder = await new Scratch({ provider, folderId: provider.traits.rootId, path: [] }).folder('race');
  const file = await folder.create('lines.txt', 'start\n');
  const shares = ['a', 'b'].map((racer) => Array.from({ length: SAVES / 2 }, (_, index) => `${racer} ${index}`));
  const { settings, secret } = server;
  const racers = shares.map((lines) =>
    startRacer({ server: { settings, secret }, folderId: folder.id, fileId: file.id, lines }),
  );
  await Promise.all(racers.map(({ ready }) => ready));
  const reports = await Promise.all(racers.map(({ run }) => run()));

  const missingFrom = (text: string, lines: string[]) => lines.filter((line) => !text.includes(`\n${line}\n`));
  const overwritten = missingFrom(await folder.read(file), shares.flat());
  let lost = overwritten;
  for (const id of reports.flatMap(({ buriedIds }) => buriedIds)) {
    lost = missingFrom(await textOf(provider.history.download(file.id, id)), lost);
  }
  return { refusals: reports[0].refusals + reports[1].refusals, overwritten: overwritten.length, lost: lost.length };
}
