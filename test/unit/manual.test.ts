import fs from 'node:fs';
import path from 'node:path';
import { expect, test } from 'vitest';
import { root } from '../../scripts/lib/paths.js';
import { referenceOf } from '../../scripts/lib/reference.ts';

const read = (file: string) => fs.readFileSync(path.join(root, file), 'utf8').replaceAll('\r\n', '\n');
const manifest = JSON.parse(read('package.json'));
const { commands, configuration, views } = manifest.contributes;
const pages = ['README.md', ...fs.globSync(['docs/*.md', 'media/**/*.md'], { cwd: root })];
const found = (pattern: RegExp) =>
  pages.flatMap((page) => [...read(page).matchAll(pattern)].map(([, text]) => ({ page, text })));

test('the reference lists the commands and settings of the manifest; `npm run reference` rewrites it', () => {
  expect(read('docs/reference.md')).toBe(referenceOf(manifest));
});

test('each id that the manual names is in the manifest', () => {
  const ids = new Set([
    ...commands.map(({ command }) => command),
    ...Object.keys(configuration.properties),
    ...Object.values<{ id: string }[]>(views).flatMap((inContainer) => inContainer.map(({ id }) => id)),
    'cloudfs.vsix',
  ]);
  const named = found(/`(cloudfs\.[\w.]*\w)`/g);
  expect(named.length).toBeGreaterThan(commands.length);
  expect(named.filter(({ text }) => !ids.has(text))).toEqual([]);
});

test('each command that the manual names by its title exists', () => {
  const bare = (title: string) => title.replace(/(\.\.\.|…)$/, '').replace(/\s+/g, ' ');
  const titles = new Set(commands.map(({ title }) => bare(title)));
  const named = found(/\*\*CloudFS: ([^*]+)\*\*/g);
  expect(named.length).toBeGreaterThan(0);
  expect(named.filter(({ text }) => !titles.has(bare(text)))).toEqual([]);
});

test('each link and picture of the manual leads to a file, and the README leads to every page', () => {
  const links = found(/\]\(([^):#]+)(?:#[^)]*)?\)/g);
  expect(links.filter(({ page, text }) => !fs.existsSync(path.join(root, path.dirname(page), text)))).toEqual([]);
  const fromReadme = links.filter(({ page }) => page === 'README.md').map(({ text }) => path.normalize(text));
  expect(pages.filter((page) => page.startsWith('docs') && !fromReadme.includes(page))).toEqual([]);
});
