import { describe } from 'vitest';
import { cryptProvider, deriveKeys } from '../../src/providers/crypt/index.ts';
import { adaptServer } from '../../src/providers/paths/adapter.ts';
import { logInto, TestClock } from '../support/index.ts';
import { type Behaviour, MemoryServer } from '../support/memoryServer.ts';
import { pathConformanceSuite } from './suite.ts';

/** The real servers are in test/servers/. These are the kinds that `npm test` has no real server for. */
function open(behaviour: Behaviour) {
  const clock = new TestClock();
  return adaptServer(new MemoryServer(behaviour, clock.now).connect(), { name: 'memory', clock, log: logInto([]) });
}

describe('a bucket that keeps versions and gets conditions wrong', () => {
  pathConformanceSuite({
    lacks: ['realFolders'],
    protection: 'versions',
    open: async () => open({ kind: 'bucket', conditions: 'broken', keepsVersions: true }),
  });
});

describe('a server with weak tags, silent writes and nothing optional but folders', () => {
  pathConformanceSuite({
    lacks: ['mtimes', 'history', 'copy', 'listTree'],
    protection: 'comparison',
    open: async () =>
      open({ kind: 'disk', conditions: 'rejected', isMinimal: true, hasSilentWrites: true, hasWeakTags: true }),
  });
});

describe.each([true, false])('an encrypted folder in a bucket, with folder names %s', (folderNames) => {
  pathConformanceSuite({
    lacks: ['realFolders', 'history'],
    protection: 'conditions',
    async open() {
      const inner = open({ kind: 'bucket', conditions: 'enforced' });
      const { id, name } = await inner.createFolder({ parentId: inner.traits.rootId, name: 'vault' });
      const keys = await deriveKeys('correct horse', 'battery staple');
      return cryptProvider(inner, id, keys, { names: 'standard', folderNames, trail: [{ id, name }] });
    },
  });
});
