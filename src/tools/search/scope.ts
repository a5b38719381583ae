import type { Drive } from '../../drive/drive.ts';
import type { Path } from '../../drive/view/names.ts';

/** The shape of `files.exclude` and `search.exclude`. */
export type ExcludeSetting = Readonly<Record<string, boolean | { readonly when: string }>>;

/** What `search.useParentIgnoreFiles` and `search.useGlobalIgnoreFiles` ask for. */
export interface IgnoreSetting {
  /** Also reads the files in the folders above the scope's `settingRoot`. */
  readonly useParents?: boolean;
  /** The text of the user's global ignore file. */
  readonly globalRules?: string;
}

/** A folder to look through. */
export interface SearchScope {
  readonly drive: Drive;
  readonly path: Path;
  readonly excludeSetting?: ExcludeSetting;
  /** Without it, ignore files are not read. */
  readonly ignoreSetting?: IgnoreSetting;
  /** The folder that the settings start from: `path`, or the workspace folder above it. */
  readonly settingRoot?: Path;
}
