import type { Server } from '../server.ts';
import { nameProblem } from './addresses.ts';
import { Catalog } from './catalog.ts';
import { Client, type WebDavNeeds, type WebDavSettings } from './client.ts';
import { Conditions } from './conditions.ts';
import { download } from './download.ts';
import { Edits } from './edits.ts';
import { Locks } from './locks.ts';
import { Uploads } from './upload.ts';

export type { WebDavNeeds, WebDavSettings };

/** A WebDAV server (RFC 4918). Connecting costs no request. */
export function connectWebDav(settings: WebDavSettings, needs: WebDavNeeds): Server {
  const client = new Client(settings, needs);
  const catalog = new Catalog(client);
  const locks = new Locks(client, catalog);
  const conditions = new Conditions(client, catalog, locks);
  const edits = new Edits({ client, catalog, locks, conditions });
  const uploads = new Uploads({ client, catalog, conditions, edits });
  return {
    traits: {
      keepsMtime: client.vendor.keepsMtime ? 'yes' : 'no',
      // Without ETags, a tag is made from a time in whole seconds. That is assumed until a file has shown one.
      get tagPrecisionMs() {
        return catalog.hasEtags ? undefined : 1000;
      },
      nameProblem: (path) => nameProblem(path.at(-1) ?? ''),
    },
    list: (folder, call) => catalog.list(folder, call),
    stat: (path, _kind, call) => catalog.stat(path, call),
    quota: (call) => catalog.quota(call),
    read: (path, read) => download(client, catalog, path, read),
    write: (path, write) => uploads.write(path, write),
    remove: (path, kind, call) =>
      kind === 'file' ? edits.removeFile(path, call) : edits.removeEmptyFolder(path, call),
    makeFolder: (path, call) => edits.makeFolder(path, call),
    copy: (from, to, call) => edits.transfer('COPY', from, to, 'file', call),
    move: (from, to, kind, call) => edits.transfer('MOVE', from, to, kind, call),
  };
}
