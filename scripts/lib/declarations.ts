import fs from 'node:fs';
import path from 'node:path';
import { root } from './paths.js';

const SOURCES = ['src/api/api.ts', 'src/providers/paths/server.ts'];

/** The text of docs/cloudfs.d.ts: the API's sources, which hold only types, joined into one file that imports nothing. */
export function apiDeclarations(): string {
  const texts = SOURCES.map((file) => fs.readFileSync(path.join(root, file), 'utf8').replaceAll('\r\n', '\n'));
  const heading =
    '// The API of CloudFS, version 1. Copy this file into your extension. Written by `npm run reference`.\n';
  return [heading, ...texts.map((text) => text.replace(/^import .*\n/gm, ''))].join('\n');
}
