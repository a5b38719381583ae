// A lint rule against circles of imports. Published rules pass over imports of types, which count here, since a reader
// who follows them goes round just the same.
import fs from 'node:fs';
import path from 'node:path';
import typescript from 'typescript';

/** @type {Map<string, { mtimeMs: number, files: string[] }>} */
const known = new Map();

function importsOf(file) {
  const mtimeMs = fs.statSync(file, { throwIfNoEntry: false })?.mtimeMs;
  if (mtimeMs === undefined) return [];
  if (known.get(file)?.mtimeMs !== mtimeMs) {
    const { importedFiles } = typescript.preProcessFile(fs.readFileSync(file, 'utf8'));
    const own = importedFiles.filter(({ fileName }) => fileName.startsWith('.'));
    known.set(file, { mtimeMs, files: own.map(({ fileName }) => path.resolve(path.dirname(file), fileName)) });
  }
  return known.get(file).files;
}

/** The files that lead from `start` to `goal`, or undefined. It does not enter those in `visited`, and adds to them. */
function pathTo(goal, start, visited) {
  if (start === goal) return [goal];
  if (visited.has(start)) return undefined;
  visited.add(start);
  for (const next of importsOf(start)) {
    const rest = pathTo(goal, next, visited);
    if (rest) return [start, ...rest];
  }
  return undefined;
}

export const noImportCircles = {
  create(context) {
    const folder = path.dirname(context.filename);
    const visited = new Set();
    function check({ source: node }) {
      if (typeof node?.value !== 'string' || !node.value.startsWith('.')) return;
      const circle = pathTo(context.filename, path.resolve(folder, node.value), visited);
      const names = circle?.map((file) => path.relative(folder, file));
      if (names) context.report({ node, message: `This import leads back here: ${names.join(' > ')}.` });
    }
    return { 'ImportDeclaration, ImportExpression, ExportAllDeclaration, ExportNamedDeclaration': check };
  },
};
