/**
 * rclone 1.60 signs the Accept-Encoding of a download, and miniflare overwrites that header before it checks the
 * signature. So rclone can download from it only if its request is signed again on the way.
 */
import http from 'node:http';
import { AwsV4Signer } from 'aws4fetch';
import { listenOnLoopback } from '../../emulator/server.ts';
import type { S3TestServer } from '../launch/testServer.ts';

/** The request's headers, with a new signature only if the old one covers Accept-Encoding. */
export async function resigned(
  { method, url, headers }: http.IncomingMessage,
  { secret, settings }: S3TestServer,
): Promise<http.IncomingHttpHeaders> {
  if (!headers.authorization?.includes('accept-encoding')) return headers;
  const request = { method, url: `http://${headers.host}${url}`, service: 's3', region: settings.region };
  return { ...headers, ...Object.fromEntries((await new AwsV4Signer({ ...secret, ...request }).sign()).headers) };
}

/** The same server, which rclone alone reaches through a relay that does that. */
export async function withRelayForRclone(server: S3TestServer): Promise<S3TestServer> {
  const { hostname, port, pathname } = new URL(server.settings.endpoint);
  const relay = await listenOnLoopback(
    http.createServer(async (request, response) => {
      const options = { hostname, port, method: request.method, path: request.url };
      const onward = http.request({ ...options, headers: await resigned(request, server) }, (reply) =>
        reply.pipe(response.writeHead(reply.statusCode, reply.headers)),
      );
      request.pipe(onward.on('error', () => response.destroy()));
    }),
  );
  return {
    ...server,
    rclone: { ...server.rclone, endpoint: relay.url + pathname },
    stop: () => relay.close().then(server.stop),
  };
}
