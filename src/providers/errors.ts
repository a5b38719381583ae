export type CloudErrorKind =
  /** Gone, in the trash, or no longer visible to this account. */
  | 'notFound'
  /** The name is taken. */
  | 'exists'
  /** The content is no longer the base that the caller named. */
  | 'conflict'
  /** Refused for good: no permission, a policy, or something that the service cannot do. */
  | 'forbidden'
  /** Open in another program or checked out. Worth trying later. */
  | 'locked'
  | 'badName'
  | 'full'
  /** Past a size limit, the service's or ours. */
  | 'tooLarge'
  /** Bytes did not match their hash, or did not decrypt. */
  | 'damaged'
  /** The change cursor is no longer accepted: take a new one and list again. */
  | 'cursorExpired'
  | 'signedOut'
  | 'throttled'
  /** No answer, or a server error that outlasted the retries. A write may have landed. */
  | 'unreachable';

/** Whom a failure concerns. One of an item says nothing about the next request, so other work goes on. */
export type Scope = 'item' | 'account' | 'line';

const USUAL_SCOPES: Partial<Record<CloudErrorKind, Scope>> = {
  unreachable: 'line',
  signedOut: 'account',
  throttled: 'account',
};

interface Details {
  readonly retryAfterMs?: number;
  readonly cause?: unknown;
  /** Only where it differs from what is usual for the kind, as for a server error that one file causes. */
  readonly scope?: Scope;
}

/**
 * Every failure that leaves a provider, apart from an abort, which rejects with the signal's reason.
 * The message is for the user: it gives the cause and the next step, and holds no token or signed URL.
 */
export class CloudError extends Error {
  override readonly name = 'CloudError';
  readonly kind: CloudErrorKind;
  readonly scope: Scope;
  /** How long the service asked us to stay away. */
  readonly retryAfterMs: number | undefined;

  constructor(kind: CloudErrorKind, message: string, details: Details = {}) {
    super(message, { cause: details.cause });
    this.kind = kind;
    this.scope = details.scope ?? USUAL_SCOPES[kind] ?? 'item';
    this.retryAfterMs = details.retryAfterMs;
  }
}

export function isCloudError(error: unknown, ...kinds: CloudErrorKind[]): error is CloudError {
  return error instanceof CloudError && (kinds.length === 0 || kinds.includes(error.kind));
}

/** Whether other requests would fail too, so that a job should pause and the status bar should say why. */
export function stopsAllWork(error: unknown): error is CloudError {
  return error instanceof CloudError && error.scope !== 'item';
}

export function messageOf(error: unknown): string {
  return error instanceof Error ? error.message : String(error);
}
