import fs from 'node:fs';
import path from 'node:path';
import { parseArgs } from 'node:util';
import { root } from './lib/paths.js';
import { buildVsix } from './lib/vsix.ts';

const sizeLimit = 2_000_000;
const vsceArgs = process.argv.slice(2);
const { out } = parseArgs({ args: vsceArgs, options: { out: { type: 'string', short: 'o' } }, strict: false }).values;
const target = path.resolve(root, typeof out === 'string' ? out : '.');
const isFolder = fs.statSync(target, { throwIfNoEntry: false })?.isDirectory();
const file = isFolder ? path.join(target, 'cloudfs.vsix') : target;

await buildVsix(file, vsceArgs);
const { size } = fs.statSync(file);
console.log(`Wrote ${file} (${Math.round(size / 1000)} kB)`);
if (size > sizeLimit) {
  console.error(`That is over the limit of ${sizeLimit / 1000} kB. Look for a large image or a newly bundled package.`);
  process.exitCode = 1;
}
