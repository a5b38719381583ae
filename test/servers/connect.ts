import { systemClock } from '../../src/base/clock.ts';
import type { Condition, Server, ServerWrite } from '../../src/providers/paths/server.ts';
import { connectWebDav } from '../../src/providers/paths/webdav/index.ts';
import { sourceOf } from '../support/bytes.ts';
import type { WebdavTestServer } from './launch/testServer.ts';

const ignore = (): void => undefined;
export const surroundings = {
  name: 'test',
  fetch,
  clock: systemClock,
  log: { debug: ignore, info: ignore, warn: ignore, error: ignore },
};

export function webdavClient({ settings, secret }: Pick<WebdavTestServer, 'settings' | 'secret'>): Server {
  return connectWebDav({ ...settings, auth: 'basic' }, { ...surroundings, secrets: async () => secret });
}

export function writeOf(text: string, condition?: Condition): ServerWrite {
  const replaces = condition !== 'absent';
  return {
    source: sourceOf(text),
    condition,
    replaces,
    mtime: Date.now(),
    beforeCommit: async () => {},
    onProgress: ignore,
  };
}
