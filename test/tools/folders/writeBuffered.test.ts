import type { FileHandle } from 'node:fs/promises';
import { setImmediate } from 'node:timers/promises';
import { expect, test } from 'vitest';
import type { Source } from '../../../src/providers/provider.ts';
import { writeBuffered } from '../../../src/tools/folders/writeBuffered.ts';
import { Random } from '../../emulator/random.ts';

const MIB = 2 ** 20;

function sourceOf(bytes: Uint8Array): Source {
  return {
    size: bytes.length,
    async *read() {
      for (let at = 0; at < bytes.length; at += 70_001) yield bytes.subarray(at, at + 70_001);
    },
  };
}

const fileThat = (writeFile: (bytes: Uint8Array) => Promise<void>) => ({ writeFile }) as unknown as FileHandle;

test.each([0, 1, MIB, 3 * MIB + 5])(
  '%i bytes reach a disk that is slower than their source unchanged',
  async (size) => {
    const bytes = Buffer.from(new Random(size).bytes(size));
    const written: Buffer[] = [];
    const slow = fileThat(async (part) => {
      await setImmediate();
      written.push(Buffer.from(part));
    });
    await writeBuffered(sourceOf(bytes), slow, undefined);
    expect(Buffer.concat(written).equals(bytes)).toBe(true);
  },
);

test.each([1, 3])('a failure of write %i of 3 is not lost', async (failing) => {
  let writes = 0;
  const full = fileThat(async () => {
    if (++writes === failing) throw new Error('The disk is full.');
  });
  await expect(writeBuffered(sourceOf(Buffer.alloc(2 * MIB + 5)), full, undefined)).rejects.toThrow('full');
});
