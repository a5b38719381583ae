/** A stand-in on loopback, for the WebDAV servers that cannot be run here and for replies that no sound server gives. */
import { once } from 'node:events';
import http from 'node:http';
import type { AddressInfo } from 'node:net';
import { text } from 'node:stream/consumers';
import { onTestFinished } from 'vitest';
import { connectWebDav, type WebDavNeeds, type WebDavSettings } from '../../../src/providers/paths/webdav/index.ts';
import { TestClock } from '../../support/clock.ts';
import { surroundings } from '../connect.ts';

export interface Asked {
  readonly method: string;
  readonly url: string;
  readonly headers: http.IncomingHttpHeaders;
  readonly body: string;
}

export type Answer = [status: number, body?: string, headers?: Record<string, string>];

export async function listen(answer: (asked: Asked) => Answer | Promise<Answer>) {
  const asked: Asked[] = [];
  const server = http.createServer(async (request, response) => {
    const received = { method: request.method, url: request.url, headers: request.headers, body: await text(request) };
    asked.push(received);
    const [status, body = '', headers] = await answer(received);
    response.writeHead(status, { 'content-length': Buffer.byteLength(body), ...headers }).end(body);
  });
  await once(server.listen(0, '127.0.0.1'), 'listening');
  onTestFinished(() => void server.close().closeAllConnections());
  return { origin: `http://127.0.0.1:${(server.address() as AddressInfo).port}`, asked };
}

export interface Options extends Partial<WebDavSettings & WebDavNeeds> {
  readonly path?: string;
}

export function connectTo(url: string, options: Options = {}) {
  const settings = { url, auth: 'basic', user: 'me', ...options } as const;
  const secrets = async () => ({ password: 'pässword', token: 'abc' });
  return connectWebDav(settings, { ...surroundings, name: 'Home', clock: new TestClock(), secrets, ...options });
}

export async function scripted(answer: Parameters<typeof listen>[0], options: Options = {}) {
  const { origin, asked } = await listen(answer);
  return { dav: connectTo(origin + (options.path ?? '/dav/'), options), asked, origin };
}

export const NOON = 'Mon, 01 Jan 2024 12:00:00 GMT';

export function resource(href: string, properties: string): string {
  const found = `<d:propstat><d:prop>${properties}</d:prop><d:status>HTTP/1.1 200 OK</d:status></d:propstat>`;
  return `<d:response><d:href>${href}</d:href>${found}</d:response>`;
}

export const folder = (href: string, more = '') =>
  resource(href, `<d:resourcetype><d:collection/></d:resourcetype>${more}`);

/** Five bytes long. */
export function file(href: string, etag = '"v1"', more = ''): string {
  const plain = `<d:getcontentlength>5</d:getcontentlength><d:getlastmodified>${NOON}</d:getlastmodified>`;
  return resource(href, `${plain}<d:getetag>${etag}</d:getetag>${more}`);
}

export function multistatus(...resources: string[]): Answer {
  return [207, `<?xml version="1.0"?><d:multistatus xmlns:d="DAV:">${resources.join('')}</d:multistatus>`];
}
