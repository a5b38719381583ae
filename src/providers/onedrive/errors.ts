import { CloudError, isCloudError } from '../errors.ts';
import type { Reply } from '../http/request.ts';

type Failure = Pick<Reply, 'status' | 'json'>;

interface GraphError {
  readonly code?: string;
  readonly message?: string;
  readonly innerError?: GraphError;
  readonly innererror?: GraphError;
  readonly details?: readonly GraphError[];
}

/** A copy's monitor reports a failure by its code alone. */
const STATUS_OF_CODE: Readonly<Record<string, number>> = {
  nameAlreadyExists: 409,
  itemNotFound: 404,
  quotaLimitReached: 507,
};

export const nameTaken = (): CloudError =>
  new CloudError('exists', 'That name is taken in this OneDrive folder. Choose another.');

export const changedElsewhere = (): CloudError =>
  new CloudError('conflict', 'The file was changed on OneDrive in the meantime.');

/** OneDrive did answer, so the line works, and the failure says nothing about other items. */
export const itemUnreachable = (message: string): CloudError =>
  new CloudError('unreachable', message, { scope: 'item' });

export const unreadable = (): CloudError => itemUnreachable('OneDrive sent an incomplete answer. Try again later.');

/** Reads a failed reply to a request for `url`, which is either Graph's or a signed address. */
export function explainReply(reply: Failure, url: string, isGraph: boolean): CloudError | 'retry' {
  if (reply.status === 401) return explainUnauthorized(reply, url, isGraph);
  const verdict = explain(reply);
  return isGraph && isCloudError(verdict, 'notFound') && cannotBeMissing(new URL(url)) ? 'retry' : verdict;
}

/** A failed reply's status and codes, which are for the log and not for a message. */
export function describeFailure({ status, json }: Failure): string {
  return [status, ...codesOf(errorOf(json)).filter((code) => /^[\w.-]{1,60}$/.test(code))].join(' ');
}

/** The root is always there, yet OneDrive now and then answers 404 for it, its children or a new file in it. */
function cannotBeMissing({ pathname, searchParams }: URL): boolean {
  const below = /\/me\/drive\/root(.*)$/.exec(pathname)?.[1];
  // A 404 for a stored delta link concerns that link.
  if (below === '/delta') return (searchParams.get('token') ?? 'latest') === 'latest';
  return below !== undefined && /^(|\/children|:\/[^/]+:\/(content|createUploadSession))$/.test(below);
}

/** The status decides first, because a lock arrives with the code `accessDenied`. */
function explain({ status, json }: Failure): CloudError | 'retry' {
  const error = errorOf(json);
  const codes = codesOf(error);
  if (status === 423 || codes.includes('resourceLocked')) {
    return new CloudError('locked', 'The file is open in Office or checked out. Close it there, or check it in.');
  }
  if (codes.includes('malwareDetected')) return malware();
  if (status === 429 || status === 509)
    return new CloudError('throttled', 'OneDrive is limiting requests. Try again later.');
  if (status === 507 || codes.includes('quotaLimitReached')) {
    return new CloudError('full', 'OneDrive is full. Delete files, empty its recycle bin, or add storage.');
  }
  if (status === 408 || (status >= 500 && status !== 501)) return 'retry';
  if (status === 401) return new CloudError('signedOut', 'OneDrive no longer accepts this sign-in. Sign in again.');
  // It comes as a 400 or a 404, with no code of its own.
  if (/user's mysite/i.test(error?.message ?? '')) {
    const message = 'This account has no OneDrive yet. Open OneDrive once in a browser, or ask your administrator.';
    return new CloudError('forbidden', message);
  }
  if (status === 404)
    return new CloudError('notFound', 'The item is no longer on OneDrive, or no longer shared with you.');
  if (status === 410) return new CloudError('cursorExpired', 'OneDrive asks for its folders to be listed again.');
  if (status === 412 || codes.includes('resourceModified')) return changedElsewhere();
  if (status === 409) return nameTaken();
  if (status === 413 || codes.includes('maxFileSizeExceeded')) {
    return new CloudError('tooLarge', 'The file is larger than OneDrive allows.');
  }
  if (codes.includes('pathIsTooLong')) {
    return new CloudError(
      'badName',
      'The path is too long for OneDrive. Shorten the name or choose a folder higher up.',
    );
  }
  const reason = String(error?.message ?? '').replace(/https?:\/\/\S+/g, '…');
  // At times the message is empty, or only another code.
  if (!/\p{L} \p{L}/u.test(reason)) {
    const what = status === 403 ? 'does not allow this account to do that' : 'refused the request and gave no reason';
    return new CloudError('forbidden', `OneDrive ${what}. The CloudFS log has the details.`);
  }
  return new CloudError('forbidden', `OneDrive refused: ${reason.slice(0, 300)}`);
}

/** Only Graph itself judges the sign-in. A signed URL, or someone else's drive, can answer 401 to a good one. */
function explainUnauthorized(reply: Failure, url: string, isGraph: boolean): CloudError | 'retry' {
  if (!isGraph) return itemUnreachable('OneDrive refused its own temporary address for this file. Try again.');
  const isElsewhere = /^\/v1\.0\/(drives|shares)\//.test(new URL(url).pathname);
  if (!isElsewhere || codesOf(errorOf(reply.json)).includes('InvalidAuthenticationToken')) return explain(reply);
  return new CloudError(
    'forbidden',
    'This account has no access to that shared item. Ask its owner to share it again.',
  );
}

export function isMalware({ json }: Failure): boolean {
  return codesOf(errorOf(json)).includes('malwareDetected');
}

export const malware = (): CloudError =>
  new CloudError('forbidden', 'OneDrive blocks this file, as it found malware in it.');

export function explainFailedCopy(json: unknown): CloudError {
  const status = codesOf(errorOf(json))
    .map((code) => STATUS_OF_CODE[code])
    .find((known) => known !== undefined);
  const verdict = explain({ status: status ?? 400, json });
  return verdict === 'retry' ? unreadable() : verdict;
}

function errorOf(json: unknown): GraphError | undefined {
  return (json as { error?: GraphError } | null | undefined)?.error;
}

function codesOf(error: GraphError | undefined): string[] {
  if (!error) return [];
  return [error.code ?? '', ...[error.innerError ?? error.innererror, error.details].flat().flatMap(codesOf)];
}
