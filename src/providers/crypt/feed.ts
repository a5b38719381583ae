import { setImmediate as nextTurn } from 'node:timers/promises';
import { CloudError, isCloudError } from '../errors.ts';
import type { Call, Change, Changes, KnownTree, PlacedItem, Provider } from '../provider.ts';
import { plainItem } from './items.ts';
import { strayName, type Names } from './names.ts';

const CHANGES_PER_TURN = 250;

/** A folder on the way from the account's root to the encrypted folder. */
export interface TrailStep {
  readonly id: string;
  readonly name: string;
}

/** Narrows an account's change feed to one encrypted folder. */
export class Feed {
  readonly #inner: Provider;
  readonly #folderId: string;
  readonly #names: Names;
  #trail: readonly TrailStep[];
  #trailChecked = false;

  constructor(inner: Provider, folderId: string, names: Names, trail: readonly TrailStep[]) {
    this.#inner = inner;
    this.#folderId = folderId;
    this.#names = names;
    this.#trail = trail;
  }

  get trail(): readonly TrailStep[] {
    return this.#trail;
  }

  async changes(cursor: string, known: KnownTree, call?: Call): Promise<Changes> {
    // The trail that we were given may date from before a move.
    if (!this.#trailChecked) await this.#retrace(call);
    const feed = await this.#inner.changes(cursor, this.#storedTree(known), call);
    const above = new Set(this.#idsAbove());
    const onTrail = (id: string): boolean => id === this.#folderId || above.has(id);
    if (feed.changes.some((change) => this.#disturbsTrail(change)) && (await this.#retrace(call))) {
      // A feed that speaks in paths has just been read against the old one.
      throw new CloudError('cursorExpired', 'The encrypted folder was moved or renamed, so it must be listed again.');
    }

    const inside = new Map<string, boolean>([...above].map((id) => [id, false]));
    inside.set(this.#folderId, true);
    const changes: Change[] = [];
    for (const [index, change] of feed.changes.entries()) {
      if (index % CHANGES_PER_TURN === CHANGES_PER_TURN - 1) await nextTurn();
      if (change.type === 'relist') {
        if (!above.has(change.folderId)) changes.push(change);
      } else if (change.type === 'gone') {
        if (!onTrail(change.id)) changes.push(change);
      } else if (!onTrail(change.item.id)) {
        const { item } = change;
        const isOurs = await this.#holds(item, inside, known, call);
        if (item.kind === 'folder') inside.set(item.id, isOurs);
        // An item that is outside now may have been inside before, and only the caller can tell.
        changes.push(isOurs ? { type: 'item', item: plainItem(this.#names, item) } : { type: 'gone', id: item.id });
      }
    }
    return { changes, cursor: feed.cursor };
  }

  #idsAbove(): string[] {
    return [this.#inner.traits.rootId, ...this.#trail.map((step) => step.id)].slice(0, -1);
  }

  #disturbsTrail(change: Change): boolean {
    if (change.type === 'relist') return this.#idsAbove().includes(change.folderId);
    const id = change.type === 'gone' ? change.id : change.item.id;
    const depth = this.#trail.findIndex((step) => step.id === id);
    if (depth < 0) return false;
    if (change.type === 'gone') return true;
    return change.item.name !== this.#trail[depth]?.name || change.item.parentId !== this.#idsAbove()[depth];
  }

  /** Finds where the folder is now, and says whether that is news. Throws `notFound` once the folder is gone. */
  async #retrace(call?: Call): Promise<boolean> {
    this.#trailChecked = false;
    const before = this.#trail;
    const trail: TrailStep[] = [];
    let id: string | undefined = this.#folderId;
    while (id !== undefined && id !== this.#inner.traits.rootId) {
      const item: PlacedItem = await this.#inner.get(id, call);
      trail.unshift({ id, name: item.name });
      id = item.parentId ?? before[before.findIndex((step) => step.id === item.id) - 1]?.id;
      if (trail.some((step) => step.id === id)) break;
    }
    this.#trail = trail;
    this.#trailChecked = true;
    return trail.length !== before.length || trail.some((s, i) => s.id !== before[i]?.id || s.name !== before[i].name);
  }

  /** The caller's tree as the service knows it: under stored names, and hanging from the account's root. */
  #storedTree(known: KnownTree): KnownTree {
    const above = this.#idsAbove();
    const { traits } = this.#inner;
    return {
      childId: (parentId, stored) => {
        const next = this.#trail[above.indexOf(parentId)];
        if (next) return traits.nameKey(next.name) === traits.nameKey(stored) ? next.id : undefined;
        for (const kind of ['file', 'folder'] as const) {
          const id = known.childId(parentId, this.#names.decrypt(stored, kind) ?? strayName(stored));
          if (id !== undefined) return id;
        }
        return undefined;
      },
      isListed: (folderId) => above.includes(folderId) || known.isListed(folderId),
      shortcutTargets: () => known.shortcutTargets(),
    };
  }

  async #holds(item: PlacedItem, inside: Map<string, boolean>, known: KnownTree, call?: Call): Promise<boolean> {
    if (item.parentId === undefined) {
      return this.#names.hides(item.kind) && this.#names.decrypt(item.name, item.kind) !== undefined;
    }
    const climbed = new Set<string>();
    let id: string | undefined = item.parentId;
    while (id !== undefined && !inside.has(id) && !known.isListed(id) && !climbed.has(id)) {
      climbed.add(id);
      id = await this.#parentOf(id, call);
    }
    const answer = id !== undefined && (inside.get(id) ?? known.isListed(id));
    for (const folderId of climbed) inside.set(folderId, answer);
    return answer;
  }

  async #parentOf(id: string, call?: Call): Promise<string | undefined> {
    try {
      return (await this.#inner.get(id, call)).parentId;
    } catch (error) {
      if (isCloudError(error, 'notFound', 'forbidden')) return undefined;
      throw error;
    }
  }
}
