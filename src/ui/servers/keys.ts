import type { Drive } from '../../drive/drive.ts';
import { SERVER_SCHEME } from '../../providers/services.ts';
import type { App } from '../app.ts';
import { recordsOf } from '../encrypted/records.ts';

/** The key of the server that holds the drive's files, also for an encrypted folder. Undefined for a service. */
export function serverKeyOf(app: App, { spec }: Drive): string | undefined {
  if (spec.scheme !== SERVER_SCHEME) return undefined;
  return spec.storeKey ?? recordsOf(app).get(spec.scheme, spec.authority)?.server;
}

/** The authority under which a store is shown once its name no longer leads to it. Nothing can be opened there. */
export function formerAuthority(key: string): string {
  return `${key.slice(`${SERVER_SCHEME}://`.length).replace('#', '.')}.former`;
}

/** The name that the server had, if this is such an authority. */
export function formerNameIn(authority: string): string | undefined {
  return /^(.+)\.[0-9a-f]{16}\.former$/.exec(authority)?.[1];
}
