import { serverError } from '../errors.ts';
import type { ServerCall, ServerVersion, ServerVersions } from '../server.ts';
import { textAt, type XmlElement } from '../xml.ts';
import type { Query, S3Object } from './addresses.ts';
import { type Api, callOf } from './api.ts';
import type { Downloads } from './downloads.ts';
import { isRefusal, isUnsupported, unreadable } from './errors.ts';
import { Page } from './page.ts';

export function versionsOf(api: Api, downloads: Downloads): ServerVersions {
  return {
    async list(path, call) {
      try {
        return await listVersions(api, api.addresses.object(path), call);
      } catch (error) {
        if (isUnsupported(error)) throw serverError('unsupported', `${api.name} keeps no versions.`);
        if (isRefusal(error, 'AccessDenied'))
          throw serverError('unsupported', `This key may not list versions on ${api.name}.`);
        throw error;
      }
    },
    async read(path, versionId, call) {
      return (await downloads.read(api.addresses.object(path), callOf(call), versionId)).body;
    },
    async remove(path, versionId, call) {
      const query = { [api.dialect.versionParameter]: versionId };
      await api.send({
        ...callOf(call),
        method: 'DELETE',
        target: api.addresses.object(path),
        query,
        idempotent: true,
      });
    },
  };
}

/** The request matches a prefix, but a key comes before all that begin with it, so the first other key ends the list. */
async function listVersions(api: Api, { bucket, key }: S3Object, call: ServerCall): Promise<ServerVersion[]> {
  const versions: ServerVersion[] = [];
  const markers = new Set<string>();
  for (let from: Query = {}; ;) {
    const query = { ...from, versions: '', prefix: key, delimiter: '/', 'encoding-type': 'url' };
    const request = { ...callOf(call), target: { bucket }, query, headers: api.dialect.versionListHeaders };
    const page = new Page(await api.list(request, 'ListVersionsResult'));
    const entries = page.root.children.filter(({ name }) => name === 'Version' || name === 'DeleteMarker');
    const own = entries.filter((entry) => page.keyAt(entry, 'Key') === key);
    versions.push(...own.map((entry) => versionOf(api, entry)));
    if (page.isLast || own.length < entries.length || page.all('CommonPrefixes').length > 0) break;
    const marker = textAt(page.root, 'NextVersionIdMarker');
    if (!marker || markers.has(marker)) throw unreadable(api.name);
    markers.add(marker);
    from = { 'key-marker': key, 'version-id-marker': marker };
  }
  // A bucket without versions lists each object as its only version. Amazon gives that the id "null", as it does to an
  // object from before versioning was switched on, and Google its generation. So only the bucket's settings can tell.
  const [only] = versions.length === 1 ? versions : [];
  const mayKeepNone = only?.file && (only.id === 'null' || !api.dialect.tagsAreEtags);
  if (mayKeepNone && (await hasNeverKeptVersions(api, bucket, call)))
    throw serverError('unsupported', `The bucket "${bucket}" keeps no versions.`);
  // Where versioning is suspended, a deletion's record has this id too, and is listed so that a probe's can be removed.
  if (versions.every(({ id, file }) => id === 'null' && file)) return [];
  // Google lists the oldest generation first.
  return api.dialect.tagsAreEtags ? versions : versions.sort((a, b) => Number(b.id) - Number(a.id));
}

/** False also if the server does not say, as to a key that may not read the bucket's settings. */
async function hasNeverKeptVersions(api: Api, bucket: string, call: ServerCall): Promise<boolean> {
  try {
    const request = { ...callOf(call), target: { bucket }, query: { versioning: '' } };
    const status = textAt(await api.list(request, 'VersioningConfiguration'), 'Status');
    return status !== 'Enabled' && status !== 'Suspended';
  } catch {
    call.signal?.throwIfAborted();
    return false;
  }
}

function versionOf(api: Api, entry: XmlElement): ServerVersion {
  const id = textAt(entry, 'VersionId');
  const modified = Date.parse(textAt(entry, 'LastModified') ?? '') || 0;
  if (!id) throw unreadable(api.name);
  if (entry.name === 'DeleteMarker') return { id, modified };
  return { id, modified, file: { size: Number(textAt(entry, 'Size')), tag: api.dialect.tagOfListed(entry) ?? '' } };
}
