/** Tells what ends a line in the versions of a file, and merges a change of line ends. */
import { listOf, mapVersions, type Versions } from './versions.ts';

/** A carriage return alone is then an ordinary character, as in a log with a progress bar. */
export const AT_LINE_FEEDS = /\r?\n/g;
const AT_ANY_END = /\r\n?|\n/g;

/** A carriage return alone ends a line if most lines of some version end so. */
export function lineEndPattern(texts: Versions<string>): RegExp {
  const usesReturns = (text: string): boolean => {
    const returns = countOf(/\r(?!\n)/g, text);
    return returns > 0 && returns > countOf(/\n/g, text);
  };
  return listOf(texts).some(usesReturns) ? AT_ANY_END : AT_LINE_FEEDS;
}

/** The line end that one side has given the whole file, if one has. Where both have, mine counts. */
export function newLineEnd(texts: Versions<string>, pattern: RegExp): string | undefined {
  const { mine, theirs, ancestor = [] } = mapVersions(texts, (text) => lineEndsIn(text, pattern));
  if (ancestor.length === 0) return mine.length === 1 && theirs.length === 1 ? mine[0] : undefined;
  return [mine, theirs].find((ends) => ends.length === 1 && ancestor.some((end) => end !== ends[0]))?.[0];
}

/** The offset at which each line starts, and then the length of the text. */
export function lineStarts(text: string, pattern: RegExp): number[] {
  const starts = [0];
  for (const end = new RegExp(pattern); end.test(text);) starts.push(end.lastIndex);
  if (starts.at(-1) !== text.length) starts.push(text.length);
  return starts;
}

function lineEndsIn(text: string, pattern: RegExp): string[] {
  const ends = text.includes('\r\n') ? ['\r\n'] : [];
  if (/(?<!\r)\n/.test(text)) ends.push('\n');
  if (pattern === AT_ANY_END && /\r(?!\n)/.test(text)) ends.push('\r');
  return ends;
}

function countOf(pattern: RegExp, text: string): number {
  let count = 0;
  while (pattern.test(text)) count++;
  return count;
}
