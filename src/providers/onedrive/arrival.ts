/** What became of the bytes of an upload, judged by the size and hash that OneDrive reports. */
import { HashedSource } from '../http/source.ts';
import type { Item, Source } from '../provider.ts';
import { QuickXorHash } from './quickXorHash.ts';

export type Arrival =
  | 'intact'
  /** Of another length. HTTP guards the length on the way, so OneDrive itself did this, as it does to add metadata. */
  | 'rewritten'
  /** As long as what was sent, with other bytes. That is damage on the way, or metadata written over padding. */
  | 'altered'
  /** Only the first part of what was sent, or nothing. */
  | 'cutShort';

export async function arrivalOf(item: Item, source: Source, sentHash: string): Promise<Arrival> {
  const hash = item.version?.hash;
  // The hash covers the length too, so it outweighs a wrong size.
  if (hash === sentHash) return 'intact';
  if (item.sizeUnknown) return hash === undefined ? 'intact' : 'altered';
  if (item.size === source.size) return hash === undefined ? 'intact' : 'altered';
  if (item.size > source.size) return 'rewritten';
  const firstPart = new HashedSource(
    { size: item.size, read: (start, end) => source.read(start, end) },
    new QuickXorHash(),
  );
  return hash === undefined || hash === (await firstPart.digest()) ? 'cutShort' : 'rewritten';
}
