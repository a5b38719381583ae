/**
 * Myers's O(ND) comparison in linear space: search from both corners, cut where the searches meet, and repeat on both
 * halves. Repetitive text has many equally short edit scripts, and the choice among them decides whether two edits
 * clash. So ties are broken, and a costly search is cut short, at the same points as in Git. The diff packages on npm
 * do neither: they clash where Git does not, and take quadratic time on a reordered file.
 */

/** A search may stop early once it has tried this many edits. */
const EDITS_BEFORE_CUTOFF = 256;
/** This many equal lines in a row make a good place to cut. */
const LONG_RUN = 20;
/** Such a place counts only if the search has passed this many lines for each edit. */
const LINES_PER_EDIT = 4;

/** A part of each sequence. The ends are exclusive. */
interface Box {
  readonly aStart: number;
  readonly aEnd: number;
  readonly bStart: number;
  readonly bEnd: number;
  /** The search in this box is known to be quick enough, so it is not cut short. */
  readonly isCheap: boolean;
}

/** How many lines of each sequence a search has passed, counted from its own corner. */
interface Point {
  readonly x: number;
  readonly y: number;
}

/** The power of two just above the square root. */
export function roughRoot(count: number): number {
  return 2 ** Math.ceil((32 - Math.clz32(count)) / 2);
}

/** Calls `onEqual` for each pair of positions that stays the same between `a` and `b`, in no order. */
export function findCommon(a: Int32Array, b: Int32Array, onEqual: (inA: number, inB: number) => void): void {
  const [forward, backward] = [new Frontier(a, b, 1), new Frontier(a, b, -1)];
  const mostEdits = Math.max(EDITS_BEFORE_CUTOFF, roughRoot(a.length + b.length + 3));
  const boxes: Box[] = [{ aStart: 0, aEnd: a.length, bStart: 0, bEnd: b.length, isCheap: false }];
  for (let box; (box = boxes.pop());) {
    let { aStart, aEnd, bStart, bEnd } = box;
    while (aStart < aEnd && bStart < bEnd && a[aStart] === b[bStart]) onEqual(aStart++, bStart++);
    while (aStart < aEnd && bStart < bEnd && a[aEnd - 1] === b[bEnd - 1]) onEqual(--aEnd, --bEnd);
    if (aStart === aEnd || bStart === bEnd) continue;
    boxes.push(...halve({ aStart, aEnd, bStart, bEnd, isCheap: box.isCheap }, forward, backward, mostEdits));
  }
}

function halve(box: Box, forward: Frontier, backward: Frontier, mostEdits: number): Box[] {
  forward.begin(box);
  backward.begin(box);
  for (let edits = 1; ; edits++) {
    for (const [search, other] of [[forward, backward] as const, [backward, forward] as const]) {
      const meeting = search.advance(other);
      if (meeting) return search.cutAt(meeting, true);
    }
    if (box.isCheap) continue;
    if (edits > EDITS_BEFORE_CUTOFF && (forward.sawLongRun || backward.sawLongRun)) {
      for (const search of [forward, backward]) {
        const point = search.bestLongRun(edits * LINES_PER_EDIT);
        if (point) return search.cutAt(point, false);
      }
    }
    if (edits >= mostEdits) {
      const [ahead, behind] = [forward.furthest(), backward.furthest()];
      return ahead.x + ahead.y > behind.x + behind.y ? forward.cutAt(ahead, false) : backward.cutAt(behind, false);
    }
  }
}

/** The furthest points that a search from one corner of a box has reached, one on each diagonal `x - y`. */
class Frontier {
  /** Whether the last step passed a long run of equal lines. */
  sawLongRun = false;
  private readonly a: Int32Array;
  private readonly b: Int32Array;
  private readonly direction: 1 | -1;
  /** Holds the `x` of a diagonal at `zero + diagonal`. */
  private readonly reach: Int32Array;
  private readonly zero: number;
  private box: Box = { aStart: 0, aEnd: 0, bStart: 0, bEnd: 0, isCheap: true };
  private width = 0;
  private height = 0;
  /** The positions of the first lines that the search compares. */
  private aCorner = 0;
  private bCorner = 0;
  /** Every second diagonal from `low` to `high` has a point. */
  private low = 0;
  private high = 0;

  constructor(a: Int32Array, b: Int32Array, direction: 1 | -1) {
    this.a = a;
    this.b = b;
    this.direction = direction;
    this.reach = new Int32Array(a.length + b.length + 3);
    this.zero = b.length + 1;
  }

  begin(box: Box): void {
    this.box = box;
    this.width = box.aEnd - box.aStart;
    this.height = box.bEnd - box.bStart;
    this.aCorner = this.direction > 0 ? box.aStart : box.aEnd - 1;
    this.bCorner = this.direction > 0 ? box.bStart : box.bEnd - 1;
    this.low = this.high = this.reach[this.zero] = 0;
  }

  /** Allows one more edit. Returns the point at which this search meets the other, if it does. */
  advance(other: Frontier): Point | undefined {
    const { a, b, direction, reach, zero, width, height, aCorner, bCorner } = this;
    this.widen();
    this.sawLongRun = false;
    const canMeet = (width - height - this.low - other.low) % 2 === 0;
    for (let diagonal = this.first(), left = this.count(); left > 0; left--, diagonal -= 2 * direction) {
      const from = Math.max(reach[zero + diagonal - 1]! + 1, reach[zero + diagonal + 1]!);
      const end = Math.min(width, height + diagonal);
      let x = from;
      while (x < end && a[aCorner + direction * x] === b[bCorner + direction * (x - diagonal)]) x++;
      reach[zero + diagonal] = x;
      if (x - from > LONG_RUN) this.sawLongRun = true;
      if (canMeet && other.hasReached(width - height - diagonal, width - x)) return { x, y: x - diagonal };
    }
    return undefined;
  }

  /** Of the points that follow a long run of equal lines, the one that has come furthest and strayed least. */
  bestLongRun(scoreToBeat: number): Point | undefined {
    let best: Point | undefined;
    for (const point of this.points()) {
      const score = 2 * Math.min(point.x, point.y);
      if (score > scoreToBeat && this.followsLongRun(point)) [best, scoreToBeat] = [point, score];
    }
    return best;
  }

  furthest(): Point {
    let best = { x: 0, y: 0 };
    for (const { x, y } of this.points()) {
      const outside = Math.max(0, x - this.width, y - this.height);
      if (x + y - 2 * outside > best.x + best.y) best = { x: x - outside, y: y - outside };
    }
    return best;
  }

  /** The half that this search has crossed is cheap, since it has just done so. */
  cutAt({ x, y }: Point, isRestCheap: boolean): Box[] {
    const { box } = this;
    const isForward = this.direction > 0;
    const [inA, inB] = isForward ? [box.aStart + x, box.bStart + y] : [box.aEnd - x, box.bEnd - y];
    return [
      { ...box, aEnd: inA, bEnd: inB, isCheap: isForward || isRestCheap },
      { ...box, aStart: inA, bStart: inB, isCheap: !isForward || isRestCheap },
    ];
  }

  /** At an edge of the box the range steps inwards. Elsewhere its new neighbour is marked as not reached. */
  private widen(): void {
    const { reach, zero, low, high } = this;
    this.low = low > -this.height ? low - 1 : low + 1;
    this.high = high < this.width ? high + 1 : high - 1;
    if (this.low < low) reach[zero + this.low - 1] = -1;
    if (this.high > high) reach[zero + this.high + 1] = -1;
  }

  private hasReached(diagonal: number, x: number): boolean {
    return diagonal >= this.low && diagonal <= this.high && this.reach[this.zero + diagonal]! >= x;
  }

  private followsLongRun({ x, y }: Point): boolean {
    const { a, b, direction, aCorner, bCorner } = this;
    if (Math.min(x, y) < LONG_RUN || x >= this.width || y >= this.height) return false;
    for (let back = 1; back <= LONG_RUN; back++) {
      if (a[aCorner + direction * (x - back)] !== b[bCorner + direction * (y - back)]) return false;
    }
    return true;
  }

  private *points(): Iterable<Point> {
    for (let diagonal = this.first(), left = this.count(); left > 0; left--, diagonal -= 2 * this.direction) {
      const x = this.reach[this.zero + diagonal]!;
      yield { x, y: x - diagonal };
    }
  }

  /** The order of the diagonals breaks ties: both searches favour the script that deletes before it inserts. */
  private first(): number {
    return this.direction > 0 ? this.high : this.low;
  }

  private count(): number {
    return (this.high - this.low) / 2 + 1;
  }
}
