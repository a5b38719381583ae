/**
 * A small stand-in for the XML API of Google Cloud Storage, written from its documentation. It is not Google's server
 * and has never been compared with it. It has one versioned bucket, and refuses whatever it does not know.
 */
import { createHash, createHmac } from 'node:crypto';
import { once } from 'node:events';
import { createServer, type IncomingMessage } from 'node:http';
import type { AddressInfo } from 'node:net';

const SECRET = { accessKeyId: 'GOOGEXAMPLE', secretAccessKey: 'example-secret' };
const PAGE_SIZE = 5;

type Fields = Record<string, string>;
interface Answer {
  readonly status?: number;
  readonly headers?: Fields;
  readonly body?: string | Buffer;
}
interface Generation {
  readonly key: string;
  readonly number: number;
  readonly bytes: Buffer;
  readonly etag: string;
  readonly headers: Fields;
  readonly time: Date;
  isLive: boolean;
}

const hash = (kind: string, data: Buffer) => createHash(kind).update(data).digest('hex');
const escaped = (text: string) =>
  [...Buffer.from(text)]
    .map((byte) => String.fromCharCode(byte))
    .map((each) => (/[\w.~-]/.test(each) ? each : `%${each.charCodeAt(0).toString(16).padStart(2, '0').toUpperCase()}`))
    .join('');
const xml = (name: string, inner: string | Record<string, unknown>) =>
  `<${name}>${typeof inner === 'string' ? inner : fields(inner)}</${name}>`;
const fields = (values: Record<string, unknown>) =>
  Object.entries(values)
    .map(([name, value]) => (value === undefined ? '' : `<${name}>${value}</${name}>`))
    .join('');
const refusal = (status: number, Code: string): Answer => ({ status, body: xml('Error', { Code }) });

function signatureProblem({ method, headers }: IncomingMessage, url: URL): Answer | undefined {
  if (Object.keys(headers).some((name) => name.startsWith('x-amz-'))) return refusal(400, 'ExcessHeaderValues');
  const query = Object.fromEntries(url.searchParams);
  const inHeader = /^GOOG4-HMAC-SHA256 Credential=(\S+), SignedHeaders=(\S+), Signature=(\w+)$/.exec(
    headers.authorization ?? '',
  );
  const [credential, signed, signature] =
    inHeader?.slice(1) ?? ['Credential', 'SignedHeaders', 'Signature'].map((name) => query[`X-Goog-${name}`]);
  if (!credential) return refusal(403, 'AccessDenied');
  const date = String(inHeader ? headers['x-goog-date'] : query['X-Goog-Date']);
  const scope = `${date.slice(0, 8)}/auto/storage/goog4_request`;
  if (credential !== `${SECRET.accessKeyId}/${scope}`) return refusal(403, 'InvalidSecurity');
  const names = signed.split(';').sort();
  const mustBeSigned = Object.keys(headers).filter((name) => name === 'host' || name.startsWith('x-goog-'));
  if (mustBeSigned.some((name) => !names.includes(name))) return refusal(400, 'MalformedSecurityHeader');
  delete query['X-Goog-Signature'];
  const canonical = [
    method,
    url.pathname.split('/').map(decodeURIComponent).map(escaped).join('/'),
    Object.keys(query)
      .sort()
      .map((name) => `${escaped(name)}=${escaped(query[name])}`)
      .join('&'),
    ...names.map((name) => `${name}:${String(headers[name]).replace(/ +/g, ' ')}`),
    '',
    signed,
    inHeader ? headers['x-goog-content-sha256'] : 'UNSIGNED-PAYLOAD',
  ].join('\n');
  const text = ['GOOG4-HMAC-SHA256', date, scope, hash('sha256', Buffer.from(canonical, 'latin1'))].join('\n');
  const expected = [...scope.split('/'), text].reduce(
    (key, part) => createHmac('sha256', key).update(part).digest(),
    Buffer.from(`GOOG4${SECRET.secretAccessKey}`),
  );
  return expected.toString('hex') === signature ? undefined : refusal(403, 'SignatureDoesNotMatch');
}

class Bucket {
  #generations: Generation[] = [];
  readonly #uploads = new Map<string, { headers: Fields; parts: Buffer[] }>();
  #counter = 1_600_000_000_000_000;

  answer(method: string, key: string, query: Fields, headers: Fields, body: Buffer): Answer {
    if (key === '') return method === 'GET' ? this.#list(query, headers) : refusal(405, 'MethodNotAllowed');
    if (/[\r\n]/.test(key)) return refusal(400, 'InvalidObjectName');
    const md5 = Buffer.from(hash('md5', body), 'hex').toString('base64');
    if ((headers['content-md5'] ?? md5) !== md5) return refusal(400, 'BadDigest');
    // If-Match and If-None-Match are ignored on a write, as Google ignores them.
    const condition = headers['x-goog-if-generation-match'];
    if ('uploads' in query || 'uploadId' in query) {
      return condition ? refusal(400, 'NotImplemented') : this.#multipart(method, key, query, headers, body);
    }
    const found = this.#find(key, query.generation);
    if (condition && !/^\d+$/.test(condition)) return refusal(400, 'InvalidArgument');
    if (!found && method !== 'PUT') return refusal(404, 'NoSuchKey');
    if (condition && Number(condition) !== (found?.number ?? 0)) return refusal(412, 'PreconditionFailed');
    if (method === 'PUT') {
      return headers['x-goog-copy-source']
        ? this.#copy(key, headers)
        : this.#store(key, body, hash('md5', body), headers);
    }
    if (method !== 'DELETE') return this.#serve(found, headers.range);
    found.isLive = false;
    if (query.generation) this.#generations = this.#generations.filter((each) => each !== found);
    return { status: 204 };
  }

  #find(key: string, generation?: string): Generation | undefined {
    return this.#generations.find(
      (each) => each.key === key && (generation ? each.number === +generation : each.isLive),
    );
  }

  #store(key: string, bytes: Buffer, etag: string, given: Fields): Answer {
    const kept = Object.entries(given).filter(([name]) =>
      /^(content-type|cache-control|x-goog-(meta-|storage-class))/.test(name),
    );
    for (const each of this.#generations) if (each.key === key) each.isLive = false;
    const number = ++this.#counter;
    this.#generations.push({
      key,
      number,
      bytes,
      etag,
      headers: Object.fromEntries(kept),
      time: new Date(),
      isLive: true,
    });
    return { headers: { etag: `"${etag}"`, 'x-goog-generation': String(number) } };
  }

  #copy(key: string, headers: Fields): Answer {
    const source = this.#find(decodeURIComponent(headers['x-goog-copy-source']).replace(/^\/?bucket\//, ''));
    if (!source) return refusal(404, 'NoSuchKey');
    const wanted = headers['x-goog-copy-source-if-generation-match'];
    if (wanted && Number(wanted) !== source.number) return refusal(412, 'PreconditionFailed');
    const metadata = { ...source.headers, 'x-goog-storage-class': headers['x-goog-storage-class'] ?? 'STANDARD' };
    return {
      ...this.#store(key, source.bytes, source.etag, metadata),
      body: xml('CopyObjectResult', { ETag: source.etag }),
    };
  }

  #multipart(method: string, key: string, query: Fields, headers: Fields, body: Buffer): Answer {
    if ('uploads' in query) {
      this.#uploads.set(String(++this.#counter), { headers, parts: [] });
      return { body: xml('InitiateMultipartUploadResult', { UploadId: this.#counter }) };
    }
    const upload = this.#uploads.get(query.uploadId);
    if (!upload) return refusal(404, 'NoSuchUpload');
    if (method === 'PUT') {
      upload.parts[Number(query.partNumber) - 1] = body;
      return { headers: { etag: `"${hash('md5', body)}"` } };
    }
    this.#uploads.delete(query.uploadId);
    if (method === 'DELETE') return { status: 204 };
    if (!upload.parts.every((part) => body.includes(hash('md5', part)))) return refusal(400, 'InvalidPart');
    // Google does not say how it makes this ETag, so nothing may rely on Amazon's way.
    const etag = `${hash('md5', body)}-${upload.parts.length}`;
    const stored = this.#store(key, Buffer.concat(upload.parts), etag, upload.headers);
    return { ...stored, body: xml('CompleteMultipartUploadResult', { ETag: `"${etag}"` }) };
  }

  #serve({ bytes, etag, number, time, headers: kept }: Generation, range = ''): Answer {
    const headers = {
      'cache-control': 'private, max-age=0',
      expires: new Date().toUTCString(),
      ...kept,
      etag: `"${etag}"`,
      'last-modified': time.toUTCString(),
      'x-goog-generation': String(number),
      'x-goog-stored-content-length': String(bytes.length),
      'x-goog-stored-content-encoding': 'identity',
    };
    const [, first, last] = /^bytes=(\d+)-(\d*)$/.exec(range) ?? [];
    if (first === undefined) return { headers, body: bytes };
    if (+first >= bytes.length) return refusal(416, 'InvalidRange');
    const body = bytes.subarray(+first, last ? +last + 1 : undefined);
    const part = `bytes ${first}-${+first + body.length - 1}/${bytes.length}`;
    return { status: 206, headers: { ...headers, 'content-range': part }, body };
  }

  #list(query: Fields, headers: Fields): Answer {
    const { prefix = '', delimiter } = query;
    const ofVersions = 'versions' in query;
    if (ofVersions && headers['x-goog-interop-list-objects-format'] !== 'enabled')
      return refusal(400, 'InvalidArgument');
    const lines = new Map<string, string>();
    const matching = this.#generations.filter(({ key, isLive }) => key.startsWith(prefix) && (isLive || ofVersions));
    for (const each of matching.sort((a, b) => Buffer.compare(Buffer.from(a.key), Buffer.from(b.key)))) {
      const folder = each.key.slice(0, delimiter ? each.key.indexOf(delimiter, prefix.length) + 1 : 0);
      const line = xml(ofVersions ? 'Version' : 'Contents', {
        Key: escaped(each.key),
        [ofVersions ? 'VersionId' : 'Generation']: each.number,
        LastModified: each.time.toISOString(),
        ETag: `"${each.etag}"`,
        Size: each.bytes.length,
      });
      if (folder) lines.set(escaped(folder), xml('CommonPrefixes', { Prefix: escaped(folder) }));
      else lines.set(String(each.number), line);
    }
    const ids = [...lines.keys()];
    const start = ids.indexOf(query['continuation-token'] ?? query['version-id-marker']) + 1;
    const page = ids.slice(start, start + Math.min(PAGE_SIZE, Number(query['max-keys'] ?? PAGE_SIZE)));
    const next = page.at(-1) === ids.at(-1) ? undefined : page.at(-1);
    const head = {
      IsTruncated: next !== undefined,
      [ofVersions ? 'NextVersionIdMarker' : 'NextContinuationToken']: next,
    };
    const inner = fields({ ...head, EncodingType: 'url' }) + page.map((id) => lines.get(id)).join('');
    return { body: xml(ofVersions ? 'ListVersionsResult' : 'ListBucketResult', inner) };
  }
}

export async function startGoogleStandIn() {
  const bucket = new Bucket();
  const server = createServer(async (request, response) => {
    const sent = await request.toArray().catch(() => undefined);
    if (!sent) return;
    const url = new URL(request.url, 'http://stand-in');
    const [, name, ...segments] = url.pathname.split('/').map(decodeURIComponent);
    const query = Object.fromEntries(url.searchParams);
    const {
      status = 200,
      headers,
      body = '',
    } = signatureProblem(request, url) ??
    (name === 'bucket'
      ? bucket.answer(request.method, segments.join('/'), query, request.headers as Fields, Buffer.concat(sent))
      : refusal(404, 'NoSuchBucket'));
    response.writeHead(status, { ...headers, 'content-length': Buffer.byteLength(body) }).end(body);
  });
  await once(server.listen(0, '127.0.0.1'), 'listening');
  const endpoint = `http://127.0.0.1:${(server.address() as AddressInfo).port}`;
  return {
    settings: { type: 's3', endpoint, region: 'auto', bucket: 'bucket', dialect: 'gcs' } as const,
    secret: SECRET,
    stop: async () => server.close().closeAllConnections(),
  };
}
