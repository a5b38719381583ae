import { CloudError, type CloudErrorKind, isCloudError } from '../errors.ts';
import { NetworkError, ServerError } from '../http/failures.ts';
import type { Reply } from '../http/request.ts';

type Fields = Readonly<Record<string, unknown>>;
type Meaning = readonly [tags: readonly string[], kind: CloudErrorKind, message: string];

/** Our own tag, for the refusal of any path root to an app that is confined to its folder. */
export const APP_FOLDER = 'app_folder';

const GONE = 'The file or folder is no longer in Dropbox.';
const REFUSED =
  'Dropbox refused this for a reason that CloudFS does not know. Try it on dropbox.com; the CloudFS log has the details.';
const LOCKED = 'Someone has locked the file in Dropbox. Try again once it is unlocked.';

/** The first row that holds any of an error's tags counts. */
const MEANINGS: readonly Meaning[] = [
  [['too_many_write_operations'], 'throttled', 'Dropbox is busy with other changes to this account. Try again.'],
  [['reset'], 'cursorExpired', 'Dropbox no longer has the changes since the last visit. Refresh the folder.'],
  [['file_ancestor', 'not_folder'], 'notFound', 'The folder is no longer in Dropbox.'],
  [['not_found', 'invalid_revision'], 'notFound', GONE],
  [['shared_link_not_found'], 'notFound', 'Dropbox does not know this link. It may have been revoked.'],
  [['conflict'], 'exists', 'The name is already taken in this Dropbox folder. Choose another.'],
  [['insufficient_space', 'insufficient_quota'], 'full', 'Your Dropbox is full. Free some space and try again.'],
  [['malformed_path', 'disallowed_name'], 'badName', 'Dropbox does not accept this name. Choose another.'],
  [['too_large', 'payload_too_large'], 'tooLarge', 'The file is larger than Dropbox accepts.'],
  [['too_many_files'], 'tooLarge', 'Dropbox moves or deletes at most 10,000 items at once. Do it in parts.'],
  [['content_hash_mismatch'], 'damaged', 'The content was damaged on its way to Dropbox. Try again.'],
  [['locked'], 'locked', LOCKED],
  [['not_file'], 'forbidden', 'This is a folder in Dropbox, not a file.'],
  [
    ['no_write_permission', 'team_folder'],
    'forbidden',
    'You may not change this in Dropbox. Ask its owner for access.',
  ],
  [['restricted_content'], 'forbidden', 'Dropbox has blocked this file for legal or policy reasons.'],
  [['non_exportable', 'unsupported_file'], 'forbidden', 'Dropbox cannot export this document. Open it on dropbox.com.'],
  [['cant_move_folder_into_itself'], 'forbidden', 'A folder cannot be moved into itself.'],
  [['cant_nest_shared_folder'], 'forbidden', 'Dropbox cannot put one shared folder inside another.'],
  [['cant_copy_shared_folder'], 'forbidden', 'Dropbox cannot copy a shared folder. Copy what is in it.'],
  [['cant_move_shared_folder'], 'forbidden', 'Dropbox cannot move this shared folder there.'],
  [
    ['cant_transfer_ownership'],
    'forbidden',
    'Moving this would give it another owner, which Dropbox refuses. Copy it, or move it on dropbox.com.',
  ],
  [
    ['cant_move_into_vault', 'cant_move_into_family'],
    'forbidden',
    'Dropbox does not take this into the Vault or the Family folder.',
  ],
  [['duplicated_or_nested_paths'], 'forbidden', 'Dropbox cannot move or copy an item onto or into itself.'],
  [['operation_suppressed'], 'forbidden', 'Dropbox does not allow this change here.'],
  [['invalid_account_type'], 'forbidden', 'This kind of Dropbox account does not allow that.'],
  [
    ['team_access_denied', 'no_permission', 'access_denied', 'access_restricted', 'shared_link_access_denied'],
    'forbidden',
    'You do not have access to this in Dropbox. Ask its owner or the administrator of your team.',
  ],
  [['email_not_verified'], 'forbidden', 'Verify your e-mail address on dropbox.com before you share a link.'],
  [['settings_error'], 'forbidden', 'Your Dropbox plan or team policy does not allow this kind of link.'],
  [['invalid_root'], 'unreachable', 'This Dropbox has joined or left a team, so its folders have moved. Try again.'],
  [['internal_error', 'retry_error', 'in_progress'], 'unreachable', 'Dropbox is having trouble. Try again later.'],
];

/** A failure that keeps what Dropbox said, for the callers that can recover from it. */
export class Refusal extends CloudError {
  /** The tags of the nested unions, outermost first. */
  readonly tags: readonly string[];
  /** Private, so that an upload session's id is not logged with the error. */
  readonly #levels: readonly Fields[];

  constructor(union: unknown) {
    const levels = levelsOf(union);
    const tags = levels.map((level) => String(level['.tag']));
    const meaning = MEANINGS.find(([known]) => known.some((tag) => tags.includes(tag)));
    const kind = meaning?.[1] ?? 'forbidden';
    // Dropbox has answered, so the line works. Only a new root concerns more than this request.
    const scope = tags.includes('invalid_root') ? 'account' : 'item';
    super(kind, meaning?.[2] ?? REFUSED, kind === 'unreachable' ? { scope } : {});
    this.tags = tags;
    this.#levels = levels;
  }

  /** A value that stands beside one of the tags. */
  field(name: string): unknown {
    return this.#levels.find((level) => name in level)?.[name];
  }
}

export function isRefusal(error: unknown, ...tags: string[]): error is Refusal {
  return error instanceof Refusal && tags.some((tag) => error.tags.includes(tag));
}

/** The request went out, and nothing says whether it took effect. */
export function isInDoubt(error: unknown): boolean {
  if (error instanceof NetworkError) return !error.neverSent;
  return isCloudError(error, 'unreachable') && !isRefusal(error, 'invalid_root');
}

/** Dropbox itself turned the request down, and did not merely ask us to wait. */
export function wasTurnedDown(error: unknown): boolean {
  if (error instanceof Refusal || error instanceof ServerError) return error.scope === 'item';
  return isCloudError(error, 'signedOut');
}

/** A passing failure that concerns one file or folder, so other work goes on. */
export function itemTrouble(message: string): CloudError {
  return new CloudError('unreachable', message, { scope: 'item' });
}

export const gone = (): CloudError => new CloudError('notFound', GONE);
export const locked = (): CloudError => new CloudError('locked', LOCKED);

export function changedElsewhere(name: string): CloudError {
  return new CloudError('conflict', `"${name}" was changed in Dropbox in the meantime.`);
}

/** What stands between us and Dropbox has answered in its place, so this is the line's failure. */
export function unreadable(): CloudError {
  return new CloudError(
    'unreachable',
    'Dropbox sent an unreadable answer. Check whether your network needs a sign-in.',
  );
}

export async function unlessMissing<T>(work: Promise<T>): Promise<T | undefined> {
  try {
    return await work;
  } catch (error) {
    if (isCloudError(error, 'notFound')) return undefined;
    throw error;
  }
}

export function explain({ status, json, text }: Reply): CloudError | 'retry' {
  const error = fieldsOf(fieldsOf(json)?.error);
  if (status >= 500 || status === 408) return 'retry';
  if (status === 429) {
    const retryAfterMs = typeof error?.retry_after === 'number' ? error.retry_after * 1000 : undefined;
    return new CloudError('throttled', 'Dropbox is limiting requests. Try again shortly.', { retryAfterMs });
  }
  if (status === 401) {
    const message =
      typeof error?.required_scope === 'string'
        ? 'Your Dropbox sign-in lacks a permission. "CloudFS: Diagnose Connection" names it; tick it in the App Console and sign in again.'
        : 'Your Dropbox sign-in is no longer valid. Sign in again.';
    return new CloudError('signedOut', message);
  }
  if (status === 400 && /not supported for sandbox app/i.test(text)) return new Refusal({ '.tag': APP_FOLDER });
  if (error?.['.tag']) return new Refusal(error);
  if (status === 400 && /Invalid "cursor"/i.test(text)) return new Refusal({ '.tag': 'reset' });
  if (status === 400 && /required scope/i.test(text)) {
    return new CloudError('forbidden', 'Your Dropbox app lacks a scope. Tick it in the App Console and sign in again.');
  }
  // The text is left out, because Dropbox quotes a malformed token in it.
  return new Refusal({ '.tag': `http_${status}` });
}

function fieldsOf(value: unknown): Fields | undefined {
  return typeof value === 'object' && value !== null ? (value as Fields) : undefined;
}

/** A nested union sits under its parent's tag, or under `reason` where a struct was flattened into the parent. */
function levelsOf(union: unknown): Fields[] {
  const level = fieldsOf(union);
  const tag = level?.['.tag'];
  return level && typeof tag === 'string' ? [level, ...levelsOf(level[tag] ?? level.reason)] : [];
}
