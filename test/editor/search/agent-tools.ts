import { beforeEach, describe, expect, test } from 'vitest';
import { cloudUri } from '../harness/index.ts';
import { editor, openMixed, seed } from './shared.ts';

seed('onedrive', 'Trips/later', { '.gitignore': '*.log', 'lynx.log': 'lynx', 'lynx.md': 'one\nthe Lynx\n' });
seed('onedrive', 'Trips/later/long', {
  'many.csv': 'ibex\n'.repeat(300),
  'wide.csv': `gnu ${'x'.repeat(300)}\n`.repeat(300),
});
seed('onedrive', 'Trips private', { 'lynx.md': 'lynx' });

/** The lines of the answer, with accounts left out of the URIs. A token is a character here. */
async function invoke(tool: string, input: object, tokenBudget?: number) {
  const text = await editor.evaluate(
    async ({ lm }, name, input, tokenBudget) => {
      const tokenizationOptions = tokenBudget
        ? { tokenBudget, countTokens: async (text: string) => text.length }
        : undefined;
      const { content } = await lm.invokeTool(name, { input, tokenizationOptions, toolInvocationToken: undefined });
      return content.map((part: any) => part.value).join('');
    },
    `cloudfs_${tool}`,
    input,
    tokenBudget,
  );
  return text.replace(/:\/\/[^/]+/g, ':').split('\n');
}

describe('the language model tools', () => {
  beforeEach(openMixed);

  test('find files and text in the cloud folders, without what is ignored', async () => {
    const offered = () => editor.evaluate(({ lm }) => lm.tools.map(({ name }) => name));
    await expect.poll(offered).toEqual(expect.arrayContaining(['cloudfs_findFiles', 'cloudfs_searchText']));
    expect(await invoke('findFiles', { pattern: 'heron*' })).toEqual([
      'gdrive:/My%20Drive/Plans/heron%20plan.md',
      'onedrive:/Trips/heron%20trip.md',
      'onedrive:/Trips/later/heron%20too.md',
    ]);
    expect(await invoke('findFiles', { pattern: '*.log' })).toEqual(['No files were found.']);
    expect(await invoke('findFiles', { pattern: '*.log', includeIgnored: true })).toEqual([
      'onedrive:/Trips/later/lynx.log',
    ]);
    expect(await invoke('searchText', { query: 'lynx' })).toEqual(['onedrive:/Trips/later/lynx.md:2:5: the Lynx']);
    expect(await invoke('searchText', { query: 'l.nx', regExp: true, matchCase: true, includeIgnored: true })).toEqual([
      'onedrive:/Trips/later/lynx.log:1:1: lynx',
    ]);
    expect(await invoke('searchText', { query: 'heron', folder: cloudUri('gdrive', 'Plans') })).toHaveLength(1);
  });

  test('keep their answers short, and say so', async () => {
    const more = (shown: number) => `Only ${shown} results are shown, and there are more. Narrow the search.`;
    expect((await invoke('findFiles', { pattern: '**', maxResults: 2 })).slice(2)).toEqual([more(2)]);
    expect((await invoke('searchText', { query: 'ibex' })).slice(50)).toEqual([more(50)]);
    expect((await invoke('searchText', { query: 'ibex', maxResults: 1e6 })).slice(200)).toEqual([more(200)]);
    for (const [budget, most] of [
      [undefined, 20_000],
      [1000, 1000],
    ]) {
      const lines = await invoke('searchText', { query: 'gnu', maxResults: 200 }, budget);
      expect(lines.length).toBeGreaterThan(1);
      expect(lines.join('\n').length).toBeLessThanOrEqual(most!);
      expect(lines.at(-1)).toBe(more(lines.length - 1));
    }
  });

  test('refuse a folder outside the workspace and bad input, and name what they could not search', async () => {
    const trips = cloudUri('onedrive', 'Trips');
    for (const folder of [`${trips} private`, `${trips}/../Trips private`, cloudUri('dropbox', 'Work')]) {
      await expect(invoke('findFiles', { pattern: '**', folder })).rejects.toThrow(/at or below one of: gdrive:/);
      await expect(invoke('searchText', { query: 'lynx', folder })).rejects.toThrow(/at or below/);
    }
    await expect(invoke('findFiles', {})).rejects.toThrow(/Give a glob/);
    await expect(invoke('searchText', { query: 7 })).rejects.toThrow(/must be a string/);
    await expect(invoke('searchText', { query: '(', regExp: true })).rejects.toThrow(/not valid/);
    const missing = expect.stringMatching(/^Not fully searched: onedrive:\/Trips\/gone .*does not exist/);
    expect(await invoke('findFiles', { pattern: '**', folder: `${trips}/gone` })).toEqual([
      'No files were found.',
      missing,
    ]);
    expect(await invoke('searchText', { query: 'x', folder: `${trips}/gone` })).toEqual([
      'No matches were found.',
      missing,
    ]);
  });
});
