/** Import this on first use: it loads the glob and queue libraries. */
export type { Decoded } from './decode.ts';
export { FileIndex, type Unlisted } from './fileIndex.ts';
export type { Match } from './matches.ts';
export { splitGlobs } from './pathFilter.ts';
export type {
  ExcludeSetting,
  IgnoreSetting,
  SearchedDrive,
  SearchedEntry,
  SearchedVisit,
  SearchScope,
} from './scope.ts';
export { searchText, type Skipped, type Summary, type TextQuery, type TextScope } from './textSearch.ts';
