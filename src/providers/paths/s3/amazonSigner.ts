import { AwsV4Signer } from 'aws4fetch';
import { Recent } from '../../../base/recent.ts';
import { canonicalHeaders, hashOfRequest, headersToSign, type Signer, timestamp, type Unsigned } from './signing.ts';

/** The library signs a header as UTF-8 text, which is wrong for an object's metadata that is not ASCII. */
class ByteSigner extends AwsV4Signer {
  override async stringToSign(): Promise<string> {
    const valueOf = (name: string): string => this.headers.get(name) ?? this.url.host;
    this.canonicalHeaders = canonicalHeaders(
      Object.fromEntries(this.signableHeaders.map((name) => [name, valueOf(name)])),
    );
    const hash = hashOfRequest(await this.canonicalString());
    return ['AWS4-HMAC-SHA256', this.datetime, this.credentialString, hash].join('\n');
  }
}

/** Signature Version 4. */
export function amazonSigner(): Signer {
  const dailyKeys = new Recent<string, ArrayBuffer>(32);
  const sign = (
    { method, url, headers, keys, region, now }: Unsigned,
    signQuery: boolean,
  ): ReturnType<ByteSigner['sign']> =>
    new ByteSigner({
      ...keys,
      method,
      url,
      headers: headersToSign(headers),
      service: 's3',
      region,
      datetime: timestamp(now),
      cache: dailyKeys,
      signQuery,
    }).sign();
  return {
    headers: async (request) => Object.fromEntries((await sign(request, false)).headers),
    link: async (request, seconds) =>
      (await sign({ ...request, url: `${request.url}?X-Amz-Expires=${seconds}` }, true)).url.href,
  };
}
