import type { Hasher } from '../provider.ts';
import { decrypt, encrypt } from './content.ts';
import { keyedHash, type CryptKeys } from './keys.ts';

/** Keeps an encrypted folder's content encrypted on the local disk too, in files that rclone can read. */
export interface Seal {
  /** Keyed, in hex. */
  hash(): Hasher;
  encrypt(plain: AsyncIterable<Uint8Array>): AsyncIterable<Uint8Array>;
  /** Throws `damaged`. */
  decrypt(sealed: AsyncIterable<Uint8Array>): AsyncIterable<Uint8Array>;
}

export function cryptSeal(keys: CryptKeys): Seal {
  return {
    hash: () => keyedHash(keys),
    encrypt: (plain) => encrypt(keys, plain),
    decrypt: (sealed) => decrypt(keys, sealed),
  };
}
