import { systemClock } from '../../src/base/clock.ts';
import { adaptServer } from '../../src/providers/paths/adapter.ts';
import { connectS3 } from '../../src/providers/paths/s3/index.ts';
import type { Condition, Server, ServerWrite } from '../../src/providers/paths/server.ts';
import { connectWebDav } from '../../src/providers/paths/webdav/index.ts';
import type { Provider } from '../../src/providers/provider.ts';
import { sourceOf } from '../support/bytes.ts';
import type { TestServer, WebdavTestServer } from './launch/testServer.ts';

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

/** A provider that knows nothing of the server yet, as in a new window. */
export function providerOn({ settings, secret }: Pick<TestServer, 'settings' | 'secret'>): Provider {
  const needs = { ...surroundings, secrets: async () => secret };
  const server =
    settings.type === 's3' ? connectS3(settings, needs) : connectWebDav({ ...settings, auth: 'basic' }, needs);
  return adaptServer(server, surroundings);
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
