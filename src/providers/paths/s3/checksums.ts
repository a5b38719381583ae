import { createHash } from 'node:crypto';
import { CloudError } from '../../errors.ts';
import type { Hasher, Source } from '../../provider.ts';

export function md5Hasher(): Hasher {
  const hash = createHash('md5');
  return { update: (bytes) => void hash.update(bytes), digest: () => hash.digest('hex') };
}

/** Gives the ETag of an object that was sent in parts of this size: the MD5 of their MD5s, a dash and their number. */
export function partsHasher(partSize: number): Hasher {
  const whole = createHash('md5');
  let part = createHash('md5');
  let filled = 0;
  let count = 0;
  const endPart = (): void => {
    whole.update(part.digest());
    part = createHash('md5');
    filled = 0;
    count++;
  };
  return {
    update(bytes) {
      for (let at = 0; at < bytes.length;) {
        const slice = bytes.subarray(at, at + partSize - filled);
        part.update(slice);
        at += slice.length;
        filled += slice.length;
        if (filled === partSize) endPart();
      }
    },
    digest() {
      if (filled > 0) endPart();
      return `${whole.digest('hex')}-${count}`;
    },
  };
}

/** The body of one request, in memory, because its MD5 goes before it and the source may be costly to read twice. */
export interface Chunk {
  readonly bytes: Uint8Array;
  readonly md5: Buffer;
}

export async function readChunk(source: Source, start: number, end: number): Promise<Chunk> {
  const bytes = Buffer.allocUnsafe(end - start);
  const hash = createHash('md5');
  let filled = 0;
  for await (const piece of start < end ? source.read(start, end) : []) {
    filled += piece.length;
    if (filled > bytes.length) break;
    bytes.set(piece, filled - piece.length);
    hash.update(piece);
  }
  if (filled === bytes.length) return { bytes, md5: hash.digest() };
  throw new CloudError('damaged', 'The file changed size while it was read for upload. Save or copy it again.');
}
