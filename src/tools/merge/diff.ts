/** Finds the hunks between two sequences of lines, and places them where Git does. Equal lines have equal numbers. */
import { findCommon, roughRoot } from './myers.ts';

/** A line that the other side has this often always counts as frequent. In a short file, fewer times are enough. */
const ALWAYS_FREQUENT = 1024;
/** How far around a frequent line to look for lines that the other side lacks. */
const NEIGHBOURHOOD = 100;
/** A frequent line is passed over where lacking lines outnumber frequent ones by more than this factor. */
const OUTNUMBERED = 3;

/** Lines `aStart` to `aEnd` of the first sequence became `bStart` to `bEnd` of the second. The ends are exclusive. */
export interface Hunk {
  readonly aStart: number;
  readonly aEnd: number;
  readonly bStart: number;
  readonly bEnd: number;
}

/** In order, with at least one unchanged line between any two. */
export function diff(a: Int32Array, b: Int32Array): Hunk[] {
  const shorter = Math.min(a.length, b.length);
  let [head, tail] = [0, 0];
  while (head < shorter && a[head] === b[head]) head++;
  while (head + tail < shorter && a[a.length - 1 - tail] === b[b.length - 1 - tail]) tail++;

  const [inA, inB] = [worthComparing(a, b, head, a.length - tail), worthComparing(b, a, head, b.length - tail)];
  const changedA = new Uint8Array(a.length).fill(1, head, a.length - tail);
  const changedB = new Uint8Array(b.length).fill(1, head, b.length - tail);
  findCommon(
    inA.map((at) => a[at]!),
    inB.map((at) => b[at]!),
    (x, y) => (changedA[inA[x]!] = changedB[inB[y]!] = 0),
  );
  slideChanges(a, changedA, changedB);
  slideChanges(b, changedB, changedA);

  const hunks: Hunk[] = [];
  const [runA, runB] = [new Run(changedA), new Run(changedB)];
  do {
    if (runA.length + runB.length > 0)
      hunks.push({ aStart: runA.start, aEnd: runA.end, bStart: runB.start, bEnd: runB.end });
  } while (runA.next() && runB.next());
  return hunks;
}

/**
 * The positions from `start` to `end` whose lines may have a partner. It leaves out lines that the other side lacks,
 * and frequent ones in their midst, such as the blank lines of a rewritten chapter, which would match only by chance.
 */
function worthComparing(lines: Int32Array, other: Int32Array, start: number, end: number): Int32Array {
  const counts = new Map<number, number>();
  for (let at = start; at < end; at++) counts.set(lines[at]!, 0);
  for (const line of other) {
    const count = counts.get(line);
    if (count !== undefined) counts.set(line, count + 1);
  }
  const partners = lines.subarray(start, end).map((line) => counts.get(line)!);
  const positions = partners.map((_, at) => start + at);
  if (!partners.includes(0)) return positions;

  const frequentFrom = Math.min(roughRoot(lines.length), ALWAYS_FREQUENT);
  const isAmidLacking = (at: number): boolean => {
    let [lacking, frequent] = [0, 2];
    for (let step = -1; step <= 1; step += 2) {
      const lackingBefore = lacking;
      for (let distance = 1; distance <= NEIGHBOURHOOD; distance++) {
        const count = partners[at + step * distance];
        if (count === 0) lacking++;
        else if (count !== undefined && count >= frequentFrom) frequent++;
        else break;
      }
      if (lacking === lackingBefore) return false;
    }
    return lacking > OUTNUMBERED * frequent;
  };
  let lastLacking = -Infinity;
  return positions.filter((_, at) => {
    if (partners[at] === 0) lastLacking = at;
    if (partners[at]! < frequentFrom) return partners[at] !== 0;
    return at - lastLacking > NEIGHBOURHOOD || !isAmidLacking(at);
  });
}

/**
 * Among repeated lines a change fits in several places. This joins the runs that can be joined, and puts each opposite
 * a change of the other side if it can, and otherwise as low as it goes. Equal edits thus end up in equal places.
 */
function slideChanges(lines: Int32Array, changed: Uint8Array, otherChanged: Uint8Array): void {
  const [run, opposite] = [new Run(changed), new Run(otherChanged)];
  const up = (): boolean => run.slideUp(lines) && opposite.previous();
  const down = (): boolean => run.slideDown(lines) && opposite.next();
  do {
    let canFaceChange = false;
    // A run that has swallowed another may be able to slide further.
    for (let length = 0; length !== run.length;) {
      length = run.length;
      while (up());
      canFaceChange = opposite.length > 0;
      while (down()) canFaceChange ||= opposite.length > 0;
    }
    while (canFaceChange && opposite.length === 0 && up());
  } while (run.next() && opposite.next());
}

/** A cursor on the changed lines, possibly none, between two unchanged ones. Both sides have equally many such runs. */
class Run {
  start = 0;
  end = 0;
  private readonly changed: Uint8Array;

  constructor(changed: Uint8Array) {
    this.changed = changed;
    this.growDown();
  }

  get length(): number {
    return this.end - this.start;
  }

  next(): boolean {
    if (this.end === this.changed.length) return false;
    this.start = ++this.end;
    return this.growDown();
  }

  previous(): boolean {
    if (this.start === 0) return false;
    this.end = --this.start;
    return this.growUp();
  }

  slideDown(lines: Int32Array): boolean {
    if (this.end === lines.length || lines[this.start] !== lines[this.end]) return false;
    this.changed[this.start++] = 0;
    this.changed[this.end++] = 1;
    return this.growDown();
  }

  slideUp(lines: Int32Array): boolean {
    if (this.start === 0 || lines[this.start - 1] !== lines[this.end - 1]) return false;
    this.changed[--this.start] = 1;
    this.changed[--this.end] = 0;
    return this.growUp();
  }

  private growDown(): true {
    while (this.end < this.changed.length && this.changed[this.end]) this.end++;
    return true;
  }

  private growUp(): true {
    while (this.start > 0 && this.changed[this.start - 1]) this.start--;
    return true;
  }
}
