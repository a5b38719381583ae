import { isCloudError } from '../../providers/errors.ts';
import type { Item, Traits } from '../../providers/provider.ts';
import { contentIdOf } from '../../store/tables/versions.ts';
import type { Lister } from '../remote/lister.ts';
import type { Mirror } from '../remote/mirror.ts';
import { marked, type Path } from './names.ts';
import { LINKED, type View } from './view.ts';

interface Needs {
  readonly view: View;
  readonly lister: Lister;
  readonly mirror: Mirror;
  readonly traits: Traits;
}

/** Finds a path for an item that a link has led to. */
export class Locator {
  private readonly needs: Needs;

  constructor(needs: Needs) {
    this.needs = needs;
  }

  /** `trail` has the ids that lead to the item. One that no path leads to gets a shortcut in `LINKED`. */
  async locate(item: Item, trail: readonly string[]): Promise<Path> {
    const { view, lister, mirror, traits } = this.needs;
    const target = contentIdOf(item);
    const known = (): Path | undefined => view.places(target)[0]?.path;
    let folderId = traits.rootId;
    for (const id of known() ? [] : trail) {
      const next = async (): Promise<string | undefined> =>
        (await view.allChildren(folderId))?.find((entry) => entry.id === id || entry.contentId === id)?.contentId;
      if ((await next()) === undefined) {
        await lister.relist(folderId).catch((error: unknown) => {
          if (!isCloudError(error, 'notFound', 'forbidden')) throw error;
        });
      }
      const found = await next();
      if (found === undefined) break;
      folderId = found;
    }
    const path = known();
    if (path) return path;
    const id = `${LINKED}:${target}`;
    mirror.addOwnShortcut({ ...item, id, targetId: target, fixed: true }, LINKED);
    return known() ?? [LINKED, marked(view.codec.encode(item.name), id)];
  }
}
