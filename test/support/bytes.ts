import { buffer } from 'node:stream/consumers';
import type { ResumeState, Download, Source } from '../../src/providers/provider.ts';
import { Content, type ContentLike } from '../emulator/content.ts';
import { Random } from '../emulator/random.ts';

const PIECE_BYTES = 256 * 1024;

export function sourceOf(value: ContentLike): Source {
  const content = Content.of(value);
  return {
    size: content.size,
    async *read(start, end) {
      for (let offset = start; offset < end; offset += PIECE_BYTES) {
        yield await Promise.resolve(content.slice(offset, Math.min(offset + PIECE_BYTES, end)).bytes());
      }
    },
  };
}

type Readable = AsyncIterable<Uint8Array> | Download;

/** Takes a stream or a download, or the promise of either. */
export async function bytesOf(readable: Readable | Promise<Readable>): Promise<Buffer> {
  const ready = await readable;
  return buffer('body' in ready ? ready.body : ready);
}

export async function textOf(readable: Readable | Promise<Readable>): Promise<string> {
  return (await bytesOf(readable)).toString();
}

export function seededBytes(size: number, seed = 1): Buffer {
  return new Random(seed).bytes(size);
}

export function memoryResumeState(): ResumeState & { state: string | undefined } {
  return {
    state: undefined,
    load() {
      return Promise.resolve(this.state);
    },
    save(state) {
      this.state = state;
      return Promise.resolve();
    },
  };
}
