import { describe, expect, onTestFinished, test, vi } from 'vitest';
import type { Drive } from '../../../src/drive/drive.ts';
import type { CopyDisk } from '../../../src/tools/workingCopy/disk/copyDisk.ts';
import { IgnoreRules } from '../../../src/tools/workingCopy/ignoreRules.ts';
import { SCHEMES } from '../../support/index.ts';
import type { Tally } from '../play.ts';
import { type CopyRun, simulateCopy } from './play.ts';

const QUICK_HISTORIES = 20;
const HISTORIES_TO_CATCH = 400;
const TIME_LIMIT_MS = 180_000;

async function expectCaught(sabotage: Partial<CopyRun>, wanted: RegExp): Promise<void> {
  for (let seed = 1; seed <= HISTORIES_TO_CATCH; seed++) {
    if (!wanted.test((await simulateCopy({ scheme: 'onedrive', seed, ...sabotage })) ?? '')) continue;
    vi.restoreAllMocks();
    expect(await simulateCopy({ scheme: 'onedrive', seed })).toBeUndefined();
    return;
  }
  throw new Error(`No history ended in ${wanted}.`);
}

test.each(SCHEMES)(
  'a program in a copy and another device lose nothing on %s',
  { timeout: TIME_LIMIT_MS },
  async (scheme) => {
    const tally: Tally = {};
    for (let seed = 1; seed <= QUICK_HISTORIES; seed++)
      expect(await simulateCopy({ scheme, seed, tally }), `seed ${seed}`).toBeUndefined();
    expect(tally.conflicts).toBeGreaterThan(0);
    expect(tally['changes on disk by the copy']).toBeGreaterThan(0);
  },
);

describe('the checks notice', { timeout: TIME_LIMIT_MS }, () => {
  test('uploads that forget the agreed version', async () => {
    const sabotage = (drive: Drive) => {
      const save = drive.save.bind(drive);
      drive.save = (path, bytes, options) => save(path, bytes, { ...options, base: undefined });
    };
    await expectCaught({ sabotage }, /^Someone's edit is gone unseen/);
  });

  test('replaced files that are thrown away, whatever they hold', async () => {
    const sabotageDisk = (disk: CopyDisk): CopyDisk => ({
      ...disk,
      move: (from, to) => (from.includes('.cloudfs') ? disk.removeFile(from) : disk.move(from, to)),
    });
    await expectCaught({ sabotageDisk }, /^A write is lost/);
  });

  test('uploads of files that are not synced to the disk', async () => {
    const sabotageDisk = (disk: CopyDisk) => ({ ...disk, syncFile: async () => undefined });
    await expectCaught({ sabotageDisk }, /^A write is lost/);
  });

  test('rules that ignore too little', async () => {
    onTestFinished(() => void vi.restoreAllMocks());
    vi.spyOn(IgnoreRules.prototype, 'ignores').mockImplementation((path) => path.startsWith('.cloudfs'));
    await expectCaught({}, /^An ignored file was sent/);
  });

  test('rules that ignore too much', async () => {
    onTestFinished(() => void vi.restoreAllMocks());
    vi.spyOn(IgnoreRules.prototype, 'ignores').mockImplementation((path) => /^\.cloudfs|b\.txt/.test(path));
    await expectCaught({}, /^The two sides differ/);
  });

  test('uploads that take the copy for a stranger', async () => {
    const sabotage = (drive: Drive) => {
      const save = drive.save.bind(drive);
      drive.save = (path, bytes, options) => save(path, bytes, { ...options, base: 'nothing' });
    };
    await expectCaught({ sabotage }, /^A lone writer is asked/);
  });
});
