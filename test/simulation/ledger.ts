import { createHash } from 'node:crypto';
import type { Item, Traits } from '../../src/providers/provider.ts';

/** Every text that anyone has written. All differ, all have the same size, and each is owed until someone lets it go. */
export class Ledger {
  readonly owed = new Set<string>();
  readonly #byHash = new Map<string, string>();
  readonly #traits: Traits;
  readonly #textOfTag: ((tag: string) => string | undefined) | undefined;
  #count = 0;

  /** `textOfTag` is for a server that may state no hash. */
  constructor(traits: Traits, textOfTag?: (tag: string) => string | undefined) {
    this.#textOfTag = textOfTag;
    this.#traits = traits;
  }

  /** Not owed until its write has returned. */
  fresh(author: string): string {
    const text = `${author}${String(++this.#count).padStart(3, '0')}`;
    const hasher = this.#traits.hash?.create();
    hasher?.update(Buffer.from(text));
    if (hasher) this.#byHash.set(hasher.digest(), text);
    this.#byHash.set(createHash('sha256').update(text).digest('hex'), text);
    return text;
  }

  /** Someone who had these in front of them replaced, deleted or discarded them. */
  release(...texts: (string | null | undefined)[]): void {
    for (const text of texts) if (text) this.owed.delete(text);
  }

  textOf(content: { readonly sha: string } | Item | undefined): string | undefined {
    if (this.#textOfTag && content && 'id' in content && !('sha' in content))
      return this.#textOfTag(content.version?.tag ?? '');
    return content && this.#byHash.get('sha' in content ? content.sha : (content.version?.hash ?? ''));
  }
}
