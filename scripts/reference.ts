import fs from 'node:fs';
import path from 'node:path';
import { apiDeclarations } from './lib/declarations.ts';
import { root } from './lib/paths.js';
import { referenceOf } from './lib/reference.ts';

const manifest = JSON.parse(fs.readFileSync(path.join(root, 'package.json'), 'utf8'));
fs.writeFileSync(path.join(root, 'docs/reference.md'), referenceOf(manifest));
fs.writeFileSync(path.join(root, 'docs/cloudfs.d.ts'), apiDeclarations());
