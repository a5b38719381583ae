import { CloudError, type Scope } from '../errors.ts';

const NEVER_CONNECTED = /^(ECONNREFUSED|ENOTFOUND|EAI_AGAIN|ENETUNREACH|ENETDOWN|UND_ERR_CONNECT_TIMEOUT)$|CERT/;
const CHECK_CONNECTION = 'Check your connection and proxy settings.';

/** What Node's codes mean to a user. The first match counts. */
const CAUSES: readonly (readonly [RegExp, string])[] = [
  [/CERT_HAS_EXPIRED|CERT_NOT_YET_VALID/, "Its certificate is out of date, or this computer's clock is wrong."],
  [/CERT_ALTNAME/, 'Its certificate is for another host name; check its address.'],
  [/CERT|SIGNATURE/, 'Its certificate is not trusted; check your proxy and system certificates.'],
  [/SSL|TLS|EPROTO/, 'No secure connection could be made; check your proxy settings.'],
  [/ENOTFOUND|EAI_/, `Its address was not found. ${CHECK_CONNECTION}`],
  [/ECONNREFUSED/, `The connection was refused. ${CHECK_CONNECTION}`],
  [/UNREACH|ENETDOWN/, `No network leads to it. ${CHECK_CONNECTION}`],
  [/TIMEOUT|TIMEDOUT/, `It did not answer in time. ${CHECK_CONNECTION}`],
  [/ECONNRESET|ECONNABORTED|EPIPE|SOCKET/, `The connection broke off. ${CHECK_CONNECTION}`],
];

/** The network failed, as opposed to the service answering with a failure. */
export class NetworkError extends CloudError {
  /** Node's name for the failure. It is for the log, and never part of the message. */
  readonly code: string;
  /** No connection was made, so the request cannot have taken effect. */
  readonly neverSent: boolean;
  readonly timedOut: boolean;

  constructor(label: string, code: string, scope: Scope = 'line') {
    super('unreachable', messageFor(label, code, scope), { scope });
    this.code = code;
    this.neverSent = NEVER_CONNECTED.test(code);
    this.timedOut = code.includes('TIMEOUT');
  }
}

/** The service kept answering that it has a fault. Unless it asks us to stay away, that concerns this request alone. */
export class ServerError extends CloudError {
  constructor(label: string, retryAfterMs: number | undefined) {
    const scope = retryAfterMs ? 'account' : 'item';
    super('unreachable', `${label} is having trouble. Try again later.`, { retryAfterMs, scope });
  }
}

function messageFor(label: string, code: string, scope: Scope): string {
  const cause = CAUSES.find(([codes]) => codes.test(code))?.[1] ?? CHECK_CONNECTION;
  return scope === 'item' ? `A request to ${label} failed. ${cause}` : `${label} cannot be reached. ${cause}`;
}

export function codeOf(error: unknown): string {
  for (let cause = error; cause instanceof Error; cause = cause.cause) {
    if ('code' in cause && typeof cause.code === 'string') return cause.code;
  }
  return 'no answer';
}
