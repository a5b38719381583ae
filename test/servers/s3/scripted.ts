import { type Changes, clientOf, watchedFetch } from './client.ts';

export const SECRET = { accessKeyId: 'stored-id', secretAccessKey: 'stored-secret' };
export const ETAG = '1cb251ec0d568de6a929b520c4aed8d1';

type Request = ReturnType<typeof watchedFetch>['requests'][number];

export const refusal = (status: number, code: string, more = '', headers = {}) =>
  new Response(`<Error><Code>${code}</Code>${more}</Error>`, { status, headers });
export const listing = (inner = '') => new Response(`<ListBucketResult>${inner}</ListBucketResult>`);
export const listed = (key: string) => `<Contents><Key>${key}</Key><Size>4</Size><ETag>"${ETAG}"</ETag></Contents>`;
/** An object whose content is `text`. */
export const object = (headers = {}) =>
  new Response('text', { headers: { etag: `"${ETAG}"`, 'content-length': '4', ...headers } });

/** A client for Amazon whose requests never leave the process. `answer` plays replies that AWS documents. */
export function scripted(answer: (request: Request) => Response, changes: Changes = {}) {
  const { fetch, requests } = watchedFetch(async (request) => answer(request));
  return { ...clientOf({ settings: { bucket: 'site' }, secret: SECRET }, { ...changes, fetch }), requests };
}
