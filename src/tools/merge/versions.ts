/** What a merge starts from. The ancestor is the version that both sides edited, if it is at hand. */
export interface Versions<T> {
  readonly mine: T;
  readonly theirs: T;
  readonly ancestor: T | undefined;
}

export function mapVersions<T, U>({ mine, theirs, ancestor }: Versions<T>, convert: (version: T) => U): Versions<U> {
  return {
    mine: convert(mine),
    theirs: convert(theirs),
    ancestor: ancestor === undefined ? undefined : convert(ancestor),
  };
}

export function listOf<T>({ mine, theirs, ancestor }: Versions<T>): T[] {
  return ancestor === undefined ? [mine, theirs] : [mine, theirs, ancestor];
}
