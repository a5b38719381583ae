import picomatch from 'picomatch';
import type { Item } from '../../providers/provider.ts';
import type { Filters } from './options.ts';

export interface FilterResult {
  /** Left out with all that it holds, so not even listed. */
  readonly excluded: boolean;
  /** It, or a folder above it, passed the include globs. */
  readonly included: boolean;
  /** A folder that is not wanted for its own sake may still hold files that are. */
  readonly wanted: boolean;
}

export type Filter = (path: string, item: Item, parent: FilterResult) => FilterResult;

export const TOP: FilterResult = { excluded: false, included: false, wanted: true };

export function filterOf(filters: Filters, now: number): Filter {
  const { include = [], exclude = [], minSize = 0, maxSize = Infinity, minAgeMs, maxAgeMs } = filters;
  const includes = include.length > 0 ? matcher(include) : (): boolean => true;
  const excludes = matcher(exclude);
  const newest = now - (minAgeMs ?? -Infinity);
  const oldest = now - (maxAgeMs ?? Infinity);
  const limitsSize = minSize > 0 || maxSize < Infinity;
  const hasLimits = limitsSize || newest < Infinity || oldest > -Infinity;
  const fitsSize = ({ size, sizeUnknown }: Item): boolean =>
    sizeUnknown ? !limitsSize : size >= minSize && size <= maxSize;
  const withinLimits = (item: Item): boolean =>
    item.kind === 'folder' ? !hasLimits : fitsSize(item) && item.mtime >= oldest && item.mtime <= newest;
  return (path, item, parent) => {
    const excluded = excludes(path, item);
    const included = parent.included || includes(path, item);
    return { excluded, included, wanted: !excluded && included && withinLimits(item) };
  };
}

function matcher(globs: readonly string[]): (path: string, item: Item) => boolean {
  const rules = globs.map((glob) => {
    const body = glob.replace(/\/$/, '');
    const anchored = body.includes('/') ? body.replace(/^\.?\//, '') : `**/${body}`;
    // `s` lets a wildcard cross a line break, which a name may hold.
    const matches = picomatch(anchored || '**', { dot: true, nonegate: true, windows: false, flags: 's' });
    return { matches, foldersOnly: glob.endsWith('/') };
  });
  return (path, item) => rules.some((rule) => (!rule.foldersOnly || item.kind === 'folder') && rule.matches(path));
}
