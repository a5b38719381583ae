import type { FileHandle } from 'node:fs/promises';
import type { Source } from '../../providers/provider.ts';

const BUFFER_BYTES = 1024 * 1024;

/**
 * Writes a source to a file through two reused buffers, one filling while the other is written. A download comes in
 * small pieces. If those waited for the disk themselves, they would survive the young-generation garbage collections
 * and memory would grow.
 */
export async function writeBuffered(source: Source, file: FileHandle, signal: AbortSignal | undefined): Promise<void> {
  const newBuffer = (): Buffer => Buffer.allocUnsafe(Math.min(source.size + 1, BUFFER_BYTES));
  let [filling, spare] = [newBuffer(), newBuffer()];
  let filled = 0;
  let writing = Promise.resolve();
  const flush = async (): Promise<void> => {
    await writing;
    signal?.throwIfAborted();
    writing = file.writeFile(filling.subarray(0, filled));
    // A failure is thrown by the next `await writing`. Until then it must not count as unhandled.
    writing.catch(() => undefined);
    [filling, spare, filled] = [spare, filling, 0];
  };
  for await (const piece of source.read(0, source.size)) {
    signal?.throwIfAborted();
    for (let at = 0; at < piece.length;) {
      const part = piece.subarray(at, at + filling.length - filled);
      filling.set(part, filled);
      filled += part.length;
      at += part.length;
      if (filled === filling.length) await flush();
    }
  }
  await flush();
  await writing;
}
