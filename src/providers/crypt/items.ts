import { setImmediate as nextTurn } from 'node:timers/promises';
import { CloudError } from '../errors.ts';
import type { Item, Revision } from '../provider.ts';
import { plainSize, sealedSize } from './content.ts';
import { looksEncrypted, strayName, type Names } from './names.ts';

const NAMES_PER_TURN = 250;

export const WRONG_PASSWORD =
  'Nothing in this folder decrypts with that password. Check the password and the salt password, then unlock it again.';

export function plainItem<T extends Item>(names: Names, item: T): T {
  return withName(item, names.decrypt(item.name, item.kind));
}

function withName<T extends Item>(item: T, name: string | undefined): T {
  const size = plainSize(item.size);
  return name === undefined ? { ...item, size, name: strayName(item.name), readOnly: true } : { ...item, size, name };
}

/** Undefined for a stray, whose stored size cannot be told from its plain one. */
export function storedItem(names: Names, item: Item): Item | undefined {
  if (names.ownProblem(item.name, item.kind)) return undefined;
  return { ...item, name: names.encrypt(item.name, item.kind), size: sealedSize(item.size) };
}

export function plainRevision(revision: Revision): Revision {
  return revision.size === undefined ? revision : { ...revision, size: plainSize(revision.size) };
}

/** One folder's listing. Throws `damaged` if it holds encrypted names and not one of them decrypts. */
export async function* plainPages(
  names: Names,
  pages: AsyncIterable<readonly Item[]> | Iterable<readonly Item[]>,
): AsyncIterable<readonly Item[]> {
  let keysFit = false;
  let keysFailed = false;
  let held: Item[] = [];
  for await (const page of pages) {
    for (const item of page) {
      const name = names.decrypt(item.name, item.kind);
      if (names.hides(item.kind)) {
        keysFit ||= name !== undefined;
        keysFailed ||= name === undefined && looksEncrypted(item.name);
      }
      if (held.push(withName(item, name)) % NAMES_PER_TURN === 0) await nextTurn();
    }
    if (keysFailed && !keysFit) continue;
    yield held;
    held = [];
  }
  if (keysFailed && !keysFit) throw new CloudError('damaged', WRONG_PASSWORD);
}
