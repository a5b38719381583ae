import type { Content } from '../content.ts';

export const NATIVE = 'application/vnd.google-apps.';
export const FOLDER = `${NATIVE}folder`;
export const SHORTCUT = `${NATIVE}shortcut`;

/** Weakest first. */
export const ROLES = ['reader', 'commenter', 'writer', 'fileOrganizer', 'organizer', 'owner'] as const;
export type Role = (typeof ROLES)[number];

export interface Permission {
  readonly id: string;
  readonly type: 'user' | 'domain' | 'anyone';
  readonly role: Role;
  readonly emailAddress?: string;
  readonly domain?: string;
  readonly allowFileDiscovery?: boolean;
  readonly grantedAt: number;
}

export interface Revision {
  readonly id: string;
  readonly content: Content;
  readonly author: string;
  readonly modifiedAt: number;
  readonly receivedAt: number;
  keepForever: boolean;
}

export interface Node {
  readonly id: string;
  name: string;
  mimeType: string;
  parent: Node | undefined;
  /** Only folders have them. Oldest first. */
  readonly children: Set<Node> | undefined;
  /** Who made it. In a shared drive that gives no rights. */
  readonly creator: string;
  readonly createdAt: number;
  modifiedAt: number;
  /** When it got its name and parent, which searches learn late. */
  placedAt: number;
  version: number;
  trashedAt: number | undefined;
  /** Oldest first. */
  revisions: Revision[];
  permissions: Permission[];
  /** Writable metadata that has no effect. */
  notes: Record<string, unknown>;
  isSharedDrive?: boolean;
  shortcut?: { readonly targetId: string; readonly targetMimeType: string; readonly targetResourceKey?: string };
  resourceKey?: string;
  /** The OAuth client that made it, which is all that `drive.file` can see. */
  clientId?: string;
  /** Accounts that have reached it through a link, and so hear of its changes. */
  visitors?: Set<string>;
  /** Leaves everyone a reader, here and below. */
  readOnly?: boolean;
  /** A content restriction. */
  locked?: boolean;
  /** A limited-access folder, which lists as empty. */
  unlistable?: boolean;
  /** Marked as malware or spam. */
  flagged?: boolean;
  /** Its stated MD5 is not that of its bytes, whatever is written to it. */
  wrongHash?: boolean;
  /** A document for which the export call answers 500, or its export links as well. */
  brokenExport?: 'call' | 'callAndLinks';
}

export function* lineOf(node: Node): Generator<Node> {
  for (let at: Node | undefined = node; at; at = at.parent) yield at;
}

export function* subtreeOf(node: Node): Generator<Node> {
  yield node;
  for (const child of node.children ?? []) yield* subtreeOf(child);
}

export function sharedDriveOf(node: Node): Node | undefined {
  let top = node;
  while (top.parent) top = top.parent;
  return top.isSharedDrive ? top : undefined;
}

export function ownerOf(node: Node): string | undefined {
  return sharedDriveOf(node) ? undefined : node.creator;
}

export function isTrashed(node: Node): boolean {
  return node.trashedAt !== undefined || (node.parent !== undefined && isTrashed(node.parent));
}

export function isBlob(node: Node): boolean {
  return !node.mimeType.startsWith(NATIVE);
}

export function headOf(node: Node): Revision | undefined {
  return node.revisions.at(-1);
}

export function atLeast(role: Role | undefined, least: Role): boolean {
  return role !== undefined && ROLES.indexOf(role) >= ROLES.indexOf(least);
}

/** The strongest role that an account holds in its own name, or with `byLink` through a link as well. */
export function roleOf(node: Node, email: string, byLink = false): Role | undefined {
  let best: Role | undefined;
  let readOnly = false;
  const hold = (role: Role): void => {
    if (!atLeast(best, role)) best = role;
  };
  const isOwned = !sharedDriveOf(node);
  for (let at: Node | undefined = node; at; at = at.parent) {
    readOnly ||= at.readOnly === true;
    if (isOwned && at.creator === email) hold(at === node ? 'owner' : 'writer');
    for (const { type, role, emailAddress, domain } of at.permissions) {
      const isLinked = type === 'anyone' || (type === 'domain' && email.endsWith(`@${domain}`));
      if (emailAddress === email || (byLink && isLinked)) hold(role);
    }
  }
  return best && readOnly ? 'reader' : best;
}

export function sharedWith(node: Node, email: string): Permission | undefined {
  if (node.isSharedDrive) return undefined;
  return node.permissions.find((permission) => permission.emailAddress === email);
}

export function capabilitiesOf(node: Node, email: string): Record<string, boolean | undefined> {
  const role = roleOf(node, email, true);
  const drive = sharedDriveOf(node);
  const inDrive = drive !== undefined;
  const isFolder = node.children !== undefined;
  const canEdit = atLeast(role, 'writer');
  const isMovable = node.parent !== undefined;
  const canTrash = isMovable && atLeast(role, inDrive ? 'fileOrganizer' : 'owner');
  return {
    canEdit,
    canTrash,
    canUntrash: canTrash,
    canDelete: isMovable && atLeast(role, 'organizer'),
    canAddChildren: isFolder && canEdit && !node.unlistable,
    canListChildren: isFolder && !node.unlistable,
    canModifyContent: canEdit && !node.locked,
    canRename: isMovable && canEdit && !node.locked,
    canMoveItemWithinDrive: isMovable && atLeast(role, inDrive ? 'fileOrganizer' : 'writer'),
    canMoveItemOutOfDrive: isMovable && atLeast(role, 'organizer'),
    canCopy: !isFolder,
    canDownload: true,
    canComment: atLeast(role, 'commenter'),
    canShare: isMovable && canEdit,
    canReadDrive: drive && roleOf(drive, email) !== undefined,
    canReadRevisions: !isFolder && canEdit,
  };
}
