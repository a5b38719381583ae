/**
 * Reads and writes text so that its bytes come back unchanged. Only UTF-16 is decoded. UTF-8 and the code pages are
 * carried along as one character for each byte, so a merge need not know which of them a file is in.
 */
import { isUtf8 } from 'node:buffer';
import type { Versions } from './versions.ts';

/** As in Git, a zero further into the file does not make it binary. */
const SAMPLE_LENGTH = 8000;

const MARKS = {
  utf16le: Buffer.of(0xff, 0xfe),
  utf16be: Buffer.of(0xfe, 0xff),
  utf8bom: Buffer.of(0xef, 0xbb, 0xbf),
  unmarked: Buffer.of(),
};

/** What a file's byte order mark says. `unmarked` is UTF-8 or any code page that extends ASCII. */
export type Encoding = keyof typeof MARKS;

export interface Text {
  readonly encoding: Encoding;
  /** Without the byte order mark. */
  readonly text: string;
}

/** Undefined for a binary file. */
export function readText(source: Uint8Array): Text | undefined {
  const bytes = Buffer.from(source.buffer, source.byteOffset, source.length);
  const hasMarkOf = (encoding: Encoding): boolean => MARKS[encoding].every((byte, at) => bytes[at] === byte);
  const encoding = (['utf16le', 'utf16be', 'utf8bom'] as const).find(hasMarkOf) ?? 'unmarked';
  const body = bytes.subarray(MARKS[encoding].length);
  if (isUtf16(encoding) && body.length % 2 === 1) return undefined;
  const ordered = encoding === 'utf16be' ? Buffer.from(body).swap16() : body;
  const text = ordered.toString(isUtf16(encoding) ? 'utf16le' : 'latin1');
  return text.slice(0, SAMPLE_LENGTH).includes('\0') ? undefined : { encoding, text };
}

export function writeText({ encoding, text }: Text): Uint8Array {
  const body = Buffer.from(text, isUtf16(encoding) ? 'utf16le' : 'latin1');
  return Buffer.concat([MARKS[encoding], encoding === 'utf16be' ? body.swap16() : body]);
}

/** That of the side which changed it, and mine if both did. Without an ancestor, a mark wins over none. */
export function mergedEncoding({ mine, theirs, ancestor }: Versions<Text>): Encoding {
  return mine.encoding === (ancestor?.encoding ?? 'unmarked') ? theirs.encoding : mine.encoding;
}

/** Whether `convert` keeps every character. It does not for a code page, since nothing tells which one it is. */
export function canConvert({ encoding, text }: Text, target: Encoding): boolean {
  if (isUtf16(encoding) === isUtf16(target)) return true;
  return isUtf16(encoding) ? text.isWellFormed() : isUtf8(bytesOf(text));
}

/** The text as `readText` would give it, had the file been saved in `target`. */
export function convert({ encoding, text }: Text, target: Encoding): string {
  if (isUtf16(encoding) === isUtf16(target)) return text;
  return isUtf16(encoding) ? Buffer.from(text).toString('latin1') : bytesOf(text).toString();
}

/** Whether a merge has put one side's UTF-8, or its mark, into one file with the other side's code page. */
export function mixesEncodings(merged: Text, mine: Text, theirs: Text): boolean {
  if (isUtf16(merged.encoding) || isUtf8(bytesOf(merged.text))) return false;
  const [legacy, ...others] = [mine, theirs].filter((side) => !canConvert(side, 'utf16le'));
  if (!legacy || others.length > 0) return false;
  if (merged.encoding === 'utf8bom' && legacy.encoding !== 'utf8bom') return true;
  const legacyLines = new Set(linesBeyondAscii(legacy.text));
  return linesBeyondAscii(merged.text).some((line) => !legacyLines.has(line));
}

function linesBeyondAscii(text: string): string[] {
  return text.split(/[\r\n]+/).filter((line) => /[\x80-\xff]/.test(line));
}

function isUtf16(encoding: Encoding): boolean {
  return encoding === 'utf16le' || encoding === 'utf16be';
}

function bytesOf(text: string): Buffer {
  return Buffer.from(text, 'latin1');
}
