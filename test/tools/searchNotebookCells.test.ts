import { expect, test } from 'vitest';
import { fitsInJsonString, NotebookCells } from '../../src/tools/search/notebookCells.ts';

const NOTEBOOK = String.raw`{
  "cells": [
    { "source": ["data = 1\n", "\"\u00e9\""], "outputs": [{ "data": { "text/plain": "data" } }] },
    { "metadata": { "source": "data" }, "source": "data\nn" }
  ],
  "nbformat": 4
}`;

test.each([
  [/data/g, 2],
  [/n/g, 1],
  [/\\n/g, 2],
  [/00e9/g, 0],
  [/\\u00e9/g, 1],
  [/"/g, 0],
  [/\\"/g, 2],
  [/1.*e9/g, 0],
])("of the matches of %s, %i lie in a cell's text", (expression, count) => {
  const cells = NotebookCells.of(NOTEBOOK)!;
  const hits = [...NOTEBOOK.matchAll(expression)];
  expect(hits.length).toBeGreaterThan(0);
  expect(hits.filter((hit) => cells.contain(hit.index, hit.index + hit[0].length))).toHaveLength(count);
});

test('a file that only mentions the format is no notebook', () => {
  for (const text of ['print("nbformat")', '{ "cells": [], "needs": { "nbformat": 4 } }', '{ "nbformat": 4 }'])
    expect(NotebookCells.of(text)).toBeUndefined();
});

test('a replacement must keep the JSON whole', () => {
  expect(['', 'é', '\\"', '\\n', '"', '\\', '\n', '", "'].filter(fitsInJsonString)).toEqual(['', 'é', '\\"', '\\n']);
});
