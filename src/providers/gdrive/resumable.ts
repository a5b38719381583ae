import { CloudError, isCloudError } from '../errors.ts';
import type { HttpRequest, Reply } from '../http/request.ts';
import { partSize } from '../http/source.ts';
import type { Upload } from '../provider.ts';
import { API_HOST, type DriveFile } from './api.ts';
import type { Catalog } from './catalog.ts';
import type { Parcel } from './multipart.ts';

/** A multiple of 256 KiB, as Drive demands. */
const CHUNK_BYTES = 8 * 2 ** 20;
/** Requests in a row that brought the upload no further. */
const MOST_SETBACKS = 4;
const MOST_SESSIONS = 2;
const STATE_VERSION = 1;
/** Drive's "go on". It is no redirect. */
const INCOMPLETE = 308;
const SESSION_ENDED = [400, 404, 410];

/** Sends a file in chunks. `beforeCommit` runs before the last one, and may refuse it. */
export async function sendResumably(
  catalog: Catalog,
  start: HttpRequest,
  parcel: Parcel,
  beforeCommit: () => Promise<unknown>,
): Promise<DriveFile> {
  const { upload } = parcel;
  let saved = await savedSession(upload);
  for (let sessions = saved ? 0 : 1; sessions <= MOST_SESSIONS; sessions++) {
    const url = saved ?? (await openSession(catalog, start, parcel));
    const file = await sendChunks(catalog, url, parcel, saved !== undefined, beforeCommit).catch(
      async (error: unknown) => {
        // A session that has failed for good gives the same answer ever after.
        if (isCloudError(error, 'full', 'forbidden', 'exists', 'conflict')) await upload.checkpoint?.save(undefined);
        throw error;
      },
    );
    await upload.checkpoint?.save(undefined);
    if (file) return file;
    saved = undefined;
  }
  throw new CloudError('unreachable', 'Google Drive keeps ending the upload. Try again later.');
}

function purposeOf({ target, source, mtime }: Upload): string {
  const place = target.kind === 'new' ? [target.parentId, target.name, target.reservedId] : [target.id];
  return JSON.stringify([...place, source.size, mtime]);
}

async function savedSession(upload: Upload): Promise<string | undefined> {
  const state = await upload.checkpoint?.load();
  try {
    const { version, purpose, url } = JSON.parse(state ?? '') as { version: number; purpose: string; url: string };
    return version === STATE_VERSION && purpose === purposeOf(upload) && new URL(url).host === API_HOST
      ? url
      : undefined;
  } catch {
    return undefined;
  }
}

async function openSession({ api }: Catalog, start: HttpRequest, parcel: Parcel): Promise<string> {
  const { upload, metadata, mimeType } = parcel;
  const announced = { 'x-upload-content-type': mimeType, 'x-upload-content-length': String(upload.source.size) };
  const headers = { ...start.headers, ...announced };
  const url = (await api.http.send({ ...start, headers, json: metadata, idempotent: true })).headers.get('location');
  if (!url) throw new CloudError('unreachable', 'Google Drive did not start the upload. Try again later.');
  await upload.checkpoint?.save(JSON.stringify({ version: STATE_VERSION, purpose: purposeOf(upload), url }));
  return url;
}

/** Undefined if the session has ended without a file. */
async function sendChunks(
  { api, connection }: Catalog,
  url: string,
  { upload, bytes }: Parcel,
  isResumed: boolean,
  beforeCommit: () => Promise<unknown>,
): Promise<DriveFile | undefined> {
  const { signal, priority, onProgress } = upload;
  const { size } = upload.source;
  // The address is the credential. A request without a token is also logged without its path.
  const common = { method: 'PUT', url, signal, priority, anonymous: true, accept: [INCOMPLETE, ...SESSION_ENDED] };
  const askPosition = (): Promise<Reply> =>
    api.http.send({ ...common, idempotent: true, headers: { 'content-range': `bytes */${size}` } });
  const sendFrom = async (start: number): Promise<Reply> => {
    const end = Math.min(size, start + partSize(start, CHUNK_BYTES));
    if (end === size) await beforeCommit();
    const headers = { 'content-range': `bytes ${start}-${end - 1}/${size}` };
    const body = bytes.body(start, end);
    try {
      return await api.http.send({ ...common, headers, body, onProgress: (sent) => onProgress?.(start + sent) });
    } catch (error) {
      if (!isCloudError(error, 'unreachable')) throw error;
      return askPosition();
    }
  };

  let reply = await (isResumed ? askPosition() : sendFrom(0));
  for (let furthest = 0, setbacks = 0; reply.status === INCOMPLETE;) {
    // Drive may have kept less than was sent.
    const kept = Number(/^bytes=0-(\d+)$/.exec(reply.headers.get('range') ?? '')?.[1] ?? -1) + 1;
    setbacks = kept > furthest ? 0 : setbacks + 1;
    furthest = Math.max(furthest, kept);
    if (setbacks > MOST_SETBACKS) throw new CloudError('unreachable', 'The upload to Google Drive keeps breaking off.');
    if (setbacks > 1) await connection.clock.sleep(250 * 2 ** setbacks, signal);
    reply = await (kept < size ? sendFrom(kept) : askPosition());
  }
  return SESSION_ENDED.includes(reply.status) ? undefined : fileIn(reply);
}

export function fileIn<T extends { id?: string | null } = DriveFile>({ json }: Reply): T {
  if ((json as T | null | undefined)?.id) return json as T;
  throw new CloudError('unreachable', 'Google Drive sent an unreadable answer to an upload.');
}
