import { messageOf } from '../../providers/errors.ts';

const LONGEST_QUERY = 10_000;

export interface Pattern {
  readonly query: string;
  readonly regExp?: boolean;
  readonly matchCase?: boolean;
  readonly wholeWord?: boolean;
  /** With it, each match tells the text that would take its place. */
  readonly replacement?: string;
}

/** Throws, with the cause, for a pattern that cannot be searched for. */
export function expressionOf({ query, regExp, matchCase, wholeWord }: Pattern): RegExp {
  if (query === '') throw new Error('There is no text to search for.');
  if (query.length > LONGEST_QUERY) throw new Error(`The text to search for is over ${LONGEST_QUERY} characters long.`);
  const text = query.replace(/\r\n?/g, '\n');
  const source = regExp ? text : escapeRegExp(text);
  const build = (unicode: '' | 'u', word: string): RegExp => {
    // Compiled alone first, or the group around it would make `a)(b` valid.
    const alone = new RegExp(source, `gm${matchCase ? '' : 'i'}${unicode}`);
    const edge = `(?!(?<=${word})${word})`;
    return wholeWord ? new RegExp(`${edge}(?:${source})${edge}`, alone.flags) : alone;
  };
  try {
    return build('u', '[\\p{L}\\p{M}\\p{N}_]');
  } catch {
    // Unicode mode refuses habits such as `\-` and a lone `{`.
    try {
      return build('', '[\\w\\u00c0-\\u00d6\\u00d8-\\u00f6\\u00f8-\\u1fff]');
    } catch (error) {
      const cause = messageOf(error).split(': ').at(-1);
      throw new Error(`The regular expression is not valid: ${cause}.`, { cause: error });
    }
  }
}

/** As in the editor's own search, a match crosses lines only if the pattern names a line break. */
export function spansLines({ query, regExp }: Pattern): boolean {
  return /[\r\n]/.test(query) || (regExp === true && query.replaceAll('\\\\', '').includes('\\n'));
}

/** Whether the pattern can match more than ASCII, so that the result depends on a file's encoding. */
export function mayMatchNonAscii({ query, regExp }: Pattern): boolean {
  return regExp === true || /\P{ASCII}/u.test(query);
}

/** The expression that matches just this text. */
export function escapeRegExp(text: string): string {
  return text.replace(/[\\^$.*+?()[\]{}|]/g, '\\$&');
}
