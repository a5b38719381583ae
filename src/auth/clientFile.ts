import type { ClientKeys } from './clientKeys.ts';

/** A real client file has about 400 bytes. */
const LARGEST_CLIENT_FILE = 64 * 1024;

const DOWNLOAD = 'Download the JSON of a "Desktop app" client from the Google Cloud console.';

interface ClientFile {
  readonly type?: unknown;
  readonly web?: unknown;
  readonly installed?: { readonly client_id?: unknown; readonly client_secret?: unknown } | null;
}

/** A key without what copying adds: spaces, invisible characters and quotation marks. */
export function cleanKey(text: string): string {
  return text.replace(/[\s\p{Cf}"'“”‘’`]/gu, '');
}

export function checkClientFileSize(bytes: number): void {
  if (bytes > LARGEST_CLIENT_FILE) throw new Error(`The file is too large to be an OAuth client. ${DOWNLOAD}`);
}

/** Reads the `client_secret_….json` from Google's console. No error quotes the file, which holds a secret. */
export function readGoogleClientFile(bytes: Uint8Array): ClientKeys {
  checkClientFileSize(bytes.length);
  const file = parse(decode(bytes).trim());
  if (file?.type === 'service_account') throw new Error(`This is the key of a service account. ${DOWNLOAD}`);
  if (file?.web) throw new Error(`This client has the type "Web application". ${DOWNLOAD}`);
  const [id, secret] = [file?.installed?.client_id, file?.installed?.client_secret].map((value) =>
    typeof value === 'string' ? cleanKey(value) : '',
  );
  if (!id) throw new Error(`The file holds no client id. ${DOWNLOAD}`);
  if (!secret) throw new Error('The file holds no client secret. Add a secret to the client, and download it again.');
  return { id, secret };
}

/** JSON starts with an ASCII character, so a zero byte tells UTF-16 and its byte order even without a mark. */
function decode(bytes: Uint8Array): string {
  const [first, second] = bytes;
  let encoding = 'utf-8';
  if (first === 0xff || second === 0) encoding = 'utf-16le';
  if (first === 0xfe || first === 0) encoding = 'utf-16be';
  return new TextDecoder(encoding).decode(bytes);
}

function parse(text: string): ClientFile | null {
  if (text === '') throw new Error(`The file is empty. ${DOWNLOAD}`);
  try {
    return JSON.parse(text) as ClientFile | null;
  } catch {
    throw new Error(`The file is not valid JSON. ${DOWNLOAD}`);
  }
}
