import assert from 'node:assert';
import { spawn } from 'node:child_process';
import { once } from 'node:events';
import fs from 'node:fs';
import os from 'node:os';
import path from 'node:path';
import readline from 'node:readline';
import { setTimeout as delay } from 'node:timers/promises';
import type { Choice, PendingChange } from '../../../src/drive/outbox/pendingChanges.ts';
import { Random } from '../../emulator/random.ts';
import type { Snapshot } from '../../emulator/service.ts';
import { type Device, HOME, type Scheme, startEmulator } from '../../support/index.ts';
import { join } from '../history.ts';
import type { Orders } from '../victim.ts';
import { openWindow } from './victim.ts';
import { Writers } from './writers.ts';

/** Long enough for a deletion to settle and be sent. */
const LONGEST_LIFE_MS = 2000;
/** In between, each process inherits the unfinished work of the one before. */
const KILLS_BETWEEN_CHECKS = 4;
const SETTLE_MS = 120_000;

/** Kills real processes that work a copy on a real disk. Throws if a text is lost, or if the two sides stay apart. */
export async function killCopyRepeatedly(kills: number, schemes: readonly Scheme[], seed: number) {
  const emulator = await startEmulator({ seed });
  const top = fs.realpathSync(fs.mkdtempSync(path.join(os.tmpdir(), 'cloudfs-copy-kills-')));
  const random = new Random(seed);
  const figures = { kills: 0, killedWhileSyncing: 0, writes: 0, conflicts: 0 };
  try {
    for (const [index, scheme] of schemes.entries()) {
      const [copy, device] = [path.join(top, scheme), emulator.device(scheme)];
      const writers = new Writers(copy, device, random);
      const ordersFor = (round: number): Orders => {
        const token = emulator.tokens(scheme).accessToken;
        return { scheme, root: path.join(top, `${scheme} store`), url: emulator.url, token, round };
      };
      for (let step = 0; step < 20; step++) writers.actAsDevice();
      await createCopy(ordersFor(0), copy);
      const share = Math.ceil((kills - index) / schemes.length);
      for (let round = 1; round <= share; round++) {
        const act = () => (random.below(2) ? writers.actAsProgram() : writers.actAsDevice());
        for (let step = random.below(6); step > 0; step--) act();
        const lastState = await liveAndDie(ordersFor(round), random, act);
        figures.kills++;
        figures.killedWhileSyncing += Number(lastState === 'syncing');
        if (round === share || round % KILLS_BETWEEN_CHECKS === 0)
          figures.conflicts += await settleAndCheck(ordersFor(round), device, writers.owed);
      }
      figures.writes += writers.writes;
    }
    return figures;
  } finally {
    await emulator.close();
    fs.rmSync(top, { recursive: true, force: true });
  }
}

/** The first download is left to the first process. */
async function createCopy(orders: Orders, root: string): Promise<void> {
  const { drive, copies, close } = openWindow(orders);
  await drive.catchUp();
  await copies.create({ drive, path: [HOME[orders.scheme]].filter(Boolean) }, { root });
  await close();
}

/** Returns the last state that the process reported. */
async function liveAndDie(orders: Orders, random: Random, act: () => void): Promise<string | undefined> {
  const victim = path.join(import.meta.dirname, 'victim.ts');
  const child = spawn(process.execPath, ['--no-warnings', victim, JSON.stringify(orders)], {
    stdio: ['pipe', 'pipe', 'inherit'],
  });
  const closed = once(child, 'close');
  let lastState: string | undefined;
  const lines = readline.createInterface(child.stdout).on('line', (line) => (lastState = line));
  try {
    await Promise.race([once(lines, 'line'), closed]);
    for (let leftMs = random.below(LONGEST_LIFE_MS); leftMs > 0;) {
      const pauseMs = Math.min(leftMs, 1 + random.below(200));
      act();
      await delay(pauseMs);
      leftMs -= pauseMs;
    }
  } finally {
    child.kill('SIGKILL');
  }
  const [code, signal] = await closed;
  assert.equal(signal, 'SIGKILL', `The process ended by itself, with code ${code}.`);
  return lastState;
}

/** The answer that gives up no text. */
function carefulChoice({ kind, choices }: PendingChange): Choice {
  return choices.includes('both') ? 'both' : kind === 'write' ? 'mine' : 'theirs';
}

/** Works the copy in this process until all is well. Returns the number of conflicts. */
async function settleAndCheck(orders: Orders, device: Device, owed: ReadonlySet<string>): Promise<number> {
  const { drive, copies, close } = openWindow(orders);
  const copy = copies.all()[0]!;
  const labelOf = (text: string | null) => text && `${text.slice(0, text.indexOf('\n'))} (${text.length})`;
  const lacking = (side: Snapshot, other: Snapshot) =>
    Object.entries(other).flatMap(([at, text]) => (side[at] === text ? [] : `${at} ${labelOf(text)}`));
  let conflicts = 0;
  try {
    for (const deadline = Date.now() + SETTLE_MS; ; await delay(300)) {
      await drive.catchUp();
      const { largeDeletions, problems } = await copy.whenSettled(AbortSignal.timeout(SETTLE_MS));
      await drive.delivery.flush({ withinMs: 1000 });
      const [held] = drive.pendingChanges.held();
      assert(held?.hold?.type !== 'refused', `${held?.path.join('/')} was refused: ${JSON.stringify(held?.hold)}`);
      if (held) drive.pendingChanges.resolve(held.seq, carefulChoice(held));
      conflicts += Number(held !== undefined);
      for (const question of copy.status().largeDeletions) copy.answer(question, 'restore');
      if (held || largeDeletions.length > 0) continue;
      if (copy.status().state !== 'settled' && Date.now() < deadline) continue;
      const [local, cloud] = [snapshotOf(copy.record.root), device.snapshot()];
      const kept = new Set(Object.values(cloud));
      const troubles = [
        ...[...owed].filter((text) => !kept.has(text)).map((text) => `${labelOf(text)} is lost`),
        ...lacking(local, cloud).map((it) => `the disk lacks ${it}`),
        ...lacking(cloud, local).map((it) => `the cloud lacks ${it}`),
        ...problems.map((problem) => `${problem.path}: ${problem.message}`),
        ...drive.pendingChanges.all().map((change) => `${change.path.join('/')} is unsent`),
      ];
      if (troubles.length === 0) return conflicts;
      assert(Date.now() < deadline, `${orders.scheme}, kill ${orders.round}: ${troubles.join('; ')}.`);
    }
  } finally {
    await close();
  }
}

function snapshotOf(root: string, folder = '', found: Snapshot = {}): Snapshot {
  for (const item of fs.readdirSync(path.join(root, folder), { withFileTypes: true })) {
    const inside = join(folder, item.name);
    if (inside === '.cloudfs') continue;
    found[inside] = item.isDirectory() ? null : fs.readFileSync(path.join(root, inside), 'utf8');
    if (item.isDirectory()) snapshotOf(root, inside, found);
  }
  return found;
}
