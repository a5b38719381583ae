import { json, type Reply } from '../http.ts';
import { type Call, canSee } from './call.ts';
import { isGone, lineOf, type Node, type SharingLink } from './drive.ts';
import { jsonOf, refuse } from './errors.ts';
import { checkWritable } from './rules.ts';
import { personOf, webUrlOf } from './shapes.ts';

export function createLink(call: Call, node: Node): Reply {
  const isPersonal = node.drive.type === 'personal';
  const { type, scope = isPersonal ? 'anonymous' : 'organization' } = jsonOf(call.request);
  checkWritable(call, node);
  if (!['view', 'edit', ...(isPersonal ? ['embed'] : [])].includes(type)) refuse(400, 'Unknown link type.');
  if (!['anonymous', 'users', ...(isPersonal ? [] : ['organization'])].includes(scope)) refuse(400, 'Unknown scope.');
  if (scope === 'anonymous' && call.world.quirk('noAnonymousLinks')) refuse(400, 'Anonymous links are disabled.');
  const existing = node.links.find((link) => link.type === type && link.scope === scope);
  if (existing) return json(permissionOf(existing));
  const [id, secret] = [call.world.random.id(20), call.world.random.id(28)];
  const url = isPersonal ? `https://1drv.ms/u/s!${secret}` : `https://${node.drive.host}/:u:/g/personal/me/${secret}`;
  node.links.push({ id, type, scope, url });
  return json(permissionOf(node.links.at(-1)!), 201);
}

export function permissions(call: Call, node: Node): Reply {
  const links = lineOf(node).flatMap((holder) =>
    holder.links.map((link) => ({
      ...permissionOf(link),
      inheritedFrom:
        holder === node || node.drive.type !== 'personal' ? undefined : { driveId: holder.drive.id, id: holder.id },
    })),
  );
  const link = ownerHasLink(call, node) ? { webUrl: `https://1drv.ms/u/c/${node.drive.id}/${node.id}` } : undefined;
  const owner = { id: 'owner', roles: ['owner'], grantedTo: personOf(node.drive.owner), link };
  return json({ value: node.ownerPermissionDeleted ? links : [owner, ...links] });
}

function ownerHasLink(call: Call, node: Node): boolean {
  return node.drive.type === 'personal' && call.world.quirk('ownerHasLink');
}

export function unshare(call: Call, node: Node, id: string): Reply {
  checkWritable(call, node);
  if (id === 'owner' && ownerHasLink(call, node)) node.ownerPermissionDeleted = true;
  else if (!node.links.some((link) => link.id === id)) refuse(404);
  node.links = node.links.filter((link) => link.id !== id);
  return { status: 204 };
}

/** The item behind `/shares/u!…`. Only a redeemed link gives lasting access. */
export function shared(call: Call, shareId: string): Node {
  if (!/^u![\w-]+$/.test(shareId)) refuse(400, 'The sharing token is not valid.');
  const url = Buffer.from(shareId.slice(2), 'base64url').toString();
  for (const drive of call.world.drives) {
    for (const node of drive.nodes.values()) {
      const isLink = node.links.some((link) => link.url === url);
      if ((!isLink && webUrlOf(node) !== url) || isGone(node)) continue;
      if (isLink && call.request.headers.prefer === 'redeemSharingLink') (node.guests ??= new Set()).add(call.email);
      return isLink || canSee(call, node) ? node : refuse(403);
    }
  }
  return refuse(404);
}

function permissionOf({ id, type, scope, url }: SharingLink): object {
  return { id, roles: [type === 'edit' ? 'write' : 'read'], link: { type, scope, webUrl: url } };
}
