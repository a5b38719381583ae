/** Requests for a file's bytes. */
import type { StreamedReply } from '../http/request.ts';
import type { Call } from '../provider.ts';
import { type Asking, COST, requestFor } from './api.ts';
import type { Catalog } from './catalog.ts';
import { fileIdOf } from './ids.ts';

/** `address` is an export link, or a path on the API's host. */
export function openContent(
  { api }: Catalog,
  id: string,
  address: string,
  asking: Asking,
  headers: Record<string, string> = {},
): Promise<StreamedReply> {
  const request = requestFor({ ...asking, ids: [id], cost: COST.download }, address);
  return api.http.open({ ...request, headers: { ...request.headers, ...headers } });
}

export async function openMedia(
  catalog: Catalog,
  id: string,
  call: Call,
  headers?: Record<string, string>,
): Promise<StreamedReply> {
  return openContent(catalog, id, `/drive/v3/files/${fileIdOf(id)}?alt=media&supportsAllDrives=true`, call, headers);
}

export async function* chunks(...parts: Uint8Array[]): AsyncGenerator<Uint8Array> {
  yield* parts;
}
