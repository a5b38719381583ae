/** Turns an S3 server's refusals into errors that name the cause. */
import { CloudError, type CloudErrorKind, type Scope } from '../../errors.ts';
import type { Reply } from '../../http/request.ts';
import { textAt, tryParseXml } from '../xml.ts';

const REGION_NAME = /^[\w-]{1,64}$/;
const MOST_QUOTED_CHARACTERS = 300;

/** A request that the server refused. */
export class Refusal extends CloudError {
  readonly status: number;
  /** The server's name for the failure. Empty if the reply had none, as a reply to HEAD never has. */
  readonly s3Code: string;
  /** Set if the request should have gone to this region. */
  readonly rightRegion: string | undefined;

  constructor([kind, message, scope]: Verdict, { status, code, rightRegion }: Fault) {
    super(kind, message, { scope });
    this.status = status;
    this.s3Code = code;
    this.rightRegion = rightRegion;
  }
}

export function isRefusal(error: unknown, ...codes: string[]): error is Refusal {
  return error instanceof Refusal && (codes.length === 0 || codes.includes(error.s3Code));
}

/** Whether the server rejects this kind of request, or one of its headers. */
export function isUnsupported(error: unknown): error is Refusal {
  return isRefusal(error) && (error.status === 501 || error.s3Code === 'NotImplemented');
}

export interface Circumstances {
  /** The server's name. */
  readonly name: string;
  readonly bucket: string | undefined;
  readonly region: string;
  /** The settings name the bucket, so a fault of the bucket is one of the whole server. */
  readonly isOnlyBucket: boolean;
  readonly isAnonymous: boolean;
  readonly isRead: boolean;
  readonly now: number;
}

interface Fault {
  readonly status: number;
  readonly code: string;
  /** The server's own words, as a sentence with a space before it, or empty. */
  readonly quote: string;
  readonly rightRegion: string | undefined;
  readonly storageClass: string | undefined;
  readonly serverTime: number;
}

type Verdict = readonly [kind: CloudErrorKind, message: string, scope?: Scope];

export function explain(reply: Reply, circumstances: Circumstances): Refusal | 'retry' {
  const fault = faultOf(reply, circumstances.region);
  const verdict = ofConnection(fault, circumstances) ?? ofRequest(fault, circumstances);
  return verdict === 'retry' ? verdict : new Refusal(verdict, fault);
}

export function unreadable(name: string): CloudError {
  const message = `${name} sent an answer that S3 does not give. Check its endpoint, and whether your network needs a sign-in.`;
  return new CloudError('unreachable', message, { scope: 'item' });
}

function faultOf({ status, headers, text }: Reply, region: string): Fault {
  const root = tryParseXml(text);
  const error = root?.name === 'Error' ? root : undefined;
  const code = textAt(error, 'Code') ?? '';
  const words = (textAt(error, 'Message') || code).replace(/\s+/g, ' ').slice(0, MOST_QUOTED_CHARACTERS);
  const named = headers.get('x-amz-bucket-region') ?? textAt(error, 'Region') ?? '';
  return {
    status,
    code,
    quote: words && ` It says: ${words.replace(/\.?\s*$/, '.')}`,
    rightRegion: [301, 307, 400].includes(status) && named !== region && REGION_NAME.test(named) ? named : undefined,
    storageClass: textAt(error, 'StorageClass'),
    serverTime: Date.parse(headers.get('date') ?? ''),
  };
}

/** Faults of the keys, the clock or the settings. None is final for a save, which waits until the user mends it. */
function ofConnection(fault: Fault, circumstances: Circumstances): Verdict | undefined {
  const { status, code, quote, rightRegion } = fault;
  const { name, bucket, region, isOnlyBucket, isAnonymous } = circumstances;
  const ofBucket = isOnlyBucket || bucket === undefined ? 'account' : 'item';
  if (rightRegion) {
    return [
      'unreachable',
      `${name} expects the region "${rightRegion}", not "${region}". Change the server's region.`,
      ofBucket,
    ];
  }
  if (isAnonymous && (status === 401 || (code === 'InvalidArgument' && quote.includes('Authorization')))) {
    return ['forbidden', `${name} allows no anonymous access. Give it an access key.`];
  }
  switch (code) {
    case 'RequestTimeTooSkewed':
      return ['unreachable', skewMessage(name, circumstances.now - fault.serverTime), 'account'];
    case 'InvalidAccessKeyId':
    case 'InvalidSecurity':
    case 'Unauthorized':
      return ['signedOut', `${name} does not know this access key. Check the key's ID.`];
    case 'SignatureDoesNotMatch':
      return ['signedOut', `${name} refused the signature. Check the access key and its secret.`];
    case 'ExpiredToken':
    case 'InvalidToken':
    case 'TokenRefreshRequired':
      return ['signedOut', `The temporary key for ${name} has expired or is not valid. Get a new one.`];
    case 'AuthorizationHeaderMalformed':
    case 'IllegalLocationConstraintException':
    case 'InvalidRegionName':
    case 'PermanentRedirect':
      return [
        'unreachable',
        `${name} refused the request. Check its endpoint, region ("${region}") and key.${quote}`,
        ofBucket,
      ];
    case 'InvalidBucketName':
    case 'NoSuchBucket':
      // Were the only bucket "not found", everything that the user had seen in it would count as deleted.
      return [isOnlyBucket ? 'unreachable' : 'notFound', `${name} has no bucket named "${bucket}".`, ofBucket];
    default:
      return undefined;
  }
}

function ofRequest({ status, code, quote, storageClass }: Fault, circumstances: Circumstances): Verdict | 'retry' {
  const { name, bucket, isAnonymous, isRead } = circumstances;
  if ((status === 412 && !isRead) || code === 'PreconditionFailed') {
    return ['conflict', `The file was changed on ${name} meanwhile.`];
  }
  if (status === 429 || ['SlowDown', 'TooManyRequests', 'RequestLimitExceeded'].includes(code)) {
    return ['throttled', `${name} is limiting requests. Try again in a moment.`];
  }
  if (status === 507 || /Quota|StorageFull/.test(code)) return ['full', `${name} has no room left.${quote}`];
  if (status === 413 || code === 'EntityTooLarge') return ['tooLarge', `The file is too large for ${name}.`];
  switch (code) {
    case 'NoSuchKey':
    case 'NoSuchVersion':
      return ['notFound', `The file is no longer on ${name}.`];
    case 'NoSuchUpload':
    case 'InvalidPart':
      return ['unreachable', `${name} has lost the unfinished upload. Try again.`, 'item'];
    // Not a conflict: the other write has yet to land, so a look now would suggest that the condition was wrongly refused.
    case 'ConditionalRequestConflict':
      return ['locked', `Someone else is writing this file on ${name} right now. Try again.`];
    case 'InvalidObjectState':
      return ['forbidden', archivedMessage(storageClass)];
    case 'BadDigest':
    case 'IncompleteBody':
      return ['damaged', `The file was damaged on its way to ${name}. Try again.`];
    case 'KeyTooLongError':
    case 'InvalidObjectName':
    case 'XMinioInvalidObjectName':
      return ['badName', `${name} does not accept this name.${quote}`];
    case 'InternalError':
    case 'OperationAborted':
    case 'RequestTimeout':
      return 'retry';
    case 'AccessDenied':
      if (isAnonymous) return ['forbidden', `${name} does not allow this without an access key.`];
      if (bucket === undefined) return ['forbidden', `This key may not list the buckets of ${name}. Name a bucket.`];
      return ['forbidden', `${name} denied access. Check what the key is allowed to do.${quote}`];
  }
  if (status === 408 || (status >= 500 && status !== 501)) return 'retry';
  if (code !== '' || status === 501) return ['forbidden', `${name} refused the request.${quote}`];
  // Swift takes a request without a signature for one in its own protocol.
  const advice = `Check its endpoint, and whether ${isAnonymous ? 'it needs an access key' : 'your network needs a sign-in'}.`;
  return ['unreachable', `${name} answered with HTTP ${status}, but not as an S3 server does. ${advice}`, 'item'];
}

function skewMessage(name: string, aheadMs: number): string {
  const minutes = Math.round(Math.abs(aheadMs) / 60_000);
  const gap = minutes > 0 ? `${minutes} minutes ${aheadMs > 0 ? 'ahead of' : 'behind'}` : 'too far from';
  return `This computer's clock is ${gap} that of ${name}, which therefore refuses requests. Set the clock right.`;
}

function archivedMessage(storageClass: string | undefined): string {
  const where = storageClass ? ` in the storage class ${storageClass}` : '';
  const advice = "Restore it in the service's console or with `aws s3api restore-object`, which can take hours.";
  return `This file is archived${where}, so it cannot be read, copied or moved. ${advice}`;
}
