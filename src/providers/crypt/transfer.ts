import { buffer } from 'node:stream/consumers';
import { CloudError } from '../errors.ts';
import type { Download, DownloadOptions, Provider, Source, Upload, Uploaded } from '../provider.ts';
import { sameContent } from '../version.ts';
import {
  BLOCK_SIZE,
  HEADER_SIZE,
  blockOffset,
  decrypt,
  decryptBlocks,
  encryptedSource,
  newNonce,
  nonceIn,
  plainSize,
  slice,
} from './content.ts';
import { keyedHash, type CryptKeys } from './keys.ts';

const RANGE_ATTEMPTS = 3;

/** The body is plain; the item is still as the service has it. */
export async function downloadPlain(
  inner: Provider,
  keys: CryptKeys,
  id: string,
  options: DownloadOptions,
): Promise<Download> {
  const { range } = options;
  if (!range) {
    const { item, body } = await inner.download(id, options);
    return { item, body: decrypt(keys, body) };
  }
  for (let attempt = 0; attempt < RANGE_ATTEMPTS; attempt++) {
    const head = await inner.download(id, { ...options, range: { start: 0, end: HEADER_SIZE } });
    const nonce = nonceIn(await buffer(head.body));
    const end = Math.min(range.end ?? Infinity, plainSize(head.item.size));
    if (range.start >= end) return { item: head.item, body: nothing() };

    const first = Math.floor(range.start / BLOCK_SIZE);
    const sealedEnd = Math.min(head.item.size, blockOffset(Math.ceil(end / BLOCK_SIZE)));
    const { item, body } = await inner.download(id, {
      ...options,
      expected: head.item,
      range: { start: blockOffset(first), end: sealedEnd },
    });
    if (sameContent(item.version, head.item.version)) {
      const blocks = decryptBlocks(keys, nonce, first, body);
      return { item, body: slice(blocks, range.start - first * BLOCK_SIZE, end - range.start) };
    }
    // The nonce belongs to the version before this one. A body lets go of its connection only once started.
    const unwanted = body[Symbol.asyncIterator]();
    await unwanted.next();
    await unwanted.return?.();
  }
  throw new CloudError('locked', 'The file keeps changing while it is read. Try again in a moment.');
}

async function* nothing(): AsyncIterable<Uint8Array> {}

/** What lets a later attempt produce the very same encrypted bytes. */
interface Resumable {
  readonly nonce: string;
  /** The keyed hash of the only content that may be encrypted under `nonce`. */
  readonly content: string;
  readonly inner?: string;
}

/** `upload.target` already carries the stored name. */
export async function uploadEncrypted(inner: Provider, keys: CryptKeys, upload: Upload): Promise<Uploaded> {
  const { resumeState, source, onProgress } = upload;
  const send = (nonce: Uint8Array, innerResumeState?: Upload['resumeState']): Promise<Uploaded> =>
    inner.upload({
      ...upload,
      source: encryptedSource(keys, nonce, source),
      resumeState: innerResumeState,
      onProgress: onProgress && ((sent): void => onProgress(plainSize(sent))),
    });
  if (!resumeState) return send(newNonce());

  const content = await fingerprint(keys, source, upload.signal);
  const saved = parseResumable(await resumeState.load());
  let state: Resumable = saved?.content === content ? saved : { nonce: newNonce().toString('hex'), content };
  if (state !== saved) await resumeState.save(JSON.stringify(state));
  const uploaded = await send(Buffer.from(state.nonce, 'hex'), {
    load: () => Promise.resolve(state.inner),
    async save(innerState) {
      state = { ...state, inner: innerState };
      await resumeState.save(JSON.stringify(state));
    },
  });
  await resumeState.save(undefined);
  return uploaded;
}

async function fingerprint(keys: CryptKeys, source: Source, signal?: AbortSignal): Promise<string> {
  const hash = keyedHash(keys);
  for await (const chunk of source.read(0, source.size)) {
    signal?.throwIfAborted();
    hash.update(chunk);
  }
  return hash.digest();
}

/** Anything unreadable means starting afresh, which is always safe. */
function parseResumable(text: string | undefined): Resumable | undefined {
  try {
    const state = JSON.parse(text ?? '') as Resumable;
    return /^[0-9a-f]{48}$/.test(state.nonce) ? state : undefined;
  } catch {
    return undefined;
  }
}
