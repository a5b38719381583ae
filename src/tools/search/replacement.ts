const LONGEST_REPLACEMENT = 10_000;
/** A reference to a group, with any changes of case before it, or else an escape. */
const TOKEN = /((?:\\[ulUL])*)\$(?:(\d\d?)|&|<([^>]*)>)|\$\$|\\[nt\\]/g;
const ESCAPES: Readonly<Record<string, string>> = { $$: '$', '\\n': '\n', '\\t': '\t', '\\\\': '\\' };

export function checkReplacement(replacement: string): void {
  if (replacement.length > LONGEST_REPLACEMENT)
    throw new Error(`The replacement is over ${LONGEST_REPLACEMENT} characters long.`);
}

/** The text that takes the place of one match of a regular expression. A reference to no group stays as it was typed. */
export function expandReplacement(template: string, hit: RegExpExecArray): string {
  return template.replace(TOKEN, (token: string, changes?: string, digits?: string, name?: string) => {
    if (changes === undefined) return ESCAPES[token] ?? token;
    const group = (text: string | undefined): string => withCase(text ?? '', changes.replaceAll('\\', ''));
    if (name !== undefined) return hit.groups && name in hit.groups ? group(hit.groups[name]) : token;
    if (digits === undefined || Number(digits) < hit.length) return group(hit[Number(digits ?? 0)]);
    // With fewer than ten groups, `$10` is the first group and a zero.
    const first = Number(digits.charAt(0));
    return first < hit.length ? group(hit[first]) + digits.charAt(1) : token;
  });
}

/** `u` and `l` each change the next character, and `U` and `L` all the rest. */
function withCase(text: string, changes: string): string {
  let [done, rest] = ['', text];
  for (const change of changes) {
    const [next = ''] = rest;
    const part = change === 'U' || change === 'L' ? rest : next;
    done += change.toLowerCase() === 'u' ? part.toUpperCase() : part.toLowerCase();
    rest = rest.slice(part.length);
  }
  return done + rest;
}
