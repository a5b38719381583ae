/** The JSON of items and drives. */
import { json, type Reply } from '../http.ts';
import { type Call, canSee, type Signed, type World } from './call.ts';
import { contentOf, type Drive, type Node, pathOf } from './drive.ts';
import { refuse } from './errors.ts';
import { quickXor } from './quickXor.ts';

const DOWNLOAD_URL = '@microsoft.graph.downloadUrl';
const PROPERTIES = new Set(
  `id name size eTag cTag createdDateTime lastModifiedDateTime createdBy lastModifiedBy fileSystemInfo parentReference
  webUrl file folder package remoteItem deleted root shared specialFolder description content.downloadUrl
  ${DOWNLOAD_URL}`.split(/\s+/),
);

export const timeOf = (ms: number): string => new Date(ms).toISOString().replace(/\.\d+Z$/, 'Z');
export const personOf = (email: string): object => ({ user: { email, displayName: email.split('@')[0] } });

export function tagsOf({ id, drive, eTag, cTag, children }: Node): { eTag: string; cTag?: string } {
  if (drive.type === 'personal') return { eTag: btoa(`a${id}.${eTag}`), cTag: btoa(`c:${id}.${cTag}`) };
  return { eTag: `"{${id}},${eTag}"`, ...(children ? {} : { cTag: `"c:{${id}},${cTag}"` }) };
}

export function webUrlOf(node: Node): string {
  const { drive } = node;
  if (drive.type === 'personal') return `https://onedrive.live.com/?cid=${drive.id}&id=${encodeURIComponent(node.id)}`;
  const site =
    drive.type === 'business'
      ? `personal/${drive.owner.replace(/\W/g, '_')}`
      : `sites/${encodeURIComponent(drive.name)}`;
  return [`https://${drive.host}/${site}/Documents`, ...pathOf(node).map(encodeURIComponent)].join('/');
}

export function downloadUrl(world: World, signed: Signed): string {
  return `https://${signed.node.drive.host}/_layouts/15/download.aspx?tempauth=${world.downloads.issue(signed)}`;
}

function driveIdOf(world: World, { id, type }: Drive): string {
  if (type !== 'personal' || !world.quirk('unsteadyDriveIds')) return id;
  return [id, id.toUpperCase(), id.slice(1)][world.random.below(3)]!;
}

function fileFacet(node: Node): object | undefined {
  const content = contentOf(node);
  if (!content) return undefined;
  const mimeType = 'application/octet-stream';
  if (/\.(one|onetoc2)$/i.test(node.name)) return { mimeType };
  const quickXorHash = content.digest('quickXor', ({ chunks }) => quickXor(chunks));
  const sha1Hash = node.drive.type === 'personal' ? content.digest('sha1').toUpperCase() : undefined;
  return { mimeType, hashes: { quickXorHash, sha1Hash } };
}

function listedSize(world: World, node: Node): number {
  return node.listedSize ?? (world.quirk('negativeSizes') && contentOf(node)?.size === 20 ? -425_661 : node.size);
}

function factsOf(call: Call, node: Node, withPath: boolean): Record<string, unknown> {
  const { drive, parent } = node;
  const path = withPath && parent && canSee(call, drive.root) ? pathOf(parent).map(encodeURIComponent) : undefined;
  return {
    id: node.id,
    name: node.name,
    size: listedSize(call.world, node),
    webUrl: webUrlOf(node),
    createdDateTime: timeOf(node.createdAt),
    lastModifiedDateTime: timeOf(node.changedAt),
    lastModifiedBy: personOf(node.versions.at(-1)?.by ?? drive.owner),
    fileSystemInfo: { createdDateTime: timeOf(node.createdAt), lastModifiedDateTime: timeOf(node.mtime) },
    parentReference: {
      driveId: driveIdOf(call.world, drive),
      driveType: drive.type,
      id: parent?.id,
      path: path && ['/drive/root:', ...path].join('/'),
    },
    file: fileFacet(node),
    folder: node.children && !node.isPackage ? { childCount: node.children.size } : undefined,
    package: node.isPackage ? { type: 'oneNote' } : undefined,
    root: parent ? undefined : {},
  };
}

export function itemJson(call: Call, node: Node, form: 'item' | 'delta' | 'tombstone' = 'item'): object {
  const isPersonal = node.drive.type === 'personal';
  const item: Record<string, unknown> = {
    ...factsOf(call, node, form === 'item'),
    ...tagsOf(node),
    remoteItem: node.remote && factsOf(call, node.remote, false),
  };
  if (form !== 'item' && !isPersonal) item.cTag = undefined;
  if (form === 'tombstone') {
    Object.assign(item, { deleted: { state: 'deleted' }, cTag: undefined, size: undefined });
    if (!isPersonal) item.name = undefined;
  }
  const selected = call.request.url.searchParams.get('$select')?.split(',');
  const unknown = selected?.find((name) => !PROPERTIES.has(name));
  if (unknown !== undefined) refuse(400, `Could not find a property named '${unknown}' on type 'driveItem'.`);
  const shown = selected ? Object.fromEntries(selected.map((name) => [name, item[name]])) : item;
  if (form === 'item' && item.file && (!selected || selected.includes('content.downloadUrl'))) {
    shown[DOWNLOAD_URL] = downloadUrl(call.world, { node });
  }
  return shown;
}

export function itemReply(call: Call, node: Node, status = 200): Reply {
  return json(itemJson(call, node), status);
}

export function driveJson(world: World, drive: Drive): object {
  const [total, used] = world.quirk('unknownQuota') ? [0, 0] : [drive.totalBytes, drive.root.size];
  const left = total === 0 ? 1 : 1 - used / total;
  const state = left <= 0 ? 'exceeded' : left < 0.01 ? 'critical' : left < 0.1 ? 'nearing' : 'normal';
  return {
    id: driveIdOf(world, drive),
    name: drive.name,
    driveType: drive.type,
    webUrl: webUrlOf(drive.root),
    owner: personOf(drive.owner),
    quota: { total, used, remaining: Math.max(0, total - used), deleted: 0, state },
  };
}
