import fs from 'node:fs';
import os from 'node:os';
import path from 'node:path';
import { expect, onTestFinished } from 'vitest';
import type { Clock } from '../../src/base/clock.ts';
import { systemClock } from '../../src/base/clock.ts';
import type { Drive } from '../../src/drive/drive.ts';
import type { Surroundings } from '../../src/drive/surroundings.ts';
import { Drives } from '../../src/drive/drives.ts';
import { thisHost } from '../../src/drive/windows/lease.ts';
import type { SaveOptions } from '../../src/drive/outbox/saves.ts';
import { adaptServer } from '../../src/providers/paths/adapter.ts';
import { localDisk } from '../../src/store/blobs/disk.ts';
import { connect, DEFAULT_ACCOUNT, HOME, logInto, type Scheme, startEmulator, TestClock } from '../support/index.ts';
import { openNow } from '../support/drives.ts';
import { type Behaviour, MemoryServer } from '../support/memoryServer.ts';
import { deviceOf } from '../support/serverDevice.ts';

export const eventually = <T>(read: () => T) => expect.poll(read, { timeout: 15_000, interval: 10 });

/** What a user does in a window, with the device's paths. */
export function verbsOf(drive: () => Drive, at: (relative: string) => string[], logLines: string[]) {
  return {
    read: (file: string) => drive().read(at(file)),
    text: async (file: string) => Buffer.from((await drive().read(at(file))).bytes).toString(),
    names: async (folder = '') => (await drive().children(at(folder))).map(({ name }) => name).sort(),
    save: (file: string, text: string | Uint8Array, options: Partial<SaveOptions> = {}) =>
      drive().save(at(file), Buffer.from(text), { create: true, overwrite: true, ...options }),
    mkdir: (folder: string) => drive().mkdir(at(folder)),
    move: (from: string, to: string, overwrite = false) => drive().move(at(from), at(to), overwrite),
    remove: (file: string) => drive().remove(at(file), true),
    flush: async () => expect(await drive().delivery.flush({ withinMs: 15_000 }), logLines.join('\n')).toBe(true),
    /** Why each held change is held. */
    holds: () =>
      drive()
        .pendingChanges.held()
        .map(({ hold }) =>
          hold?.type === 'conflict' ? hold.conflict.kind : hold?.type === 'refused' ? hold.kind : hold?.type,
        ),
    held: () => drive().pendingChanges.held()[0],
  };
}

/**
 * An emulator and a store of their own, on which a test opens windows. All is removed when the test ends. Given a
 * `Behaviour`, the drive is a server in memory instead, on which the emulator's faults have no effect.
 */
export async function startRig(cloud: Scheme | Behaviour) {
  const server = typeof cloud === 'string' ? undefined : new MemoryServer(cloud);
  const scheme = typeof cloud === 'string' ? cloud : 'cloudfs';
  const emulator = await startEmulator();
  const root = fs.mkdtempSync(path.join(os.tmpdir(), 'cloudfs-store-'));
  const secrets = new Map<string, string>();
  const opened: Drives[] = [];
  const limits = { maxReadBytes: 2 ** 28, readAhead: 0, cacheBytes: 2 ** 30 };
  const at = (relative: string) => `${scheme === 'cloudfs' ? '' : HOME[scheme]}/${relative}`.split('/').filter(Boolean);
  // The drive's short delays pass quickly; long ones, such as the pause between auto-saves, stay as they are.
  const clock: Clock = { ...systemClock, after: (ms, callback) => systemClock.after(ms === 250 ? 20 : ms, callback) };
  onTestFinished(async () => {
    for (const drives of opened) await drives.shutDown(0);
    await emulator.close();
    fs.rmSync(root, { recursive: true, force: true });
  });

  function openWindow(overrides: Partial<Surroundings> = {}) {
    const logLines: string[] = [];
    const drives = new Drives({
      root,
      window: `window ${opened.length}`,
      host: thisHost,
      disk: localDisk,
      clock,
      log: logInto(logLines),
      secrets: {
        get: async (key) => secrets.get(key),
        store: async (key, value) => void secrets.set(key, value),
        delete: async (key) => void secrets.delete(key),
      },
      limits: {
        maxReadBytes: () => limits.maxReadBytes,
        readAhead: () => limits.readAhead,
        cacheBytes: () => limits.cacheBytes,
      },
      ...overrides,
    });
    opened.push(drives);
    const events: string[] = [];
    const depth = at('').length;
    drives.fileEvents.on((batch) =>
      events.push(...batch.events.map((e) => `${e.type} ${e.path.slice(depth).join('/')}`)),
    );
    const provider = server
      ? adaptServer(server.connect(), { name: 'memory', clock, log: logInto(logLines) })
      : connect(emulator, scheme as Scheme, { clock: new TestClock({ time: emulator }) }).provider;
    const spec = { scheme, authority: DEFAULT_ACCOUNT, provider };
    const drive = (): Drive => openNow(drives, spec);
    return {
      drives,
      events,
      logLines,
      get drive() {
        return drive();
      },
      ...verbsOf(drive, at, logLines),
      close: () => drives.shutDown(0),
    };
  }

  /** For a window whose time should move with `emulator.advance`. */
  const emulatorClock: Clock = { ...clock, now: () => emulator.now() };
  const device = server ? deviceOf(server) : emulator.device(scheme as Scheme);
  return { emulator, emulatorClock, server, device, root, limits, at, openWindow };
}
