import { afterAll, describe } from 'vitest';
import { cryptProvider, deriveKeys, type NameOptions } from '../../src/providers/crypt/index.ts';
import { connect, HOME, type RunningEmulator, type Scheme, startEmulator } from '../support/index.ts';
import type { Ability } from './checks/abilities.ts';
import { conformanceSuite } from './suite.ts';

const NEVER: Ability[] = ['links'];
const LACKS: Record<Scheme, Ability[]> = {
  gdrive: [...NEVER, 'waitForChanges'],
  onedrive: [...NEVER, 'reserveId', 'waitForChanges', 'history.buried', 'bin.list'],
  dropbox: [...NEVER, 'reserveId', 'history.buried'],
};

const keys = await deriveKeys('correct horse', 'battery staple');

describe.each<{ scheme: Scheme } & NameOptions>([
  { scheme: 'gdrive', names: 'standard', folderNames: true },
  { scheme: 'onedrive', names: 'standard', folderNames: true },
  { scheme: 'dropbox', names: 'standard', folderNames: true },
  { scheme: 'onedrive', names: 'standard', folderNames: false },
  { scheme: 'dropbox', names: 'off', folderNames: false },
])('encrypted on $scheme, names $names, folder names $folderNames', ({ scheme, ...options }) => {
  let emulator: RunningEmulator;
  afterAll(() => emulator.close());

  conformanceSuite({
    lacks: LACKS[scheme],
    async open() {
      emulator = await startEmulator({ seed: 1 });
      const { provider, device, idOf, clock } = connect(emulator, scheme);
      device.mkdir('vault');
      const folderId = await idOf('vault');
      const home = HOME[scheme] ? [{ id: await idOf(), name: HOME[scheme] }] : [];
      const trail = [...home, { id: folderId, name: 'vault' }];
      return { provider: cryptProvider(provider, folderId, keys, { ...options, trail, clock }), folderId, path: [] };
    },
  });
});
