import type { Drive, User } from '@microsoft/microsoft-graph-types';
import { CloudError } from '../errors.ts';
import type { AccountDetails, Bin, Call } from '../provider.ts';
import { referenceTo } from './edits.ts';
import { unreadable } from './errors.ts';
import type { Graph } from './graph.ts';
import { itemPath } from './items.ts';

export async function account(graph: Graph, call?: Call): Promise<AccountDetails> {
  const [user, { quota }] = await Promise.all([
    graph.json<User>({ url: '/me?$select=displayName,mail,userPrincipalName' }, call),
    graph.json<Drive>({ url: '/me/drive?$select=quota' }, call),
  ]);
  const email = user.mail ?? user.userPrincipalName ?? '';
  // A quota of all zeros is one that the service does not know.
  const space = quota?.total ? { usedBytes: quota.used ?? undefined, totalBytes: quota.total } : {};
  return { email, displayName: user.displayName || email, ...space };
}

/** Graph v1.0 can neither list nor empty a recycle bin. Its `permanentDelete` is for items that are not in the bin. */
export function binOf(graph: Graph): Bin {
  async function restore(id: string, parentId: string | undefined, call?: Call): Promise<void> {
    const home = await graph.home();
    if (!home.isPersonal) {
      const message = 'A work or school account restores files only on the OneDrive site. Open its recycle bin.';
      throw new CloudError('forbidden', message);
    }
    const json = parentId === undefined ? {} : { parentReference: referenceTo(home, parentId) };
    await graph.send({ method: 'POST', url: `${itemPath(id)}/restore`, json }, call);
  }

  return {
    async webUrl(call) {
      if ((await graph.home()).isPersonal) return 'https://onedrive.live.com/?qt=recyclebin';
      const { webUrl } = await graph.json<Drive>({ url: '/me/drive?$select=webUrl' }, call);
      if (!webUrl) throw unreadable();
      return new URL('_layouts/15/RecycleBin.aspx', webUrl).href;
    },
    restore: (id, call) => restore(id, undefined, call),
    async undelete({ id, parentId }, call) {
      await restore(id, parentId, call);
      return id;
    },
  };
}
