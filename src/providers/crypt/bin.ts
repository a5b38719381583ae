import { CloudError } from '../errors.ts';
import type { Bin, Call, DeletedItem, TrashedItem, Traits } from '../provider.ts';
import type { TrailStep } from './feed.ts';
import type { Names } from './names.ts';

/**
 * The part of the account's trash that came from the encrypted folder, under plain names. It cannot be emptied, since
 * that would take the rest along. `trail` gives the folders that lead to the encrypted one now, itself last.
 */
export function plainBin(bin: Bin, names: Names, traits: Traits, trail: () => readonly TrailStep[]): Bin {
  const list = bin.list?.bind(bin);
  const undelete = bin.undelete?.bind(bin);

  /** How many of the item's folders lead to the encrypted one. Undefined if the item was not in it. */
  function depthOfRoot({ folder, folderIds }: TrashedItem): number | undefined {
    const steps = trail();
    if (folderIds) return folderIds.indexOf(steps.at(-1)?.id ?? traits.rootId) + 1 || undefined;
    const isInside = steps.every(({ name }, i) => traits.nameKey(name) === traits.nameKey(folder[i] ?? ''));
    return isInside ? steps.length : undefined;
  }

  function plainItem(item: TrashedItem): TrashedItem[] {
    const depth = depthOfRoot(item);
    if (depth === undefined) return [];
    const folder = item.folder.slice(depth).map((name) => names.decrypt(name, 'folder') ?? name);
    const name = names.decrypt(item.name, item.kind) ?? item.name;
    return [{ ...item, name, folder, folderIds: item.folderIds?.slice(depth) }];
  }

  function storedItem({ contents, ...item }: DeletedItem): DeletedItem {
    const folders = contents?.folders.map((path) => path.map((name) => names.encrypt(name, 'folder')));
    const name = names.encrypt(item.name, item.kind);
    return { ...item, name, contents: contents && folders && { ...contents, folders } };
  }

  return {
    webUrl: (call) => bin.webUrl(call),
    list:
      list &&
      async function* (call?: Call): AsyncGenerator<TrashedItem[]> {
        for await (const page of list(call)) yield page.flatMap(plainItem);
      },
    restore: bin.restore?.bind(bin),
    undelete:
      undelete &&
      (async (item, call): Promise<string> => {
        const stored = storedItem(item);
        try {
          return await undelete(stored, call);
        } catch (error) {
          if (!(error instanceof CloudError) || !error.message.includes(stored.name)) throw error;
          const message = error.message.replaceAll(stored.name, () => item.name);
          throw new CloudError(error.kind, message, { scope: error.scope, cause: error });
        }
      }),
    deleteForever: bin.deleteForever?.bind(bin),
  };
}
