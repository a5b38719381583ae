import type { Context } from '../service.ts';
import type { Call } from './call.ts';
import type { LazyResource } from './fields.ts';
import {
  capabilitiesOf,
  headOf,
  isBlob,
  isTrashed,
  lineOf,
  type Node,
  ownerOf,
  type Revision,
  roleOf,
  sharedDriveOf,
  sharedWith,
} from './model.ts';
import { exportLinksOf, webViewLinkOf } from './native.ts';
import { statedMd5 } from './photos.ts';
import { permissionIdOf } from './store.ts';

type Fields = Record<string, (node: Node, email: string, context: Context) => unknown>;

export function timeOf(ms: number | undefined): string | undefined {
  return ms === undefined ? undefined : new Date(ms).toISOString();
}

export function userResource(address: string | undefined, email: string): object | undefined {
  if (address === undefined) return undefined;
  const me = address === email;
  const displayName = me ? 'Sample account' : address;
  return { kind: 'drive#user', displayName, emailAddress: address, me, permissionId: permissionIdOf(address) };
}

function blobOf(node: Node): Revision | undefined {
  return isBlob(node) ? headOf(node) : undefined;
}

function visibleParent({ parent }: Node, email: string): Node | undefined {
  return parent && roleOf(parent, email, true) ? parent : undefined;
}

function sizeOf(node: Node): string | undefined {
  // A native document states a size that is not the length of any export.
  return headOf(node) && String(blobOf(node)?.content.size ?? 1024);
}

export function etagOf(node: Node): string {
  return `"${Buffer.from(`${node.id.slice(-6)}:${node.version}`).toString('base64url')}"`;
}

const IN_BOTH_VERSIONS: Fields = {
  kind: () => 'drive#file',
  id: (node) => node.id,
  mimeType: (node) => node.mimeType,
  md5Checksum: (node, _email, context) => {
    const blob = blobOf(node);
    return blob && statedMd5(context, node, blob.content, 'file');
  },
  sha1Checksum: (node) => blobOf(node)?.content.digest('sha1'),
  sha256Checksum: (node) => blobOf(node)?.content.digest('sha256'),
  headRevisionId: (node) => blobOf(node)?.id,
  version: (node) => String(node.version),
  explicitlyTrashed: (node) => node.trashedAt !== undefined,
  driveId: (node) => sharedDriveOf(node)?.id,
  resourceKey: (node) => node.resourceKey,
  ownedByMe: (node, email) => (sharedDriveOf(node) ? undefined : node.creator === email),
  shared: (node) => (sharedDriveOf(node) ? undefined : [...lineOf(node)].some((at) => at.permissions.length > 0)),
  exportLinks: (node) => exportLinksOf(node),
  quotaBytesUsed: (node) => sizeOf(node) ?? '0',
  spaces: () => ['drive'],
  shortcutDetails: (node) => node.shortcut,
  capabilities: capabilitiesOf,
  contentRestrictions: (node) => (node.locked ? [{ readOnly: true, type: 'globalContentRestriction' }] : undefined),
};

const V3: Fields = {
  ...IN_BOTH_VERSIONS,
  name: (node) => (node.isSharedDrive ? 'Drive' : node.name),
  parents: (node, email) => visibleParent(node, email) && [node.parent?.id],
  size: sizeOf,
  createdTime: (node) => timeOf(node.createdAt),
  modifiedTime: (node) => timeOf(node.modifiedAt),
  sharedWithMeTime: (node, email) => timeOf(sharedWith(node, email)?.grantedAt),
  trashed: isTrashed,
  trashedTime: (node) => sharedDriveOf(node) && timeOf(node.trashedAt),
  webViewLink: webViewLinkOf,
  owners: (node, email) => ownerOf(node) && [userResource(node.creator, email)],
  lastModifyingUser: (node, email) => userResource(headOf(node)?.author ?? node.creator, email),
};

const V2: Fields = {
  ...IN_BOTH_VERSIONS,
  etag: etagOf,
  title: (node) => node.name,
  parents: (node, email) =>
    visibleParent(node, email) ? [{ kind: 'drive#parentReference', id: node.parent?.id }] : [],
  fileSize: sizeOf,
  createdDate: (node) => timeOf(node.createdAt),
  modifiedDate: (node) => timeOf(node.modifiedAt),
  labels: (node) => ({ trashed: isTrashed(node) }),
  alternateLink: webViewLinkOf,
};

export function fileResource(node: Node, { email, store }: Call, version: 2 | 3 = 3): LazyResource {
  const fields = version === 2 ? V2 : V3;
  return (name) => fields[name]?.(node, email, store.context) ?? node.notes[name];
}

export function driveResource(drive: Node, email: string): object {
  const { id, name } = drive;
  const capabilities = capabilitiesOf(drive, email);
  return { kind: 'drive#drive', id, name, createdTime: timeOf(drive.createdAt), hidden: false, capabilities };
}

export function revisionResource(node: Node, revision: Revision, { email, store }: Call): object {
  const { id, content, keepForever } = revision;
  return {
    kind: 'drive#revision',
    id,
    mimeType: node.mimeType,
    modifiedTime: timeOf(revision.modifiedAt),
    lastModifyingUser: userResource(revision.author, email),
    exportLinks: exportLinksOf(node, id),
    ...(isBlob(node) && {
      keepForever,
      size: String(content.size),
      md5Checksum: statedMd5(store.context, node, content, 'revision'),
    }),
  };
}
