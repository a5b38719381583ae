import { CloudError } from '../../errors.ts';
import type { Path } from '../server.ts';
import { namesIn } from './addresses.ts';
import type { Resource } from './multistatus.ts';

/** What the server may say of a child that has just gone, or that is closed to this user. */
const LEFT_OUT = [401, 403, 404];

export interface Family {
  /** The folder itself, which a few servers leave out. */
  readonly self: Resource | undefined;
  readonly children: readonly { readonly name: string; readonly resource: Resource }[];
}

/**
 * Tells a listed folder from its children. It goes by the depth of each `href`, not by its spelling, because a server
 * may change case or Unicode form, and one behind a proxy may know the folder by another path than the one asked for.
 * Throws if the listing is not whole.
 */
export function childrenAmong(resources: readonly Resource[], asked: Path, server: string): Family {
  const placed = resources.map((resource) => ({ resource, names: namesIn(resource.href, asked) }));
  const leastDepth = placed.reduce((least, { names }) => Math.min(least, names.length), Infinity);
  const highest = placed.filter(({ names }) => names.length === leastDepth);
  const isChildOfAsked = ({ names }: { names: Path }): boolean =>
    names.length > 0 && isSamePath(names.slice(0, -1), asked);
  const leavesSelfOut = highest.length === placed.length && placed.every(isChildOfAsked);
  const self = leavesSelfOut ? undefined : highest[0];
  const childDepth = (self?.names ?? asked).length + 1;
  const children = placed
    .filter(({ names }) => names.length === childDepth)
    .map(({ resource, names }) => ({ resource, name: names.at(-1) ?? '' }));

  const hasOneSelf = !self || highest.every(({ names }) => isSamePath(names, self.names));
  const hasFailed = resources.some(({ status }) => status !== 200 && !LEFT_OUT.includes(status));
  const isSelfClosed = self !== undefined && ![200, 404].includes(self.resource.status);
  if (!hasOneSelf || hasFailed || isSelfClosed) {
    const message = `${server} did not list all of "${asked.at(-1) ?? '/'}". Try again later.`;
    throw new CloudError('unreachable', message, { scope: 'item' });
  }
  return { self: self?.resource, children };
}

function isSamePath(one: Path, other: Path): boolean {
  const key = (path: Path): string => path.join('/').normalize().toLowerCase();
  return key(one) === key(other);
}
