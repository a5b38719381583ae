import { once } from 'node:events';
import { createServer, type IncomingHttpHeaders, type ServerResponse } from 'node:http';
import type { AddressInfo } from 'node:net';
import { onTestFinished } from 'vitest';
import { CloudError } from '../../../src/providers/errors.ts';
import { emulatorFetch } from '../../../src/providers/http/emulator.ts';
import { Http } from '../../../src/providers/http/http.ts';
import type { Policy } from '../../../src/providers/http/request.ts';
import { TestClock } from '../../support/clock.ts';
import { logInto } from '../../support/connect.ts';

export const API = 'https://api.test';

export interface Seen {
  /** `host/path` of the https address. */
  readonly address: string;
  readonly headers: IncomingHttpHeaders;
  readonly body: Buffer;
  readonly response: ServerResponse;
}

export type Answer = (response: ServerResponse, request: Seen) => unknown;

export const reply =
  (status: number, body: string | Uint8Array = '', headers = {}): Answer =>
  (response) =>
    response.writeHead(status, headers).end(body);
export const drop: Answer = (response) => response.destroy();
export const hang: Answer = () => undefined;

/** An Http whose every host is one loopback server. That gives the answers in turn, and the last from then on. */
export async function serve(answers: Answer[], policy: Partial<Policy> = {}) {
  const seen: Seen[] = [];
  const server = createServer(async (request, response) => {
    const parts = await request.toArray().catch(() => undefined);
    if (!parts) return;
    const each = { address: request.url.slice(1), headers: request.headers, body: Buffer.concat(parts), response };
    seen.push(each);
    answers[Math.min(seen.length, answers.length) - 1](response, each);
  });
  await once(server.listen(0, '127.0.0.1'), 'listening');
  const close = () => server.close().closeAllConnections();
  onTestFinished(close);

  const clock = new TestClock();
  const logLines: string[] = [];
  let generation = 1;
  const connection = {
    fetch: emulatorFetch(`http://127.0.0.1:${(server.address() as AddressInfo).port}`),
    clock,
    log: logInto(logLines),
    setting: () => undefined,
    tokens: { token: async (rejected) => `token-${rejected === `token-${generation}` ? ++generation : generation}` },
  };
  const explain = ({ status }) => {
    if (status >= 500) return 'retry' as const;
    return new CloudError({ 401: 'signedOut', 429: 'throttled' }[status] ?? 'notFound', `Status ${status}`);
  };
  const http = new Http(connection, { label: 'Cloud', apiHosts: ['api.test'], concurrency: 4, explain, ...policy });
  return { http, seen, clock, logLines, close };
}
