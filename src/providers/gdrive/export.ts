/** The bytes that stand for one of Google's own kinds of document. */
import { CloudError, isCloudError } from '../errors.ts';
import { resumableBody } from '../http/download.ts';
import type { StreamedReply } from '../http/request.ts';
import type { Call, DownloadOptions } from '../provider.ts';
import type { DriveFile } from './api.ts';
import type { Catalog } from './catalog.ts';
import { chunks, openContent } from './content.ts';
import { itemTrouble } from './errors.ts';
import { fileIdOf } from './ids.ts';

export async function exportOf(
  catalog: Catalog,
  file: DriveFile,
  id: string,
  { range, signal, priority }: DownloadOptions,
): Promise<AsyncIterable<Uint8Array>> {
  const call = { signal, priority };
  const name = file.name ?? '';
  const mimeType = catalog.formatOf(file)?.mimeType;
  if (mimeType === undefined) {
    const { webViewLink } = await catalog.file(id, call, 'webViewLink');
    const url = webViewLink ?? `https://drive.google.com/open?id=${fileIdOf(id)}`;
    return chunks(Buffer.from(`[InternetShortcut]\r\nURL=${url}\r\n`).subarray(range?.start, range?.end));
  }
  const path = `/drive/v3/files/${fileIdOf(id)}/export?mimeType=${encodeURIComponent(mimeType)}`;
  // The export call stops at 10 MB, and for some documents always answers 500. So it is tried once, and the link next.
  const first = await openContent(catalog, id, path, { ...call, idempotent: false }).catch(async (error: unknown) => {
    if (!isCloudError(error, 'tooLarge', 'unreachable')) throw error;
    const link = (await catalog.file(id, call, 'exportLinks')).exportLinks?.[mimeType];
    if (!link) throw error;
    return openExportLink(catalog, { id, name }, link, call);
  });
  return resumableBody({ name, first, range });
}

/**
 * The link is on another host than the API, which has just named it. So whatever goes wrong there says nothing about
 * the sign-in, the line or whether the document exists.
 */
export async function openExportLink(
  catalog: Catalog,
  { id, name }: { readonly id: string; readonly name: string },
  link: string,
  call: Call,
): Promise<StreamedReply> {
  const message = `Google Drive could not export "${name}". Try again later, or open it on the web.`;
  const reply = await openContent(catalog, id, link, call).catch((error: unknown) => {
    if (isCloudError(error, 'forbidden')) throw new CloudError('forbidden', message, { cause: error });
    throw isCloudError(error, 'unreachable', 'signedOut', 'notFound') ? itemTrouble(message, error) : error;
  });
  // None of our formats is HTML, so this is a sign-in page or an error page.
  if (!reply.headers.get('content-type')?.startsWith('text/html')) return reply;
  reply.cancel();
  throw itemTrouble(message);
}
