/**
 * rclone's file format: 8 bytes of magic, a 24-byte nonce, then one NaCl secretbox for each 64 KiB of content.
 * Block n is sealed under the nonce plus n, counted least significant byte first.
 */
import { randomBytes } from 'node:crypto';
import { setImmediate as nextTurn } from 'node:timers/promises';
import { CloudError } from '../errors.ts';
import type { Source } from '../provider.ts';
import type { CryptKeys } from './keys.ts';

type Bytes = AsyncIterable<Uint8Array>;

const MAGIC = Buffer.from('RCLONE\0\0');
const NONCE_SIZE = 24;
const TAG_SIZE = 16;
export const HEADER_SIZE = MAGIC.length + NONCE_SIZE;
export const BLOCK_SIZE = 64 * 1024;
const SEALED_BLOCK_SIZE = BLOCK_SIZE + TAG_SIZE;
const BLOCKS_PER_TURN = 4;

export function newNonce(): Buffer {
  return randomBytes(NONCE_SIZE);
}

export function sealedSize(plain: number): number {
  return HEADER_SIZE + plain + Math.ceil(plain / BLOCK_SIZE) * TAG_SIZE;
}

/** For a length that no encrypted file can have, the nearest below it; reading such a file ends in `damaged`. */
export function plainSize(sealed: number): number {
  const body = Math.max(0, sealed - HEADER_SIZE);
  return Math.floor(body / SEALED_BLOCK_SIZE) * BLOCK_SIZE + Math.max(0, (body % SEALED_BLOCK_SIZE) - TAG_SIZE);
}

export function blockOffset(index: number): number {
  return HEADER_SIZE + index * SEALED_BLOCK_SIZE;
}

export async function* encrypt(keys: CryptKeys, plain: Bytes): Bytes {
  const nonce = newNonce();
  yield Buffer.concat([MAGIC, nonce]);
  yield* sealBlocks(keys, nonce, 0, plain);
}

/** Yields only bytes that passed authentication. Throws `damaged`. */
export async function* decrypt(keys: CryptKeys, sealed: Bytes): Bytes {
  const pieces = recut(sealed, HEADER_SIZE, SEALED_BLOCK_SIZE);
  try {
    const header = await pieces.next();
    yield* openPieces(keys, nonceIn(header.value ?? new Uint8Array()), 0, pieces);
  } finally {
    await pieces.return(undefined);
  }
}

/** Decrypts from the start of block `first`. */
export function decryptBlocks(keys: CryptKeys, nonce: Uint8Array, first: number, sealed: Bytes): Bytes {
  return openPieces(keys, nonce, first, recut(sealed, SEALED_BLOCK_SIZE, SEALED_BLOCK_SIZE));
}

export function nonceIn(header: Uint8Array): Uint8Array {
  if (header.length < HEADER_SIZE || !MAGIC.equals(header.subarray(0, MAGIC.length))) {
    throw new CloudError(
      'damaged',
      "The file is not in rclone's encrypted format. It was put here unencrypted, or its start was altered; restore an earlier version or move it out of the encrypted folder.",
    );
  }
  return header.subarray(MAGIC.length, HEADER_SIZE);
}

/** The encrypted form of `plain`, the same on every read. */
export function encryptedSource(keys: CryptKeys, nonce: Uint8Array, plain: Source): Source {
  // Two different blocks under one nonce would give away both, so a source that changes is stopped before it is sent.
  const tagsSent = new Map<number, number>();

  async function* fromBlock(first: number, end: number): Bytes {
    if (first === 0) yield Buffer.concat([MAGIC, nonce]);
    const plainEnd = Math.min(plain.size, Math.ceil((end - HEADER_SIZE) / SEALED_BLOCK_SIZE) * BLOCK_SIZE);
    if (plainEnd <= first * BLOCK_SIZE) return;
    let index = first;
    for await (const block of sealBlocks(keys, nonce, first, plain.read(first * BLOCK_SIZE, plainEnd))) {
      const tag = Buffer.from(block.subarray(0, 6)).readUIntLE(0, 6);
      if ((tagsSent.get(index) ?? tag) !== tag) {
        throw new CloudError('damaged', 'The file changed while it was being encrypted. Send it again.');
      }
      tagsSent.set(index++, tag);
      yield block;
    }
  }

  return {
    size: sealedSize(plain.size),
    read(start, end) {
      const first = Math.max(0, Math.floor((start - HEADER_SIZE) / SEALED_BLOCK_SIZE));
      return slice(fromBlock(first, end), start - (first === 0 ? 0 : blockOffset(first)), end - start);
    },
  };
}

/** Reads `bytes` to its end even so, since that is where a stream reports a failed check. */
export async function* slice(bytes: Bytes, skip: number, length: number): Bytes {
  let position = 0;
  for await (const chunk of bytes) {
    const part = chunk.subarray(Math.max(0, skip - position), Math.max(0, skip + length - position));
    position += chunk.length;
    if (part.length > 0) yield part;
  }
}

async function* sealBlocks(keys: CryptKeys, nonce: Uint8Array, first: number, plain: Bytes): Bytes {
  const { xsalsa20poly1305 } = await import('@noble/ciphers/salsa.js');
  let index = first;
  for await (const block of recut(plain, BLOCK_SIZE, BLOCK_SIZE)) {
    yield xsalsa20poly1305(keys.content, advanced(nonce, index++)).encrypt(block);
  }
}

async function* openPieces(keys: CryptKeys, nonce: Uint8Array, first: number, blocks: Bytes): Bytes {
  const { xsalsa20poly1305 } = await import('@noble/ciphers/salsa.js');
  let index = first;
  for await (const block of blocks) {
    let plain: Uint8Array;
    try {
      plain = xsalsa20poly1305(keys.content, advanced(nonce, index)).decrypt(block);
    } catch (cause) {
      const why = index === 0 ? 'it was altered, or written with another password' : 'it was altered or cut short';
      const message = `Block ${index + 1} of the file does not decrypt: ${why}. Restore an earlier version.`;
      throw new CloudError('damaged', message, { cause });
    }
    index++;
    yield plain;
  }
}

function advanced(nonce: Uint8Array, count: number): Uint8Array {
  let carry = count;
  return Uint8Array.from(nonce, (byte) => {
    const sum = byte + carry;
    carry = Math.floor(sum / 256);
    return sum % 256;
  });
}

/** Pieces of exact sizes, apart from the last. Gives up the event loop often, as each piece costs cipher time. */
async function* recut(bytes: Bytes, firstSize: number, size: number): AsyncGenerator<Uint8Array, undefined> {
  let piece = Buffer.allocUnsafe(firstSize);
  let filled = 0;
  let count = 0;
  for await (const chunk of bytes) {
    for (let offset = 0; offset < chunk.length;) {
      const part = chunk.subarray(offset, offset + piece.length - filled);
      piece.set(part, filled);
      filled += part.length;
      offset += part.length;
      if (filled < piece.length) continue;
      yield piece;
      piece = Buffer.allocUnsafe(size);
      filled = 0;
      if (++count % BLOCKS_PER_TURN === 0) await nextTurn();
    }
  }
  if (filled > 0) yield piece.subarray(0, filled);
}
