import { once } from 'node:events';
import type { IncomingMessage, Server, ServerResponse } from 'node:http';
import type { AddressInfo } from 'node:net';

/** The request with which the browser comes back from the consent page. */
export interface Redirect {
  readonly query: URLSearchParams;
  /** Tells the user, in the browser, how it went. */
  answer(text: string): void;
}

export interface Loopback {
  readonly port: number;
  readonly redirected: Promise<Redirect>;
  close(): void;
}

/** Listens on the first of these ports that is free. Undefined if none is. */
export async function listen(ports: readonly number[]): Promise<Loopback | undefined> {
  const { createServer } = await import('node:http');
  for (const port of ports) {
    const server = createServer();
    try {
      await once(server.listen(port, '127.0.0.1'), 'listening');
    } catch {
      continue;
    }
    return awaitRedirect(server);
  }
  return undefined;
}

function awaitRedirect(server: Server): Loopback {
  const { promise: redirected, resolve } = Promise.withResolvers<Redirect>();
  let first: ServerResponse | undefined;
  server.on('request', (request: IncomingMessage, response: ServerResponse) => {
    const query = URL.parse(request.url ?? '', 'http://localhost')?.searchParams;
    if (first || !query || !(query.has('code') || query.has('error'))) {
      return reply(response, 404, 'Nothing here. Return to the editor.');
    }
    first = response;
    resolve({ query, answer: (text) => reply(response, 200, text) });
  });
  return {
    port: (server.address() as AddressInfo).port,
    redirected,
    close() {
      server.close();
      // Browsers open spare connections, which would outlive the sign-in.
      if (first?.writableEnded && !first.closed) first.once('close', () => server.closeAllConnections());
      else server.closeAllConnections();
    },
  };
}

function reply(response: ServerResponse, status: number, text: string): void {
  const escaped = text.replace(/[&<>]/g, (character) => `&#${character.charCodeAt(0)};`);
  response.writeHead(status, {
    'content-type': 'text/html; charset=utf-8',
    'content-security-policy': "default-src 'none'; style-src 'unsafe-inline'",
    'cache-control': 'no-store',
    connection: 'close',
  });
  response.end(`<!doctype html>
<html lang="en" style="color-scheme: light dark">
  <title>CloudFS</title>
  <body style="font-family: system-ui; max-width: 32rem; margin: 4rem auto">
    <h1>CloudFS</h1>
    <p>${escaped}</p>
  </body>
</html>`);
}
