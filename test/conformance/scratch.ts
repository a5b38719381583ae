import assert from 'node:assert/strict';
import type { Clock } from '../../src/base/clock.ts';
import { type CloudErrorKind, isCloudError } from '../../src/providers/errors.ts';
import type { Destination, Item, Provider } from '../../src/providers/provider.ts';
import type { ContentLike } from '../emulator/content.ts';
import { sourceOf, textOf } from '../support/bytes.ts';
import { listAll } from '../support/items.ts';

export const MTIME = Date.UTC(2021, 2, 4, 5, 6, 7, 890);
const RETRY_MS = 2000;

/** What the suite runs against. It writes only below `folderId`. */
export interface Subject {
  readonly provider: Provider;
  readonly folderId: string;
  /** The names from below the provider's root down to that folder, since a service may limit a path's length. */
  readonly path: readonly string[];
  /** For a service whose listings and feed lag: how long to keep looking. Without it, the first look counts. */
  readonly patience?: { readonly clock: Clock; readonly ms: number };
}

/** A folder that one check has to itself. */
export class Scratch {
  readonly provider: Provider;
  readonly id: string;
  readonly path: readonly string[];
  readonly #subject: Subject;

  constructor(subject: Subject) {
    this.provider = subject.provider;
    this.id = subject.folderId;
    this.path = subject.path;
    this.#subject = subject;
  }

  at(name: string): Destination {
    return { parentId: this.id, name };
  }

  /** Moves an item here. It must keep its id, unless ids are paths. */
  async take(id: string, name: string): Promise<Item> {
    const moved = await this.provider.move(id, this.at(name));
    assert.equal(moved.id === id, !this.provider.traits.idsArePaths, `The id ${id} became ${moved.id}.`);
    return moved;
  }

  async folder(name: string): Promise<Scratch> {
    const { id } = await this.provider.createFolder(this.at(name));
    return new Scratch({ ...this.#subject, folderId: id, path: [...this.path, name] });
  }

  async create(name: string, content: ContentLike = 'text', mtime = MTIME): Promise<Item> {
    const target = { kind: 'new', ...this.at(name) } as const;
    return (await this.provider.upload({ target, source: sourceOf(content), mtime })).item;
  }

  /** Writes over the version that `seen` had. */
  async replace(seen: Item, content: ContentLike, mtime = MTIME): Promise<Item> {
    assert.ok(seen.version, 'Every file has a version.');
    const target = { kind: 'replace', id: seen.id, base: seen.version } as const;
    return (await this.provider.upload({ target, source: sourceOf(content), mtime })).item;
  }

  read(file: Item): Promise<string> {
    return textOf(this.provider.download(file.id));
  }

  /** Asserts that the listing has exactly these names, and returns it in their order. */
  holds(...names: string[]): Promise<Item[]> {
    return this.eventually(async () => {
      const items = await listAll(this.provider, this.id);
      const found = items.map((item) => item.name);
      assert.deepEqual(found, names.toSorted());
      return names.map((name) => items[found.indexOf(name)]!);
    });
  }

  async eventually<T>(look: () => Promise<T>): Promise<T> {
    const { patience } = this.#subject;
    for (let waitedMs = 0; ; waitedMs += RETRY_MS) {
      try {
        return await look();
      } catch (error) {
        if (!patience || waitedMs >= patience.ms || !(error instanceof assert.AssertionError)) throw error;
        await patience.clock.sleep(RETRY_MS);
      }
    }
  }
}

/** Stories by title. Each throws if the provider breaks the contract. */
export type Checks = Readonly<Record<string, (scratch: Scratch) => Promise<void>>>;

export async function rejectsWith(kind: CloudErrorKind, call: Promise<unknown>): Promise<void> {
  await assert.rejects(call, (error) => {
    if (!isCloudError(error)) throw error;
    assert.equal(error.kind, kind, `Owed ${kind}, but got ${error.kind}: ${error.message}`);
    assert.notEqual(error.message, '');
    return true;
  });
}

/** Asserts the named fields only. */
export function has<T extends object>(actual: T | undefined, expected: Partial<T>): void {
  assert.ok(actual, `Expected ${JSON.stringify(expected)}, but found nothing.`);
  assert.deepEqual(Object.fromEntries(Object.keys(expected).map((key) => [key, actual[key as keyof T]])), expected);
}

export async function collect<T>(values: AsyncIterable<T>): Promise<T[]> {
  const all: T[] = [];
  for await (const value of values) all.push(value);
  return all;
}
