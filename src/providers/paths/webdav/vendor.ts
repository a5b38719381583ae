/** What some makes of server do beyond the standard. They are told apart by their address, which costs no request. */
export interface Vendor {
  /** Takes the writer's time in `X-OC-Mtime`. */
  readonly keepsMtime: boolean;
  /** Shows an upload only once it is whole, so we need not send it under a hidden name. */
  readonly stagesUploads: boolean;
  /** The word before a token in the Authorization header. */
  readonly tokenScheme: string;
  /** May refuse the account's own password, and take only one that was made for an app. */
  readonly wantsAppPassword: boolean;
  /** How long the server may stay silent after an upload, for each megabyte of it. */
  readonly silenceMsPerMegabyte: number;
}

/** Any server may scan or copy an upload before it answers. */
const STANDARD: Vendor = {
  keepsMtime: false,
  stagesUploads: false,
  tokenScheme: 'Bearer',
  wantsAppPassword: false,
  silenceMsPerMegabyte: 200,
};

/**
 * ownCloud too. Other servers must not be sent the time, though some would take it: where an ETag is made of the time
 * and the size, a time in whole seconds would give two quick saves the same one.
 */
const NEXTCLOUD: Vendor = { ...STANDARD, keepsMtime: true, stagesUploads: true, wantsAppPassword: true };

/** Users report that Yandex Disk holds back its answer to an upload for about a minute for each megabyte. */
const YANDEX: Vendor = {
  ...STANDARD,
  stagesUploads: true,
  tokenScheme: 'OAuth',
  wantsAppPassword: true,
  silenceMsPerMegabyte: 70_000,
};

export function vendorAt(url: URL): Vendor {
  if (/\/(remote|public)\.php\/(web)?dav(\/|$)/.test(url.pathname)) return NEXTCLOUD;
  return /^webdav\.yandex\.[a-z.]+$/.test(url.hostname) ? YANDEX : STANDARD;
}
