/** Google's V4 signature with an HMAC key. Amazon's would add `x-amz` headers, which Google refuses beside its own. */
import { createHmac } from 'node:crypto';
import { encodeQuery } from './addresses.ts';
import {
  canonicalHeaders,
  hashOfRequest,
  headersToSign,
  type HeaderValues,
  type Signer,
  timestamp,
  type Unsigned,
} from './signing.ts';

const ALGORITHM = 'GOOG4-HMAC-SHA256';
const UNSIGNED_PAYLOAD = 'UNSIGNED-PAYLOAD';

export const googleSigner: Signer = {
  async headers(request) {
    const added = { 'x-goog-content-sha256': UNSIGNED_PAYLOAD, 'x-goog-date': timestamp(request.now) };
    const signed = { ...headersToSign(request.headers), ...added, host: new URL(request.url).host };
    const fields = [
      `Credential=${credential(request)}`,
      `SignedHeaders=${namesOf(signed)}`,
      `Signature=${signature(request, signed)}`,
    ];
    return { ...added, authorization: `${ALGORITHM} ${fields.join(', ')}` };
  },

  async link(request, seconds) {
    const query = encodeQuery({
      'X-Goog-Algorithm': ALGORITHM,
      'X-Goog-Credential': credential(request),
      'X-Goog-Date': timestamp(request.now),
      'X-Goog-Expires': String(seconds),
      'X-Goog-SignedHeaders': 'host',
    });
    const url = `${request.url}?${query}`;
    return `${url}&X-Goog-Signature=${signature({ ...request, url }, { host: new URL(url).host })}`;
  },
};

/** The URL's path and query are in canonical form already, since `Addresses` writes them so. */
function signature(request: Unsigned, headers: HeaderValues): string {
  const { pathname, search } = new URL(request.url);
  const canonicalRequest = [
    request.method,
    pathname,
    search.slice(1),
    `${canonicalHeaders(headers)}\n`,
    namesOf(headers),
    UNSIGNED_PAYLOAD,
  ].join('\n');
  const scope = scopeOf(request);
  const stringToSign = [ALGORITHM, timestamp(request.now), scope.join('/'), hashOfRequest(canonicalRequest)].join('\n');
  let key: Buffer = Buffer.from(`GOOG4${request.keys.secretAccessKey}`);
  for (const part of scope) key = createHmac('sha256', key).update(part).digest();
  return createHmac('sha256', key).update(stringToSign).digest('hex');
}

function scopeOf({ now, region }: Unsigned): string[] {
  return [timestamp(now).slice(0, 8), region, 'storage', 'goog4_request'];
}

function credential(request: Unsigned): string {
  return [request.keys.accessKeyId, ...scopeOf(request)].join('/');
}

function namesOf(headers: HeaderValues): string {
  return Object.keys(headers).sort().join(';');
}
