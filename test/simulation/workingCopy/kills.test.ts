import { expect, test } from 'vitest';
import { SCHEMES } from '../../support/index.ts';
import { killCopyRepeatedly } from './kills.ts';

test('a process killed while it works a copy loses nothing on either side', { timeout: 300_000 }, async () => {
  const { kills, killedWhileSyncing } = await killCopyRepeatedly(6, SCHEMES, 1);
  expect(kills).toBe(6);
  expect(killedWhileSyncing).toBeGreaterThan(0);
});
