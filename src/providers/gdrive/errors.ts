import type { Log } from '../../base/log.ts';
import { CloudError, type CloudErrorKind, isCloudError, type Scope } from '../errors.ts';
import type { HttpRequest, Reply } from '../http/request.ts';

const HOUR_MS = 3_600_000;

interface Failure {
  readonly message?: string;
  readonly errors?: readonly { readonly reason?: string; readonly location?: string }[];
  readonly details?: readonly { readonly reason?: string }[];
}

type Meaning = readonly [kind: CloudErrorKind, message: string, retryAfterMs?: number, scope?: Scope];

const SLOW_DOWN: Meaning = ['throttled', 'Google Drive is limiting requests. Try again shortly.'];
/** The wording that marks it is no proof, so the pause is short enough for a limit that passes. */
const UPLOAD_CAP: Meaning = [
  'throttled',
  'Google Drive is limiting uploads, perhaps at its cap of 750 GB a day.',
  60_000,
];
/** It comes as a web page, whatever the quota says, and passes by itself. */
const NETWORK_BLOCKED: Meaning = [
  'throttled',
  'Google has paused requests from your network as automated traffic. Try again later.',
  60_000,
];
const NOT_FOUND: Meaning = ['notFound', 'The item is no longer in Google Drive, or no longer shared with you.'];
const NO_DOWNLOADS: Meaning = ['forbidden', 'The owner does not allow this file to be downloaded. Open it on the web.'];
const TOO_MANY: Meaning = ['full', 'This folder or shared drive holds as many items as Google Drive allows.'];

/** Nearly every refusal is a 403, so the reason decides. */
const REASONS = new Map<string | undefined, Meaning>(
  Object.entries<Meaning>({
    rateLimitExceeded: SLOW_DOWN,
    userRateLimitExceeded: SLOW_DOWN,
    dailyLimitExceeded: ['throttled', "Your Google Cloud project's daily quota is used up. Try again later.", HOUR_MS],
    sharingRateLimitExceeded: ['throttled', 'Google Drive is limiting sharing. Try again later.', HOUR_MS, 'item'],
    downloadQuotaExceeded: ['throttled', 'This file has been downloaded too often. Try again later.', HOUR_MS, 'item'],
    storageQuotaExceeded: ['full', 'Google Drive is full. Free some space or empty its trash.'],
    quotaExceeded: ['full', 'Google Drive is full. Free some space or empty its trash.'],
    teamDriveFileLimitExceeded: TOO_MANY,
    numChildrenInNonRootLimitExceeded: TOO_MANY,
    insufficientFilePermissions: ['forbidden', 'You lack the permission for this in Google Drive. Ask the owner.'],
    domainPolicy: [
      'forbidden',
      'Your administrator does not allow this app to use Google Drive. Ask them to allow it.',
    ],
    cannotDownloadFile: NO_DOWNLOADS,
    cannotExportFile: NO_DOWNLOADS,
    ACCESS_TOKEN_SCOPE_INSUFFICIENT: ['signedOut', 'Sign in again, and tick the box for Google Drive.'],
    accessNotConfigured: ['forbidden', 'Enable the Google Drive API in the project that owns your OAuth client.'],
    cannotDownloadAbusiveFile: ['forbidden', 'Google has flagged this file as malware or spam. Open it on the web.'],
    teamDrivesFolderMoveInNotSupported: [
      'forbidden',
      'A folder cannot be moved into a shared drive. Copy it there, then delete the original.',
    ],
    exportSizeLimitExceeded: ['tooLarge', 'This document is too large to export. Download it on the web.'],
    download_restricted_for_revision: ['locked', 'Google Drive gives out an old version only once it is kept forever.'],
    fileIdInUse: ['exists', 'The item has been created already.'],
  }),
);

const STATUSES: Readonly<Record<number, Meaning>> = {
  401: ['signedOut', 'Google Drive no longer accepts this sign-in. Sign in again.'],
  404: NOT_FOUND,
  409: ['exists', 'The item has been created already.'],
  410: NOT_FOUND,
  413: ['tooLarge', 'The file is too large for Google Drive.'],
  429: SLOW_DOWN,
};

export function explain({ status, json, text }: Reply, request: HttpRequest, log: Log): CloudError | 'retry' {
  const { message, errors = [], details = [] } = (json as { error?: Failure } | null | undefined)?.error ?? {};
  const reasons = [...details, ...errors].map(({ reason }) => reason);
  const codes = [`HTTP ${status}`, ...reasons.filter(Boolean)].join(', ');
  log.debug(`Google Drive answered ${codes}.`);
  if (status >= 500 || status === 408) return 'retry';
  const hasToken = URL.parse(request.url)?.searchParams.has('pageToken');
  if (hasToken && (status === 400 || status === 410)) {
    return new CloudError('cursorExpired', 'Google Drive no longer accepts this position in a list. Try again.');
  }
  let meaning = reasons.map((reason) => REASONS.get(reason)).find(Boolean) ?? STATUSES[status];
  // The daily cap on uploads differs from a passing limit in its wording alone.
  if (meaning === SLOW_DOWN && message === 'User rate limit exceeded.' && request.url.includes('/upload/')) {
    meaning = UPLOAD_CAP;
  }
  if (json === undefined && text.includes('automated queries')) meaning = NETWORK_BLOCKED;
  if (meaning) return new CloudError(meaning[0], meaning[1], { retryAfterMs: meaning[2], scope: meaning[3] });
  log.warn(`Google Drive refused a request (${codes}): ${message ?? 'no message'}`);
  // Drive's message is mostly a sentence, but sometimes the code again.
  const cause = message?.includes(' ') ? `: ${message}` : ', and did not say why. Try it on the web.';
  return new CloudError('forbidden', `Google Drive refused the request${cause}`);
}

/** Drive answers, but not usefully, for one file, folder or upload. Other work can go on. */
export function itemTrouble(message: string, cause?: unknown): CloudError {
  return new CloudError('unreachable', message, { scope: 'item', cause });
}

export function inTrash(name: string | null | undefined): CloudError {
  return new CloudError('notFound', `"${name}" is in the trash of Google Drive.`);
}

export function changedElsewhere(name: string | null | undefined): CloudError {
  return new CloudError('conflict', `"${name}" has been changed in Google Drive since it was read.`);
}

/** Undefined in place of a failure of one of these kinds. */
export async function unless<T>(work: Promise<T>, ...kinds: CloudErrorKind[]): Promise<T | undefined> {
  try {
    return await work;
  } catch (error) {
    if (isCloudError(error, ...kinds)) return undefined;
    throw error;
  }
}
