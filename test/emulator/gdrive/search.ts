import type { Reply } from '../http.ts';
import { Tickets } from '../tickets.ts';
import type { Call } from './call.ts';
import { invalid, refusal } from './errors.ts';
import { headOf, isTrashed, type Node, ownerOf, roleOf, sharedDriveOf, sharedWith, subtreeOf } from './model.ts';
import { parseQuery, type Query, type Term, termsOf } from './query.ts';
import { fileResource } from './resources.ts';
import { SHAPES } from './shapes.ts';
import type { Store } from './store.ts';

const PAGE_TOKEN_LIFETIME_MS = 4 * 3_600_000;
const ORDERS: Record<string, (node: Node) => string | number> = {
  name: (node) => node.name.toLowerCase(),
  folder: (node) => (node.children ? 0 : 1),
  createdTime: (node) => node.createdAt,
  modifiedTime: (node) => node.modifiedAt,
};

interface Position {
  readonly search: string;
  readonly found: readonly Node[];
  readonly offset: number;
  readonly page: number;
}

/** `files.list`. */
export class Searches {
  readonly #positions: Tickets<Position>;

  constructor(store: Store) {
    this.#positions = new Tickets(store.context, PAGE_TOKEN_LIFETIME_MS);
  }

  expirePageTokens(): void {
    this.#positions.withdrawAll();
  }

  list(call: Call): Reply {
    const { context, nodes } = call.store;
    const answer = call.answerer(SHAPES.files);
    const pageSize = call.count('pageSize', 100, 1000);
    const search = JSON.stringify([call.email, call.param('q'), call.param('driveId'), call.param('orderBy')]);
    const token = call.param('pageToken');
    const position = token ? this.#positions.get(token) : { search, found: find(call), offset: 0, page: 0 };
    if (position?.search !== search) throw invalid('pageToken');

    const { found, offset, page } = position;
    const isEmpty = context.quirk('emptyPages') ? page % 2 === 0 : page === 1;
    const size = context.quirk('shortPages') ? Math.min(pageSize, 3) : pageSize;
    const end = isEmpty ? offset : offset + size;
    const hasMore = isEmpty || end < found.length;
    const present = found.slice(offset, end).filter((node) => nodes.has(node.id));
    return answer({
      kind: 'drive#fileList',
      incompleteSearch: isIncomplete(call),
      nextPageToken: hasMore
        ? this.#positions.issue({ search, found, offset: end, page: page + 1 }, '~!!~')
        : undefined,
      files: present.map((node) => fileResource(node, call)),
    });
  }
}

function find(call: Call): Node[] {
  const { context } = call.store;
  const inCorpus = corpusOf(call);
  const query = parseQuery(call.param('q') ?? '');
  const terms = termsOf(query);
  const parents = terms.filter(({ field }) => field === 'parents').map(({ value }) => call.parent(value, true));
  const dropped = new Set(parents.filter((parent, index) => index % 2 === 1 && isUnreliable(call, parent)));
  const isPlainListing = parents.length > 0 && terms.every(({ field }) => field !== 'name' && field !== 'fullText');
  const lagMs = isPlainListing && !context.quirk('lagListings') ? 0 : context.lag.listMs;
  const indexedUpTo = lagMs > 0 ? context.now() - lagMs : Infinity;
  const matches = matcher(call, query);

  const found = [...(candidates(call, query) ?? call.store.nodes.values())].filter((node) => {
    if (!node.parent || node.parent.unlistable || dropped.has(node.parent) || node.placedAt > indexedUpTo) return false;
    if (!matches(node) || !inCorpus(node)) return false;
    return (parents.length > 0 || roleOf(node, call.email) !== undefined) && call.sees(node, true);
  });
  return sorted(call, isIncomplete(call) ? found.slice(1) : found.reverse());
}

function isIncomplete(call: Call): boolean {
  const { context } = call.store;
  const isWide = call.param('corpora') === 'allDrives';
  return context.quirk('incompleteSearch') || (isWide && context.quirk('incompleteWideSearch'));
}

/** A query over many parents loses some of those that are not the account's own. */
function isUnreliable(call: Call, parent: Node): boolean {
  return call.store.context.quirk('dropParents') || ownerOf(parent) !== call.email;
}

function corpusOf(call: Call): (node: Node) => boolean {
  const driveId = call.param('driveId');
  const corpora = call.param('corpora') ?? 'user';
  const allDrives = call.flag('includeItemsFromAllDrives');
  if (!['user', 'drive', 'domain', 'allDrives'].includes(corpora)) throw invalid('corpora');
  if (allDrives && !call.flag('supportsAllDrives')) {
    throw refusal(403, 'supportsTeamDrivesRequired', 'The supportsAllDrives parameter was not set to true.');
  }
  if ((corpora === 'drive') !== (driveId !== undefined)) {
    const message = 'The driveId parameter must be specified if and only if corpora is set to drive.';
    throw refusal(403, 'teamDriveIdRequiresTeamDriveCorpora', message);
  }
  if ((corpora === 'drive' || corpora === 'allDrives') && !allDrives) {
    const message = 'The includeItemsFromAllDrives parameter must be set to true.';
    throw refusal(403, 'includeItemsFromAllDrivesRequired', message);
  }
  const only = driveId === undefined ? undefined : call.drive(driveId);
  return (node) => {
    const drive = sharedDriveOf(node);
    if (only) return drive === only;
    // The user's corpus holds what is shared with the user, and not the contents of the drives that they belong to.
    return !drive || (allDrives && (corpora === 'allDrives' || !roleOf(drive, call.email)));
  };
}

/** A superset of the matches, from an index, or undefined where none applies. */
function candidates(call: Call, query: Query): ReadonlySet<Node> | undefined {
  const { store } = call;
  if (query.kind === 'not') return undefined;
  if (query.kind === 'term') {
    const { field, operator, value } = query;
    if (field === 'parents') return call.parent(value, true).children ?? new Set();
    if (operator !== '=') return undefined;
    if (field === 'name') return store.named(value);
    if (field === 'sharedWithMe' && value === 'true') return store.shared;
    if (field === 'trashed' && value === 'true') return new Set([...store.trash].flatMap((top) => [...subtreeOf(top)]));
    return undefined;
  }
  const parts = query.parts.map((part) => candidates(call, part)).filter((part) => part !== undefined);
  if (query.kind === 'and') return parts.sort((a, b) => a.size - b.size)[0];
  return parts.length === query.parts.length ? new Set(parts.flatMap((part) => [...part])) : undefined;
}

function matcher(call: Call, query: Query): (node: Node) => boolean {
  if (query.kind === 'term') return termMatcher(call, query);
  if (query.kind === 'not') {
    const matches = matcher(call, query.part);
    return (node) => !matches(node);
  }
  const parts = query.parts.map((part) => matcher(call, part));
  if (query.kind === 'and') return (node) => parts.every((matches) => matches(node));
  return (node) => parts.some((matches) => matches(node));
}

function termMatcher(call: Call, { field, operator, value }: Term): (node: Node) => boolean {
  const lower = value.toLowerCase();
  if (field === 'parents') {
    const parent = call.parent(value, true);
    return (node) => node.parent === parent;
  }
  if (field === 'owners') return (node) => ownerOf(node) === (value === 'me' ? call.email : value);
  if (field === 'fullText')
    return (node) => `${node.name} ${headOf(node)?.content.text()}`.toLowerCase().includes(lower);
  if (operator === 'contains') {
    return (node) => (field === 'name' ? node.name.toLowerCase().startsWith(lower) : node.mimeType.includes(value));
  }
  if (field.endsWith('Time')) {
    const time = Date.parse(value);
    return (node) => holds(operator, (field === 'createdTime' ? node.createdAt : node.modifiedAt) - time);
  }
  const equals: Record<string, (node: Node) => boolean> = {
    name: (node) => node.name.toLowerCase() === lower,
    mimeType: (node) => node.mimeType === value,
    trashed: (node) => String(isTrashed(node)) === value,
    starred: (node) => String(node.notes.starred === true) === value,
    sharedWithMe: (node) => String(sharedWith(node, call.email) !== undefined) === value,
    'shortcutDetails.targetId': (node) => node.shortcut?.targetId === value,
  };
  return (node) => equals[field]?.(node) === (operator === '=');
}

function holds(operator: string, difference: number): boolean {
  if (operator === '!=') return difference !== 0;
  if (difference === 0) return operator.includes('=');
  return operator.includes(difference < 0 ? '<' : '>');
}

function sorted(call: Call, nodes: Node[]): Node[] {
  for (const clause of call.param('orderBy')?.split(',').reverse() ?? []) {
    const [name = '', direction] = clause.trim().split(' ');
    const keyOf = Object.hasOwn(ORDERS, name) ? ORDERS[name] : undefined;
    if (!keyOf) throw invalid('orderBy');
    const sign = direction === 'desc' ? -1 : 1;
    nodes.sort((a, b) => sign * (Number(keyOf(a) > keyOf(b)) - Number(keyOf(a) < keyOf(b))));
  }
  return nodes;
}
