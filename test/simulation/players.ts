/** Plays histories for `npm run simulate`, in this process or in several. Each child process runs this file. */
import { fork } from 'node:child_process';
import { type Run, simulate, type Tally } from './play.ts';
import { simulateCopy } from './workingCopy/play.ts';

type Order = Pick<Run, 'scheme' | 'seed' | 'verbose' | 'shrink'> & { readonly hasCopy?: boolean };

interface Outcome {
  readonly problem: string | undefined;
  readonly tally: Tally;
  readonly processorMs: number;
}

/** Plays one history at a time, since a history takes over `Math.random`. */
export interface Player {
  play(order: Order): Promise<Outcome>;
  close(): void;
}

export function createPlayers(count: number): Player[] {
  return count === 1 ? [{ play: playHere, close: () => undefined }] : Array.from({ length: count }, startChild);
}

async function playHere(order: Order): Promise<Outcome> {
  const tally: Tally = {};
  const before = process.cpuUsage();
  const problem = await (order.hasCopy ? simulateCopy : simulate)({ ...order, tally });
  const { user, system } = process.cpuUsage(before);
  return { problem, tally, processorMs: (user + system) / 1000 };
}

function startChild(): Player {
  // A history makes much short-lived garbage, which a large young generation collects more cheaply.
  const child = fork(import.meta.filename, { execArgv: ['--min-semi-space-size=64', '--max-semi-space-size=64'] });
  return {
    play: (order) =>
      new Promise((resolve, reject) => {
        const onExit = () => reject(new Error(`The process that played ${order.scheme} seed ${order.seed} has ended.`));
        child.once('exit', onExit).once('message', (outcome: Outcome) => (child.off('exit', onExit), resolve(outcome)));
        child.send(order);
      }),
    close: () => child.disconnect(),
  };
}

if (process.argv[1] === import.meta.filename) {
  // Ctrl+C reaches the children too. They finish their histories, and the parent then lets them go.
  process.on('SIGINT', () => undefined);
  process.on('message', (order: Order) => void playHere(order).then((outcome) => process.send?.(outcome)));
}
