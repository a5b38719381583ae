import assert from 'node:assert';
import { spawn } from 'node:child_process';
import { once } from 'node:events';
import fs from 'node:fs';
import os from 'node:os';
import path from 'node:path';
import readline from 'node:readline';
import { isStarted } from '../../src/store/tables/ops.ts';
import { Random } from '../emulator/random.ts';
import { type RunningEmulator, type Scheme, startEmulator } from '../support/index.ts';
import { contentOf, openDrive, type Orders, pathOf } from './victim.ts';

const LONGEST_LIFE_MS = 300;
/** In between, each process inherits the unsent work of the one before. */
const KILLS_BETWEEN_DRAINS = 4;

interface Report {
  readonly name: string;
  readonly label: string;
  readonly returned: boolean;
}

/** For each file, the last save that returned, or null if none has, and any begun since. */
type Allowed = Map<string, (string | null)[]>;

/** Kills real processes in the middle of their work, on a real disk, and throws if a save that had returned is lost. */
export async function killRepeatedly(kills: number, schemes: readonly Scheme[], seed: number) {
  const emulator = await startEmulator({ seed });
  const root = fs.mkdtempSync(path.join(os.tmpdir(), 'cloudfs-kills-'));
  const random = new Random(seed);
  const figures = { kills: 0, savesReturned: 0, killedInSave: 0, killedInUpload: 0 };
  try {
    for (const [index, scheme] of schemes.entries()) {
      const allowed: Allowed = new Map();
      const share = Math.ceil((kills - index) / schemes.length);
      for (let round = 1; round <= share; round++) {
        const orders = { scheme, root, url: emulator.url, token: emulator.tokens(scheme).accessToken, round };
        const reports = await liveAndDie(orders, random.below(LONGEST_LIFE_MS));
        for (const { name, label, returned } of reports) {
          allowed.set(name, returned ? [label] : [...(allowed.get(name) ?? [null]), label]);
        }
        const drains = round === share || round % KILLS_BETWEEN_DRAINS === 0;
        figures.kills++;
        figures.savesReturned += reports.filter(({ returned }) => returned).length;
        figures.killedInSave += Number(!reports.at(-1)?.returned);
        figures.killedInUpload += Number(await inspect(orders, allowed, drains ? emulator : undefined));
      }
    }
    return figures;
  } finally {
    await emulator.close();
    fs.rmSync(root, { recursive: true, force: true });
  }
}

async function liveAndDie(orders: Orders, lifeMs: number): Promise<Report[]> {
  const victim = path.join(import.meta.dirname, 'victim.ts');
  const child = spawn(process.execPath, ['--no-warnings', victim, JSON.stringify(orders)], {
    stdio: ['pipe', 'pipe', 'inherit'],
  });
  const closed = once(child, 'close');
  const reports: Report[] = [];
  for await (const line of readline.createInterface(child.stdout)) {
    if (reports.push(JSON.parse(line)) === 2) setTimeout(() => child.kill('SIGKILL'), lifeMs);
  }
  const [code, signal] = await closed;
  assert.equal(signal, 'SIGKILL', `The process ended by itself, with code ${code}.`);
  return reports;
}

/** Checks the store, and with the emulator the cloud too. Says whether an upload had been under way. */
async function inspect(orders: Orders, allowed: Allowed, emulator: RunningEmulator | undefined): Promise<boolean> {
  const drive = openDrive(orders);
  const check = (where: string, name: string, bytes: Uint8Array | undefined) => {
    const labels = allowed.get(name) ?? [];
    const isWhole = labels.some((label) => (label === null ? !bytes : bytes && contentOf(label).equals(bytes)));
    assert(isWhole, `${orders.scheme}, kill ${orders.round}: ${name} ${where} holds none of ${labels.join(', ')}.`);
  };
  try {
    // Without its heartbeat the drive sends nothing, and the next process finds the outbox as the last one left it.
    if (!emulator) drive.heartbeat.stop();
    const wasUploading = drive.store.outbox.all().some(isStarted);
    for (const name of allowed.keys()) {
      const file = pathOf(orders.scheme, name);
      check('in the store', name, (await drive.find(file)) && (await drive.read(file)).bytes);
    }
    if (!emulator) return wasUploading;
    await drive.delivery.flush({ withinMs: 60_000 });
    assert.deepEqual(drive.pendingChanges.all(), [], 'The outbox does not drain.');
    const cloud = emulator.device(orders.scheme).snapshot();
    for (const name of new Set([...allowed.keys(), ...Object.keys(cloud)])) {
      check('in the cloud', name, name in cloud ? Buffer.from(cloud[name] ?? '') : undefined);
    }
    return wasUploading;
  } finally {
    drive.close();
  }
}
