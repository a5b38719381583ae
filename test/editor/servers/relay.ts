import http from 'node:http';
import type { AddressInfo } from 'node:net';

/** Another address on loopback for a WebDAV server. It notes the requests, and can be switched off. */
export async function startRelay(target: string) {
  const { hostname, port, pathname } = new URL(target);
  const relay = { isDown: false, requests: [] as { method?: string; authorization?: string }[] };
  const server = http.createServer((request, response) => {
    const { method, url: path, headers } = request;
    relay.requests.push({ method, authorization: headers.authorization });
    if (relay.isDown) return void request.socket.destroy();
    const passed = http.request({ hostname, port, method, path, headers, agent: false }, (reply) =>
      reply.pipe(response.writeHead(reply.statusCode!, reply.headers)),
    );
    request.pipe(passed.on('error', () => request.socket.destroy()));
  });
  await new Promise<void>((resolve) => server.listen(0, '127.0.0.1', resolve));
  const url = `http://127.0.0.1:${(server.address() as AddressInfo).port}${pathname}`;
  return Object.assign(relay, { url, stop: () => server.close().closeAllConnections() });
}
