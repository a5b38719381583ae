import type { Incoming } from '../http.ts';
import type { Context } from '../service.ts';
import { childOf, type Drive, isGone, lineOf, type Node } from './drive.ts';
import { refuse } from './errors.ts';
import type { Quirk } from './quirks.ts';
import type { Tickets } from '../tickets.ts';
import type { Content } from '../content.ts';

/** What a download URL stands for. Without `content` it serves whatever the file holds by then. */
export interface Signed {
  readonly node: Node;
  readonly content?: Content;
}

/** What all requests share. */
export interface World extends Context {
  quirk(name: Quirk): boolean;
  readonly drives: Drive[];
  readonly downloads: Tickets<Signed>;
}

/** One signed-in request. */
export interface Call {
  readonly world: World;
  readonly request: Incoming;
  readonly email: string;
  readonly scopes: readonly string[];
}

/** An item, or a path below one, that need not exist. */
export interface Address {
  readonly base: Node;
  readonly path: readonly string[];
}

export function canSee({ email, scopes }: Call, node: Node): boolean {
  if (node.drive.owner === email && node.drive.type !== 'documentLibrary') return true;
  if (!scopes.some((scope) => /^Files\..*\.All$/.test(scope))) return false;
  return node.drive.owner === email || lineOf(node).some((each) => each.guests?.has(email));
}

export function driveOf(world: World, id: string): Drive {
  const padded = id.toLowerCase().padStart(16, '0');
  return world.drives.find((drive) => drive.id === (drive.type === 'personal' ? padded : id)) ?? refuse(404);
}

/** The item that a request names by its id. */
export function nodeOf(world: World, drive: Drive, id: string): Node {
  const node = drive.nodes.get(id) ?? refuse(404);
  if (!node.parent || !world.quirk('newItemsNotFoundById')) return node;
  const unknownForMs = 11_000 + (id.charCodeAt(id.length - 1) % 5) * 1000;
  return world.now() < node.createdAt + unknownForMs ? refuse(404) : node;
}

/** A path does not lead through a shortcut. */
export function lookUp({ base, path }: Address): Node | undefined {
  if (isGone(base)) return undefined;
  return path.reduce<Node | undefined>((node, name) => node && childOf(node, name), base);
}

export function find(call: Call, address: Address): Node {
  const node = lookUp(address) ?? refuse(404);
  if (canSee(call, node)) return node;
  return call.world.quirk('unauthorizedGuests') ? refuse(401, { code: 'unauthenticated' }) : refuse(403);
}

/** The folder that a request body names. The alias `root` does not count there. */
export function referenced(call: Call, reference: { id?: string; driveId?: string }, drive: Drive): Node {
  const holder = reference.driveId ? driveOf(call.world, reference.driveId) : drive;
  if (!reference.id || reference.id === 'root') refuse(400, 'parentReference needs the id of a folder.');
  return find(call, { base: nodeOf(call.world, holder, reference.id), path: [] });
}
