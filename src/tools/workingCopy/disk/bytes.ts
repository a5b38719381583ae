import type { Hasher } from '../../../providers/provider.ts';
import type { CopyDisk } from './copyDisk.ts';

/** Reads the first `size` bytes of a file once, and gives each hasher's result. */
export async function hashFile(disk: CopyDisk, file: string, size: number, ...hashers: Hasher[]): Promise<string[]> {
  for await (const chunk of disk.read(file, size)) for (const hasher of hashers) hasher.update(chunk);
  return hashers.map((hasher) => hasher.digest());
}

export async function readSmallFile(disk: CopyDisk, file: string, size: number): Promise<Buffer> {
  const chunks: Uint8Array[] = [];
  for await (const chunk of disk.read(file, size)) chunks.push(chunk);
  return Buffer.concat(chunks);
}
