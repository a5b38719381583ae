import { onTestFinished } from 'vitest';
import type { KnownTree } from '../../src/providers/provider.ts';
import type { ContentLike } from '../emulator/content.ts';
import type { Quirk } from '../emulator/onedrive/quirks.ts';
import { connect, seededBytes, sourceOf, startEmulator } from '../support/index.ts';

export const MTIME = Date.UTC(2020, 1, 2, 3, 4, 5);
export const FRAGMENT_BYTES = 10 * 2 ** 20;
/** Two fragments. */
export const LARGE = seededBytes(FRAGMENT_BYTES + 1000);

export const isFragment = ({ method, url }) => method === 'PUT' && url.pathname.endsWith('/uploadSession');
export const isLastFragment = (request) =>
  isFragment(request) && !request.headers['content-range'].startsWith('bytes 0-');

export function knowing(tree: Partial<KnownTree> = {}): KnownTree {
  return { childId: () => undefined, isListed: () => true, shortcutTargets: () => [], ...tree };
}

/** One account on an emulator of its own, for the length of the current test. */
export async function story(
  options: { email?: string; quirks?: Quirk[]; settings?: Record<string, unknown>; fetch?: typeof fetch } = {},
) {
  const emulator = await startEmulator({ seed: 1 });
  onTestFinished(() => emulator.close());
  for (const quirk of options.quirks ?? []) emulator.setQuirk('onedrive', quirk);
  const signIn = () => {
    const connected = connect(emulator, 'onedrive', options);
    const send = (target, content, more) =>
      connected.provider.upload({ target, source: sourceOf(content), mtime: MTIME, ...more });
    return {
      ...connected,
      create: (name: string, content: ContentLike, more = {}, parentId = 'root') =>
        send({ kind: 'new', parentId, name }, content, more),
      save: (item, content: ContentLike, more = {}) =>
        send({ kind: 'replace', id: item.id, base: item.version }, content, more),
    };
  };
  const first = signIn();
  return {
    ...first,
    emulator,
    service: emulator.service('onedrive'),
    restart: signIn,
    /** Writes a file from another device, and gives it as the provider sees it. */
    seen: (path: string, content: ContentLike) => first.provider.get(first.device.write(path, content).id),
  };
}
