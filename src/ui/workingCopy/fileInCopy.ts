import type { WorkingCopy } from '../../tools/workingCopy/workingCopy.ts';

export interface FileInCopy {
  readonly copy: WorkingCopy;
  /** Its path inside the copy. */
  readonly inside: string;
  /** Its full path, below the copy's root. */
  readonly file: string;
}
