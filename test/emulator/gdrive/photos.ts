/** What Drive may do to a JPEG: state a hash that is not that of its bytes, or add to it on arrival. */
import { Content } from '../content.ts';
import type { Context } from '../service.ts';
import type { Node } from './model.ts';

/** A JPEG comment segment of 12 bytes. */
const COMMENT = Content.of(Buffer.concat([Uint8Array.of(0xff, 0xfe, 0, 10), Buffer.from('ingested')]));
const START_MARKER_BYTES = 2;

function isJpeg(name: unknown): boolean {
  return typeof name === 'string' && /\.jpe?g$/i.test(name);
}

/** A wrong hash follows the content, but a file and its revision do not agree on it. */
export function statedMd5(context: Context, node: Node, content: Content, statedBy: 'file' | 'revision'): string {
  const md5 = content.digest('md5');
  const isWrong = node.wrongHash || (context.quirk('wrongPhotoHashes') && isJpeg(node.name));
  return isWrong ? Content.of(`${statedBy} ${md5}`).digest('md5') : md5;
}

/** What is stored of an upload to a file of this name. */
export function ingested(context: Context, name: unknown, sent: Content): Content {
  if (!context.quirk('growingPhotos') || !isJpeg(name) || sent.size < START_MARKER_BYTES) return sent;
  return Content.concat([sent.slice(0, START_MARKER_BYTES), COMMENT, sent.slice(START_MARKER_BYTES)]);
}
