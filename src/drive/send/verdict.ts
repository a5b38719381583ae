/** Decides whether a change to a file is a conflict. */
import { CloudError } from '../../providers/errors.ts';
import type { Version } from '../../providers/provider.ts';
import { sameContent } from '../../providers/version.ts';
import type { Base, Conflict, TheirSide } from '../../store/tables/ops.ts';
import type { Fetched } from '../content/reader.ts';

/** What is known of a file in the cloud. */
export interface Theirs {
  readonly version: Version | undefined;
  /** Whether it holds these bytes, or is what the service made of them. */
  stemsFrom(sha: string): boolean;
}

export type Verdict =
  /** The cloud has our bytes, from us or from someone who made the same change. */
  | 'same'
  /** The cloud has what the user saw, so our change may go over it. */
  | 'unchanged'
  /** The cloud has something that the user has not seen. */
  | 'conflict';

/** Decides on a change to a file: new bytes `sha`, or without them a deletion. */
export function judge(change: { readonly sha?: string; readonly base?: Base }, theirs: Theirs): Verdict {
  const { sha, base } = change;
  if (sha !== undefined && theirs.stemsFrom(sha)) return 'same';
  if (base?.sha !== undefined && theirs.stemsFrom(base.sha)) return 'unchanged';
  return sameContent(base?.version, theirs.version) ? 'unchanged' : 'conflict';
}

/** What a conflict records of the file in the cloud. */
export function theirSideOf({ item, digest }: Fetched): TheirSide {
  return { theirs: digest, current: { sha: digest.sha, version: item.version } };
}

/** A write without a base, or with an empty one, stems from no version of their file: the two only share a name. */
export function conflictOverContent(base: Base | undefined, theirs: Fetched): Conflict {
  const hasSeenTheirFile = base?.sha !== undefined || base?.version !== undefined;
  return { kind: hasSeenTheirFile ? 'edited' : 'created', ancestor: base?.sha, ...theirSideOf(theirs) };
}

/** The file was unchanged when we looked, and changed again when we acted on that. */
export function keepsChanging(): CloudError {
  return new CloudError('conflict', 'The file keeps changing in the cloud.');
}
