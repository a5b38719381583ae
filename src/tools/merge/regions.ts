/** Decides, for each part of a file, which side's lines the merge takes. */
import { diff, type Hunk } from './diff.ts';

/** Clashes with no more than this many lines between them are easier to settle as one. */
const NEARBY_LINES = 3;

/** Both sides agree on the lines between regions. `a` is my side and `b` is theirs. */
export interface Region extends Hunk {
  readonly take: 'mine' | 'theirs' | 'clash';
}

/** In order. Without an ancestor, every difference is a clash. */
export function regionsOf(mine: Int32Array, theirs: Int32Array, ancestor: Int32Array | undefined): Region[] {
  if (!ancestor) return diff(mine, theirs).map((hunk) => ({ ...hunk, take: 'clash' }));
  const regions: Region[] = [];
  for (const region of changedRegions(new Edits(diff(ancestor, mine)), new Edits(diff(ancestor, theirs)))) {
    for (const part of region.take === 'clash' ? narrow(region, mine, theirs) : [region]) {
      const last = regions.at(-1);
      if (part.take === 'clash' && last?.take === 'clash' && part.aStart - last.aEnd <= NEARBY_LINES)
        regions[regions.length - 1] = { ...last, aEnd: part.aEnd, bEnd: part.bEnd };
      else regions.push(part);
    }
  }
  return regions;
}

/** Edits of the two sides that overlap or touch in the ancestor make one region, which is a clash. */
function* changedRegions(mine: Edits, theirs: Edits): Iterable<Region> {
  for (let start; (start = Math.min(mine.nextStart, theirs.nextStart)) < Infinity;) {
    const [aStart, bStart] = [start + mine.growth, start + theirs.growth];
    const editors = new Set<Edits>();
    let end = start;
    for (let side; (side = [mine, theirs].find(({ nextStart }) => nextStart <= end));) {
      end = Math.max(end, side.take().aEnd);
      editors.add(side);
    }
    const take = editors.size > 1 ? 'clash' : editors.has(mine) ? 'mine' : 'theirs';
    yield { take, aStart, aEnd: end + mine.growth, bStart, bEnd: end + theirs.growth };
  }
}

/** Lines that both sides wrote alike are no clash. */
function narrow({ aStart, aEnd, bStart, bEnd }: Region, mine: Int32Array, theirs: Int32Array): Region[] {
  return diff(mine.subarray(aStart, aEnd), theirs.subarray(bStart, bEnd)).map((hunk) => ({
    take: 'clash',
    aStart: aStart + hunk.aStart,
    aEnd: aStart + hunk.aEnd,
    bStart: bStart + hunk.bStart,
    bEnd: bStart + hunk.bEnd,
  }));
}

/** The hunks from the ancestor to one side, taken in order. */
class Edits {
  /** How many lines longer than the ancestor the side is, after the hunks taken so far. */
  growth = 0;
  private readonly hunks: readonly Hunk[];
  private taken = 0;

  constructor(hunks: readonly Hunk[]) {
    this.hunks = hunks;
  }

  /** In the ancestor. */
  get nextStart(): number {
    return this.hunks[this.taken]?.aStart ?? Infinity;
  }

  take(): Hunk {
    const hunk = this.hunks[this.taken++]!;
    this.growth = hunk.bEnd - hunk.aEnd;
    return hunk;
  }
}
