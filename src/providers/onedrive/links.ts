import type { Drive, Permission } from '@microsoft/microsoft-graph-types';
import { CloudError, isCloudError } from '../errors.ts';
import type { Audience, Call, Link, Links, PlacedItem } from '../provider.ts';
import { unreadable } from './errors.ts';
import type { Graph } from './graph.ts';
import {
  drivePath,
  feedCoverageOfLoneFile,
  FIELDS,
  type GraphItem,
  itemOf,
  itemPath,
  partsOf,
  steadyDriveId,
} from './items.ts';
import { PAGE_SIZE } from './listing.ts';
import { traits } from './names.ts';

const SITES = /^(1drv\.ms|onedrive\.live\.com|[\w-]+\.sharepoint(\.com|\.us|\.cn|-mil\.us))$/;
/** What Microsoft charges for a call on permissions. */
const PERMISSION_UNITS = 5;

export function ownsLink(url: URL): boolean {
  return url.protocol === 'https:' && SITES.test(url.hostname);
}

export function linksOf(graph: Graph): Links {
  return {
    async webUrl(id, call) {
      const { webUrl } = await graph.raw(id, '$select=webUrl,deleted', call);
      if (!webUrl) throw unreadable();
      return webUrl;
    },
    audiences: async () => ((await graph.home()).isPersonal ? ['anyone'] : ['organization', 'anyone']),
    async create(id, audience, call) {
      const json = { type: 'view', scope: audience === 'anyone' ? 'anonymous' : 'organization' };
      const request = { method: 'POST', url: `${itemPath(id)}/createLink`, json, idempotent: true };
      const [link] = linkIn(await graph.json<Permission>({ ...request, cost: PERMISSION_UNITS }, call));
      if (!link) throw unreadable();
      return link;
    },
    async list(id, call) {
      const permissions = await permissionsOf(graph, id, call);
      const links = permissions.filter(({ inheritedFrom }) => !inheritedFrom?.id).flatMap(linkIn);
      const inherited = links.length > 0 ? await linksOfParent(graph, id, call) : [];
      return links.filter(({ url }) => !inherited.some((other) => other.url === url));
    },
    async revoke(id, linkId, call) {
      // The same request would delete any other permission, even the owner's.
      const permission = (await permissionsOf(graph, id, call)).find((each) => each.id === linkId);
      if (!permission) throw new CloudError('notFound', 'That link is no longer on OneDrive.');
      if (linkIn(permission).length === 0) {
        throw new CloudError(
          'forbidden',
          "That is someone's own access and not a sharing link, so it was left as it is.",
        );
      }
      const url = `${itemPath(id)}/permissions/${encodeURIComponent(linkId)}`;
      await graph.send({ method: 'DELETE', url, idempotent: true, cost: PERMISSION_UNITS }, call);
    },
    async resolve(url, call) {
      const item = await itemBehind(graph, url, call);
      const trail = await trailTo(graph, item, call);
      if (item.kind === 'file' && trail.length === 0)
        return { item: { ...item, ...feedCoverageOfLoneFile(item.id) }, trail };
      if (!item.fixed || !partsOf(item.id).driveId) return { item, trail };
      // Every library's top folder is called "root".
      const { name } = await graph.json<Drive>({ url: `${drivePath(item.id)}?$select=name` }, call);
      return { item: { ...item, name: name ?? item.name }, trail };
    },
  };
}

async function permissionsOf(graph: Graph, id: string, call?: Call): Promise<Permission[]> {
  const request = { url: `${itemPath(id)}/permissions`, cost: PERMISSION_UNITS };
  return graph.all<Permission>(await graph.json(request, call), call);
}

/** A business drive does not say which of an item's links are inherited. */
async function linksOfParent(graph: Graph, id: string, call?: Call): Promise<Link[]> {
  try {
    const { parentId } = await graph.get(id, call);
    return parentId === undefined ? [] : (await permissionsOf(graph, parentId, call)).flatMap(linkIn);
  } catch (error) {
    if (isCloudError(error, 'notFound', 'forbidden')) return [];
    throw error;
  }
}

/** On a personal drive, the permission of the owner or of an invited person has a `link` too, with only an address. */
function linkIn({ id, link, roles }: Permission): Link[] {
  if (!id || !link?.webUrl || !(link.type ?? link.scope) || roles?.includes('owner')) return [];
  // Personal drives have given anonymous links without a scope.
  const scope = link.scope ?? 'anonymous';
  const audience: Audience = scope === 'anonymous' ? 'anyone' : scope === 'organization' ? scope : 'existing';
  return [{ id, url: link.webUrl, audience }];
}

async function itemBehind(graph: Graph, address: string, call?: Call): Promise<PlacedItem> {
  const url = URL.parse(address);
  if (!url || !ownsLink(url)) throw new CloudError('notFound', 'That is not a OneDrive or SharePoint address.');
  try {
    // Redeeming is what a browser does too. Without it, the item could not be read by its id afterwards.
    const shareId = `u!${Buffer.from(address).toString('base64url')}`;
    const headers = { prefer: 'redeemSharingLink' };
    return await graph.item({ url: `/shares/${shareId}/driveItem?${FIELDS}`, headers }, call);
  } catch (error) {
    const id = isCloudError(error, 'notFound', 'forbidden') ? idInAddressBar(url) : undefined;
    if (id === undefined) throw error;
    return graph.get(id, call);
  }
}

/** The personal site shows an item's id in its address, and the id begins with that of its drive. */
function idInAddressBar({ searchParams }: URL): string | undefined {
  const [itemId, driveId] =
    /^([\da-f]{1,16})!\w+$/i.exec(searchParams.get('resid') ?? searchParams.get('id') ?? '') ?? [];
  return driveId && `${steadyDriveId(driveId)}/${itemId}`;
}

/** Empty for an item in another drive that no shortcut at the top of this one leads to. */
async function trailTo(graph: Graph, item: PlacedItem, call?: Call): Promise<string[]> {
  const shortcuts = new Map<string | undefined, string>();
  if (partsOf(item.id).driveId) {
    const url = `${itemPath(traits.rootId)}/children?${PAGE_SIZE}&${FIELDS}`;
    const [raws, home] = await graph.withHome(graph.all<GraphItem>(url, call));
    for (const { id, targetId } of raws.map((raw) => itemOf(home, raw))) if (targetId) shortcuts.set(targetId, id);
    if (shortcuts.size === 0) return [];
  }
  const trail: string[] = [];
  try {
    for (let step = item; step.id !== traits.rootId; step = await graph.get(step.parentId, call)) {
      const shortcut = shortcuts.get(step.id);
      trail.unshift(shortcut ?? step.id);
      if (shortcut || step.parentId === traits.rootId) break;
      if (step.parentId === undefined) return [];
    }
  } catch (error) {
    if (isCloudError(error, 'notFound', 'forbidden')) return [];
    throw error;
  }
  return trail;
}
