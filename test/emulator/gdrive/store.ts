import type { Content } from '../content.ts';
import type { Context } from '../service.ts';
import {
  FOLDER,
  headOf,
  isBlob,
  type Node,
  ownerOf,
  type Permission,
  roleOf,
  sharedDriveOf,
  subtreeOf,
} from './model.ts';

const MOST_REVISIONS = 100;
const REVISION_LIFETIME_MS = 30 * 24 * 3_600_000;
const NOTHING: ReadonlySet<Node> = new Set();

/** The ids that changed, in order. An id's newest entry replaces its older ones. */
export class ChangeLog {
  readonly entries: { readonly id: string; readonly at: number; readonly isDrive: boolean }[] = [];
  readonly newest = new Map<string, number>();

  add(node: Node, at: number): void {
    this.newest.set(node.id, this.entries.length);
    this.entries.push({ id: node.id, at, isDrive: node.isSharedDrive === true });
  }
}

export interface Account {
  readonly email: string;
  readonly root: Node;
  readonly log: ChangeLog;
  quota: number;
  usage: number;
  /** Change tokens from an earlier era are refused. */
  era: number;
}

export interface Draft {
  readonly id?: string;
  readonly name: string;
  readonly mimeType: string;
  readonly parent: Node | undefined;
  readonly creator: string;
  readonly createdAt?: number;
  readonly modifiedAt?: number;
}

/** Every account's items. It keeps its indexes and logs true, and checks no permission. */
export class Store {
  readonly context: Context;
  readonly nodes = new Map<string, Node>();
  readonly accounts = new Map<string, Account>();
  readonly driveLogs = new Map<Node, ChangeLog>();
  /** Items that have a permission of their own. */
  readonly shared = new Set<Node>();
  /** Items that were trashed themselves. */
  readonly trash = new Set<Node>();
  /** What `generateIds` has handed out, and whether each was used. */
  readonly reservedIds = new Map<string, boolean>();
  readonly #byName = new Map<string, Set<Node>>();
  readonly #byPlace = new Map<string, Set<Node>>();

  constructor(context: Context) {
    this.context = context;
  }

  account(email: string): Account {
    let account = this.accounts.get(email);
    if (!account) {
      const root = this.#addTop('My Drive', email);
      account = { email, root, log: new ChangeLog(), quota: 15 * 2 ** 30, usage: 0, era: 0 };
      this.accounts.set(email, account);
    }
    return account;
  }

  addSharedDrive(name: string, creator: string): Node {
    const drive = this.#addTop(name, creator);
    drive.isSharedDrive = true;
    this.driveLogs.set(drive, new ChangeLog());
    return drive;
  }

  newId(): string {
    return `1${this.context.random.id(32)}`;
  }

  /** Ignores case, and with no parent looks everywhere. */
  named(name: string, parent?: Node): ReadonlySet<Node> {
    const key = name.toLowerCase();
    return (parent ? this.#byPlace.get(`${parent.id}/${key}`) : this.#byName.get(key)) ?? NOTHING;
  }

  add({ id = this.newId(), name, mimeType, parent, creator, createdAt, modifiedAt }: Draft): Node {
    const now = this.context.now();
    const node: Node = {
      id,
      name,
      mimeType,
      parent,
      children: mimeType === FOLDER ? new Set() : undefined,
      creator,
      createdAt: createdAt ?? now,
      modifiedAt: modifiedAt ?? now,
      placedAt: now,
      version: 1,
      trashedAt: undefined,
      revisions: [],
      permissions: [],
      notes: {},
    };
    this.nodes.set(id, node);
    if (parent) {
      this.#index(node);
      this.change(node);
    }
    return node;
  }

  /** Makes an edit, and tells each log that covered the item before it or covers it afterwards. */
  change(node: Node, edit?: () => void): void {
    const logs = edit ? this.#logsOf(node) : [];
    edit?.();
    node.version += 1 + this.context.random.below(3);
    const after = this.nodes.has(node.id) ? this.#logsOf(node) : [];
    for (const log of new Set([...logs, ...after])) log.add(node, this.context.now());
  }

  write(node: Node, content: Content, author: string, modifiedAt: number = this.context.now()): void {
    const receivedAt = this.context.now();
    this.#charge(node, -1);
    const id = `0B${this.context.random.id(28)}`;
    node.revisions.push({ id, content, author, modifiedAt, receivedAt, keepForever: false });
    node.revisions = node.revisions.filter(
      (revision, index, all) =>
        revision.keepForever ||
        (all.length - index <= MOST_REVISIONS && receivedAt - revision.receivedAt < REVISION_LIFETIME_MS),
    );
    node.modifiedAt = modifiedAt;
    this.#charge(node, 1);
    this.change(node);
  }

  place(node: Node, parent: Node, name: string): void {
    const changesDrive = sharedDriveOf(node) !== sharedDriveOf(parent);
    const recharged = changesDrive ? [...subtreeOf(node)] : [];
    this.change(node, () => {
      for (const moved of recharged) this.#charge(moved, -1);
      this.#unindex(node);
      Object.assign(node, { parent, name, placedAt: this.context.now() });
      this.#index(node);
      for (const moved of recharged) this.#charge(moved, 1);
    });
  }

  setTrashed(node: Node, trashed: boolean): void {
    node.trashedAt = trashed ? this.context.now() : undefined;
    if (trashed) this.trash.add(node);
    else this.trash.delete(node);
    this.change(node);
  }

  destroy(node: Node): void {
    for (const gone of [...subtreeOf(node)].reverse()) {
      this.change(gone, () => {
        this.#charge(gone, -1);
        this.#unindex(gone);
        this.nodes.delete(gone.id);
        this.shared.delete(gone);
        this.trash.delete(gone);
      });
    }
  }

  grant(node: Node, details: Omit<Permission, 'id' | 'grantedAt'>): Permission {
    const anyone = details.allowFileDiscovery ? 'anyone' : 'anyoneWithLink';
    const grantee = details.emailAddress ?? details.domain;
    const id = grantee === undefined ? anyone : permissionIdOf(grantee);
    const permission = { ...details, id, grantedAt: this.context.now() };
    this.change(node, () => {
      node.permissions = [...node.permissions.filter((other) => other.id !== id), permission];
      this.shared.add(node);
    });
    return permission;
  }

  revoke(node: Node, permissionId: string): void {
    this.change(node, () => (node.permissions = node.permissions.filter(({ id }) => id !== permissionId)));
  }

  /** Whether an account's own log speaks of this item. For a shared drive's members it does so only of the drive. */
  isInUserLog(node: Node, email: string): boolean {
    const drive = sharedDriveOf(node);
    if (drive && roleOf(drive, email)) return drive === node;
    if (drive && this.context.quirk('unloggedGuestFiles')) return false;
    return roleOf(node, email, node.visitors?.has(email)) !== undefined;
  }

  #logsOf(node: Node): ChangeLog[] {
    const logs = [...this.accounts.values()].filter(({ email }) => this.isInUserLog(node, email)).map(({ log }) => log);
    const drive = sharedDriveOf(node);
    const driveLog = drive && this.driveLogs.get(drive);
    return driveLog ? [...logs, driveLog] : logs;
  }

  #addTop(name: string, creator: string): Node {
    return this.add({ id: `0A${this.context.random.id(17)}`, name, mimeType: FOLDER, parent: undefined, creator });
  }

  #charge(node: Node, sign: number): void {
    const account = this.accounts.get(ownerOf(node) ?? '');
    if (account && isBlob(node)) account.usage += sign * (headOf(node)?.content.size ?? 0);
  }

  #entriesOf(node: Node): [Map<string, Set<Node>>, string][] {
    const key = node.name.toLowerCase();
    return [
      [this.#byName, key],
      [this.#byPlace, `${node.parent?.id}/${key}`],
    ];
  }

  #index(node: Node): void {
    node.parent?.children?.add(node);
    for (const [index, key] of this.#entriesOf(node)) index.set(key, (index.get(key) ?? new Set<Node>()).add(node));
  }

  #unindex(node: Node): void {
    node.parent?.children?.delete(node);
    for (const [index, key] of this.#entriesOf(node)) index.get(key)?.delete(node);
  }
}

export function permissionIdOf(grantee: string): string {
  return Buffer.from(grantee).toString('hex');
}
