import { expressionOf, type Pattern, spansLines } from './expression.ts';
import { expandReplacement } from './replacement.ts';

const PREVIEW_BEFORE = 24;
const PREVIEW_LENGTH = 200;

/** Positions count from 0, and columns in UTF-16 units, as in the editor's API. */
export interface Match {
  readonly line: number;
  readonly column: number;
  readonly endLine: number;
  readonly endColumn: number;
  /** The part of the line around the match. */
  readonly preview: string;
  /** Where the match starts and ends in `preview`. */
  readonly highlight: readonly [number, number];
  /** Only for a pattern that has a replacement. */
  readonly replacement?: string;
}

/** The function that it returns can run without end: call it only in a worker. */
export function matcherOf(pattern: Pattern): (text: string, limit: number) => Match[] {
  const expression = expressionOf(pattern);
  const isMultiline = spansLines(pattern);
  const { replacement, regExp } = pattern;
  return (raw, limit) => {
    const text = raw.replace(/\r\n?/g, '\n');
    if (!regExp && text.search(expression) < 0) return [];
    const matchAt = matchBuilder(text);
    const matches: Match[] = [];
    let offset = 0;
    for (const piece of isMultiline ? [text] : text.replace(/\n$/, '').split('\n')) {
      for (const hit of hitsIn(piece, expression, limit - matches.length)) {
        const match = matchAt(offset + hit.index, offset + hit.index + hit[0].length);
        if (replacement === undefined) matches.push(match);
        else matches.push({ ...match, replacement: regExp ? expandReplacement(replacement, hit) : replacement });
      }
      if (matches.length >= limit) break;
      offset += piece.length + 1;
    }
    return matches;
  };
}

/** An empty match counts only where there is no other, so that `^$` finds blank lines and `a*` not every position. */
function hitsIn(text: string, expression: RegExp, limit: number): RegExpExecArray[] {
  const hits: RegExpExecArray[] = [];
  let empty: RegExpExecArray | undefined;
  expression.lastIndex = 0;
  for (let hit; hits.length < limit && (hit = expression.exec(text));) {
    if (hit[0] !== '') {
      hits.push(hit);
    } else {
      empty ??= hit;
      expression.lastIndex += (text.codePointAt(hit.index) ?? 0) > 0xffff ? 2 : 1;
    }
  }
  return hits.length === 0 && empty ? [empty] : hits;
}

/** Turns ranges, given in order, into matches with one pass over the text. */
function matchBuilder(text: string): (start: number, end: number) => Match {
  const endOfLine = (from: number): number => (text.indexOf('\n', from) + 1 || text.length + 1) - 1;
  let [line, lineStart, lineEnd] = [0, 0, endOfLine(0)];
  const advanceTo = (offset: number): void => {
    while (offset > lineEnd) [line, lineStart, lineEnd] = [line + 1, lineEnd + 1, endOfLine(lineEnd + 1)];
  };
  return (start, end) => {
    advanceTo(start);
    const from = Math.max(lineStart, start - PREVIEW_BEFORE);
    const before = (from > lineStart ? '…' : '') + text.slice(from, start).trimStart();
    const preview = (before + text.slice(start, Math.min(lineEnd, start + PREVIEW_LENGTH))).toWellFormed();
    const highlight = [before.length, Math.min(preview.length, before.length + end - start)] as const;
    const first = { line, column: start - lineStart };
    advanceTo(end);
    return { ...first, endLine: line, endColumn: end - lineStart, preview, highlight };
  };
}
