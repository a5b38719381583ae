import { afterAll, beforeAll, describe, expect, test } from 'vitest';
import { pathConformanceSuite, type PathSubject } from '../../conformance/suite.ts';
import { providerOn } from '../connect.ts';
import type { TestServer } from '../launch/testServer.ts';
import { exchangeChecks } from './exchange.ts';
import { race, SAVES } from './race.ts';

const START_MS = 180_000;
const RACE_MS = 300_000;

export interface Expectations extends Omit<PathSubject, 'open'> {
  /** Why racing saves can be lost on this server. Without it, none may be. */
  readonly losesRaces?: string;
}

/**
 * Adds to the current file what every real server is put through: the conformance suite, an exchange of files with
 * rclone, and a race of two processes. Returns a function that gives the running server, for further tests.
 */
export function checkServer<S extends TestServer>(start: () => Promise<S>, expectations: Expectations): () => S {
  const { lacks, protection, losesRaces } = expectations;
  let server: S;
  beforeAll(async () => {
    server = await start();
  }, START_MS);
  afterAll(() => server?.stop());

  describe('conformance', () => pathConformanceSuite({ ...expectations, open: async () => providerOn(server) }));
  exchangeChecks(() => server, !lacks.includes('mtimes'));

  test(`two processes race ${SAVES} saves${losesRaces ? '' : ', and none is lost'}`, { timeout: RACE_MS }, async () => {
    const { refusals, overwritten, lost } = await race(server);
    console.log(`${refusals} tries were refused, ${overwritten} saves overwritten, and ${lost} lost without notice.`);
    expect(refusals, 'The processes must really have met.').toBeGreaterThan(0);
    if (losesRaces) return;
    expect(lost).toBe(0);
    if (protection !== 'versions') expect(overwritten).toBe(0);
  });
  return () => server;
}
