import type { Scheme, Service } from './service.ts';

export const SERVER_SCHEME = 'cloudfs';

/** All servers addressed by path share one scheme, so a new kind needs no line in the manifest. */
export const serverScheme: Scheme = { scheme: SERVER_SCHEME, label: 'Server', caseSensitive: true };

export const services: readonly Service[] = [
  {
    scheme: 'gdrive',
    label: 'Google Drive',
    caseSensitive: true,
    load: async () => (await import('./gdrive/service.ts')).gdrive,
  },
  {
    scheme: 'onedrive',
    label: 'OneDrive',
    caseSensitive: false,
    load: async () => (await import('./onedrive/service.ts')).onedrive,
  },
  {
    scheme: 'dropbox',
    label: 'Dropbox',
    caseSensitive: false,
    load: async () => (await import('./dropbox/service.ts')).dropbox,
  },
];
