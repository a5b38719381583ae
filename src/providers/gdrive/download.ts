import { CloudError, isCloudError } from '../errors.ts';
import { rangeHeader, resumableBody } from '../http/download.ts';
import type { StreamedReply } from '../http/request.ts';
import type { Call, Download, DownloadOptions } from '../provider.ts';
import { sameContent } from '../version.ts';
import { COST, type DriveFile, requestFor } from './api.ts';
import type { Catalog } from './catalog.ts';
import { fileIdOf } from './ids.ts';
import { versionOf } from './items.ts';
import { md5 } from './traits.ts';

export async function download(catalog: Catalog, id: string, options: DownloadOptions): Promise<Download> {
  const { range, expected, signal, priority } = options;
  const call = { signal, priority };
  // The hash tells whether bytes that were asked for alongside the look-up belong to it.
  const isWorthAsking = !range && expected?.version?.hash !== undefined && expected.size > 0;
  const early = isWorthAsking ? openMedia(catalog, expected.targetId ?? id, call).catch(() => undefined) : undefined;
  let first: StreamedReply | undefined;
  try {
    const file = await catalog.content(id, call);
    const item = await catalog.item(file, call);
    if (item.kind === 'folder') throw new CloudError('forbidden', `"${item.name}" is a folder, and cannot be read.`);
    const { name, version } = item;
    const end = Math.min(range?.end ?? Infinity, item.exported ? Infinity : item.size);
    // Drive refuses a range that holds no byte.
    if ((range?.start ?? 0) >= end) return { item, body: chunks() };
    if (item.exported) return { item, body: await exportOf(catalog, file, item.id, options) };

    if (sameContent(version, expected?.version)) first = await early;
    first ??= await openMedia(catalog, item.id, call, rangeHeader(range));
    const reopen = async (headers: Record<string, string>): Promise<StreamedReply> => {
      if (!sameContent(versionOf(await catalog.living(item.id, call)), version)) {
        throw new CloudError('damaged', `"${name}" changed while it was downloaded. Try again.`);
      }
      return openMedia(catalog, item.id, call, headers);
    };
    return { item, body: resumableBody({ name, first, range, reopen, hash: hashCheck(version?.hash) }) };
  } finally {
    void early?.then((reply) => reply !== first && reply?.cancel());
  }
}

export function hashCheck(expected: string | null | undefined): Parameters<typeof resumableBody>[0]['hash'] {
  return expected ? { hasher: md5(), expected } : undefined;
}

/** `address` is an export link, or a path on the API's host. */
export function openContent(
  { api }: Catalog,
  id: string,
  address: string,
  call: Call,
  headers: Record<string, string> = {},
): Promise<StreamedReply> {
  const request = requestFor({ ...call, ids: [id], cost: COST.download }, address);
  return api.http.open({ ...request, headers: { ...request.headers, ...headers } });
}

async function openMedia(
  catalog: Catalog,
  id: string,
  call: Call,
  headers?: Record<string, string>,
): Promise<StreamedReply> {
  return openContent(catalog, id, `/drive/v3/files/${fileIdOf(id)}?alt=media&supportsAllDrives=true`, call, headers);
}

async function exportOf(
  catalog: Catalog,
  file: DriveFile,
  id: string,
  options: DownloadOptions,
): Promise<AsyncIterable<Uint8Array>> {
  const { range } = options;
  const mimeType = catalog.formatOf(file)?.mimeType;
  if (mimeType === undefined) {
    const { webViewLink } = await catalog.file(id, options, 'webViewLink');
    return chunks(Buffer.from(`[InternetShortcut]\r\nURL=${webViewLink}\r\n`).subarray(range?.start, range?.end));
  }
  const path = `/drive/v3/files/${fileIdOf(id)}/export?mimeType=${encodeURIComponent(mimeType)}`;
  const first = await openContent(catalog, id, path, options).catch(async (error: unknown) => {
    // The export call stops at 10 MB, and the document's own links do not.
    const link =
      isCloudError(error, 'tooLarge') && (await catalog.file(id, options, 'exportLinks')).exportLinks?.[mimeType];
    if (!link) throw error;
    return openContent(catalog, id, link, options);
  });
  return resumableBody({ name: file.name ?? '', first, range });
}

async function* chunks(...parts: Uint8Array[]): AsyncGenerator<Uint8Array> {
  yield* parts;
}
