/** For what miniflare cannot show: an S3 server on loopback that gives the replies which Amazon documents. */
import { once } from 'node:events';
import http from 'node:http';
import type { AddressInfo } from 'node:net';
import { onTestFinished } from 'vitest';

type Reply = [status: number, xml: string, headers?: Record<string, string>];

const ETAG = '"1-1"';

export const KEY = { accessKeyId: 'any', secretAccessKey: 'any' };

export const refusal = (status: number, code: string, more = '', headers = {}): Reply => [
  status,
  `<Error><Code>${code}</Code>${more}</Error>`,
  headers,
];

/** Resolves to its entry in `cloudfs.servers`. It ends with the test. */
export async function startScriptedS3(answer: (url: URL, method?: string) => Reply) {
  const server = http.createServer((request, response) => {
    const [status, xml, headers] = answer(new URL(request.url!, 'http://127.0.0.1'), request.method);
    response.writeHead(status, { 'x-amz-request-id': '1', ...headers }).end(xml);
  });
  await once(server.listen(0, '127.0.0.1'), 'listening');
  onTestFinished(() => server.close().closeAllConnections());
  return { type: 's3', endpoint: `http://127.0.0.1:${(server.address() as AddressInfo).port}`, region: 'us-east-1' };
}

interface Bucket {
  /** By key. The objects can be listed, but not read. */
  readonly sizes: Record<string, number>;
  readonly isVersioned?: boolean;
}

/** Buckets without folders, whose objects were all stored while versioning was off. */
export function listingOnly(buckets: Record<string, Bucket>) {
  const xml = (name: string, inner: string | string[]) => `<${name}>${[inner].flat().join('')}</${name}>`;
  return ({ pathname, searchParams: query }: URL, method?: string): Reply => {
    const [, name, key] = pathname.split('/');
    const names = Object.keys(buckets).map((one) => xml('Bucket', xml('Name', one)));
    if (!name) return [200, xml('ListAllMyBucketsResult', xml('Buckets', names))];
    const { sizes, isVersioned } = buckets[name];
    if (key && !(key in sizes)) return refusal(404, 'NoSuchKey');
    if (key && method !== 'HEAD') return refusal(403, 'AccessDenied');
    if (key) return [200, '', { etag: ETAG, 'content-length': `${sizes[key]}` }];
    if (query.has('versioning'))
      return [200, xml('VersioningConfiguration', isVersioned ? xml('Status', 'Enabled') : '')];
    const objects = (element: string, more = '') =>
      Object.entries(sizes)
        .filter(([one]) => one.startsWith(query.get('prefix') ?? ''))
        .map(([one, size]) => xml(element, [xml('Key', one), xml('Size', `${size}`), xml('ETag', ETAG), more]));
    return query.has('versions')
      ? [200, xml('ListVersionsResult', objects('Version', xml('VersionId', 'null')))]
      : [200, xml('ListBucketResult', objects('Contents'))];
  };
}
