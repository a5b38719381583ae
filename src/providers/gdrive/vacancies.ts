/**
 * Drive lets siblings share a name, and cannot create "only if the name is free". So we look first, and let one of
 * our own writes at a time have a name. Another device can still take it in between, which leaves two items.
 */
import { setImmediate } from 'node:timers/promises';
import { Recent } from '../../base/recent.ts';
import { CloudError } from '../errors.ts';
import type { Call, Destination, Item } from '../provider.ts';
import { type DriveFile, sharingKey, waitFor } from './api.ts';
import type { Catalog } from './catalog.ts';
import { unless } from './errors.ts';
import { FOLDER, storedNames } from './formats.ts';
import { fileIdOf, idOf } from './ids.ts';
import { childrenOf, findAll, namedAnyOf, pagesOf } from './search.ts';
import { checkName } from './traits.ts';

const FIELDS = 'id,name,resourceKey';
/** Up to this size a folder is listed, which is current. A larger one is asked by name, which lags but stays cheap. */
const SMALL_FOLDER = 200;
/** The names of one query must fit into its address. */
const MOST_NAMES = 32;
const MOST_ENCODED_LENGTH = 3000;

interface Look {
  readonly names: string[];
  length: number;
  started: boolean;
  readonly found: Promise<DriveFile[]>;
}

export class Vacancies {
  private readonly catalog: Catalog;
  private readonly claims = new Map<string, Promise<unknown>>();
  /** The last look at each folder, for each priority. Names that come up while one is under way share the next. */
  private readonly looks = new Map<string, Look>();
  private readonly largeFolders = new Recent<string, true>(1000);
  /** What we put where, since a search may not show it yet. */
  private readonly placed = new Recent<string, string>(20_000);

  constructor(catalog: Catalog) {
    this.catalog = catalog;
  }

  /** Runs `place` if the name is free, or held by `ownId`. */
  async fill(to: Destination, call: Call, place: () => Promise<Item>, ownId?: string): Promise<Item> {
    checkName(to.name);
    const key = keyOf(to);
    for (let earlier; (earlier = this.claims.get(key));) await waitFor(earlier, call);
    const placing = this.check(to, call, ownId)
      .then(place)
      .then((item) => (this.placed.set(key, item.id), item))
      .finally(() => this.claims.delete(key));
    this.claims.set(key, Promise.allSettled([placing]));
    return placing;
  }

  /** Throws `exists`, and `notFound` for a folder in the trash. */
  async check(to: Destination, call: Call, ownId?: string): Promise<void> {
    call.signal?.throwIfAborted();
    const stored = storedNames(to.name);
    const found = await waitFor(this.lookFor(to, call), call);
    const suspects = found.filter(({ name }) => stored.includes(name ?? '')).map((it) => idOf(it.id, it.resourceKey));
    for (const id of new Set([...suspects, this.placed.get(keyOf(to))])) {
      if (id !== undefined && id !== ownId && (await this.isAt(id, to, call))) {
        throw new CloudError('exists', `"${to.name}" already exists in that folder.`);
      }
    }
  }

  private async isAt(id: string, { parentId, name }: Destination, call: Call): Promise<boolean> {
    const file = await unless(this.catalog.living(id, call), 'notFound');
    if (!file?.parents?.includes(await this.catalog.realId(parentId, call))) return false;
    return (await this.catalog.item(file, call)).name === name;
  }

  private lookFor({ parentId, name }: Destination, { priority }: Call): Promise<DriveFile[]> {
    const key = sharingKey(parentId, { priority });
    const length = encodeURIComponent(namedAnyOf([name])).length;
    let look = this.looks.get(key);
    if (!look || look.started || look.names.length >= MOST_NAMES || look.length + length > MOST_ENCODED_LENGTH) {
      const turn = look?.started ? Promise.allSettled([look.found]) : setImmediate();
      const found = turn
        .then(() => ((next.started = true), this.look(parentId, next.names, { priority })))
        .finally(() => this.looks.get(key) === next && this.looks.delete(key));
      const next: Look = { names: [], length: 0, started: false, found };
      this.looks.set(key, (look = next));
    }
    look.names.push(name);
    look.length += length;
    return look.found;
  }

  private async look(folderId: string, names: readonly string[], call: Call): Promise<DriveFile[]> {
    const [folder, files] = await Promise.all([
      this.catalog.living(folderId, call),
      this.search(folderId, names, call),
    ]);
    if (folder.mimeType !== FOLDER) throw new CloudError('notFound', `"${folder.name}" is not a folder.`);
    return files;
  }

  private async search(folderId: string, names: readonly string[], call: Call): Promise<DriveFile[]> {
    const children = { ...childrenOf([folderId]), fields: FIELDS };
    if (!this.largeFolders.has(folderId)) {
      const { value: page } = await pagesOf(this.catalog, { ...children, pageSize: SMALL_FOLDER }, call).next();
      if (page && !page.nextPageToken && !page.incompleteSearch) return page.files ?? [];
      this.largeFolders.set(folderId, true);
    }
    return findAll(this.catalog, { ...children, q: `${children.q} and ${namedAnyOf(names)}` }, call);
  }
}

function keyOf({ parentId, name }: Destination): string {
  return `${fileIdOf(parentId)}/${name}`;
}
