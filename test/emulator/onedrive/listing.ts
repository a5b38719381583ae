/** Children and delta, and the paging that they share. */
import { json, type Reply } from '../http.ts';
import { Tickets } from '../tickets.ts';
import type { Call, World } from './call.ts';
import { type Drive, isGone, isWithin, lineOf, type Node, treeOf } from './drive.ts';
import { refuse } from './errors.ts';
import { itemJson } from './shapes.ts';

interface Rest {
  readonly nodes: readonly Node[];
  readonly offset: number;
  readonly isEmptyPage?: boolean;
  /** Only in delta: the token to end with. */
  readonly token?: string;
}

export class Listings {
  readonly #world: World;
  readonly #pages: Tickets<Rest>;
  #rootRequests = 0;

  constructor(world: World) {
    this.#world = world;
    this.#pages = new Tickets(world, 60 * 60_000);
  }

  children(call: Call, folder: Node): Reply {
    if (!folder.parent && this.#world.quirk('rootChildrenNotFound') && this.#rootRequests++ % 3 === 0) refuse(404);
    const skipToken = call.request.url.searchParams.get('$skiptoken');
    const rest =
      skipToken === null
        ? this.#start(
            [...(folder.children?.values() ?? [])].filter((node) => this.#isListed(node) && !isHidden(call, node)),
          )
        : (this.#pages.get(skipToken) ?? refuse(400, 'The skip token is not valid.'));
    return this.#page(call, rest, (node) => (node.parent === folder && !node.deleted ? [itemJson(call, node)] : []));
  }

  delta(call: Call, scope: Node, token: string | null): Reply {
    if (this.#world.quirk('noDelta') || (scope.parent && scope.drive.type !== 'personal')) refuse(501);
    const rest = this.#pages.get(token) ?? this.#changes(call, scope, token);
    return this.#page(call, rest, (node) => {
      if (isHidden(call, node, 'deltashowremoteitemsaliasid')) return [];
      if (!isGone(node) && isWithin(node, scope)) return [itemJson(call, node, 'delta')];
      return this.#world.quirk('missingTombstones') ? [] : [itemJson(call, node, 'tombstone')];
    });
  }

  #changes(call: Call, scope: Node, token: string | null): Rest {
    const { drive } = scope;
    const { feedMs, listMs } = this.#world.lag;
    if (token === null || token === 'latest') {
      const nodes = token === null ? treeOf(scope).filter((node) => node === scope || this.#isListed(node)) : [];
      return this.#start(this.#ordered(nodes), tokenOf(drive, this.#position(drive, listMs)));
    }
    const [root, epoch, position] = Buffer.from(token, 'base64url').toString().split(';');
    if (root !== drive.root.id || Number(epoch) !== drive.epoch) {
      refuse(410, { inner: 'resyncChangesApplyDifferences', headers: { location: linkTo(call, 'token', undefined) } });
    }
    const end = Math.max(Number(position), this.#position(drive, feedMs));
    const nodes = new Set<Node>();
    for (const { node, from } of drive.log.slice(Number(position), end)) {
      if (!isWithin(node, scope) && !(from && isWithin(from, scope))) continue;
      if (call.request.headers.deltaexcludeparent === undefined) {
        for (const above of lineOf(node).reverse()) if (isWithin(above, scope)) nodes.add(above);
      }
      for (const each of node.deleted && this.#world.quirk('deleteEachChild') ? treeOf(node) : [node]) nodes.add(each);
    }
    return this.#start(this.#ordered([...nodes]), tokenOf(drive, end));
  }

  #ordered(nodes: Node[]): Node[] {
    return this.#world.quirk('childrenFirst') ? nodes.reverse() : nodes;
  }

  /** How much of the log is at least `ageMs` old. */
  #position({ log }: Drive, ageMs: number): number {
    return ageMs === 0 ? log.length : log.findLastIndex(({ at }) => at <= this.#world.now() - ageMs) + 1;
  }

  #isListed(node: Node): boolean {
    return this.#world.lag.listMs === 0 || node.createdAt <= this.#world.now() - this.#world.lag.listMs;
  }

  #start(nodes: readonly Node[], token?: string): Rest {
    return { nodes, offset: 0, token, isEmptyPage: nodes.length > 0 && this.#world.quirk('emptyPages') };
  }

  #page(call: Call, rest: Rest, show: (node: Node) => object[]): Reply {
    const top = Number(call.request.url.searchParams.get('$top') ?? 200);
    if (!Number.isInteger(top) || top < 1) refuse(400, 'Invalid page size.');
    const isSparse = this.#world.quirk('emptyPages');
    const end = rest.offset + (rest.isEmptyPage ? 0 : Math.min(top, isSparse ? 3 : 1000));
    const repeats = this.#world.quirk('repeatedItems') && rest.offset > 0 && !rest.isEmptyPage;
    const value = rest.nodes.slice(rest.offset - Number(repeats), end).flatMap(show);
    if (end >= rest.nodes.length) {
      return json({ value, '@odata.deltaLink': rest.token && linkTo(call, 'token', rest.token) });
    }
    const next = this.#pages.issue({ ...rest, offset: end, isEmptyPage: isSparse && !rest.isEmptyPage });
    return json({ value, '@odata.nextLink': linkTo(call, rest.token ? 'token' : '$skiptoken', next) });
  }
}

/** A shortcut shows only to a client that states the preference which its kind of drive wants. */
function isHidden({ request }: Call, node: Node, onPersonal = ''): boolean {
  const wanted = node.drive.type === 'personal' ? onPersonal : 'Include-Feature=AddToOneDrive';
  return node.remote !== undefined && !(request.headers.prefer ?? '').includes(wanted);
}

function tokenOf(drive: Drive, position: number): string {
  return Buffer.from(`${drive.root.id};${drive.epoch};${position}`).toString('base64url');
}

function linkTo({ request }: Call, name: string, value: string | undefined): string {
  const kept = [...request.url.searchParams].filter(([key]) => key !== name);
  const query = [...kept, ...(value === undefined ? [] : [[name, value]])].map((pair) => pair.join('='));
  return `${request.url.origin}${request.url.pathname}?${query.join('&')}`;
}
