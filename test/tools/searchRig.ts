import { onTestFinished } from 'vitest';
import { FileIndex, searchText, type TextQuery, type TextScope } from '../../src/tools/search/index.ts';
import { startRig } from '../drive/rig.ts';
import type { Scheme } from '../support/index.ts';

/** A cloud folder named Work with these files, and the ways to search it. */
export async function folderOf(files: Record<string, string | Uint8Array>, scheme: Scheme = 'dropbox') {
  const rig = await startRig(scheme);
  for (const [name, content] of Object.entries(files)) rig.device.write(`Work/${name}`, content);
  const window = rig.openWindow();
  const scope = { drive: window.drive, path: rig.at('Work') };
  async function search(query: TextQuery, more: Partial<TextScope> = {}, cancelAtFirstMatch = false) {
    const found: string[] = [];
    const skipped: Record<string, string> = {};
    const name = (path: readonly string[]) => path.slice(scope.path.length).join('/');
    const cancel = new AbortController();
    const summary = await searchText([{ ...scope, ...more }], query, {
      signal: cancel.signal,
      onMatches: (_, path, matches) => {
        found.push(...matches.map(() => name(path)));
        if (cancelAtFirstMatch) cancel.abort();
      },
      onSkipped: (_, { path, reason }) => (skipped[name(path)] = reason),
    });
    return { ...summary, found: found.sort(), skipped };
  }
  function index(more: Partial<TextScope> = {}) {
    const made = new FileIndex({ ...scope, ...more });
    onTestFinished(() => made.dispose());
    return Object.assign(made, { paths: async (query: string) => (await made.find(query)).map(({ path }) => path) });
  }
  return { ...rig, window, search, index };
}
