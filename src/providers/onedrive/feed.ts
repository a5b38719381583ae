/**
 * The change feed. The account's own drive has one delta, and each shortcut into another drive needs its own. All are
 * polled in one batch. A tree that has no delta is compared folder by folder, once a minute.
 */
import { createHash } from 'node:crypto';
import { CloudError, isCloudError } from '../errors.ts';
import type { Call, Change, Changes, Item, KnownTree, PlacedItem } from '../provider.ts';
import { formatCursor, parseCursor, type Position, unusableCursor } from './cursor.ts';
import { unreadable } from './errors.ts';
import { type Answer, type Graph, type Page, unlessGone } from './graph.ts';
import { drivePath, FIELDS, type GraphItem, idOf, itemPath, partsOf, placedItemOf } from './items.ts';
import { PAGE_SIZE, walk } from './listing.ts';
import { traits } from './names.ts';

const COMPARE_EVERY_MS = 60_000;

interface Progress {
  readonly changes: readonly Change[];
  readonly position: Position;
}

export async function startCursor(graph: Graph, call?: Call): Promise<string> {
  const [position] = await graph.withHome(present(graph, traits.rootId, call));
  return formatCursor(new Map([[traits.rootId, position]]));
}

export async function changes(graph: Graph, cursor: string, known: KnownTree, call?: Call): Promise<Changes> {
  const before = parseCursor(cursor);
  const tops = [traits.rootId, ...new Set(known.shortcutTargets().filter((id) => partsOf(id).driveId))];
  const links = tops.flatMap((id) => {
    const position = before.get(id);
    return position && 'link' in position ? [{ id, link: position.link }] : [];
  });
  if (!before.has(traits.rootId) || !links.every(({ link }) => graph.owns(link))) throw unusableCursor();
  const [answers] = await graph.withHome(
    graph.readAll<Page<GraphItem>>(
      links.map(({ link }) => link),
      call,
    ),
  );
  const firstPages = new Map(links.map(({ id }, index) => [id, answers[index]]));

  const poll = new Poll(graph, known, call);
  const trees = await Promise.all(
    tops.map(async (id) => ({ id, ...(await poll.follow(id, before.get(id), firstPages.get(id))) })),
  );
  return {
    changes: trees.flatMap((tree) => tree.changes),
    cursor: formatCursor(new Map(trees.map(({ id, position }) => [id, position]))),
  };
}

/** A business drive has delta only at its root, which someone who was given one folder may not read. */
async function present(graph: Graph, topId: string, call?: Call): Promise<Position> {
  for (const path of new Set([itemPath(topId), `${drivePath(topId)}/root`])) {
    try {
      let link: string | undefined;
      for await (const page of graph.pages(`${path}/delta?token=latest&${PAGE_SIZE}&${FIELDS}`, call)) {
        link = page['@odata.deltaLink'];
      }
      if (link === undefined) throw unreadable();
      return { link };
    } catch (error) {
      if (!isCloudError(error, 'forbidden', 'notFound')) throw error;
    }
  }
  return { comparedAt: 0, digests: {} };
}

class Poll {
  private readonly graph: Graph;
  private readonly known: KnownTree;
  private readonly call: Call | undefined;

  constructor(graph: Graph, known: KnownTree, call: Call | undefined) {
    this.graph = graph;
    this.known = known;
    this.call = call;
  }

  async follow(topId: string, position?: Position, first?: Answer<Page<GraphItem>>): Promise<Progress> {
    if (position && 'digests' in position) {
      const isDue = Math.abs(this.graph.clock.now() - position.comparedAt) >= COMPARE_EVERY_MS;
      if (!isDue) return { changes: [], position };
      // Nothing could be read last time, so access may have come back, and delta with it.
      if (Object.keys(position.digests).length > 0) return this.compare(topId, position.digests);
    }
    try {
      if (first instanceof CloudError) throw first;
      if (first) return await this.readDelta(topId, first);
    } catch (error) {
      if (!isCloudError(error, 'cursorExpired', 'notFound', 'forbidden')) throw error;
      if (topId === traits.rootId) throw error.kind === 'cursorExpired' ? error : unusableCursor();
    }
    return this.begin(topId, position === undefined);
  }

  /** What was listed before the tree was followed may be stale, so it is listed again. */
  private async begin(topId: string, isFirstLook: boolean): Promise<Progress> {
    const position = await present(this.graph, topId, this.call);
    const compared = await this.compare(topId, {}, isFirstLook);
    return 'link' in position ? { changes: compared.changes, position } : compared;
  }

  private async compare(
    topId: string,
    before: Readonly<Record<string, string>>,
    isFirstLook = false,
  ): Promise<Progress> {
    const changes: Change[] = [];
    const digests: Record<string, string> = {};
    const isListed = (id: string): boolean => this.known.isListed(id);
    try {
      for await (const { folderId, items } of walk(this.graph, topId, isListed, this.call)) {
        digests[folderId] = digestOf(items);
        if (digests[folderId] !== before[folderId]) changes.push({ type: 'relist', folderId });
      }
    } catch (error) {
      if (!isCloudError(error, 'notFound', 'forbidden') || topId === traits.rootId) throw error;
      // A folder that was made just now answers 404 too. The next look, a minute later, tells which it is.
      const mayBeNew = isFirstLook && error.kind === 'notFound';
      if (!(topId in digests) && !mayBeNew) changes.push({ type: 'gone', id: topId });
    }
    return { changes, position: { comparedAt: this.graph.clock.now(), digests } };
  }

  /** Delta gives states in no promised order. Parents go first and deletions last, so what moved out survives. */
  private async readDelta(topId: string, first: Page<GraphItem>): Promise<Progress> {
    const home = await this.graph.home();
    const items = new Map<string, PlacedItem>();
    const gone = new Set<string>();
    let link: string | undefined;
    for await (const page of this.graph.pages(first, this.call)) {
      link = page['@odata.deltaLink'];
      for (const raw of page.value) {
        // A tombstone may not name its drive.
        const id = idOf(home, { ...raw, parentReference: { driveId: partsOf(topId).driveId, ...raw.parentReference } });
        items.delete(id);
        gone.delete(id);
        if (raw.deleted) gone.add(id);
        else if (!raw.root) items.set(id, placedItemOf(home, raw));
      }
    }
    if (link === undefined) throw unreadable();
    const doubted = await this.settleDisplaced(items, gone);
    const changes = [
      ...parentsFirst(items).map((item): Change => ({ type: 'item', item })),
      ...[...gone].map((id): Change => ({ type: 'gone', id })),
      ...[...doubted].map((folderId): Change => ({ type: 'relist', folderId })),
    ];
    return { changes, position: { link } };
  }

  /**
   * A new id under a known name can be the only sign that the old item went, since tombstones go missing.
   * Returns the folders in which that could not be settled.
   */
  private async settleDisplaced(items: Map<string, PlacedItem>, gone: Set<string>): Promise<Set<string>> {
    const displaced = [...items.values()].flatMap(({ parentId, name }) => {
      if (parentId === undefined) return [];
      const id = this.known.childId(parentId, name);
      return id === undefined || items.has(id) || gone.has(id) ? [] : [{ id, parentId, name }];
    });
    const doubted = new Set<string>();
    await Promise.all(
      displaced.map(async ({ id, parentId, name }) => {
        // The known item may be the newer of the two, and so new that only its name leads to it.
        const item =
          (await unlessGone(this.graph.get(id, this.call))) ?? (await this.graph.child(parentId, name, this.call));
        if (!item) doubted.add(parentId);
        else if (item.id === id) items.set(id, item);
        else gone.add(id);
      }),
    );
    return doubted;
  }
}

function parentsFirst(items: ReadonlyMap<string, PlacedItem>): PlacedItem[] {
  const waiting = new Map(items);
  const ordered: PlacedItem[] = [];
  for (const start of items.keys()) {
    const line: PlacedItem[] = [];
    for (let item = waiting.get(start); item; item = waiting.get(item.parentId ?? '')) {
      waiting.delete(item.id);
      line.push(item);
    }
    ordered.push(...line.reverse());
  }
  return ordered;
}

function digestOf(items: readonly Item[]): string {
  const lines = items.map(({ id, name, version }) => `${id}/${name}/${version?.tag}`).sort();
  return createHash('sha256').update(lines.join('\n')).digest('base64url').slice(0, 16);
}
