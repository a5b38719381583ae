/**
 * A server's key, such as `cloudfs://site#3f9a1c07b2e4d6a8`, is its name and a hash of its address. It names the store
 * and the secrets, so a name that is pointed at another address reaches neither. The rule is permanent.
 */
import { createHash } from 'node:crypto';
import { SERVER_SCHEME } from './services.ts';

export function serverKey(name: string, type: string, address: string, user: string | undefined): string {
  const hash = createHash('sha256').update(JSON.stringify([type, address, user ?? '']));
  return `${SERVER_SCHEME}://${name}#${hash.digest('hex').slice(0, 16)}`;
}

/** Undefined for the key of any other store. */
export function nameInKey(key: string): string | undefined {
  const start = `${SERVER_SCHEME}://`;
  return key.startsWith(start) ? key.slice(start.length, key.lastIndexOf('#')) : undefined;
}
