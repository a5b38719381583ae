import type { NetworkError } from './failures.ts';
import type { HttpRequest } from './request.ts';
import { STALL_MS } from './watchdog.ts';

/** Network retries are few and quick, so that being offline is known within a second. */
const RETRIES = {
  network: { times: 2, firstMs: 100 },
  server: { times: 4, firstMs: 400 },
  throttled: { times: 5, firstMs: 1000 },
};

/** How often one request has been repeated, by cause. */
export type Retried = Record<keyof typeof RETRIES, number>;

export function isIdempotent({ idempotent, method = 'GET' }: HttpRequest): boolean {
  return idempotent ?? (method === 'GET' || method === 'HEAD');
}

/** How long to wait before a request is sent again after a network failure, or undefined if it is not to be. */
export function networkWait(error: NetworkError, request: HttpRequest, retried: Retried): number | undefined {
  if (!error.neverSent && !isIdempotent(request)) return undefined;
  const wait = nextWait('network', retried);
  if (!error.timedOut) return wait;
  // The connection may have gone stale, so a time-out gets one more try, unless the whole line was silent for long.
  const isLineDead = !error.neverSent && error.scope === 'line' && (request.stallMs ?? 0) > STALL_MS;
  return isLineDead || retried.network > 1 ? undefined : wait;
}

/** Counts one more retry and gives its back-off with jitter, or undefined once they are used up. */
export function nextWait(cause: keyof Retried, retried: Retried): number | undefined {
  const { times, firstMs } = RETRIES[cause];
  const done = retried[cause]++;
  return done < times ? Math.round(firstMs * 2 ** done * (1 + Math.random() / 2)) : undefined;
}

export function retryAfter(headers: Headers, now: number): number | undefined {
  const value = headers.get('retry-after');
  if (value === null) return undefined;
  const ms = /^\d+(\.\d+)?$/.test(value) ? Number(value) * 1000 : Date.parse(value) - now;
  return Number.isNaN(ms) ? undefined : Math.max(0, ms);
}
