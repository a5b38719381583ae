/** A window that saves without a pause until it is killed. It prints each save before it begins and once it has returned. */
import fs from 'node:fs';
import { setTimeout as delay } from 'node:timers/promises';
import { systemClock } from '../../src/base/clock.ts';
import { Drive } from '../../src/drive/drive.ts';
import type { Surroundings } from '../../src/drive/surroundings.ts';
import { thisHost } from '../../src/drive/windows/lease.ts';
import type { Provider } from '../../src/providers/provider.ts';
import { localDisk } from '../../src/store/blobs/disk.ts';
import { socketFetch } from '../emulator/fetch.ts';
import { Random } from '../emulator/random.ts';
import { DEFAULT_ACCOUNT, type Scheme } from '../emulator/service.ts';
import { HOME, SERVICES } from '../support/services.ts';

export interface Orders {
  readonly scheme: Scheme;
  readonly root: string;
  readonly url: string;
  readonly token: string;
  readonly round: number;
}

const FILES = 4;
const SIZES = [20, 20, 3000, 200_000];
const log = { debug() {}, info() {}, warn() {}, error: console.error };

export const pathOf = (scheme: Scheme, name: string) => [HOME[scheme], name].filter(Boolean);

/** The bytes of a save follow from its label, so that a torn file can be told from a whole one. */
export function contentOf(label: string): Buffer {
  return Buffer.alloc(SIZES[Number(label.split('.')[1]) % SIZES.length]!, `${label}\n`);
}

export function surroundingsOf({ root }: Orders): Surroundings {
  return {
    root,
    window: `process ${process.pid} at ${performance.now()}`,
    host: thisHost,
    disk: localDisk,
    clock: systemClock,
    log,
    secrets: { get: async () => undefined, store: async () => undefined, delete: async () => undefined },
    limits: { maxReadBytes: () => 2 ** 28, readAhead: () => 0, cacheBytes: () => 2 ** 30 },
  };
}

export function openDrive(orders: Orders, surroundings = surroundingsOf(orders)): Drive {
  const { scheme, url, token } = orders;
  const tokens = { token: async () => token };
  const connection = { fetch: socketFetch(url), tokens, clock: systemClock, log, setting: () => undefined };
  const provider: Provider = SERVICES[scheme].connect(connection);
  return new Drive({ scheme, authority: DEFAULT_ACCOUNT, provider }, surroundings);
}

async function saveForever(orders: Orders): Promise<never> {
  // Ends with the parent, should that die first.
  process.stdin.on('end', () => process.exit(1)).resume();
  const drive = openDrive(orders);
  const random = new Random(orders.round);
  await drive.catchUp();
  for (let count = 0; ; count++) {
    const label = `${orders.round}.${count}`;
    const name = random.below(8) === 0 ? `new ${label}.txt` : `file ${random.below(FILES)}.txt`;
    fs.writeSync(1, `${JSON.stringify({ name, label, returned: false })}\n`);
    await drive.save(pathOf(orders.scheme, name), contentOf(label), { create: true, overwrite: true });
    fs.writeSync(1, `${JSON.stringify({ name, label, returned: true })}\n`);
    if (random.below(3) === 0) await delay(random.below(20));
  }
}

if (process.argv[1] === import.meta.filename) await saveForever(JSON.parse(process.argv[2]!));
