/** What Amazon's and Google's signatures have in common. */
import { createHash } from 'node:crypto';
import type { Keys } from './settings.ts';

export type HeaderValues = Readonly<Record<string, string>>;

export interface Unsigned {
  readonly method: string;
  readonly url: string;
  readonly headers: HeaderValues;
  readonly keys: Keys;
  readonly region: string;
  readonly now: number;
}

export interface Signer {
  /** The headers to add to a request. They do not cover its body, which Content-MD5 does. */
  headers(request: Unsigned): Promise<HeaderValues>;
  /** An address that carries its signature with it. */
  link(request: Unsigned, seconds: number): Promise<string>;
}

/** Other headers stay unsigned, since a proxy may rewrite them, as Cloudflare's does with Accept-Encoding. */
export function headersToSign(headers: HeaderValues): HeaderValues {
  return Object.fromEntries(Object.entries(headers).filter(([name]) => /^(x-|content-(md5|type)$)/.test(name)));
}

/** Each header on a line of its own, in order, with runs of blanks shortened. */
export function canonicalHeaders(headers: HeaderValues): string {
  const line = (name: string): string => `${name}:${headers[name]?.replace(/[ \t]+/g, ' ').replace(/^ | $/g, '')}`;
  return Object.keys(headers).sort().map(line).join('\n');
}

/** Fetch sends each character of a header as one byte, and the server signs the bytes. */
export function hashOfRequest(canonicalRequest: string): string {
  return createHash('sha256').update(canonicalRequest, 'latin1').digest('hex');
}

export function isBeyondAscii(value: string): boolean {
  return /[^\t -~]/.test(value);
}

/** Spells values that are not ASCII as RFC 2047 does, which is how Amazon itself reports such metadata. */
export function inAscii(headers: HeaderValues): HeaderValues {
  const encode = (value: string): string => `=?UTF-8?B?${Buffer.from(value, 'latin1').toString('base64')}?=`;
  return Object.fromEntries(
    Object.entries(headers).map(([name, value]) => [name, isBeyondAscii(value) ? encode(value) : value]),
  );
}

/** As `20130524T000000Z`. */
export function timestamp(now: number): string {
  return new Date(now).toISOString().replace(/[-:]|\.\d+/g, '');
}
