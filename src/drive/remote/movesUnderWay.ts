/**
 * Where ids are paths, the tree keeps a moved item under its old id until the move has landed. Meanwhile the server has
 * the item at its old path, at its new one, or partly at each. This provider answers as if nothing had left yet: it
 * finds under the old id what is at either path, and leaves the new path out of listings.
 *
 * A file only ever goes from the old path to the new, so the old one is asked first. The outbox is read after that
 * answer, since a move is recorded there before it changes anything.
 */
import { CloudError, isCloudError } from '../../providers/errors.ts';
import { idsUpFrom, isAtOrBelowId, movedId } from '../../providers/pathIds.ts';
import type { Call, Item, Provider } from '../../providers/provider.ts';
import { holdOf, type Op } from '../../store/tables/ops.ts';
import type { Outbox } from '../../store/tables/outbox.ts';
import type { TreeReader } from '../../store/tables/tree.ts';

interface Needs {
  readonly outbox: Outbox;
  readonly tree: TreeReader;
}

interface Move {
  readonly oldId: string;
  readonly newId: string;
}

export function withMovesUnderWay(inner: Provider, { outbox, tree }: Needs): Provider {
  const moveOver = (id: string): Move | undefined => idsUpFrom(id).flatMap((above) => movesAmong(outbox.of(above)))[0];

  function underOldId<T extends Item>(item: T, { oldId, newId }: Move): T {
    const id = movedId(item.id, newId, oldId);
    return { ...item, id, name: id === oldId ? (tree.row(id)?.item.name ?? item.name) : item.name };
  }

  async function atEitherPath<T>(
    id: string,
    ask: (id: string) => Promise<T>,
    restore: (answer: T, move: Move) => T,
  ): Promise<T> {
    try {
      return await ask(id);
    } catch (error) {
      const move = isCloudError(error, 'notFound') && moveOver(id);
      if (!move) throw error;
      return restore(await ask(movedId(id, move.oldId, move.newId)), move);
    }
  }

  /** Undefined if there is no such folder. */
  async function itemsIn(folderId: string, call: Call | undefined): Promise<Item[] | undefined> {
    const pages: (readonly Item[])[] = [];
    try {
      for await (const page of inner.list(folderId, call)) pages.push(page);
    } catch (error) {
      if (isCloudError(error, 'notFound')) return undefined;
      throw error;
    }
    return pages.flat();
  }

  function withoutArrivals(folderId: string, items: readonly Item[]): Item[] {
    const arriving = new Set(movesAmong(outbox.arriving(folderId)).map(({ newId }) => newId));
    return items.filter(({ id }) => !arriving.has(id));
  }

  const { listTree, trace } = inner;
  return {
    ...inner,
    get: (id, call) =>
      atEitherPath(
        id,
        (at) => inner.get(at, call),
        (item, move) => ({ ...underOldId(item, move), parentId: idsUpFrom(id)[1] }),
      ),
    download: (id, options) =>
      atEitherPath(
        id,
        (at) => inner.download(at, options),
        ({ item, body }, move) => ({ item: underOldId(item, move), body }),
      ),
    async *list(folderId, call) {
      const stayed = await itemsIn(folderId, call);
      const move = moveOver(folderId);
      const left = move && (await itemsIn(movedId(folderId, move.oldId, move.newId), call));
      if (!stayed && !left) throw new CloudError('notFound', 'The folder is not on the server.');
      const items = [...(move && left ? left.map((item) => underOldId(item, move)) : []), ...(stayed ?? [])];
      yield withoutArrivals(folderId, [...new Map(items.map((item) => [item.id, item])).values()]);
    },
    trace:
      trace &&
      (async (folderId, names, call): Promise<readonly Item[]> => {
        const items = await trace(folderId, names, call);
        const arrival = items.findIndex(
          (item, i) => withoutArrivals(items[i - 1]?.id ?? folderId, [item]).length === 0,
        );
        return arrival < 0 ? items : items.slice(0, arrival);
      }),
    listTree:
      listTree &&
      async function* (topId, call): ReturnType<typeof listTree> {
        const check = (id: string): void => {
          if (moveOver(id)) throw new MoveUnderWay();
        };
        const arriving: string[] = [];
        try {
          for await (const { folderId, items } of listTree(topId, call)) {
            check(folderId);
            if (arriving.some((id) => isAtOrBelowId(folderId, id))) continue;
            arriving.push(...movesAmong(outbox.arriving(folderId)).map(({ newId }) => newId));
            yield { folderId, items: withoutArrivals(folderId, items) };
          }
        } catch (error) {
          check(topId);
          throw error;
        }
      },
  };
}

/** A tree cannot be listed in bulk while part of it is on its way. Its folders can, one by one. */
export class MoveUnderWay extends Error {}

function movesAmong(ops: readonly Op[]): Move[] {
  return ops.flatMap((op) =>
    op.kind === 'move' && op.movingTo !== undefined && !holdOf(op) ? { oldId: op.item, newId: op.movingTo } : [],
  );
}
