/** A file's tag is its ETag without quotes or `W/`, since Apache calls the same ETag weak for a second and then strong. */

/** No ETag holds a space, so no real one begins like this. */
const MADE_UP = 'no ETag: ';

export function tagOf(etag: string | null | undefined): string | undefined {
  return etag?.trim().replace(/^(?:W\/)?"(.*)"$/, '$1') || undefined;
}

/** Nextcloud repeats its ETag in a header of its own, because Apache appends `-gzip` to the usual one. */
export function tagIn(headers: Headers): string | undefined {
  return tagOf(headers.get('oc-etag') ?? headers.get('etag'));
}

/** For a server that lists no ETag, such as nginx. */
export function madeUpTag(modified: number, size: number): string {
  return `${MADE_UP}${modified}-${size}`;
}

export function isMadeUp(tag: string): boolean {
  return tag.startsWith(MADE_UP);
}

export function ifMatch(tag: string): Record<string, string> {
  return { 'if-match': `"${tag}"` };
}
