import { fork } from 'node:child_process';
import { once } from 'node:events';
import { removeFolder } from '../../scripts/lib/temporary.ts';
import { rcloneEnvironment } from '../support/rclone.ts';
import type { Report } from './contestant.ts';
import { unmount } from './rclone.ts';
import type { Cloud, Order, Readings, Scenario, Trial } from './scenario.ts';

const LONGEST_PHASE_MS = 15 * 60_000;

export interface Setup {
  /** The bundled contestant. */
  readonly program: string;
  /** Where our trials leave their CPU profiles and requests. */
  readonly profiles?: string;
}

export function nameOf({ scenario, scheme, contender, run }: Trial): string {
  return `${scenario}.${scheme}.${contender}.${run}`;
}

/** Plays each phase in a new process, and then removes the trial's folder. */
export async function playTrial(
  scenario: Scenario,
  order: Omit<Order, 'phase'>,
  cloud: Cloud,
  setup: Setup,
): Promise<Readings> {
  const release = (): void => unmount(order);
  // Ahead of the listener that removes temporary folders, which must not find a mount in one.
  process.prependListener('exit', release);
  try {
    const readings: Readings = {};
    for (const phase of scenario.phases ?? ['']) {
      if (phase) console.error(`${order.tag}: phase ${phase} begins`);
      Object.assign(readings, await playPhase({ ...order, phase }, cloud, setup));
    }
    return readings;
  } finally {
    process.off('exit', release);
    if (order.contender !== 'ours') release();
    removeFolder(order.folder);
  }
}

async function playPhase(order: Order, cloud: Cloud, { program, profiles }: Setup): Promise<Readings> {
  const profile = ['--cpu-prof', `--cpu-prof-dir=${profiles}`, `--cpu-prof-name=${order.tag}${order.phase}.cpuprofile`];
  const child = fork(program, {
    execArgv: profiles && order.contender === 'ours' ? profile : [],
    timeout: LONGEST_PHASE_MS,
    env: {
      ...rcloneEnvironment(order.access),
      NODE_USE_ENV_PROXY: '1',
      NODE_EXTRA_CA_CERTS: order.access.ca,
      CLOUDFS_BENCH_ORDER: JSON.stringify(order),
    },
  });
  let last: Report | undefined;
  child.on('message', async (report: Report) => {
    if (!('call' in report)) return void (last = report);
    const value = await (cloud[report.method] as (...args: unknown[]) => unknown)(...report.args);
    child.send({ call: report.call, value }, () => undefined);
  });
  await once(child, 'close');
  if (last && 'readings' in last) return last.readings;
  throw new Error(last && 'error' in last ? last.error : 'Its process ended without a result.');
}
