import { once } from 'node:events';
import http from 'node:http';
import { buffer } from 'node:stream/consumers';
import { AwsClient } from 'aws4fetch';
import { systemClock } from '../../../src/base/clock.ts';
import { idOf } from '../../../src/providers/pathIds.ts';
import { adaptServer } from '../../../src/providers/paths/adapter.ts';
import { connectS3, type S3Needs, type S3Settings } from '../../../src/providers/paths/s3/index.ts';
import type { Server, ServerFile, ServerWrite } from '../../../src/providers/paths/server.ts';
import { collect, MTIME } from '../../conformance/scratch.ts';
import type { ContentLike } from '../../emulator/content.ts';
import { bytesOf, sourceOf } from '../../support/bytes.ts';
import { logInto } from '../../support/connect.ts';
import type { S3TestServer } from '../launch/testServer.ts';

type Reachable = Pick<S3TestServer, 'secret'> & { readonly settings: S3Settings };

export interface Changes extends Partial<S3Needs> {
  readonly settings?: S3Settings;
  readonly copySizes?: Parameters<typeof connectS3>[2];
}

/** Refuses any address off this machine, so that a mistake in a test cannot reach a real service. */
export const loopbackFetch: typeof fetch = (url, init) => {
  if (new URL(String(url)).hostname !== '127.0.0.1') throw new Error(`A test asked for ${String(url)}.`);
  return fetch(url, init);
};

/** Connects to loopback whatever the URL's host, which only the Host header then names. For small bodies. */
export const fetchByHostHeader: typeof fetch = async (address, init) => {
  const { host, port, pathname, search } = new URL(String(address));
  const headers = { ...Object.fromEntries(new Headers(init.headers)), host };
  const request = http.request({ hostname: '127.0.0.1', port, path: pathname + search, method: init.method, headers });
  const [reply] = await once(request.end(init.body), 'response');
  return new Response(await buffer(reply), { status: reply.statusCode, headers: reply.headers });
};

/** Our S3 client, with shorthands that take a key for a path. */
export function clientOf(running: Reachable, { settings, copySizes, ...needs }: Changes = {}) {
  const usual = { name: 'store', fetch: loopbackFetch, clock: systemClock, log: logInto([]) };
  const secrets = async () => running.secret;
  const server: Server = connectS3({ ...running.settings, ...settings }, { ...usual, secrets, ...needs }, copySizes);
  const provider = adaptServer(server, usual);
  const pathOf = (key: string) => (key === '' ? [] : key.split('/'));
  return {
    server,
    provider,
    write: (key: string, content: ContentLike, more: Partial<ServerWrite> = {}) =>
      server.write(pathOf(key), {
        source: sourceOf(content),
        replaces: true,
        mtime: MTIME,
        beforeCommit: async () => undefined,
        onProgress: () => undefined,
        ...more,
      }) as Promise<ServerFile>,
    read: (key: string) => bytesOf(provider.download(idOf(pathOf(key), 'file'))),
    stat: (key: string) => server.stat(pathOf(key), 'file', {}) as Promise<ServerFile>,
    /** A folder's name ends in a slash. */
    async names(folder = '', pageSize?: number) {
      const entries = (await collect(server.list(pathOf(folder), { pageSize }))).flat();
      return entries.map(({ kind, name }) => (kind === 'folder' ? `${name}/` : name)).sort();
    },
  };
}

/** Sends a request as another program would. `key` is escaped already, and may have a query. */
export async function direct({ settings, secret }: Reachable, method: string, key: string, init: RequestInit = {}) {
  const other = new AwsClient({ ...secret, service: 's3', region: settings.region, retries: 0 });
  const send = () => other.fetch(`${settings.endpoint}/${settings.bucket}${key && '/'}${key}`, { method, ...init });
  // miniflare drops a connection on which it refused a request without reading the body, and this may be that one.
  const reply = await send().catch(send);
  if (!reply.ok) throw new Error(`${method} ${key}: ${reply.status} ${await reply.text()}`);
  return reply;
}

/** A fetch that notes each request, and lets a test answer in the server's place or change the server's answer. */
export function watchedFetch(
  intercept: (
    request: { method: string; url: URL; headers: Headers },
    send: () => Promise<Response>,
  ) => Promise<Response> = (_, send) => send(),
) {
  const requests: { method: string; url: URL; headers: Headers }[] = [];
  const watched: typeof fetch = (url, init) => {
    const request = { method: init?.method ?? 'GET', url: new URL(String(url)), headers: new Headers(init?.headers) };
    requests.push(request);
    return intercept(request, () => loopbackFetch(url, init));
  };
  return { fetch: watched, requests };
}
