/** Reads the fields of an entry that the user may have typed. No message repeats a value, which could be a secret. */
import type { Entry } from '../api.ts';

const SECRET_FIELD = /pass|secret|token|key/i;
const LOOPBACK = /^(localhost|127(\.\d+){3}|\[::1\])$/;

/** A misspelt field must not be ignored: without `bucket`, for example, an entry means all buckets. */
export function refuseOtherFields(entry: Entry, fields: readonly string[]): void {
  const other = Object.keys(entry).find((field) => field !== 'type' && !fields.includes(field));
  if (other === undefined) return;
  throw new Error(
    SECRET_FIELD.test(other)
      ? `Remove "${other}": settings are no place for a secret. CloudFS asks for it, and keeps it in secret storage.`
      : `"${other}" is not a field of this type. Its fields are ${fields.join(', ')}.`,
  );
}

/** Undefined if the field is absent. */
export function textField(
  entry: Entry,
  field: string,
  problemWith?: (text: string) => string | undefined,
): string | undefined {
  const value = entry[field];
  if (value === undefined) return undefined;
  if (typeof value !== 'string' || value.trim() === '') throw new Error(`"${field}" must be a text that is not empty.`);
  const problem = problemWith?.(value);
  if (problem) throw new Error(`"${field}" is wrong. ${problem}`);
  return value;
}

export function choiceField<const T>(entry: Entry, field: string, choices: readonly T[]): T | undefined {
  const value = entry[field] as T | undefined;
  if (value === undefined || choices.includes(value)) return value;
  throw new Error(`"${field}" must be ${choices.map((choice) => JSON.stringify(choice)).join(' or ')}.`);
}

export function urlProblem(text: string): string | undefined {
  const url = URL.parse(text);
  if (!url || !['http:', 'https:'].includes(url.protocol)) return 'The address must begin with https:// or http://.';
  if (url.username || url.password) return 'The address must not hold a user name or password.';
  return url.search || url.hash ? 'The address must not hold "?" or "#".' : undefined;
}

/** The same text for all spellings of one address, with no `/` at its end. Stores are named by it, so it is permanent. */
export function addressOf(url: string): string {
  const { origin, pathname } = new URL(url);
  const names = pathname.split('/').filter(Boolean);
  return [origin, ...names.map(decoded)].join('/');
}

/** Whether what is sent to this address leaves the computer unencrypted. */
export function isExposed(url: string): boolean {
  const { protocol, hostname } = new URL(url);
  return protocol === 'http:' && !LOOPBACK.test(hostname);
}

/** Takes an address as people type it, without its `https://`. */
export function withScheme(text: string): string {
  return text.includes('://') ? text : `https://${text}`;
}

function decoded(name: string): string {
  try {
    return decodeURIComponent(name).replaceAll('/', '%2F');
  } catch {
    return name;
  }
}
