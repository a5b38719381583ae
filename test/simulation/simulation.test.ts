import { describe, expect, test } from 'vitest';
import type { Drive } from '../../src/drive/drive.ts';
import { SCHEMES } from '../support/index.ts';
import { play, type Run, simulate, type Tally } from './play.ts';
import { SERVERS } from './simulatedServer.ts';

const QUICK_HISTORIES = 50;
const HISTORIES_TO_CATCH = 300;
const TIME_LIMIT_MS = 180_000;

/** Takes whatever the cloud holds for the base of each upload, which is to upload without a condition. */
function removeConditionalWrite({ spec: { provider } }: Drive) {
  const upload = provider.upload.bind(provider);
  provider.upload = async (job) => {
    if (job.target.kind === 'new') return upload(job);
    const { version } = await provider.get(job.target.id);
    return upload({ ...job, target: { ...job.target, base: version! } });
  };
}

function removeDurableCommit({ store: { db } }: Drive) {
  db.durably = (work) => db.transaction(work);
}

async function firstProblem(run: Omit<Run, 'seed'>, wanted: RegExp) {
  for (let seed = 1; seed <= HISTORIES_TO_CATCH; seed++) {
    const problem = await simulate({ ...run, seed });
    if (problem && wanted.test(problem)) return { seed, problem };
  }
  throw new Error(`No history ended in ${wanted}.`);
}

describe.each([...SCHEMES, ...SERVERS])('on %s', { timeout: TIME_LIMIT_MS }, (scheme) => {
  test('two windows and another device lose nothing, whatever goes wrong', async () => {
    const tally: Tally = {};
    for (let seed = 1; seed <= QUICK_HISTORIES; seed++) {
      expect(await simulate({ scheme, seed, tally }), `seed ${seed}`).toBeUndefined();
    }
    expect(tally['conflict edited']).toBeGreaterThan(0);
    expect(tally['requests for a broken item']).toBeGreaterThan(0);
  });

  test('without the conditional write, the simulation finds an edit overwritten unseen', async () => {
    const { seed } = await firstProblem({ scheme, sabotage: removeConditionalWrite }, /^Someone's edit is gone unseen/);
    expect(await simulate({ scheme, seed })).toBeUndefined();
  });
});

test(
  'without the durable commit, the simulation finds a save lost, and finds it again from the seed',
  { timeout: TIME_LIMIT_MS },
  async () => {
    const run = { scheme: 'onedrive', sabotage: removeDurableCommit } as const;
    const { seed, problem } = await firstProblem(run, /^A save is lost/);
    const storyOf = (text = '') => text.split('\n').filter((line) => !line.startsWith('{'));
    expect(problem).toContain('powerCut');
    expect(storyOf(await simulate({ ...run, seed }))).toEqual(storyOf(problem));
    expect(await simulate({ scheme: run.scheme, seed })).toBeUndefined();
  },
);

test('a lone writer whose power fails while saves go up one after another is asked nothing', async () => {
  const edit = { act: 'edit', window: 0, what: 0, where: 1, ms: 0 } as const;
  for (const ms of [100, 150, 200, 300, 400, 2000]) {
    const steps = [edit, edit, edit, { ...edit, act: 'powerCut', ms } as const];
    const tally: Tally = {};
    await play(
      { seed: ms, isLone: true, failingPercent: 0, lagMs: 0, quirks: 0, steps },
      { scheme: 'onedrive', seed: ms, tally },
    );
    expect(tally.saves).toBe(3);
  }
});
